//! Seeded trials of a scenario, and results for people to read: tables, charts and one self-contained page.
//!
//! ```
//! use pilqr_report::{Experiment, Page};
//! use pilqr_scenario::Scenario;
//!
//! let scenario = Scenario::bundled("unicycle")?;
//! let plan = scenario.solve()?;
//! let experiment = Experiment::new(&scenario, &plan);
//! let rows = experiment.run(&|| ())?;
//!
//! let mut page = Page::new(scenario.name());
//! page.scenario(&experiment, &rows)?;
//! assert!(page.html().contains("goal miss"));
//! # Ok::<(), pilqr_scenario::Error>(())
//! ```

mod chart;
mod experiment;
mod fan;
mod frames;
mod html;
mod joints;
mod noise;
mod outline;
mod page;
mod row;
mod scene;
mod summary;
mod table;
mod top_view;

pub use chart::{Chart, Colour, Style};
pub use experiment::Experiment;
pub use fan::fan_chart;
pub use noise::{risk_chart, risk_table, tube_chart};
pub use page::Page;
pub use row::Row;
pub use summary::{plan_summary, results_table};
pub use table::Table;
