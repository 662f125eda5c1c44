//! Start here: what a robot, a cost, a constraint or a solver implements, and what its methods are given.

mod cost;
mod cycle;
mod dynamics;
mod generic;
mod knot;
mod mechanics;
mod residual;
mod scratch;
mod solver;
mod space;
mod uncertain;

pub use cost::{Cost, Expansion};
pub use cycle::{CYCLE_PARAMETER, Cycle};
pub(crate) use dynamics::forward_system;
pub use dynamics::{Corrections, Dynamics, Ode, System};
pub use generic::{GenericDynamics, GenericKnot, GenericOde, GenericResidual, Scalar};
pub use knot::{Knot, Knots, Outputs};
pub use mechanics::Mechanics;
pub use residual::Residual;
pub(crate) use residual::with_jacobian;
pub use scratch::Scratch;
pub use solver::{Budget, Clock, Solver, SystemClock};
pub use space::StateSpace;
pub use uncertain::{Balance, Uncertain};
