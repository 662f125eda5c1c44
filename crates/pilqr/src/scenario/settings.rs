//! The `[solver]`, `[tracker]` and `[disturbance]` tables.

use std::time::Duration;

use mpc_track::{Disturbance, Strategy};

use super::MAX_HORIZON;
use super::layout::Part;
use super::node::Node;
use super::robot::Robot;
use crate::Result;
use crate::trials::{Case, MAX_TRIALS};

const MAX_ITERATIONS: usize = 100_000;
const LEVELS: [&str; 3] = ["small", "medium", "large"];

#[derive(Clone)]
pub(crate) struct Settings {
    pub solver: ilqr::Options,
    pub tracker: mpc_track::Options,
    pub strategies: Vec<Strategy>,
    pub cases: Vec<Case>,
    pub trials: usize,
    pub seed: u64,
}

impl Settings {
    pub(super) fn read(root: &Node<'_>, robot: &Robot, horizon: usize) -> Result<Self> {
        let choices: Vec<_> = Strategy::ALL.iter().map(|strategy| (strategy.name(), *strategy)).collect();
        let named = root.get("tracker").get("strategy").items(choices.len())?;
        let strategies: Vec<_> =
            named.iter().filter_map(|name| name.choice(&choices).transpose()).collect::<Result<_>>()?;
        let disturbance = root.get("disturbance").with_keys(&["impulse", "varying", "on", "trials", "seed"])?;
        Ok(Self {
            solver: solver(&root.get("solver"))?,
            tracker: tracker(&root.get("tracker"), robot)?,
            strategies: if strategies.is_empty() { vec![Strategy::Value] } else { strategies },
            cases: cases(&disturbance, robot, horizon)?,
            trials: disturbance.get("trials").count(1..=MAX_TRIALS)?.unwrap_or(10),
            seed: disturbance.get("seed").count(0..=u32::MAX as usize)?.unwrap_or(0) as u64,
        })
    }
}

fn solver(node: &Node<'_>) -> Result<ilqr::Options> {
    node.with_keys(&["max_iterations", "tolerance", "constraint_tolerance", "initial_penalty"])?;
    let mut options = ilqr::Options::default();
    options.max_iterations = node.get("max_iterations").count(1..=MAX_ITERATIONS)?.unwrap_or(options.max_iterations);
    options.tolerance = node.get("tolerance").positive()?.unwrap_or(options.tolerance);
    options.constraint_tolerance = node.get("constraint_tolerance").positive()?.unwrap_or(options.constraint_tolerance);
    options.initial_penalty = node.get("initial_penalty").positive()?.unwrap_or(options.initial_penalty);
    Ok(options)
}

fn tracker(node: &Node<'_>, robot: &Robot) -> Result<mpc_track::Options> {
    node.with_keys(&["strategy", "horizon", "max_iterations", "deadline", "floor", "mean_weight", "penalty"])?;
    let mut options = mpc_track::Options::default();
    options.horizon = node.get("horizon").count(1..=MAX_HORIZON)?.unwrap_or(options.horizon);
    options.max_iterations = node.get("max_iterations").count(1..=MAX_ITERATIONS)?.unwrap_or(options.max_iterations);
    options.deadline = node.get("deadline").positive()?.map(Duration::from_secs_f64);
    options.floor = node.get("floor").positive()?.unwrap_or(options.floor);
    options.penalty = node.get("penalty").positive()?.unwrap_or(options.penalty);
    let mean_weight = node.get("mean_weight").each(robot.dynamics.space().tangent_dim(), Node::not_negative)?;
    options.mean_weight = mean_weight.map_or(options.mean_weight, Into::into);
    Ok(options)
}

fn cases(node: &Node<'_>, robot: &Robot, horizon: usize) -> Result<Vec<Case>> {
    let parts = robot.parts();
    let choices: Vec<(&str, &Part)> = parts.iter().map(|part| (part.name, part)).collect();
    let named = node.get("on").items(parts.len())?;
    let mut pushed: Vec<&Part> =
        named.iter().filter_map(|name| name.choice(&choices).transpose()).collect::<Result<_>>()?;
    if pushed.is_empty() {
        pushed.extend(parts.iter().filter(|part| part.is_rate()));
    }
    // A robot with no velocity in its state is pushed in its position.
    let on: Vec<usize> =
        if pushed.is_empty() { vec![&parts[0]] } else { pushed }.iter().flat_map(|part| part.tangent.clone()).collect();
    let case = |kind, level, size, push| Case { kind, level, size, push };
    if !(node.get("impulse").is_present() || node.get("varying").is_present()) {
        return Ok(vec![case("impulse", LEVELS[0], 0.2, Disturbance::impulse(horizon / 3, on, 0.2))]);
    }
    let mut cases = Vec::new();
    for (kind, keys) in [("impulse", &["knot", "size"][..]), ("varying", &["from", "until", "size"])] {
        let table = node.get(kind).with_keys(keys)?;
        let (sizes, first) =
            (table.get("size").items(LEVELS.len())?, table.get(keys[0]).count(0..=horizon - 1)?.unwrap_or(horizon / 3));
        table.get("size").required((!table.is_present() || !sizes.is_empty()).then_some(()))?;
        let until = table.get("until").count(first + 1..=horizon)?.unwrap_or(horizon);
        for (level, size) in LEVELS.into_iter().zip(sizes) {
            let (size, on) = (size.required(size.not_negative()?)?, on.clone());
            let push = if kind == "impulse" {
                Disturbance::impulse(first, on, size)
            } else {
                Disturbance::varying(first..until, on, size)
            };
            cases.push(case(kind, level, size, push));
        }
    }
    Ok(cases)
}
