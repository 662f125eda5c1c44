//! `cargo bench`: criterion's timings, and then the ratios between them that the project holds itself to.

mod backward;
mod clutter;
mod growth;
mod many;
mod noise;
mod real_time;
mod supervision;
mod surfaces;
mod ticks;

use std::time::{Duration, Instant};

use criterion::Criterion;
use pilqr_report::Table;
use pilqr_scenario::files::write_atomically;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Runs benchmarks through criterion, and keeps what is needed for ratios.
struct Bench {
    criterion: Criterion,
    ratios: Table,
    /// False once a filter has left a benchmark out.
    complete: bool,
}

impl Bench {
    /// The seconds of the fastest run, which is the one that other load on the machine disturbed least.
    fn time<R>(&mut self, name: &str, mut work: impl FnMut() -> R) -> f64 {
        let mut least = Duration::MAX;
        self.criterion.bench_function(name, |bencher| {
            bencher.iter_custom(|runs| {
                let once = |_| {
                    let started = Instant::now();
                    std::hint::black_box(work());
                    started.elapsed()
                };
                (0..runs).map(once).inspect(|took| least = least.min(*took)).sum()
            });
        });
        self.complete &= least != Duration::MAX;
        if least == Duration::MAX { f64::NAN } else { least.as_secs_f64() }
    }

    fn at_least(&mut self, what: &str, ratio: f64, target: f64) {
        self.record(what, ratio, format!("at least {target}"), ratio >= target);
    }

    fn at_most(&mut self, what: &str, ratio: f64, target: f64) {
        self.record(what, ratio, format!("at most {target}"), ratio <= target);
    }

    fn record(&mut self, what: &str, ratio: f64, target: String, met: bool) {
        if ratio.is_finite() {
            self.ratios.row([what, &format!("{ratio:.2}"), &target, if met { "met" } else { "missed" }]);
        }
    }

    /// Prints a table, and after a whole run leaves it for `cargo xtask docs`.
    fn publish(&self, name: &str, table: &Table) -> Outcome {
        println!("{}", table.text());
        let path = format!("{}/../out/tables/{name}.md", env!("CARGO_MANIFEST_DIR"));
        if self.complete && std::env::args().any(|argument| argument == "--bench") {
            write_atomically(path.as_ref(), |out| out.write_all(table.markdown().as_bytes()))?;
        }
        Ok(())
    }
}

fn main() -> Outcome {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300));
    let criterion = criterion.measurement_time(Duration::from_secs(2)).configure_from_args();
    let mut bench = Bench { criterion, ratios: Table::new(["measure", "result", "target", ""], 1), complete: true };
    backward::run(&mut bench)?;
    growth::run(&mut bench)?;
    many::run(&mut bench)?;
    ticks::run(&mut bench)?;
    real_time::run(&mut bench)?;
    supervision::run(&mut bench)?;
    clutter::run(&mut bench)?;
    bench.publish("ratios", &bench.ratios)?;
    // These have a table of their own in the manual.
    bench.ratios = Table::new(["measure", "result", "target", ""], 1);
    surfaces::run(&mut bench)?;
    println!("{}", bench.ratios.text());
    bench.ratios = Table::new(["measure", "result", "target", ""], 1);
    noise::run(&mut bench)?;
    println!("{}", bench.ratios.text());
    Ok(())
}
