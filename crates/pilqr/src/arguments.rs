//! The command's arguments.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, Subcommand};
use mpc_track::Strategy;
use pilqr_scenario::{MAX_TRIALS, Scenario};

#[derive(Parser)]
#[command(name = "pilqr", version, about = "Plan robot motion, get its distribution, and track it")]
#[command(after_help = format!("Bundled scenarios: {}", Vec::from_iter(Scenario::bundled_names()).join(", ")))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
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
    /// Print a scenario with a short reach for a URDF, or a gait
    Init {
        /// The URDF
        file: PathBuf,
        /// The link that reaches [default: the end of the longest chain]
        #[arg(long, value_name = "LINK")]
        tip: Option<String>,
        /// What the controls are: joint accelerations, joint torques, or torques less the arm's own gravity compensation
        #[arg(long, default_value = "kinematic", value_parser = ["kinematic", "torque", "torque-less-gravity"])]
        control: String,
        /// Set the base free, find the feet and a way to stand, and print a trot, or for other than four feet a walk
        #[arg(long, conflicts_with_all = ["tip", "control"])]
        floating: bool,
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
    /// Plan, and write many valid, varied motions with their feedback gains to demonstrations.npy
    Sample(Sampling),
}

#[derive(clap::Args)]
pub(crate) struct Job {
    /// A TOML file, or the name of a bundled scenario
    pub scenario: PathBuf,
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub out: PathBuf,
    /// Exit with 3 if the plan misses its goal or touches something, if a run diverges, or if the risk is too high
    #[arg(long)]
    pub strict: bool,
    /// Stop planning after this long, and write the plan as it is then, unless it has yet to keep an `avoidance.risk` [default: the scenario's, or none]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
    /// Also write the motion at this rate, as motion.csv and as a ROS JointTrajectory in motion.yaml
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    pub rate: Option<f64>,
    /// Print the summary as JSON, and nothing else
    #[arg(long)]
    pub json: bool,
}

#[derive(clap::Args)]
pub(crate) struct Tracking {
    /// Track this saved plan instead of planning
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
    /// feedback, mean, marginal, conditional, value or replan; may be repeated [default: the scenario's]
    #[arg(long = "tracker", value_name = "NAME", value_delimiter = ',')]
    pub trackers: Vec<Strategy>,
    /// Trials of each disturbance [default: the scenario's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_TRIALS as i64))]
    pub trials: Option<u32>,
    /// The seed of the disturbances [default: the scenario's]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

#[derive(clap::Args)]
pub(crate) struct Sampling {
    /// A TOML file, or the name of a bundled scenario
    pub scenario: PathBuf,
    /// How many motions
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub count: u32,
    /// How far the tip or the centre should stray from the plan where the task is freest
    #[arg(long, value_name = "METRES", default_value_t = 0.05, allow_negative_numbers = true)]
    pub spread: f64,
    /// Cover up to so many grasps, or ways round the obstacles
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub ways: usize,
    /// Each motion depends on this and on its number alone
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The number of the first, to share one set out among machines
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub first: u32,
    /// Vary this saved plan instead of planning
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub out: PathBuf,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let parsed = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    parsed.filter(|time| !time.is_zero()).ok_or("write a number of seconds, above zero")
}

fn hertz(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|rate| (1e-3..=1e9).contains(rate))
        .ok_or("write a number of samples per second, such as 1000")
}

fn assignment(text: &str) -> Result<(String, f64), &'static str> {
    let parsed =
        text.rsplit_once('=').and_then(|(joint, value)| Some((joint.trim().to_owned(), value.trim().parse().ok()?)));
    parsed.filter(|(_, value): &(_, f64)| value.is_finite()).ok_or("write JOINT=VALUE, with a finite number")
}
