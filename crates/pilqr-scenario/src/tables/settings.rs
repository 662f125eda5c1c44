//! The `[solver]`, `[tracker]` and `[disturbance]` tables.

use std::time::Duration;

use mpc_track::{Disturbance, GoalFrame, Strategy};

use super::root::{MAX_HORIZON, Tables};
use super::target::Target;
use crate::families::Robot;
use crate::part::ORIENTATION;
use crate::{Node, Part, Result, keys, orientation};

/// The most trials of one disturbance.
pub const MAX_TRIALS: usize = 100_000;
const MAX_ITERATIONS: usize = 100_000;
const LEVELS: [&str; 3] = ["small", "medium", "large"];
const DEFAULT_PUSH: f64 = 0.2;
const NOISE: &str = "noise";
/// The default trials: with no uncertainty, and with some, whose risk they should check.
const TRIALS: [usize; 2] = [10, 200];
/// With weights of 1, the `mean` tracker would spare the legs their load, and stand too tall.
const LEGGED_POSITION_WEIGHT: f64 = 100.0;
const LEGGED_RATE_WEIGHT: f64 = 0.01;
/// A foot on the ground has no variance, so its velocity weighs one over the floor. With the paper's, the gains shake a
/// robot off its feet on any ground that gives.
const LEGGED_VELOCITY_FLOOR_FACTOR: f64 = 300.0;

keys! {
    struct SolverKeys { max_iterations, tolerance, constraint_tolerance, initial_penalty, method, time_limit }
}

keys! {
    struct TrackerKeys { strategy, horizon, max_iterations, deadline, floor, velocity_floor_factor, mean_weight, penalty, delay, adapt, refresh, stop_at_end, goal_acceleration, tick, force_limit, supervise }
}

keys! {
    struct DisturbanceKeys { impulse, varying, on, trials, seed }
}

keys! {
    struct ImpulseKeys { knot, size }
}

keys! {
    struct VaryingKeys { from, until, size }
}

/// One kind and level of disturbance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// `impulse` or `varying`; or `noise`, which is the scenario's uncertainty with no push.
    pub kind: &'static str,
    /// `small`, `medium` or `large`; or for noise, `alone`.
    pub level: &'static str,
    /// The length of each push.
    pub size: f64,
    /// The pushes, before they are seeded.
    pub push: Disturbance,
}

impl Case {
    /// Whether it has no push, so that its runs check the predicted risk.
    pub fn is_noise_alone(&self) -> bool {
        self.kind == NOISE
    }
}

/// How a scenario asks for its plan to be tried.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trials {
    /// The trackers to run.
    pub strategies: Vec<Strategy>,
    /// The disturbances to run them under.
    pub cases: Vec<Case>,
    /// Runs of each tracker in each case.
    pub count: usize,
    /// The seed of the disturbances.
    pub seed: u64,
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub solver: ilqr::Options,
    pub tracker: mpc_track::Options,
    pub trials: Trials,
}

impl Settings {
    pub fn read(
        tables: &Tables<'_>,
        robot: &Robot,
        route: &[Target],
        horizon: usize,
        is_uncertain: bool,
    ) -> Result<Self> {
        let strategies = strategies(&tables.tracker)?;
        let disturbance = DisturbanceKeys::read(&tables.disturbance)?;
        Ok(Self {
            solver: solver(&tables.solver)?,
            tracker: tracker(&tables.tracker, robot, route)?,
            trials: Trials {
                strategies,
                cases: cases(&disturbance, robot, horizon, is_uncertain)?,
                count: disturbance.trials.count(1..=MAX_TRIALS)?.unwrap_or(TRIALS[usize::from(is_uncertain)]),
                seed: disturbance.seed.count(0..=u32::MAX as usize)?.unwrap_or(0) as u64,
            },
        })
    }
}

/// At least one.
pub(crate) fn strategies(tracker: &Node<'_>) -> Result<Vec<Strategy>> {
    let choices: Vec<_> = Strategy::ALL.iter().map(|strategy| (strategy.name(), *strategy)).collect();
    let named = TrackerKeys::read(tracker)?.strategy.choices(&choices)?;
    Ok(if named.is_empty() { vec![Strategy::Value] } else { named })
}

pub(crate) fn solver(table: &Node<'_>) -> Result<ilqr::Options> {
    let keys = SolverKeys::read(table)?;
    let mut options = ilqr::Options::default();
    options.max_iterations = keys.max_iterations.count(1..=MAX_ITERATIONS)?.unwrap_or(options.max_iterations);
    options.tolerance = keys.tolerance.positive()?.unwrap_or(options.tolerance);
    options.constraint_tolerance = keys.constraint_tolerance.positive()?.unwrap_or(options.constraint_tolerance);
    options.initial_penalty = keys.initial_penalty.positive()?.unwrap_or(options.initial_penalty);
    options.method = keys.method.choice(ilqr::Method::NAMED)?.unwrap_or(options.method);
    options.time_limit =
        keys.time_limit.positive()?.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    Ok(options)
}

