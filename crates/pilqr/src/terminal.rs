//! What the command shows while it works.

use std::io::{IsTerminal, Write};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use ilqr::Iteration;
use indicatif::{ProgressBar, ProgressStyle};
use pilqr_report::Experiment;

use crate::{Error, Result};

/// A solve shows nothing for this long, and then a line that is kept up to date.
const QUIET: Duration = Duration::from_millis(500);
/// With no terminal, it writes a new line this often.
const BETWEEN_LINES: Duration = Duration::from_secs(5);

/// Prints a line. A reader that has gone away, such as `head`, is no reason to stop writing files.
pub(crate) fn say(text: impl std::fmt::Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::write("the output", cause)),
        _ => Ok(()),
    }
}

/// Shows a bar for an experiment's runs, if there is a terminal. Give the result to [`Experiment::run`]. The bar goes
/// when the result is dropped.
pub fn progress(experiment: &Experiment<'_>) -> impl Fn() + Sync + use<> {
    let bar = bar(experiment.scenario.name(), experiment.runs() as u64, "runs");
    move || bar.inc(1)
}

/// A bar for so many things, which shows if there is a terminal.
pub(crate) fn bar(name: &str, count: u64, things: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{{msg:20}} {{wide_bar}} {{pos}}/{{len}} {things}"));
    ProgressBar::new(count).with_style(style.expect("the template is valid")).with_message(name.to_owned())
}

/// An observer that shows a long solve on standard error. The line on a terminal goes when it is dropped.
pub(crate) fn solver_progress() -> impl FnMut(&Iteration) -> ControlFlow<()> {
    let (started, is_terminal) = (Instant::now(), std::io::stderr().is_terminal());
    let (mut spinner, mut next_line) = (None, BETWEEN_LINES);
    move |Iteration { number, cost, gap, .. }| {
        let elapsed = started.elapsed();
        let line = || {
            format!("planning for {:.1} s: iteration {number}, cost {cost:.6e}, gap {gap:.1e}", elapsed.as_secs_f64())
        };
        if is_terminal && elapsed >= QUIET {
            spinner.get_or_insert_with(ProgressBar::new_spinner).set_message(line());
        } else if elapsed >= next_line {
            eprintln!("{}", line());
            next_line = elapsed + BETWEEN_LINES;
        }
        ControlFlow::Continue(())
    }
}
