//! Where an axis of a link points: a goal that leaves the rotation about it free, and a tool that stays upright.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use ocp_core::faer::MatMut;
use ocp_core::validate::{ensure_finite, ensure_len, ensure_positive};
use ocp_core::{Constraint, Error, Kinematics, Knot, Residual, Scratch, StateSpace};
use ocp_linalg::point::{Point, axes_about, cross, inner, length, scaled};
use ocp_linalg::rotation::{conjugate, exp, right_jacobian, rotate};

use crate::Upright;
use crate::failure::Result;

const UNTURNED: [f64; 4] = [0.0, 0.0, 0.0, 1.0];
const UP: Point = [0.0, 0.0, 1.0];

/// The position and the orientation of a link at a knot.
pub(crate) fn link_pose(kinematics: &dyn Kinematics, link: &str, at: &Knot<'_>) -> Result<(Point, [f64; 4])> {
    let (mut error, mut scratch) = ([0.0; 6], Scratch::new());
    pose_error(kinematics, link, [0.0; 3], UNTURNED)?.evaluate(at, &mut error, &mut scratch);
    scratch.take_failure()?;
    let [x, y, z, turn @ ..] = error;
    Ok(([x, y, z], exp(turn)))
}

pub(crate) fn pose_error(
    kinematics: &dyn Kinematics,
    link: &str,
    position: Point,
    orientation: [f64; 4],
) -> Result<Arc<dyn Residual>> {
    let error = kinematics.link_pose_error(link, position, orientation).map_err(crate::Cause::Kinematics)?;
    ensure_len("the residual of a link", error.dim(), 6)?;
    Ok(error)
}

pub(crate) fn unit(what: &'static str, vector: Point) -> Result<Point> {
    ensure_finite(what, &vector)?;
    if !length(vector).is_normal() {
        Err(Error::invalid(what, "it has no length; give a direction, such as 0, 0, 1"))?;
    }
    Ok(scaled(length(vector).recip(), vector))
}

/// A pose error with the rotation about one axis left out: the position's offset, and then how far that axis of the link is from
/// the target's, in the target's axes. For a small turn, that distance is the angle.
pub(crate) struct AxisError {
    pub pose_error: Arc<dyn Residual>,
    /// A unit vector in the link's frame.
    pub axis: Point,
}

impl Residual for AxisError {
    fn dim(&self) -> usize {
        6
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.pose_error.evaluate(at, value, scratch);
        let turned = rotate(exp([value[3], value[4], value[5]]), self.axis);
        (0..3).for_each(|i| value[3 + i] = turned[i] - self.axis[i]);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let mut error = [0.0; 6];
        self.pose_error.evaluate(at, &mut error, scratch);
        self.pose_error.linearize(at, jacobian.as_mut(), scratch);
        let [_, _, _, turn @ ..] = error;
        let (rotation, to_link_axes) = (exp(turn), right_jacobian(turn));
        for column in 0..jacobian.ncols() {
            let change = [3, 4, 5].map(|row| jacobian[(row, column)]);
            let slope = rotate(rotation, cross(to_link_axes.map(|row| inner(row, change)), self.axis));
            (0..3).for_each(|i| jacobian[(3 + i, column)] = slope[i]);
        }
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        self.pose_error.validate(space, control_dim)
    }
}

/// Each row is a mix of the six of a pose error.
pub(crate) struct Mixed {
    pub error: Arc<dyn Residual>,
    pub rows: Vec<[f64; 6]>,
}

impl Residual for Mixed {
    fn dim(&self) -> usize {
        self.rows.len()
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        let mut error = [0.0; 6];
        self.error.evaluate(at, &mut error, scratch);
        value.iter_mut().zip(&self.rows).for_each(|(value, row)| *value = ocp_linalg::dot(row, &error));
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let columns = at.variables();
        scratch.with_buffer(6 * columns, |of_error, scratch| {
            self.error.linearize(at, MatMut::from_column_major_slice_mut(of_error, 6, columns), scratch);
            for (column, slopes) in of_error.chunks_exact(6).enumerate() {
                for (row, mix) in self.rows.iter().enumerate() {
                    jacobian[(row, column)] = ocp_linalg::dot(mix, slopes);
                }
            }
        });
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        self.error.validate(space, control_dim)
    }
}

/// Rows of which the first is an angle from the vertical.
struct Tilt {
    /// The first is that angle's cosine, less `offset`.
    sides: Mixed,
    offset: f64,
}

impl Residual for Tilt {
    fn dim(&self) -> usize {
        self.sides.dim()
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.sides.evaluate(at, value, scratch);
        value[0] = (value[0] + self.offset).clamp(-1.0, 1.0).acos();
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        /// At the poles the angle has no slope, and the cosine's is zero.
        const LEAST_SINE: f64 = 1e-6;
        self.sides.linearize(at, jacobian.as_mut(), scratch);
        let sine = scratch.with_buffer(self.dim(), |value, scratch| {
            self.evaluate(at, value, scratch);
            value[0].sin().max(LEAST_SINE)
        });
        jacobian.row_mut(0).iter_mut().for_each(|slope| *slope /= -sine);
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        self.sides.validate(space, control_dim)
    }
}

impl Upright {
    /// A violation is the angle beyond the limit, in radians.
    pub(crate) fn constraint(&self, kinematics: &dyn Kinematics, start: &Knot<'_>) -> Result<Constraint> {
        ensure_positive("the angle within which the link stays upright", self.angle)?;
        if self.angle >= PI {
            Err(Error::invalid("the angle within which the link stays upright", "give it in radians, below π"))?;
        }
        let (position, orientation) = link_pose(kinematics, &self.link, start)?;
        let up = rotate(conjugate(orientation), UP);
        let axis = unit("the axis that stays upright", self.axis.unwrap_or(up))?;
        let error =
            Arc::new(AxisError { pose_error: pose_error(kinematics, &self.link, position, orientation)?, axis });

        // The angle's own row has no slope in the cone's middle. The faces of a pyramid round it have, and keep a solver's steps short.
        let (sine, [x, y, _]) = (self.angle.sin(), axes_about(up));
        let mut sides = vec![(up, f64::NEG_INFINITY, f64::INFINITY)];
        for turn in [0.0, 0.25, 0.5, 0.75].into_iter().filter(|_| self.angle < FRAC_PI_2) {
            let (across, along) = (turn * PI).sin_cos();
            sides.push((ocp_linalg::point::plus_scaled(scaled(along, x), across, y), -sine, sine));
        }
        let rows = sides.iter().map(|([x, y, z], ..)| [0.0, 0.0, 0.0, *x, *y, *z]).collect();
        let lower = Vec::from_iter(sides.iter().map(|(normal, lower, _)| lower - inner(*normal, axis)));
        let mut upper = Vec::from_iter(sides.iter().map(|(normal, _, upper)| upper - inner(*normal, axis)));
        upper[0] = self.angle;
        let name = format!("the `upright` angle of link `{}`", self.link);
        Ok(Constraint::between(&name, Tilt { sides: Mixed { error, rows }, offset: inner(up, axis) }, lower, upper))
    }
}
