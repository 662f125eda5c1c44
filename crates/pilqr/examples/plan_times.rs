//! Prints the time in ms, the iterations and the cost of bundled plans, for `cargo xtask baseline`. That also builds it on
//! the first release. Its arguments are the scenarios' names.

use std::time::{Duration, Instant};

const RUNS: usize = 3;

fn main() -> pilqr::Result<()> {
    for name in std::env::args().skip(1) {
        let (scenario, mut least) = (pilqr::Scenario::bundled(&name)?, Duration::MAX);
        let outcome = scenario.solve()?.outcome;
        for _ in 0..RUNS {
            let started = Instant::now();
            scenario.solve()?;
            least = least.min(started.elapsed());
        }
        println!("{name} {} {} {}", 1e3 * least.as_secs_f64(), outcome.iterations, outcome.cost);
    }
    Ok(())
}
