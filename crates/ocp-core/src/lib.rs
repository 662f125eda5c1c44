//! Optimal control problems, independent of any solver and any robot.
//!
//! A [`Problem`] joins [`Dynamics`], [`Cost`] terms, [`Constraint`]s and [`Obstacles`] over knots `0..=T`. There is no
//! control at knot `T`. A [`Solver`] turns it into a [`Plan`].
//!
//! # Conventions
//!
//! - Quadratic costs carry 1/2, and the density of a trajectory is `exp(-cost)`: a Hessian is a precision.
//! - Derivatives, gains and covariances are in the tangent coordinates of the [`StateSpace`]. Where states and
//!   controls are stacked, the state comes first.
//! - A plan's policy is `u = u* + K · difference(x*, x)`.
//!
//! ```
//! use ocp_core::{ControlCost, LinearDynamics, Problem, StateCost, check_problem, faer::mat};
//!
//! let cart = LinearDynamics::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [0.1]], 0.1)?;
//! let problem = Problem::builder(cart, [0.0, 0.0], 50)
//!     .running_cost(ControlCost::new(0.1))
//!     .terminal_cost(StateCost::new([1.0, 0.0], 100.0))
//!     .control_bounds([-2.0], [2.0])
//!     .build()?;
//! check_problem(&problem)?;
//! # Ok::<(), ocp_core::Error>(())
//! ```

mod autodiff;
mod builder;
mod check;
#[allow(missing_docs, reason = "mostly exported through `internal`")]
mod condensed;
mod constraint;
mod cost;
#[allow(missing_docs, reason = "mostly exported through `internal`")]
mod dense;
mod discretized;
mod dynamics;
#[allow(missing_docs, reason = "mostly exported through `internal`")]
mod error;
mod finite_diff;
mod knot;
mod lagrangian;
mod linear;
mod lq;
mod obstacle;
mod plan;
mod problem;
mod residual;
mod rotation;
mod scratch;
mod solver;
mod space;
#[allow(missing_docs, reason = "mostly exported through `internal`")]
mod storage;
mod trajectory;
mod window;

pub use autodiff::{AutoDiff, GenericDynamics, GenericOde, GenericResidual, Scalar};
pub use builder::ProblemBuilder;
pub use check::{check_dynamics, check_problem};
pub use constraint::{Bounds, Constraint, Violation};
pub use cost::{ControlCost, Cost, Expansion, ObstacleCost, QuadraticCost, ResidualCost, StateCost, Waypoints, Weight};
pub use discretized::{Discretized, Integrator};
pub use dynamics::{Dynamics, Ode, System};
pub use error::{Error, Result};
pub use faer;
pub use knot::{Knot, Knots};
pub use lagrangian::Multipliers;
pub use linear::LinearDynamics;
pub use lq::LqModel;
pub use num_dual;
pub use obstacle::{Body, Obstacle, ObstacleId, Obstacles, Shape};
pub use plan::{Gains, Outcome, Plan, Stop};
pub use problem::Problem;
pub use residual::{Coordinates, Residual};
pub use scratch::Scratch;
pub use solver::{Budget, Clock, Solver, SystemClock};
pub use space::{Space, StateSpace};
pub use trajectory::Trajectory;
pub use window::{Objective, Window};

/// Shared by the crates of this workspace. Not part of the API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::condensed::Condensed;
    pub use crate::cost::StateQuadratic;
    pub use crate::dense::*;
    pub use crate::error::{
        ensure_finite, ensure_knot, ensure_len, ensure_not_negative, ensure_positive, ensure_state, ensure_vector,
    };
    pub use crate::rotation::{log, right_jacobian, right_jacobian_inverse};
    pub use crate::storage::{Block, Blocks, padded};
}
