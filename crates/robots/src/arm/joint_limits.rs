//! The limits that hold for each degree of freedom.

use crate::multibody::Drive;
use crate::{Joint, Urdf};

/// The free joints, narrowed so that their mimics keep their own limits too. Also returns any warnings.
pub(super) fn narrowed(urdf: &Urdf, drives: &[Drive], joints: &[Joint], is_soft: bool) -> (Vec<Joint>, Vec<String>) {
    let (mut limits, mut warnings) = (joints.to_vec(), Vec::new());
    for (joint, drive) in urdf.joints().zip(&drives[1..]) {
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
    }
    (limits, warnings)
}
