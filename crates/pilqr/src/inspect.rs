//! `pilqr inspect`.

use std::path::Path;

use pilqr_report::Table;
use robots::{Arm, Joint, JointKind, Pose, Urdf};
use serde_json::{Map, Value, json};

use crate::Result;

pub(crate) fn describe(file: &Path, at: &[(String, f64)], as_json: bool) -> Result<String> {
    let arm = Urdf::load(file)?.arm().build()?;
    let (names, mut q) = (|| arm.joints().iter().map(|joint| joint.name.as_str()), vec![0.0; arm.joints().len()]);
    for (name, value) in at {
        let unknown = || robots::Error::unknown("independent joint", name, names());
        q[names().position(|known| known == name).ok_or_else(unknown)?] = *value;
    }
    let (poses, torques) = (arm.link_poses(&q)?, arm.gravity_torque(&q)?);
    Ok(if as_json { format!("{:#}", to_json(&arm, &poses, &torques)) } else { to_text(&arm, &poses, &torques) })
}

fn mass(arm: &Arm) -> f64 {
    arm.urdf().links().iter().map(|link| link.mass).sum()
}

/// How many spheres it would avoid obstacles with, and then any warnings. A fault in the shape spoils nothing else.
fn shape(arm: &Arm) -> Vec<String> {
    match arm.shape().build() {
        Ok((body, warnings)) => [vec![format!("{} spheres", body.sphere_count())], warnings].concat(),
        Err(error) => vec![error.to_string()],
    }
}

fn kind(joint: &Joint) -> String {
    format!("{:?}", joint.kind).to_lowercase()
}

/// JSON has no infinity, and `serde_json` writes it as null.
fn to_json(arm: &Arm, poses: &[Pose], torques: &[f64]) -> Value {
    let (urdf, joints) = (arm.urdf(), arm.joints());
    let joint = |joint: &Joint| {
        let Joint { name, lower, upper, velocity, effort, soft_limits, .. } = joint;
        json!({ "name": name, "type": kind(joint), "lower": lower, "upper": upper, "velocity": velocity, "effort": effort, "soft_limits": soft_limits })
    };
    let links = urdf.links().iter().zip(poses).map(|(link, pose)| {
        let parent = link.parent.as_ref().map(|(parent, _)| &urdf.links()[*parent].name);
        let sphere = |(centre, radius)| json!({ "centre": centre, "radius": radius });
        let spheres = urdf.spheres(&link.name).ok().map(|spheres| Vec::from_iter(spheres.into_iter().map(sphere)));
        (
            link.name.clone(),
            json!({ "parent": parent, "mass": link.mass, "position": pose.position, "quaternion": pose.orientation, "spheres": spheres }),
        )
    });
    json!({
        "name": urdf.name(),
        "mass": mass(arm),
        "joints": Vec::from_iter(joints.iter().map(joint)),
        "links": Map::from_iter(links),
        "gravity_torque": Map::from_iter(joints.iter().zip(torques).map(|(joint, torque)| (joint.name.clone(), json!(torque)))),
        "warnings": urdf.warnings(),
        "shape": shape(arm),
    })
}

fn to_text(arm: &Arm, poses: &[Pose], torques: &[f64]) -> String {
    const DEEPEST_INDENT: usize = 24;
    let (urdf, mut depths) = (arm.urdf(), Vec::<usize>::new());
    // Adding zero turns a negative zero, which rounding leaves, into a plain one.
    let rounded = |number: f64| format!("{:.4}", (number * 1e4).round() / 1e4 + 0.0);
    let mut tree = Table::new(["link", "joint", "mass (kg)", "x (m)", "y (m)", "z (m)"], 2);
    for (link, pose) in urdf.links().iter().zip(poses) {
        let depth = link.parent.as_ref().map_or(0, |(parent, _)| depths[*parent] + 1);
        let joint = link.parent.as_ref().map_or("(root)".into(), |(_, joint)| match &joint.leader {
            Some(leader) => format!("{} ({}, mimics {leader})", joint.name, kind(joint)),
            None => format!("{} ({})", joint.name, kind(joint)),
        });
        let name = format!("{}{}", " ".repeat(depth.min(DEEPEST_INDENT)), link.name);
        tree.row([name, joint, rounded(link.mass)].into_iter().chain(pose.position.map(rounded)));
        depths.push(depth);
    }
    let mut limits = Table::new(["joint", "unit", "lower", "upper", "velocity", "effort", "gravity torque"], 2);
    for (joint, torque) in arm.joints().iter().zip(torques) {
        let numbers = [joint.lower, joint.upper, joint.velocity, joint.effort, *torque];
        let cells = numbers.map(|number| if number.abs() < 1e12 { rounded(number) } else { "none".into() });
        limits.row(
            [joint.name.clone(), if joint.kind == JointKind::Prismatic { "m" } else { "rad" }.into()]
                .into_iter()
                .chain(cells),
        );
    }
    let warnings: String = urdf.warnings().iter().map(|warning| format!("\nwarning: {warning}")).collect();
    let counts =
        format!("{} links, {} independent joints, {:.4} kg", urdf.links().len(), arm.joints().len(), mass(arm));
    let soft = |joint: &Joint| {
        joint.soft_limits.map(|[lower, upper]| format!("\nsoft limits: {}, {lower} to {upper}", joint.name))
    };
    let soft: String = arm.joints().iter().filter_map(soft).collect();
    let shape: String = shape(arm).iter().map(|line| format!("\nshape: {line}")).collect();
    format!("{}: {counts}\n\n{}\n{}{soft}{shape}{warnings}", urdf.name().escape_debug(), tree.text(), limits.text())
}
