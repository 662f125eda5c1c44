//! Scenario files and saved plans: the library behind the `pilqr` command.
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

mod cli;
mod error;
mod files;
#[allow(missing_docs, reason = "exported only through `internal`")]
mod report;
mod saved;
mod scenario;
#[allow(missing_docs, reason = "exported only through `internal`")]
mod trials;

pub use error::{Error, Result};
pub use saved::{load_plan, save_plan};
pub use scenario::Scenario;

/// Shared with the command and the `xtask`. Not part of the API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::cli::main;
    pub use crate::files::{write_atomically, write_json};
    pub use crate::report::{Chart, Colour, Page, Style, Table};
    pub use crate::trials::{Case, Experiment, MAX_TRIALS, Row, progress_bar};
}
