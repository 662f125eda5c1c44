//! How likely a tracked plan is to touch something or to cross a limit under noise, and plans that keep a given risk.
//!
//! A [`Risk`] comes from runs of the very tracker that is named, on the true dynamics and shapes. The closed loop's Gaussian only
//! steers their noise toward trouble, so that a few hundred runs do for what would take thousands.
//!
//! ```
//! use mpc_track::Strategy;
//! use ocp_core::{Body, Constraint, ControlCost, Coordinates, LinearDynamics, Obstacle, Obstacles, Problem, StateCost};
//! use ocp_core::faer::Mat;
//! use ocp_risk::{Options, Risk, plan_to_risk};
//!
//! let puck = LinearDynamics::new(Mat::identity(2, 2), 0.1 * Mat::<f64>::identity(2, 2), 0.1)?;
//! let mut obstacles = Obstacles::with_capacity(1);
//! obstacles.add(Obstacle::sphere([1.0, 0.1, 0.0], 0.3))?;
//! let problem = Problem::builder(puck, [0.0, 0.0], 20)
//!     .running_cost(ControlCost::new(1.0))
//!     .terminal_cost(StateCost::new([2.0, 0.0], 1e3))
//!     .constraint(.., Constraint::clearance(Body::new().sphere(Coordinates::new(0..2), 0.05), 0.001))
//!     .obstacles(obstacles)
//!     .build()?;
//! let plan = ilqr::solve(&problem)?;
//!
//! let mut options = Options::default();
//! options.plant.uncertainty.process = vec![0.01];
//! assert!(Risk::estimate(&problem, &plan, Strategy::Feedback, &options)?.collision.probability > 0.3);
//!
//! let safe = plan_to_risk(&problem, &plan, Strategy::Feedback, 0.01, &options)?;
//! assert!(safe.risk.collision.probability < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod back_offs;
mod chance;
mod design_point;
mod deviations;
mod estimate;
mod normal;
mod options;
mod planning;
mod proposal;
mod rows;
mod runs;

pub use chance::{Chance, FailureMode, Risk};
pub use options::Options;
pub use planning::{Error, SafePlan, plan_to_risk};
pub use runs::crosses_a_limit;
