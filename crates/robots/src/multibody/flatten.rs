//! From the tree in `k` to the flat one.

use nalgebra::{Isometry3, Matrix3, UnitQuaternion, Vector3};

use super::chain::{Drive, from_k, nodes};
use super::tree::{Body, Mount};
use crate::{Link, Urdf};

/// Merges the links into one body for each moving joint. Returns the bodies, and where each link is on them.
pub(crate) fn flatten(urdf: &Urdf, drives: &[Drive]) -> (Vec<Body>, Vec<Mount>) {
    let (mut bodies, mut mounts) = (Vec::<Body>::new(), Vec::<Mount>::new());
    for ((link, node), drive) in urdf.links().iter().zip(nodes(urdf, drives)).zip(drives) {
        let world = Mount { body: None, placement: Isometry3::identity() };
        let mut mount = link.parent.as_ref().map_or(world, |(parent, _)| mounts[*parent]);
        mount.placement *= from_k(node.origin());
        if let (Some((axis, slides)), &Drive::Moved { dof, multiplier, offset }) = (motion(&node), drive) {
            let upright = Isometry3::from_parts([0.0; 3].into(), frame_about(axis));
            let frame = mount.placement * upright;
            bodies.push(Body {
                parent: mount.body,
                slides,
                dof,
                multiplier,
                offset,
                axes: frame.rotation.to_rotation_matrix().into_inner().into(),
                origin: frame.translation.vector.into(),
                ..Body::default()
            });
            mount = Mount { body: Some(bodies.len() - 1), placement: upright.inverse() };
        }
        if let Some(body) = mount.body {
            attach(&mut bodies[body], link, &mount.placement);
        }
        mounts.push(mount);
    }
    (bodies, mounts)
}

/// The links that no joint moves, as one mass.
pub(crate) fn base_body(urdf: &Urdf, mounts: &[Mount]) -> Body {
    let mut base = Body::default();
    for (link, mount) in urdf.links().iter().zip(mounts).filter(|(_, mount)| mount.body.is_none()) {
        attach(&mut base, link, &mount.placement);
    }
    base
}

/// The axis of a node's joint, and whether it slides along it. None if it is fixed.
fn motion(node: &k::Node<f64>) -> Option<(Vector3<f64>, bool)> {
    let (axis, slides) = match node.joint().joint_type {
        k::JointType::Rotational { axis } => (axis, false),
        k::JointType::Linear { axis } => (axis, true),
        k::JointType::Fixed => return None,
    };
    Some((Vector3::new(axis.x, axis.y, axis.z), slides))
}

/// A rotation that takes z to `axis`.
fn frame_about(axis: Vector3<f64>) -> UnitQuaternion<f64> {
    UnitQuaternion::face_towards(&axis, &if axis.y.abs() < 0.7 { Vector3::y() } else { Vector3::x() })
}

/// Adds a link's mass to a body, by the parallel axis theorem.
fn attach(body: &mut Body, link: &Link, placement: &Isometry3<f64>) {
    let (axes, mass) = (placement.rotation.to_rotation_matrix(), link.mass);
    let (centre, inertia) = (axes * link.centre + placement.translation.vector, axes * link.inertia * axes.transpose());
    let (total, apart) = (body.mass + mass, centre - Vector3::from(body.centre));
    let share = if total > 0.0 { mass / total } else { 0.0 };
    body.inertia = (Matrix3::from(body.inertia) + inertia
        - body.mass * share * apart.cross_matrix() * apart.cross_matrix())
    .into();
    body.centre = (Vector3::from(body.centre) + share * apart).into();
    body.mass = total;
}
