//! What the command shows while it works.

use std::io::Write;

use indicatif::{ProgressBar, ProgressStyle};
use pilqr_report::Experiment;

use crate::{Error, Result};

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
    let style = ProgressStyle::with_template("{msg:20} {wide_bar} {pos}/{len} runs").expect("the template is valid");
    let bar = ProgressBar::new(experiment.runs() as u64).with_style(style);
    bar.set_message(experiment.scenario.name().to_owned());
    move || bar.inc(1)
}
