//! `cargo xtask peers`: this solver and others, in turns, on the same problems.

mod crocoddyl;
mod fatrop;
mod process;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use pilqr_scenario::files::write_json;
use serde_json::json;

/// Each side gets this many turns at each measure. The fastest run counts, as the one least disturbed.
const ROUNDS: usize = 30;
const TURN: Duration = Duration::from_millis(15);

pub fn run(out: &Path) -> Result<()> {
    let mut rows = fatrop::run(out)?;
    let (iterations, [median, p99]) = crocoddyl::run(out)?;
    rows.splice(..0, iterations);
    let all = json!({ "rows": rows, "value_tick_us_median": median, "value_tick_us_p99": p99 });
    Ok(write_json(&out.join("peers.json"), &all)?)
}

/// `prepare` is not timed.
fn least_seconds<T>(prepare: impl Fn() -> T, mut work: impl FnMut(&mut T) -> ocp_core::Result<()>) -> Result<f64> {
    let (mut least, end) = (Duration::MAX, Instant::now() + TURN);
    while least == Duration::MAX || Instant::now() < end {
        let (mut input, started) = (prepare(), Instant::now());
        work(&mut input)?;
        least = least.min(started.elapsed());
    }
    Ok(least.as_secs_f64())
}
