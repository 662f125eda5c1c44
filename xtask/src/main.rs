//! The project's own tasks: `cargo xtask reproduce`, `peers` and `docs`.

mod crocoddyl;
mod docs;
mod figures;
mod findings;
mod paper;
mod peers;
mod report;
mod reproduce;
mod tables;

use std::path::{Path, PathBuf};

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the paper's experiments and ours, and write results.json, the plans, the figures and report.html
    Reproduce(reproduce::Arguments),
    /// Time the solver beside Crocoddyl, which this installs with pip, and write peers.json
    Peers {
        /// The folder to write to
        #[arg(long, value_name = "DIR", default_value = "out")]
        out: PathBuf,
    },
    /// Copy the latest tables and figures of reproduce, peers and `cargo bench` into the docs
    Docs {
        /// The folder that they wrote to
        #[arg(long, value_name = "DIR", default_value = "out")]
        from: PathBuf,
    },
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the xtask is within the workspace")
}

fn write_text(path: &Path, text: &str) -> pilqr::Result<()> {
    pilqr::internal::write_atomically(path, |out| out.write_all(text.as_bytes()))
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Reproduce(arguments) => reproduce::run(&arguments),
        Task::Peers { out } => peers::run(&out),
        Task::Docs { from } => docs::update(&from),
    }
}
