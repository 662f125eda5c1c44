//! The `pilqr` command, and its exit codes.

use std::ffi::OsString;

use clap::Parser;
use pilqr_scenario::Families;

use crate::arguments::{Arguments, Command};
use crate::terminal::say;
use crate::{Result, demonstrate, init, inspect, run};

const SUCCESS: u8 = 0;
const BAD_INPUT: u8 = 1;
const BAD_USAGE: u8 = 2;
const BAD_PLAN: u8 = 3;

/// Runs the command, and returns its exit code. The arguments start with the program's name, as
/// [`std::env::args_os`] gives them. Scenarios may name any robot of `families`.
pub fn command(arguments: impl IntoIterator<Item = impl Into<OsString>>, families: &Families) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments.into_iter().map(Into::<OsString>::into)) {
        Ok(arguments) => arguments,
        // Help and the version arrive this way too.
        Err(message) => {
            message.print().ok();
            return if message.use_stderr() { BAD_USAGE } else { SUCCESS };
        }
    };
    execute(arguments.command, families).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        BAD_INPUT
    })
}

fn execute(command: Command, families: &Families) -> Result<u8> {
    let code = |is_good| if is_good { SUCCESS } else { BAD_PLAN };
    match command {
        Command::Inspect { file, at, json } => say(inspect::describe(&file, &at, json)?)?,
        Command::Init { file, floating: true, .. } => say(init::gait(&file)?)?,
        Command::Init { file, tip, control, .. } => say(init::scenario(&file, tip.as_deref(), &control)?)?,
        Command::Plan(job) => return run::plan(&job, families).map(code),
        Command::Track { job, tracking } => return run::track(&job, &tracking, families).map(code),
        Command::Sample(job) => return demonstrate::sample(&job, families).map(code),
    }
    Ok(SUCCESS)
}
