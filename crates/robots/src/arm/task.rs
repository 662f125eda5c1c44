//! Where a link is, as a residual for costs, constraints and observations.

use faer::MatMut;
use nalgebra::{Isometry3, Matrix3, Vector3};
use ocp_core::validate::ensure_finite;
use ocp_core::{Knot, Residual, Scratch, StateSpace};
use ocp_linalg::rotation::{log, multiply, right_jacobian_inverse};

use crate::multibody::Mount;
use crate::multibody::points::{each_column, pose, position};
use crate::{Arm, Pose, Result};

impl Arm {
    /// The position of a link's origin: three numbers.
    pub fn position(&self, link: &str) -> Result<impl Residual + Clone + use<>> {
        self.point(link, [0.0; 3])
    }

    /// The position of a point that is fixed in a link's frame, such as the tip of a tool.
    pub fn point(&self, link: &str, offset: [f64; 3]) -> Result<impl Residual + Clone + use<>> {
        ensure_finite("the point's offset", &offset)?;
        let mut mount = self.0.tree.mounts[self.urdf().link_index(link)?];
        mount.placement *= nalgebra::Translation3::from(offset);
        Ok(Task { arm: self.clone(), mount, target: None })
    }

    /// The orientation of a link: a unit quaternion `[x, y, z, w]`, of either sign.
    pub fn orientation(&self, link: &str) -> Result<impl Residual + Clone + use<>> {
        Ok(Orientation(Task {
            arm: self.clone(),
            mount: self.0.tree.mounts[self.urdf().link_index(link)?],
            target: None,
        }))
    }

    /// How far a link is from a pose: the offset of its position, then the shortest rotation vector from the target.
    pub fn pose_error(&self, link: &str, target: Pose) -> Result<impl Residual + Clone + use<>> {
        Ok(Task {
            arm: self.clone(),
            mount: self.0.tree.mounts[self.urdf().link_index(link)?],
            target: Some(target.checked()?),
        })
    }
}

/// A position, or with a target a pose error.
#[derive(Clone)]
struct Task {
    arm: Arm,
    mount: Mount,
    target: Option<Isometry3<f64>>,
}

fn turn_from(target: &Isometry3<f64>, found: &Isometry3<f64>) -> [f64; 3] {
    log((target.rotation.inverse() * found.rotation).coords.into())
}

impl Residual for Task {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        if self.target.is_some() { 6 } else { 3 }
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.arm.0.tree.with_frames(at.state, scratch, |frames, _| {
            let Some(target) = &self.target else {
                return value.copy_from_slice(&position(&self.mount, frames).to_array());
            };
            let found = pose(&self.mount, frames);
            value[..3].copy_from_slice((found.translation.vector - target.translation.vector).as_slice());
            value[3..].copy_from_slice(&turn_from(target, &found));
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.arm.0.tree.with_frames(at.state, scratch, |frames, _| {
            let to_error = self.target.map(|target| {
                let found = pose(&self.mount, frames);
                let in_body = Matrix3::from(right_jacobian_inverse(turn_from(&target, &found))).transpose();
                in_body * found.rotation.inverse().to_rotation_matrix()
            });
            each_column(&self.arm.0.tree, &self.mount, frames, |dof, linear, angular| {
                (0..3).for_each(|row| jacobian[(row, dof)] += linear[row]);
                if let Some(to_error) = &to_error {
                    let turn = to_error * Vector3::from(angular);
                    (0..3).for_each(|row| jacobian[(3 + row, dof)] += turn[row]);
                }
            });
        });
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> ocp_core::Result<()> {
        self.arm.ensure_own_state(space.tangent_dim())
    }
}

#[derive(Clone)]
struct Orientation(Task);

impl Residual for Orientation {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        4
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        let Task { arm, mount, .. } = &self.0;
        arm.0.tree.with_frames(at.state, scratch, |frames, _| {
            value.copy_from_slice(pose(mount, frames).rotation.coords.as_slice())
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let Task { arm, mount, .. } = &self.0;
        arm.0.tree.with_frames(at.state, scratch, |frames, _| {
            let orientation = pose(mount, frames).rotation.coords.into();
            each_column(&arm.0.tree, mount, frames, |dof, _, [x, y, z]| {
                let rate = multiply([0.5 * x, 0.5 * y, 0.5 * z, 0.0], orientation);
                (0..4).for_each(|row| jacobian[(row, dof)] += rate[row]);
            });
        });
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        self.0.validate(space, control_dim)
    }
}
