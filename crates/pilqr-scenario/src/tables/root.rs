//! The top level of a scenario.

use crate::{Node, Result, keys};

const FORMAT_VERSION: usize = 1;
pub(crate) const MAX_HORIZON: usize = 100_000;

keys! {
    /// The keys that belong to no table.
    pub(crate) struct Plain { format_version, name, description, dt, horizon, control_weight, weights_per_second, guess }
}

keys! {
    pub(crate) struct Tables { robot, start, waypoint, goal, path, gait, obstacle, avoidance, limits, solver, tracker, disturbance, plant }
}

pub(crate) fn read<'a>(root: &Node<'a>) -> Result<(Plain<'a>, Tables<'a>)> {
    // A newer format may have keys that we do not know, so its version is the better complaint.
    let version = Plain::unchecked(root).format_version;
    if version.count(1..=u32::MAX as usize)?.is_some_and(|version| version > FORMAT_VERSION) {
        return Err(version.error("it is newer than this program; upgrade pilqr"));
    }
    Ok((Plain::read_beside(root, Tables::NAMES)?, Tables::unchecked(root)))
}
