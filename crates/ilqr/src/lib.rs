//! Iterative LQR for any [`ocp_core::Problem`].
//!
//! [`Ilqr`] takes Gauss-Newton steps with adaptive regularisation and a line search. It starts from controls, or from
//! states that need not obey the dynamics (as in FDDP). Control bounds hold exactly, through a box QP; other
//! constraints go through an augmented Lagrangian. Once warmed up, [`Solver::refine`](ocp_core::Solver::refine)
//! allocates nothing.
//!
//! ```
//! use ilqr::Ilqr;
//! use ocp_core::{ControlCost, LinearDynamics, Problem, StateCost, faer::mat};
//!
//! let cart = LinearDynamics::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [0.1]], 0.1)?;
//! let problem = Problem::builder(cart, [0.0, 0.0], 50)
//!     .running_cost(ControlCost::new(0.01))
//!     .terminal_cost(StateCost::new([1.0, 0.0], 100.0))
//!     .control_bounds([-0.2], [0.2])
//!     .build()?;
//! let plan = Ilqr::default().solve(&problem)?.plan;
//! assert!(plan.converged());
//! assert!((plan.trajectory.final_state()[0] - 1.0).abs() < 0.01);
//! # Ok::<(), ocp_core::Error>(())
//! ```

mod backward;
mod batch;
mod constraints;
mod lagrangian;
mod many;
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

pub use backward::{Backend, Riccati, ValueFunction};
pub use batch::batch_lqr;
#[doc(hidden)]
pub use lagrangian::update_multipliers;
pub use options::Options;
pub use solution::{Iteration, Solution};
pub use solver::Ilqr;
