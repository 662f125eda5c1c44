//! Optimal control problems, independent of any solver and any robot.
//!
//! A [`Problem`] joins [`Dynamics`], [`Cost`] terms, [`Constraint`]s and [`Obstacles`] over knots `0..=T`. There is no
//! control at knot `T`. A [`Solver`] turns it into a [`Plan`].
//!
//! # Where to start
//!
//! | To add | Implement |
//! |---|---|
//! | A robot | [`System`], and [`GenericOde`], [`Ode`] or [`Dynamics`] |
//! | A cost or a constraint | [`GenericResidual`] or [`Residual`]; for any other cost, [`Cost`] |
//! | A robot that a planner can search for, or give a pose | [`Kinematics`] too |
//! | A solver | [`Solver`], on a [`Window`]: [`linearize_with`](Window::linearize_with), [`each_constraint`](Window::each_constraint) and [`clearances`](Window::clearances) |
//!
//! Each model is evaluated at a [`Knot`], which also carries the [`Parameters`] and the dynamics' [`Outputs`]. One that
//! cannot go on says so with [`Scratch::fail`].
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

// Each module uses only those above it.
mod space;

pub mod validate;

mod data;
mod tape;

mod traits;

mod model;
mod sweep;

mod terms;

mod problem;

mod plan;

mod check;
mod deprecated;
mod solver;

pub use check::{check_dynamics, check_problem};
pub use data::*;
pub use faer;
pub use model::*;
pub use num_dual;
#[doc(inline)]
pub use ocp_error::{Error, ModelError, Result};
#[doc(inline)]
pub use ocp_geometry::{Approach, Approaches, Obstacle, ObstacleId, Obstacles, Placement, Shape, Surface, SurfaceId};
pub use plan::*;
pub use problem::*;
pub use solver::{Budget, Clock, Solver, SystemClock};
pub use space::{Space, StateSpace};
pub use tape::{Tape, Traced, TracedStep};
pub use terms::*;
pub use traits::*;
