//! `pilqr init`: a first scenario for a URDF.

use std::path::Path;

use robots::{Joint, JointKind, Urdf};

use crate::{Error, Result};

/// Words that mark a tool frame, the likeliest last.
const TOOL_WORDS: [&str; 7] = ["hand", "gripper", "tip", "ee_", "tool", "end_effector", "tcp"];

pub(crate) fn scenario(file: &Path, tip: Option<&str>, control: &str) -> Result<String> {
    let urdf = Urdf::load(file)?;
    let tip = tip.unwrap_or_else(|| likely_tip(&urdf));
    let arm = urdf.arm().chain_to(tip).build()?;
    if arm.joints().is_empty() {
        Err(ocp_core::Error::invalid(format!("the link `{tip}`"), "no joint moves it; name another with --tip"))?;
    }
    let by_torque = control != "kinematic";
    if by_torque {
        arm.torque(1.0, ocp_core::Integrator::SemiImplicitEuler)?;
    }
    let tracker =
        if by_torque { "\n\n[tracker]\nadapt = true # Estimates the payload, friction and other errors." } else { "" };
    let (start, end): (Vec<f64>, Vec<f64>) =
        arm.joints().iter().enumerate().map(|(dof, joint)| short_move(dof, joint)).unzip();
    let goal = arm.pose(tip, &end)?.position.map(|part| (part * 1e3).round() / 1e3 + 0.0);
    // The scenario may be saved anywhere, so only an absolute path is sure to work.
    let path = std::path::absolute(file).map_err(|cause| Error::read(file.display(), cause))?;
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let names: Vec<&str> = arm.joints().iter().map(|joint| joint.name.as_str()).collect();
    Ok(format!(
        "[robot]\nurdf = {}\ntip = {}\ncontrol = \"{control}\" # \"kinematic\", \"torque\" or \"torque-less-gravity\"\n\n\
         [start]\n# {}\njoints = {start:?}\n\n[goal]\nposition = {goal:?}{tracker}",
        quoted(&path.to_string_lossy()),
        quoted(tip),
        names.join(", "),
    ))
}

/// The link with the most turning joints above it. Fingers slide or mimic, so they add nothing.
fn likely_tip(urdf: &Urdf) -> &str {
    // For each link: turning joints, sliding joints, mimics and all joints above it.
    let mut counts: Vec<[i32; 4]> = Vec::new();
    for link in urdf.links() {
        counts.push(link.parent.as_ref().map_or([0; 4], |(parent, joint)| {
            let (free, slides) = (joint.is_independent(), joint.kind == JointKind::Prismatic);
            let own = [free && !slides, free && slides, joint.leader.is_some(), true];
            std::array::from_fn(|i| counts[*parent][i] + i32::from(own[i]))
        }));
    }
    let rank = |index: &usize| {
        let ([turning, sliding, mimics, depth], name) = (counts[*index], urdf.links()[*index].name.to_lowercase());
        let is_finger = name.contains("finger");
        let word = TOOL_WORDS
            .iter()
            .rposition(|word| name.ends_with(word) || name.contains(word) && *word != "hand" && *word != "gripper");
        (turning + sliding > 0, !is_finger, turning, -mimics, word, sliding, depth)
    };
    (0..counts.len()).rev().max_by_key(rank).map_or("", |index| &urdf.links()[index].name)
}

/// A start near the middle of a joint's range but bent away from it, and an end that it can reach in a few seconds.
fn short_move(dof: usize, joint: &Joint) -> (f64, f64) {
    let (range, most) = (joint.upper - joint.lower, if joint.kind == JointKind::Prismatic { 0.1 } else { 0.6 });
    let inner = |limit: f64, inward: f64| {
        if limit.is_finite() { limit + inward * (0.5 * range).min(3.0 * most) } else { limit }
    };
    let middle = 0f64.max(inner(joint.lower, 1.0)).min(inner(joint.upper, -1.0));
    let bend = (0.2 * range).min(most) * if dof.is_multiple_of(2) { 1.0 } else { -1.0 };
    let start = (((middle + bend) * 1e3).round() / 1e3).clamp(joint.lower, joint.upper);
    (start, start - bend.abs().min(0.6 * joint.velocity).copysign(bend))
}
