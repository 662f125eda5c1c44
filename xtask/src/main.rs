//! The project's own tasks: `cargo xtask reproduce`, `peers`, `clutter`, `motions`, `baseline` and `docs`.

mod baseline;
mod clutter;
mod docs;
mod figures;
mod files;
mod findings;
mod motions;
mod paper;
mod peers;
mod plants;
mod report;
mod reproduce;
mod study;
mod tables;

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the paper's experiments and ours, and write results.json, the plans, the figures and report.html
    Reproduce(reproduce::Arguments),
    /// Time the solver beside Crocoddyl, Fatrop and IPOPT, which this installs with pip, and write peers.json
    Peers {
        /// The folder to write to
        #[arg(long, value_name = "DIR", default_value = "out")]
        out: PathBuf,
    },
    /// Time the planner on seeded scenes of clutter
    Clutter {
        /// The seed of the first scene
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        /// The folder to write to
        #[arg(long, value_name = "DIR", default_value = "out")]
        out: PathBuf,
    },
    /// Plan the shortest motions of four arms through seeded, tight cells, and judge them as a driver would
    Motions {
        /// The seed of the first cell
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        /// The folder to write to
        #[arg(long, value_name = "DIR", default_value = "out")]
        out: PathBuf,
    },
    /// Time the backward pass and the bundled plans beside the last release, which this builds from git
    Baseline {
        /// The folder to write to
        #[arg(long, value_name = "DIR", default_value = "out")]
        out: PathBuf,
    },
    /// Main's side of `baseline`
    #[command(hide = true)]
    Probe { arguments: Vec<String> },
    /// Copy the latest tables and figures of reproduce, peers, clutter, motions and `cargo bench` into the docs
    Docs {
        /// The folder that they wrote to
        #[arg(long, value_name = "DIR", default_value = "out")]
        from: PathBuf,
    },
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Reproduce(arguments) => reproduce::run(&arguments),
        Task::Peers { out } => peers::run(&out),
        Task::Clutter { seed, out } => clutter::run(seed, &out),
        Task::Motions { seed, out } => motions::run(seed, &out),
        Task::Baseline { out } => baseline::run(&out),
        Task::Probe { arguments } => {
            baseline::answer(arguments);
            Ok(())
        }
        Task::Docs { from } => docs::update(&from),
    }
}
