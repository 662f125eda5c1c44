//! A task, as the tables that state it have been read.

use ocp_core::ProblemBuilder;

use super::path::Path;
use super::target::Target;

/// What a scenario wants of its robot.
pub(crate) struct StatedTask {
    /// With every cost but that of obstacles.
    pub builder: ProblemBuilder,
    /// From the start to the goal.
    pub route: Vec<Target>,
    pub path: Option<Path>,
    pub footsteps: Option<robots::Footsteps>,
}
