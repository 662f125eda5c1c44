//! `cargo xtask peers`: this solver and others, in turns, on the same problems.

mod crocoddyl;
mod fatrop;
mod process;
mod turns;

use std::path::Path;

use anyhow::Result;
use pilqr_scenario::files::write_json;
use serde_json::json;

pub fn run(out: &Path) -> Result<()> {
    let mut rows = fatrop::run(out)?;
    let (iterations, [median, p99]) = crocoddyl::run(out)?;
    rows.splice(..0, iterations);
    let all = json!({ "rows": rows, "value_tick_us_median": median, "value_tick_us_p99": p99 });
    Ok(write_json(&out.join("peers.json"), &all)?)
}
