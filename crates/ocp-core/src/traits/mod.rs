//! Start here: what a robot, a cost or a constraint implements, and the types that those traits mention.

mod body;
mod clearance;
mod constraint;
mod cost;
mod cycle;
mod dynamics;
mod finite_diff;
mod force;
mod kinematics;
mod knot;
mod residual;
mod scratch;
mod skeleton;
mod touch;
mod uncertain;

pub use body::Body;
pub(crate) use clearance::Clearance;
pub use constraint::{Constraint, Violation};
pub use cost::Cost;
pub use cycle::{CYCLE_PARAMETER, Cycle};
pub use dynamics::{Corrections, Dynamics, Ode, System};
pub(crate) use dynamics::{Duals, LANES};
pub(crate) use dynamics::{forward_system, linearize_each};
pub use finite_diff::finite_differences;
pub use force::{ForceObserver, OutsideForce};
pub use kinematics::{Axis, Grip, Kinematics, KinematicsError, LinkTarget};
pub use knot::{Knot, Knots};
pub(crate) use knot::{Numbering, Stepper};
pub use residual::Residual;
pub(crate) use residual::with_jacobian;
pub use scratch::Scratch;
pub use skeleton::Skeleton;
pub use uncertain::{Balance, Uncertain};
