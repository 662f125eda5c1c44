//! The top level of a scenario.

use crate::node::Source;
use crate::{Error, Node, Result, keys};

const FORMAT_VERSION: usize = 1;
pub(crate) const MAX_MEBIBYTES: u64 = 4;
pub(crate) const MAX_HORIZON: usize = 100_000;

keys! {
    /// The keys that belong to no table.
    pub(crate) struct Plain { format_version, name, description, dt, horizon, duration, speed_scale, free_duration, duration_weight, control_weight, weights_per_second, guess }
}

keys! {
    pub(crate) struct Tables { robot, start, waypoint, goal, approach, retreat, path, gait, obstacle, avoidance, limits, solver, tracker, disturbance, plant, uncertainty }
}

pub(crate) fn source<'a>(file: &'a str, text: &'a str) -> Result<Source<'a>> {
    if text.len() as u64 > MAX_MEBIBYTES << 20 {
        let message = format!("it is too large: the limit is {MAX_MEBIBYTES} MiB");
        return Err(Error::Scenario { file: file.into(), line: 1, message });
    }
    Ok(Source { file, text, top_level_keys: Plain::NAMES })
}

pub(crate) fn read<'a>(root: &Node<'a>) -> Result<(Plain<'a>, Tables<'a>)> {
    // A newer format may have keys that we do not know, so its version is the better complaint.
    let version = Plain::unchecked(root).format_version;
    if version.count(1..=u32::MAX as usize)?.is_some_and(|version| version > FORMAT_VERSION) {
        return Err(version.error("it is newer than this program; upgrade pilqr"));
    }
    Ok((Plain::read_beside(root, Tables::NAMES)?, Tables::unchecked(root)))
}

/// The key `guess`.
#[derive(Clone, Copy)]
pub(crate) enum FirstGuess {
    Both,
    Rest,
    Route,
}

impl FirstGuess {
    pub fn read(guess: &Node<'_>) -> Result<Self> {
        Ok(guess.choice(&[("both", Self::Both), ("rest", Self::Rest), ("route", Self::Route)])?.unwrap_or(Self::Both))
    }
}
