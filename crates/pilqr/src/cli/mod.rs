//! The `pilqr` command: its arguments and exit codes.

mod csv;
mod init;
mod inspect;
mod run;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use mpc_track::Strategy;

use crate::trials::MAX_TRIALS;
use crate::{Result, Scenario};

/// The exit code for a plan that did not converge. Bad input gives 1, and bad usage 2.
const NOT_CONVERGED: u8 = 3;

#[derive(Parser)]
#[command(version, about = "Plan robot motion, get its distribution, and track it")]
#[command(after_help = format!("Bundled scenarios: {}", Vec::from_iter(Scenario::bundled_names()).join(", ")))]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Describe a URDF: its tree, limits, masses and warnings
    Inspect {
        /// The URDF
        file: PathBuf,
        /// Put a joint at a value, within its limits or not. Other joints are at zero
        #[arg(long, value_name = "JOINT=VALUE", value_parser = assignment)]
        at: Vec<(String, f64)>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print a scenario with a short reach for a URDF
    Init {
        /// The URDF
        file: PathBuf,
        /// The link that reaches [default: the end of the longest chain]
        #[arg(long, value_name = "LINK")]
        tip: Option<String>,
        /// What the controls are: joint accelerations, or joint torques
        #[arg(long, default_value = "kinematic", value_parser = ["kinematic", "torque"])]
        control: String,
    },
    /// Plan, and write plan.json and plan.csv
    Plan(Job),
    /// Plan, simulate the trackers under disturbance, and also write results.json, track.csv and report.html
    Track {
        #[command(flatten)]
        job: Job,
        #[command(flatten)]
        tracking: Tracking,
    },
}

#[derive(clap::Args)]
struct Job {
    /// A TOML file, or the name of a bundled scenario
    scenario: PathBuf,
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
}

#[derive(clap::Args)]
struct Tracking {
    /// Track this saved plan instead of planning
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// feedback, mean, marginal, conditional, value or replan; may be repeated [default: the scenario's]
    #[arg(long = "tracker", value_name = "NAME", value_delimiter = ',')]
    trackers: Vec<Strategy>,
    /// Trials of each disturbance [default: the scenario's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_TRIALS as i64))]
    trials: Option<u32>,
    /// The seed of the disturbances [default: the scenario's]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

fn assignment(text: &str) -> Result<(String, f64), &'static str> {
    let parsed =
        text.rsplit_once('=').and_then(|(joint, value)| Some((joint.trim().to_owned(), value.trim().parse().ok()?)));
    parsed.filter(|(_, value): &(_, f64)| value.is_finite()).ok_or("write JOINT=VALUE, with a finite number")
}

/// Prints a line. A reader that has gone away, such as `head`, is no reason to stop writing files.
fn say(text: impl std::fmt::Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(crate::Error::Write { file: "the output".into(), cause })
        }
        _ => Ok(()),
    }
}

/// Runs the command with the process's arguments.
pub fn main() -> ExitCode {
    let succeeded = match Arguments::parse().command {
        Command::Inspect { file, at, json } => inspect::describe(&file, &at, json).and_then(say).map(|()| true),
        Command::Init { file, tip, control } => {
            init::scenario(&file, tip.as_deref(), &control).and_then(say).map(|()| true)
        }
        Command::Plan(job) => run::plan(&job),
        Command::Track { job, tracking } => run::track(&job, &tracking),
    };
    match succeeded {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(NOT_CONVERGED),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
