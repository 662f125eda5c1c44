//! The kinematic tree in `k`. It places the links for every query outside a loop, and is the source of the flat tree.
//!
//! `k` has its own version of nalgebra, so values cross as arrays. A chain is built for each use and never shared, since
//! it keeps state.

use k::nalgebra as kna;
use nalgebra::{Isometry3, Quaternion, UnitQuaternion};

use crate::{JointKind, Pose, Urdf};

/// What moves the joint above a link.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Drive {
    Held(f64),
    /// The joint is at `multiplier · q[dof] + offset`.
    Moved {
        dof: usize,
        multiplier: f64,
        offset: f64,
    },
}

impl Drive {
    fn at(self, q: &[f64]) -> f64 {
        match self {
            Self::Held(value) => value,
            Self::Moved { dof, multiplier, offset } => multiplier * q[dof] + offset,
        }
    }
}

fn to_k(Pose { position, orientation: [x, y, z, w] }: Pose) -> k::Isometry3<f64> {
    k::Isometry3::from_parts(position.into(), k::UnitQuaternion::new_normalize(kna::Quaternion::new(w, x, y, z)))
}

pub(super) fn from_k(pose: k::Isometry3<f64>) -> Isometry3<f64> {
    let (position, orientation): ([f64; 3], [f64; 4]) = (pose.translation.vector.into(), pose.rotation.coords.into());
    Isometry3::from_parts(position.into(), UnitQuaternion::new_normalize(Quaternion::from(orientation)))
}

/// One node for each link, in order. Held joints are fixed at their values.
pub(super) fn nodes(urdf: &Urdf, drives: &[Drive]) -> Vec<k::Node<f64>> {
    let mut nodes: Vec<k::Node<f64>> = Vec::new();
    for (link, drive) in urdf.links().iter().zip(drives) {
        let Some((parent, joint)) = &link.parent else {
            nodes.push(k::NodeBuilder::new().into_node());
            continue;
        };
        let (axis, origin) = (kna::Unit::new_normalize(joint.axis.into()), to_k(Pose::of(joint.origin)));
        let builder = k::NodeBuilder::new().name(&joint.name).origin(origin);
        let node = match (*drive, joint.kind) {
            (_, JointKind::Fixed) => builder,
            (Drive::Held(value), JointKind::Prismatic) => builder.origin(origin * k::Translation3::from(*axis * value)),
            (Drive::Held(value), _) => builder.origin(origin * k::UnitQuaternion::from_axis_angle(&axis, value)),
            (_, JointKind::Prismatic) => builder.joint_type(k::JointType::Linear { axis }),
            _ => builder.joint_type(k::JointType::Rotational { axis }),
        };
        let limited = joint.leader.is_none() && matches!(drive, Drive::Moved { .. });
        let node = node.limits(limited.then(|| k::joint::Range::new(joint.lower, joint.upper))).into_node();
        node.set_parent(&nodes[*parent]);
        nodes.push(node);
    }
    nodes
}

/// The pose of every link, in order.
pub(crate) fn link_poses(urdf: &Urdf, drives: &[Drive], q: &[f64]) -> Vec<Pose> {
    let nodes = nodes(urdf, drives);
    for (node, drive) in nodes.iter().zip(drives) {
        // A query may lie outside the limits, and the drives already follow any mimic.
        node.set_joint_position_unchecked(drive.at(q));
    }
    k::Chain::from_root(nodes[0].clone()).update_transforms();
    let placed = |node: &k::Node<f64>| node.world_transform().expect("every node hangs from the root");
    nodes.iter().map(|node| Pose::of(from_k(placed(node)))).collect()
}
