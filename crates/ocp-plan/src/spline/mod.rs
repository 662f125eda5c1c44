//! The shortest cubic spline that keeps its limits, by sequential quadratic programming. It knows no goal and no search.
//!
//! The variables are the control points of a uniform B-spline, and its step. Speed, acceleration and jerk are then differences
//! of those points, and bounds on the differences hold at every instant. `descent` runs the iterations, `model` and
//! `joint_rows` write each one's quadratic `program`, and `interior` solves it on a `band` matrix.

mod band;
mod curve;
mod descent;
mod interior;
mod joint_rows;
mod limits;
mod model;
mod program;

pub(crate) use curve::Spline;
pub(crate) use descent::{Solved, shorten};
pub(crate) use joint_rows::RESERVE;
pub(crate) use limits::{Braking, JointLimits, ORDERS, PathLimit};
pub(crate) use model::{CHECKS, Course, leaving_knot};
