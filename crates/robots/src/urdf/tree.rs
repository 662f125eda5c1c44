//! Checks that the links and joints form one tree, and orders it.

use std::collections::HashMap;

use nalgebra::{Matrix3, Vector3};

use super::clean::Cleaned;
use super::collision::isometry;
use super::{Collision, Joint, JointKind, Link};
use crate::Error;
use ocp_files::xml::Fault;

type Index<'a> = HashMap<&'a str, usize>;

pub(super) fn build(cleaned: &mut Cleaned) -> Result<Vec<Link>, Fault> {
    let Cleaned { robot, link_lines, collisions, joint_lines, one_sided, warnings } = cleaned;
    let links = index("link", robot.links.iter().map(|link| link.name.as_str()), link_lines)?;
    let joints = index("joint", robot.joints.iter().map(|joint| joint.name.as_str()), joint_lines)?;
    let joint_fault = |j: usize, message: String| Fault {
        line: joint_lines[j],
        message: format!("joint `{}`: {message}", robot.joints[j].name),
    };

    let (mut incoming, mut outgoing) = (vec![None::<usize>; links.len()], vec![Vec::new(); links.len()]);
    for (j, joint) in robot.joints.iter().enumerate() {
        let find = |name: &str| {
            let unknown = || Error::unknown("link", name, robot.links.iter().map(|link| link.name.as_str()));
            links.get(name).copied().ok_or_else(|| joint_fault(j, unknown().to_string()))
        };
        let (parent, child) = (find(&joint.parent.link)?, find(&joint.child.link)?);
        if let Some(other) = incoming[child].replace(j) {
            let (child, other) = (&joint.child.link, &robot.joints[other].name);
            return Err(joint_fault(
                j,
                format!("link `{child}` already hangs from `{other}`; remove one, since loops are not supported"),
            ));
        }
        outgoing[parent].push((j, child));
        check_mimic(robot, &joints, j).map_err(|message| joint_fault(j, message))?;
    }

    let roots: Vec<usize> = (0..links.len()).filter(|&link| incoming[link].is_none()).collect();
    if let [first, second, ..] = roots[..] {
        let (line, first, second) = (link_lines[second], &robot.links[first].name, &robot.links[second].name);
        return Err(Fault {
            line,
            message: format!("links `{first}` and `{second}` both have no parent; join or remove one"),
        });
    }
    let (mut ordered, mut pending) = (Vec::new(), Vec::from_iter(roots.first().map(|&root| (root, None))));
    while let Some((index, parent)) = pending.pop() {
        let joint =
            incoming[index].take().map(|j| Joint { was_one_sided: one_sided[j], ..convert_joint(&robot.joints[j]) });
        let link = convert_link(&robot.links[index], Option::zip(parent, joint), collisions[index].clone());
        warnings.extend(inertia_warning(&link).map(|message| Fault { line: link_lines[index], message }));
        pending.extend(outgoing[index].iter().rev().map(|&(_, child)| (child, Some(ordered.len()))));
        ordered.push(link);
    }
    if let Some(&last) = incoming.iter().flatten().max() {
        return Err(joint_fault(last, cycle_through(robot, &links, &incoming, last)));
    }
    if ordered.is_empty() {
        return Err(Fault { line: 1, message: "the robot is empty; it needs at least one <link>".into() });
    }
    Ok(ordered)
}

fn index<'a>(kind: &str, names: impl Iterator<Item = &'a str>, lines: &[usize]) -> Result<Index<'a>, Fault> {
    let mut index = Index::new();
    for (i, name) in names.enumerate() {
        if let Some(first) = index.insert(name, i) {
            let message = format!("{kind} `{name}` is a duplicate of the one at line {}; rename it", lines[first]);
            return Err(Fault { line: lines[i], message });
        }
    }
    Ok(index)
}

/// Names the joints above one that no root reaches.
fn cycle_through(robot: &urdf_rs::Robot, links: &Index<'_>, incoming: &[Option<usize>], start: usize) -> String {
    let (mut seen, mut next) = (Vec::new(), Some(start));
    while let Some(j) = next.filter(|j| !seen.contains(j)) {
        seen.push(j);
        next = incoming[links[robot.joints[j].parent.link.as_str()]];
    }
    let names: Vec<&str> = seen.iter().rev().take(12).map(|&j| robot.joints[j].name.as_str()).collect();
    format!("it is on or below a loop, through `{}`; remove a joint, since loops are not supported", names.join("`, `"))
}

fn check_mimic(robot: &urdf_rs::Robot, joints: &Index<'_>, mut follower: usize) -> Result<(), String> {
    for _ in 0..=joints.len() {
        let Some(mimic) = &robot.joints[follower].mimic else { return Ok(()) };
        let unknown = || {
            Error::unknown("joint to mimic called", &mimic.joint, robot.joints.iter().map(|joint| joint.name.as_str()))
        };
        follower = *joints.get(mimic.joint.as_str()).ok_or_else(|| unknown().to_string())?;
    }
    Err("its chain of <mimic> goes round in a circle; make one joint independent".into())
}

fn convert_joint(joint: &urdf_rs::Joint) -> Joint {
    let kind = match joint.joint_type {
        urdf_rs::JointType::Revolute => JointKind::Revolute,
        urdf_rs::JointType::Continuous => JointKind::Continuous,
        urdf_rs::JointType::Prismatic => JointKind::Prismatic,
        _ => JointKind::Fixed,
    };
    let (mimic, limit) = (joint.mimic.as_ref(), &joint.limit);
    Joint {
        name: joint.name.clone(),
        kind,
        lower: limit.lower,
        upper: limit.upper,
        velocity: limit.velocity,
        effort: limit.effort,
        soft_limits: joint.safety_controller.as_ref().map(|soft| [soft.soft_lower_limit, soft.soft_upper_limit]),
        acceleration: f64::INFINITY,
        jerk: f64::INFINITY,
        was_one_sided: false,
        leader: mimic.map(|mimic| mimic.joint.clone()),
        multiplier: mimic.and_then(|mimic| mimic.multiplier).unwrap_or(1.0),
        offset: mimic.and_then(|mimic| mimic.offset).unwrap_or(0.0),
        damping: joint.dynamics.as_ref().map_or(0.0, |dynamics| dynamics.damping),
        origin: isometry(&joint.origin),
        axis: joint.axis.xyz.0,
    }
}

fn convert_link(
    link: &urdf_rs::Link,
    parent: Option<(usize, Joint)>,
    collisions: Result<Vec<Collision>, Fault>,
) -> Link {
    let (frame, i) = (isometry(&link.inertial.origin), &link.inertial.inertia);
    let (axes, own) = (
        frame.rotation.to_rotation_matrix(),
        Matrix3::new(i.ixx, i.ixy, i.ixz, i.ixy, i.iyy, i.iyz, i.ixz, i.iyz, i.izz),
    );
    let (name, mass) = (link.name.clone(), link.inertial.mass.value);
    Link { name, mass, parent, centre: frame.translation.vector, inertia: axes * own * axes.transpose(), collisions }
}

fn inertia_warning(link: &Link) -> Option<String> {
    let moments: Vector3<f64> = link.inertia.try_symmetric_eigen(f64::EPSILON, 100)?.eigenvalues;
    let impossible = 2.0 * moments.max() - moments.sum() > 1e-9 * moments.amax();
    impossible
        .then(|| format!("link `{}`: its inertia breaks the triangle inequality, so no real body has it", link.name))
}
