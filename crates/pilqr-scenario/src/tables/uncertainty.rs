//! The `[uncertainty]` table, and the risk that `[avoidance]` allows under it.

use mpc_track::Uncertainty;
use ocp_core::Obstacles;

use super::plant::std_devs;
use super::root::Tables;
use crate::families::Robot;
use crate::{Result, keys};

keys! {
    struct Keys { start, process, measurement }
}

pub(crate) fn read(tables: &Tables<'_>, robot: &Robot) -> Result<Uncertainty> {
    let (keys, mut uncertainty) = (Keys::read(&tables.uncertainty)?, Uncertainty::default());
    uncertainty.start = std_devs(&keys.start, robot)?;
    uncertainty.process = std_devs(&keys.process, robot)?;
    uncertainty.measurement = std_devs(&keys.measurement, robot)?;
    Ok(uncertainty)
}

/// Whether the robot or any obstacle has noise.
pub(crate) fn is_any(uncertainty: &Uncertainty, obstacles: &Obstacles) -> bool {
    let mut of_robot = [&uncertainty.start, &uncertainty.process, &uncertainty.measurement].into_iter().flatten();
    of_robot.any(|std_dev| *std_dev > 0.0) || obstacles.iter().any(|(_, obstacle)| obstacle.position_std() != [0.0; 3])
}

/// The key `avoidance.risk`. It needs some noise, or an `[uncertainty]` table at least.
pub(crate) fn read_risk(tables: &Tables<'_>, is_uncertain: bool) -> Result<Option<f64>> {
    let node = tables.avoidance.get("risk");
    let expected = "a probability above 0 and below 1, such as 0.01 for 1%";
    let Some(risk) = node.within(expected, |risk| 0.0 < risk && risk < 1.0)? else { return Ok(None) };
    if !is_uncertain && !tables.uncertainty.is_present() {
        return Err(node.error("nothing is uncertain; add an [uncertainty] table, or an obstacle's `position_std`"));
    }
    if tables.avoidance.get("hard").flag()? == Some(false) {
        return Err(node.error("it widens a margin that is `hard`; remove `hard = false`"));
    }
    Ok(Some(risk))
}
