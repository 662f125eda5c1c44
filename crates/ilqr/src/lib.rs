//! Solvers for any [`ocp_core::Problem`], on one Riccati pass. [`solve`] picks the method, and an [`Optimizer`] also takes a
//! guess and [`Options`].
//!
//! - [`Ilqr`] takes Gauss-Newton steps with adaptive regularisation and a line search. It starts from controls, or from
//!   states that need not obey the dynamics (as in FDDP). Control bounds hold exactly, through a box QP; other
//!   constraints go through an augmented Lagrangian. It is the faster where it suits, and serves a tracker's ticks.
//! - [`InteriorPoint`] takes Newton steps. It serves hard constraints, costs that are not sums of squares, and a free duration.
//!
//! Once warmed up, an iteration of either allocates nothing.
//!
//! ```
//! use ocp_core::{ControlCost, LinearDynamics, Problem, StateCost, faer::mat};
//!
//! let cart = LinearDynamics::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [0.1]], 0.1)?;
//! let problem = Problem::builder(cart, [0.0, 0.0], 50)
//!     .running_cost(ControlCost::new(0.01))
//!     .terminal_cost(StateCost::new([1.0, 0.0], 100.0))
//!     .control_bounds([-0.2], [0.2])
//!     .build()?;
//! let plan = ilqr::solve(&problem)?;
//! assert!(plan.converged());
//! assert!((plan.trajectory.final_state()[0] - 1.0).abs() < 0.01);
//! # Ok::<(), ocp_core::Error>(())
//! ```

mod backward;
mod batch;
mod cancel;
mod constraints;
mod descent;
mod gains;
mod interior;
mod lagrangian;
mod many;
mod optimizer;
mod options;
mod pace;
mod recovery;
mod regularization;
mod rollout;
mod secant;
mod sizes;
mod solution;
mod solve;
mod solver;
mod tick;
mod whole;

pub use backward::{Backend, Riccati, ValueFunction};
pub use batch::batch_lqr;
pub use cancel::Cancel;
#[doc(hidden)]
pub use gains::fit_gains;
pub use interior::InteriorPoint;
#[doc(hidden)]
pub use lagrangian::update_multipliers;
#[doc(hidden)]
pub use many::each_on_a_core;
pub use optimizer::{Optimizer, solve};
pub use options::{Method, Options};
pub use solution::{Iteration, Solution};
pub use solver::Ilqr;
