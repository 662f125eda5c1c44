//! Where a legged robot's links and its centre of mass are, as residuals.

use faer::MatMut;
use nalgebra::{Isometry3, Matrix3, Point3, Vector3};
use ocp_core::{Knot, Residual, Scratch, StateSpace};
use ocp_linalg::rotation::{log, right_jacobian_inverse};

use super::space::base_pose;
use super::{Legged, POSE};
use crate::multibody::points::{each_column, pose, position};
use crate::multibody::{BASE, Frame, Mount, Tree};
use crate::{Pose, Result};

/// The linear and the angular velocity that one degree of freedom gives a link, in the base's axes.
pub(super) type Column = [[f64; 3]; 2];

impl Legged {
    /// The position of a link's origin in the world: a foot's, or the base's.
    pub fn position(&self, link: &str) -> Result<impl Residual + Clone + use<>> {
        Ok(Place { robot: self.clone(), mount: self.mount(link)?, target: None })
    }

    /// How far a link is from a pose: the offset of its position, then the shortest rotation vector from the target.
    pub fn pose_error(&self, link: &str, target: Pose) -> Result<impl Residual + Clone + use<>> {
        Ok(Place { robot: self.clone(), mount: self.mount(link)?, target: Some(target.checked()?) })
    }

    /// The centre of mass in the world.
    pub fn centre_of_mass(&self) -> impl Residual + Clone + use<> {
        let (model, mass) = (&self.0.floating, self.mass());
        let bodies = model.tree.bodies.iter().enumerate().map(|(index, body)| (Some(index), body));
        let share = |(index, body): (_, &crate::multibody::Body)| {
            (Mount { body: index, placement: Isometry3::from(body.centre) }, body.mass / mass)
        };
        Centre { robot: self.clone(), shares: bodies.chain([(None, &model.base)]).map(share).collect() }
    }

    /// The pose of a link in the world. It checks its input and allocates.
    pub fn pose(&self, link: &str, state: &[f64]) -> Result<Pose> {
        self.check_state(state)?;
        let mount = self.mount(link)?;
        Ok(Pose::of(base_pose(state) * self.with_frames(state, &mut Scratch::new(), |frames, _| pose(&mount, frames))))
    }

    fn mount(&self, link: &str) -> Result<Mount> {
        Ok(self.tree().mounts[self.arm().urdf().link_index(link)?])
    }

    #[inline]
    pub(super) fn tree(&self) -> &Tree {
        &self.0.floating.tree
    }

    /// Lends the bodies' frames in the base's.
    #[inline]
    pub(super) fn with_frames<R>(
        &self,
        state: &[f64],
        scratch: &mut Scratch,
        work: impl FnOnce(&[Frame<f64>], &mut Scratch) -> R,
    ) -> R {
        self.tree().with_frames(&state[POSE..], scratch, work)
    }

    /// Lends a mount's column for each degree of freedom.
    #[inline]
    pub(super) fn with_columns<R>(
        &self,
        mount: &Mount,
        frames: &[Frame<f64>],
        scratch: &mut Scratch,
        work: impl FnOnce(&[Column]) -> R,
    ) -> R {
        scratch.with_buffer(6 * self.0.floating.dofs(), |numbers, _| {
            let columns: &mut [Column] = numbers.as_chunks_mut::<3>().0.as_chunks_mut().0;
            let point = position(mount, frames).to_array();
            for axis in 0..3 {
                let unit = std::array::from_fn(|i| f64::from(i == axis));
                columns[axis][0] = unit;
                columns[3 + axis] = [ocp_linalg::point::cross(unit, point), unit];
            }
            each_column(self.tree(), mount, frames, |dof, linear, angular| {
                let [to_linear, to_angular] = &mut columns[BASE + dof];
                ocp_linalg::add_scaled(to_linear, 1.0, &linear);
                ocp_linalg::add_scaled(to_angular, 1.0, &angular);
            });
            work(columns)
        })
    }
}

/// Adds `map` times one half of each column to three rows.
fn add_rows(mut rows: MatMut<'_, f64>, map: Matrix3<f64>, columns: &[Column], half: usize) {
    for (dof, column) in columns.iter().enumerate() {
        let mapped = map * Vector3::from(column[half]);
        (0..3).for_each(|row| rows[(row, dof)] += mapped[row]);
    }
}

/// A position, or with a target a pose error.
#[derive(Clone)]
struct Place {
    robot: Legged,
    mount: Mount,
    target: Option<Isometry3<f64>>,
}

impl Residual for Place {
    fn dim(&self) -> usize {
        if self.target.is_some() { 6 } else { 3 }
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        let found =
            base_pose(at.state) * self.robot.with_frames(at.state, scratch, |frames, _| pose(&self.mount, frames));
        let target = self.target.unwrap_or_default();
        value[..3].copy_from_slice((found.translation.vector - target.translation.vector).as_slice());
        if self.target.is_some() {
            value[3..].copy_from_slice(&log((target.rotation.inverse() * found.rotation).coords.into()));
        }
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let base = base_pose(at.state).rotation;
        self.robot.with_frames(at.state, scratch, |frames, scratch| {
            self.robot.with_columns(&self.mount, frames, scratch, |columns| {
                add_rows(jacobian.as_mut(), base.to_rotation_matrix().into_inner(), columns, 0);
                let Some(target) = self.target else { return };
                let own = pose(&self.mount, frames).rotation;
                let error = log((target.rotation.inverse() * base * own).coords.into());
                let to_error =
                    Matrix3::from(right_jacobian_inverse(error)).transpose() * own.inverse().to_rotation_matrix();
                add_rows(jacobian.subrows_mut(3, 3), to_error, columns, 1);
            });
        });
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> ocp_core::Result<()> {
        self.robot.ensure_fits(space)
    }
}

#[derive(Clone)]
struct Centre {
    robot: Legged,
    /// The centre of each body, with its share of the mass.
    shares: Vec<(Mount, f64)>,
}

impl Residual for Centre {
    fn dim(&self) -> usize {
        3
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        let own: Vector3<f64> = self.robot.with_frames(at.state, scratch, |frames, _| {
            self.shares.iter().map(|(mount, share)| *share * Vector3::from(position(mount, frames).to_array())).sum()
        });
        value.copy_from_slice((base_pose(at.state) * Point3::from(own)).coords.as_slice());
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let to_world = base_pose(at.state).rotation.to_rotation_matrix().into_inner();
        self.robot.with_frames(at.state, scratch, |frames, scratch| {
            for (mount, share) in &self.shares {
                let add = |columns: &[Column]| add_rows(jacobian.as_mut(), *share * to_world, columns, 0);
                self.robot.with_columns(mount, frames, scratch, add);
            }
        });
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> ocp_core::Result<()> {
        self.robot.ensure_fits(space)
    }
}
