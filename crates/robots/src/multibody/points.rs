//! Where a mount is, and how the joints move it.

use nalgebra::{Isometry3, Rotation3, UnitQuaternion};

use super::spatial::{Mat3, Spatial, Vec3};
use super::tree::{Frame, Mount, Tree};

#[inline]
pub(crate) fn position(mount: &Mount, frames: &[Frame<f64>]) -> Vec3<f64> {
    let local: [f64; 3] = mount.placement.translation.vector.into();
    mount.body.map_or(Vec3::constant(0.0, local), |body| frames[body].point(local))
}

pub(crate) fn pose(mount: &Mount, frames: &[Frame<f64>]) -> Isometry3<f64> {
    let Mat3(x, y, z) = mount.body.map_or(Frame::world(0.0), |body| frames[body]).axes;
    let axes = Rotation3::from_matrix_unchecked([x, y, z].map(Vec3::to_array).into());
    Isometry3::from_parts(
        position(mount, frames).to_array().into(),
        UnitQuaternion::from(axes) * mount.placement.rotation,
    )
}

/// Visits the linear and angular velocity that each joint above a mount gives it. Mimics repeat their leader's `dof`.
#[inline]
pub(crate) fn each_column(
    tree: &Tree,
    mount: &Mount,
    frames: &[Frame<f64>],
    mut visit: impl FnMut(usize, [f64; 3], [f64; 3]),
) {
    let point = position(mount, frames);
    for i in tree.lineage(mount.body) {
        let Spatial(angular, linear) = tree.bodies[i].motion(&frames[i]);
        visit(tree.bodies[i].dof, (linear + angular.cross(point)).to_array(), angular.to_array());
    }
}
