//! The Gaussian over trajectories around an optimal plan.
//!
//! With the density `exp(-cost)`, the linear-quadratic model about a plan is a Gaussian. It is narrow where the task is
//! strict, and wide where the robot is free. [`TrajectoryGaussian`] holds it as a Markov chain, so everything takes time
//! linear in the horizon and works on unstable dynamics. [`BatchGaussian`] is the dense form of Lembono and Calinon.
//!
//! A Gaussian knows nothing of constraints that are slack at the plan, so its samples can cross them.
//!
//! That one describes the task, and not noise. Where a robot will really be, under an [`Uncertainty`], is the
//! [`ClosedLoopGaussian`].
//!
//! ```
//! use ocp_core::{ControlCost, Coordinates, LinearDynamics, Problem, StateCost, faer::mat};
//! use traj_gauss::{Observation, TrajectoryGaussian};
//!
//! let cart = LinearDynamics::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [0.1]], 0.1)?;
//! let problem = Problem::builder(cart, [0.0, 0.0], 50)
//!     .running_cost(ControlCost::new(0.1))
//!     .terminal_cost(StateCost::new([1.0, 0.0], 100.0))
//!     .build()?;
//! let plan = ilqr::Ilqr::default().solve(&problem)?.plan;
//!
//! let gaussian = TrajectoryGaussian::new(&problem, &plan)?;
//! assert!(gaussian.covariance(25)?[(0, 0)] > gaussian.covariance(50)?[(0, 0)]);
//!
//! let detour = gaussian.condition(&[Observation::new(25, Coordinates::new([0]), [2.0], 1e-3)])?;
//! assert!((detour.mean().state(25)[0] - 2.0).abs() < 1e-3);
//! # Ok::<(), ocp_core::Error>(())
//! ```

mod batch;
mod chain;
mod closed_loop;
mod conditioning;
mod function;
mod gaussian;
mod marginals;
mod monitor;
mod pieces;
mod responses;
mod sampling;
mod structure;
mod trajectory;
mod uncertainty;

pub use batch::BatchGaussian;
pub use closed_loop::ClosedLoopGaussian;
pub use conditioning::Observation;
pub use gaussian::Gaussian;
pub use monitor::Monitor;
pub use trajectory::TrajectoryGaussian;
pub use uncertainty::{NoiseLayout, Uncertainty};
