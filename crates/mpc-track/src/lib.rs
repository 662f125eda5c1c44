//! Follow a plan under disturbances, with a short-horizon MPC that is safe to call from a control loop.
//!
//! A [`Tracker`] is set up once. After that, [`Controller::tick`] takes a state and gives a control that is finite and
//! within bounds, and allocates nothing. [`Strategy::Value`] is the one to start with.
//!
//! ```
//! use mpc_track::{Controller, Disturbance, Options, Strategy, Tracker, simulate};
//! use ocp_core::{ControlCost, LinearDynamics, Problem, StateCost, faer::mat};
//!
//! let cart = LinearDynamics::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [0.1]], 0.1)?;
//! let problem = Problem::builder(cart, [0.0, 0.0], 50)
//!     .running_cost(ControlCost::new(0.1))
//!     .terminal_cost(StateCost::new([1.0, 0.0], 100.0))
//!     .build()?;
//! let plan = ilqr::Ilqr::default().solve(&problem)?.plan;
//! let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default())?;
//!
//! // In your own loop:
//! let control = tracker.tick(0, &[0.0, 0.1])?.control;
//! assert!(control[0] < plan.trajectory.control(0)[0]);
//!
//! // Or in the simulator, with a push on the velocity at knot 20:
//! let run = simulate(&problem, &mut tracker, &Disturbance::impulse(20, 1..2, 0.5))?;
//! assert!((run.trajectory.final_state()[0] - 1.0).abs() < 0.05);
//! # Ok::<(), ocp_core::Error>(())
//! ```

mod adapt;
mod alarm;
mod controller;
mod cycles;
mod disturbance;
mod estimate;
mod goal;
mod history;
mod hold;
mod model;
mod options;
mod plant;
mod policy;
mod reference;
mod refresh;
mod score;
mod setup;
mod simulate;
mod small;
mod strategy;
mod structure;
mod supervise;
mod tail;
mod timing;
mod tracker;

pub use alarm::Alarm;
pub use controller::{Command, Controller};
pub use disturbance::Disturbance;
pub use goal::{Goal, GoalFrame};
pub use options::Options;
pub use plant::Plant;
pub use score::Score;
pub use simulate::{Run, run_with_noise, simulate, simulate_on};
pub use strategy::Strategy;
pub use timing::Timing;
pub use tracker::Tracker;
pub use traj_gauss::Uncertainty;
