//! The `[plant]` table: how the simulated robot differs from the model.

use mpc_track::Plant;
use ocp_core::Uncertain;

use crate::families::Robot;
use crate::{Node, Result, keys};

/// The longest step of a plant that does not name its `substeps`, in seconds.
const FINE_STEP: f64 = 1e-3;
const MOST_DEFAULT_SUBSTEPS: usize = 100;
const MOST_SUBSTEPS: usize = 10_000;

keys! {
    /// Beside these, the table has a key for each of the robot's uncertain parameters, and the family's own.
    struct Keys { substeps, delay, lag, noise }
}

/// `read_robot` reads the `[robot]` table again, with another time step.
pub(crate) fn read(table: &Node<'_>, robot: &Robot, read_robot: impl FnOnce(f64) -> Result<Robot>) -> Result<Plant> {
    let mut plant = Plant::default();
    if !table.is_present() {
        return Ok(plant);
    }
    let (keys, dt) = (Keys::unchecked(table), robot.dynamics.time_step());
    let fine_enough = ((dt / FINE_STEP - 1e-9).ceil() as usize).clamp(1, MOST_DEFAULT_SUBSTEPS);
    let substeps = keys.substeps.count(1..=MOST_SUBSTEPS)?.unwrap_or(fine_enough);

    let parameters = robot.dynamics.uncertain_parameters();
    let mut common: Vec<&str> = Keys::NAMES.to_vec();
    common.extend(parameters.iter().map(|parameter| parameter.name.as_str()));
    plant.dynamics = Some(read_robot(dt / substeps as f64)?.family.plant(table, &common)?);
    for parameter in &parameters {
        let node = table.get(&parameter.name);
        if let Some(values) = node.each(parameter.nominal.len(), reader(parameter))? {
            node.locate(plant.parameters.declare(&parameter.name, &values))?;
        }
    }
    plant.delay = keys.delay.not_negative()?.unwrap_or(0.0);
    plant.lag = keys.lag.not_negative()?.unwrap_or(0.0);
    plant.noise = std_devs(&keys.noise, robot)?;
    Ok(plant)
}

/// A plant may lie beyond what an estimator would believe, but keeps the sign of its parameter's bounds.
fn reader<'a>(parameter: &Uncertain) -> fn(&Node<'a>) -> Result<Option<f64>> {
    match parameter.bounds.lower().iter().copied().fold(f64::INFINITY, f64::min) {
        least if least > 0.0 => Node::positive,
        0.0 => Node::not_negative,
        _ => Node::number,
    }
}

/// One number for the whole state, or a table by part.
pub(super) fn std_devs(node: &Node<'_>, robot: &Robot) -> Result<Vec<f64>> {
    if !node.is_table() {
        return Ok(node.each(robot.dynamics.space().tangent_dim(), Node::not_negative)?.unwrap_or_default());
    }
    node.allow_keys(&robot.part_names())?;
    let mut noise = Vec::new();
    for part in &robot.parts {
        let len = part.tangent.len();
        noise.extend(node.get(part.name).each(len, Node::not_negative)?.unwrap_or(vec![0.0; len]));
    }
    Ok(noise)
}
