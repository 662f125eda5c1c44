//! The `pilqr` [`command()`], with the scenarios and saved plans of `pilqr-scenario`. A program that needs only those
//! builds faster on that crate.
//!
//! ```
//! use mpc_track::{Disturbance, Strategy, simulate};
//! use pilqr::Scenario;
//!
//! let scenario = Scenario::bundled("unicycle")?;
//! let plan = scenario.solve()?;
//!
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("plan.json");
//! pilqr::save_plan(&file, scenario.robot_name(), scenario.problem(), &plan)?;
//! let plan = pilqr::load_plan(&file, scenario.robot_name(), scenario.problem())?;
//!
//! let mut tracker = scenario.tracker(&plan, Strategy::Value)?;
//! let run = simulate(scenario.world(), &mut tracker, &Disturbance::none())?;
//! assert!((run.trajectory.final_state()[0] - 2.0).abs() < 0.05);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arguments;
mod command;
mod csv;
mod demonstrate;
mod init;
mod inspect;
mod run;
mod samples;
mod summary;
mod terminal;

pub use command::command;
#[doc(inline)]
pub use pilqr_scenario::{Error, Result, Scenario, load_plan, save_plan};
pub use terminal::progress;
