//! How each side is timed.

use std::time::{Duration, Instant};

use anyhow::Result;

/// Each side gets this many turns at each measure. The fastest run counts, as the one least disturbed.
pub const ROUNDS: usize = 30;
pub const TURN: Duration = Duration::from_millis(15);

/// `prepare` is not timed.
pub fn least_seconds<T>(prepare: impl Fn() -> T, mut work: impl FnMut(&mut T) -> ocp_core::Result<()>) -> Result<f64> {
    let (mut least, end) = (Duration::MAX, Instant::now() + TURN);
    while least == Duration::MAX || Instant::now() < end {
        let (mut input, started) = (prepare(), Instant::now());
        work(&mut input)?;
        least = least.min(started.elapsed());
    }
    Ok(least.as_secs_f64())
}
