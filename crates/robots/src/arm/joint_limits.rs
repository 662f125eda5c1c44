//! The limits that hold for each degree of freedom.

use crate::multibody::Drive;
use crate::{Error, Joint, JointLimits, Result};

/// Gives all of a URDF's joints the limits of a file. Returns any warnings.
pub(super) fn tighten(joints: &mut [Joint], limits: &JointLimits) -> Result<Vec<String>> {
    /// A file may repeat the URDF's limit with fewer digits.
    const ROUNDING: f64 = 1.01;
    let (file, mut warnings, mut strangers) = (&limits.file, limits.warnings.clone(), Vec::new());
    for (name, stated) in &limits.joints {
        let Some(joint) = joints.iter_mut().find(|joint| joint.name == *name) else {
            strangers.push(Error::unknown("joint", name, joints.iter().map(|joint| joint.name.as_str())));
            continue;
        };
        if stated.velocity.is_finite() && stated.velocity > ROUNDING * joint.velocity {
            warnings.push(format!("{file}: joint `{name}` keeps the URDF's lower speed limit, {}", joint.velocity));
        }
        joint.lower = joint.lower.max(stated.range[0]);
        joint.upper = joint.upper.min(stated.range[1]);
        if joint.lower > joint.upper {
            let what = format!("{file}: the position limits of joint `{name}` leave it no room");
            Err(ocp_core::Error::invalid(what, "give them in radians or metres, and within the URDF's"))?;
        }
        joint.velocity = joint.velocity.min(stated.velocity);
        joint.effort = joint.effort.min(stated.effort);
        joint.acceleration = stated.acceleration;
        joint.jerk = stated.jerk;
    }
    if strangers.len() == limits.joints.len() && !strangers.is_empty() {
        let what = format!("{file} names no joint of this robot ({})", strangers[0]);
        Err(ocp_core::Error::invalid(what, "use the file that belongs to the URDF"))?;
    }
    warnings.extend(strangers.iter().map(|stranger| format!("{file}: {stranger}")));
    Ok(warnings)
}

/// The free joints, narrowed so that their mimics keep their own limits too. Also returns any warnings.
pub(super) fn narrowed(all: &[Joint], drives: &[Drive], joints: &[Joint], is_soft: bool) -> (Vec<Joint>, Vec<String>) {
    let (mut limits, mut warnings) = (joints.to_vec(), Vec::new());
    for (joint, drive) in all.iter().zip(&drives[1..]) {
        let Drive::Moved { dof, multiplier, offset } = *drive else { continue };
        if multiplier == 0.0 {
            continue;
        }
        let [soft_lower, soft_upper] = joint.soft_limits.filter(|_| is_soft).unwrap_or([joint.lower, joint.upper]);
        let ends =
            [joint.lower.max(soft_lower), joint.upper.min(soft_upper)].map(|limit| (limit - offset) / multiplier);
        let [lower, upper] = if multiplier > 0.0 { ends } else { [ends[1], ends[0]] };
        let leader = &mut limits[dof];
        let (lower, upper) = (lower.max(leader.lower), upper.min(leader.upper));
        if lower < upper {
            (leader.lower, leader.upper) = (lower, upper);
        } else if leader.lower < leader.upper {
            let (name, leader) = (&joint.name, &leader.name);
            warnings
                .push(format!("joint `{name}`: its position limits would leave `{leader}` no room, and are not used"));
        }
        leader.velocity = leader.velocity.min(joint.velocity / multiplier.abs());
        leader.acceleration = leader.acceleration.min(joint.acceleration / multiplier.abs());
        leader.jerk = leader.jerk.min(joint.jerk / multiplier.abs());
        if joint.name == leader.name {
            leader.effort = joint.effort;
        }
    }
    (limits, warnings)
}
