//! Scenario files and saved plans, with no command line, plotting or thread pool.
//!
//! ```
//! use mpc_track::{Disturbance, Strategy, simulate};
//! use pilqr_scenario::Scenario;
//!
//! let scenario = Scenario::bundled("unicycle")?;
//! let plan = scenario.solve()?;
//! let mut tracker = scenario.tracker(&plan, Strategy::Value)?;
//! let run = simulate(scenario.world(), &mut tracker, &Disturbance::none())?;
//! assert!((run.trajectory.final_state()[0] - 2.0).abs() < 0.05);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To give your own robot scenarios, implement [`Family`] and add it to [`Families`].

mod bundled;
mod error;
mod families;
mod family;
pub mod files;
mod headings;
mod measures;
mod motion;
mod node;
mod noise;
mod orientation;
mod part;
mod planning;
mod review;
mod rotation;
mod saved;
mod scenario;
mod shapes;
mod sheet;
mod tables;
mod time_step;
mod timing;
mod units;
mod workcell;

pub use error::{Error, Result};
pub use families::Families;
pub use family::{Context, Defaults, Family, HOVER_COLUMN, Limits, Outline, Sketch};
pub use node::Node;
pub use part::Part;
pub use review::{Finding, Miss};
pub use saved::{load_plan, save_plan};
pub use scenario::Scenario;
pub use tables::settings::{Case, MAX_TRIALS, Trials};
pub use workcell::Workcell;
