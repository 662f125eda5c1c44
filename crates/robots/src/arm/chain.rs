//! The kinematic tree in `k`: the source of the flat model, and the solver of inverse kinematics.
//!
//! `k` has its own version of nalgebra, so values cross as arrays. A chain is built for each use and never shared, since
//! it keeps state.

use k::{InverseKinematicsSolver, nalgebra as kna};
use nalgebra::{Isometry3, Matrix3, Quaternion, UnitQuaternion, Vector3};

use super::model::{Body, Model, Mount};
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

fn from_k(pose: k::Isometry3<f64>) -> Isometry3<f64> {
    let (position, orientation): ([f64; 3], [f64; 4]) = (pose.translation.vector.into(), pose.rotation.coords.into());
    Isometry3::from_parts(position.into(), UnitQuaternion::new_normalize(Quaternion::from(orientation)))
}

/// One node for each link, in order. Held joints are fixed at their values.
pub(crate) fn nodes(urdf: &Urdf, drives: &[Drive]) -> Vec<k::Node<f64>> {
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

/// Merges the links into one body for each moving joint.
pub(crate) fn flatten(urdf: &Urdf, drives: &[Drive]) -> (Vec<Body>, Vec<Mount>) {
    let (mut bodies, mut mounts) = (Vec::<Body>::new(), Vec::<Mount>::new());
    for ((link, node), drive) in urdf.links().iter().zip(nodes(urdf, drives)).zip(drives) {
        let world = Mount { body: None, placement: Isometry3::identity() };
        let mut mount = link.parent.as_ref().map_or(world, |(parent, _)| mounts[*parent]);
        mount.placement *= from_k(node.origin());
        let kind = node.joint().joint_type;
        if let (
            k::JointType::Rotational { axis } | k::JointType::Linear { axis },
            &Drive::Moved { dof, multiplier, offset },
        ) = (kind, drive)
        {
            let upright = Isometry3::from_parts([0.0; 3].into(), frame_about(Vector3::new(axis.x, axis.y, axis.z)));
            let frame = mount.placement * upright;
            let (axes, origin) =
                (frame.rotation.to_rotation_matrix().into_inner().into(), frame.translation.vector.into());
            let (parent, slides) = (mount.body, matches!(kind, k::JointType::Linear { .. }));
            mount = Mount { body: Some(bodies.len()), placement: upright.inverse() };
            let (mass, centre, inertia) = Default::default();
            bodies.push(Body { parent, slides, dof, multiplier, offset, axes, origin, mass, centre, inertia });
        }
        if let Some(body) = mount.body {
            let axes = mount.placement.rotation.to_rotation_matrix();
            let centre = axes * link.centre + mount.placement.translation.vector;
            attach(&mut bodies[body], link.mass, centre, axes * link.inertia * axes.transpose());
        }
        mounts.push(mount);
    }
    (bodies, mounts)
}

/// A rotation that takes z to `axis`.
fn frame_about(axis: Vector3<f64>) -> UnitQuaternion<f64> {
    UnitQuaternion::face_towards(&axis, &if axis.y.abs() < 0.7 { Vector3::y() } else { Vector3::x() })
}

/// Adds a mass to a body, by the parallel axis theorem.
fn attach(body: &mut Body, mass: f64, centre: Vector3<f64>, inertia: Matrix3<f64>) {
    let (total, apart) = (body.mass + mass, centre - Vector3::from(body.centre));
    let share = if total > 0.0 { mass / total } else { 0.0 };
    body.inertia = (Matrix3::from(body.inertia) + inertia
        - body.mass * share * apart.cross_matrix() * apart.cross_matrix())
    .into();
    body.centre = (Vector3::from(body.centre) + share * apart).into();
    body.mass = total;
}

/// Walks a link from where it is at `start` to the target, in short steps that `k`'s solver can follow.
pub(crate) fn inverse_kinematics(
    model: &Model,
    link: usize,
    target: Pose,
    oriented: bool,
    start: &[f64],
) -> Option<Vec<f64>> {
    const STEPS: usize = 20;
    let nodes = nodes(&model.urdf, &model.drives);
    let chain = k::SerialChain::from_end(&nodes[link]);
    let moving = || nodes.iter().zip(&model.drives).filter(|(_, drive)| matches!(drive, Drive::Moved { .. }));
    moving().for_each(|(node, drive)| node.set_joint_position_clamped(drive.at(start)));
    let (from, to) = (chain.end_transform(), to_k(target));
    let constraints =
        k::Constraints { rotation_x: oriented, rotation_y: oriented, rotation_z: oriented, ..Default::default() };
    let solver = k::JacobianIkSolver::new(1e-6, 1e-6, 0.5, 200);
    for step in 1..=STEPS {
        let goal = from.try_lerp_slerp(&to, step as f64 / STEPS as f64, 1e-9).unwrap_or(to);
        // A point on the way may be out of reach while the target is not.
        solver.solve_with_constraints(&chain, &goal, &constraints).ok();
    }
    let mut q = start.to_vec();
    for ((node, drive), link) in nodes.iter().zip(&model.drives).zip(model.urdf.links()) {
        if let (Drive::Moved { dof, .. }, Some((_, crate::Joint { leader: None, .. }))) = (drive, &link.parent) {
            q[*dof] = node.joint_position()?;
        }
    }
    Some(q)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flat_model_agrees_with_k() {
        let (arm, q) = (Urdf::panda().arm().build().unwrap(), [0.4, -0.7, 0.2, -1.9, 0.8, 2.1, -0.5, 0.03]);
        let model = &arm.0;
        let nodes = nodes(&model.urdf, &model.drives);
        nodes.iter().zip(&model.drives).for_each(|(node, drive)| node.set_joint_position_unchecked(drive.at(&q)));
        k::Chain::from_root(nodes[0].clone()).update_transforms();
        for (node, link) in nodes.iter().zip(model.urdf.links()) {
            let ours = to_k(arm.pose(&link.name, &q).unwrap());
            assert!((ours.to_matrix() - node.world_transform().unwrap().to_matrix()).amax() < 1e-14, "{}", link.name);
        }
        let chain = k::SerialChain::from_end(&nodes[model.urdf.link_index("panda_hand_tcp").unwrap()]);
        let (theirs, ours) = (k::jacobian(&chain), arm.jacobian("panda_hand_tcp", &q).unwrap());
        assert!((0..6).all(|i| (0..7).all(|j| (theirs[(i, j)] - ours[(i, j)]).abs() < 1e-14)));
    }
}