pub(crate) fn tracker(table: &Node<'_>, robot: &Robot, route: &[Target]) -> Result<mpc_track::Options> {
    let keys = TrackerKeys::read(table)?;
    let mut options = mpc_track::Options::default();
    options.horizon = keys.horizon.count(1..=MAX_HORIZON)?.unwrap_or(options.horizon);
    options.max_iterations = keys.max_iterations.count(1..=MAX_ITERATIONS)?.unwrap_or(options.max_iterations);
    options.deadline = keys.deadline.positive()?.map(Duration::from_secs_f64);
    options.penalty = keys.penalty.positive()?.unwrap_or(options.penalty);
    if robot.family.contacts().is_some() {
        let of_part = |part: &Part| {
            vec![if part.is_rate() { LEGGED_RATE_WEIGHT } else { LEGGED_POSITION_WEIGHT }; part.tangent.len()]
        };
        options.mean_weight = Vec::from_iter(robot.parts.iter().flat_map(of_part)).into();
        options.velocity_floor_factor = LEGGED_VELOCITY_FLOOR_FACTOR;
    }
    options.floor = keys.floor.positive()?.unwrap_or(options.floor);
    options.velocity_floor_factor = keys.velocity_floor_factor.positive()?.unwrap_or(options.velocity_floor_factor);
    if let Some(weights) = keys.mean_weight.each(robot.dynamics.space().tangent_dim(), Node::not_negative)? {
        options.mean_weight = weights.into();
    }
    options.adapt = keys.adapt.flag()?.unwrap_or(options.adapt);
    options.refresh = keys.refresh.flag()?.unwrap_or(options.refresh);
    options.stop_at_end = keys.stop_at_end.flag()?.unwrap_or(options.stop_at_end);
    options.goal_acceleration = keys.goal_acceleration.positive()?.unwrap_or(options.goal_acceleration);
    options.tick = keys.tick.positive()?;
    options.force_limit = keys.force_limit.positive()?;
    options.supervise = keys.supervise.flag()?.unwrap_or(options.supervise);
    options.delay = keys.delay.not_negative()?.unwrap_or(options.delay);
    keys.delay.locate(options.validate(robot.dynamics.time_step()))?;
    // Feet that stand still cannot follow a goal.
    options.goal_frame = robot.family.contacts().is_none().then(|| goal_frame(robot, route));
    Ok(options)
}

/// The robot's tip or body. `route` runs from the start to the goal.
fn goal_frame(robot: &Robot, route: &[Target]) -> GoalFrame {
    let mut frame = GoalFrame::new(robot.point.clone());
    frame.orientation = robot.family.orientation().or_else(|| orientation::of_part(robot.part(ORIENTATION)?));
    if let [.., last_waypoint, goal] = route {
        frame.keeps_orientation = goal.orientation.is_some();
        frame.fixed_until = last_waypoint.knot;
    }
    frame
}

fn cases(keys: &DisturbanceKeys<'_>, robot: &Robot, horizon: usize, is_uncertain: bool) -> Result<Vec<Case>> {
    let pushed = pushed_coordinates(&keys.on, robot)?;
    let (impulse, varying) = (ImpulseKeys::read(&keys.impulse)?, VaryingKeys::read(&keys.varying)?);
    let first_knot = |node: &Node<'_>| node.count(0..=horizon - 1).map(|knot| knot.unwrap_or(horizon / 3));

    let mut cases = Vec::new();
    let knot = first_knot(&impulse.knot)?;
    let is_default = !keys.impulse.is_present() && !keys.varying.is_present() && !is_uncertain;
    let impulses = if is_default { vec![DEFAULT_PUSH] } else { sizes(&keys.impulse, &impulse.size)? };
    for (level, size) in LEVELS.into_iter().zip(impulses) {
        cases.push(Case { kind: "impulse", level, size, push: Disturbance::impulse(knot, pushed.clone(), size) });
    }
    let from = first_knot(&varying.from)?;
    let until = varying.until.count(from + 1..=horizon)?.unwrap_or(horizon);
    for (level, size) in LEVELS.into_iter().zip(sizes(&keys.varying, &varying.size)?) {
        cases.push(Case {
            kind: "varying",
            level,
            size,
            push: Disturbance::varying(from..until, pushed.clone(), size),
        });
    }
    cases.extend(is_uncertain.then(|| Case { kind: NOISE, level: "alone", size: 0.0, push: Disturbance::none() }));
    Ok(cases)
}

/// One for each level. A table that is there must have at least one.
fn sizes(table: &Node<'_>, size: &Node<'_>) -> Result<Vec<f64>> {
    let items = size.items(LEVELS.len())?;
    if table.is_present() {
        size.required(items.first())?;
    }
    items.iter().map(|item| item.required(item.not_negative()?)).collect()
}

fn pushed_coordinates(on: &Node<'_>, robot: &Robot) -> Result<Vec<usize>> {
    let choices: Vec<(&str, &Part)> = robot.parts.iter().map(|part| (part.name, part)).collect();
    let mut pushed = on.choices(&choices)?;
    if pushed.is_empty() {
        pushed.extend(robot.parts.iter().filter(|part| part.is_rate()));
    }
    // A robot with no velocity in its state is pushed in its position.
    if pushed.is_empty() {
        pushed.extend(robot.parts.first());
    }
    Ok(pushed.iter().flat_map(|part| part.tangent.clone()).collect())
}
