//! Results for people to read: tables, charts and one self-contained page.

mod chart;
mod page;
mod scene;
mod sketch;
mod summary;
mod table;

pub use chart::{Chart, Colour, Style};
pub use page::Page;
pub use summary::{plan_summary, results_table};
pub use table::Table;

/// Makes text safe within an HTML element or a quoted attribute.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
