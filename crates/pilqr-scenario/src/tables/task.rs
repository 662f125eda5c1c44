//! The costs of a scenario: its route, and the weights on the way.

use std::ops::Range;

use ocp_core::{Constraint, ControlCost, ProblemBuilder, StateCost, StateOffset};

use super::duration::Duration;
use super::path::Path;
use super::per_step::PerStep;
use super::root::{MAX_HORIZON, Plain, Tables};
use super::stated::StatedTask;
use super::target::Target;
use super::tips::TipTarget;
use crate::families::Robot;
use crate::part::{ORIENTATION, POSITION, Role};
use crate::{Context, Node, Part, Result, keys};

const MAX_WAYPOINTS: usize = 1000;
const MAX_EXACT_PARTS: usize = 8;
const APPROACH_WEIGHT: f64 = 0.1;
const STOPPING_WEIGHT: f64 = 100.0;

keys! {
    /// Beside these, a goal has a key for each target that the robot can be given.
    struct GoalKeys { approach, arrival, exact }
}

keys! {
    /// What a waypoint has beside the keys of a goal.
    struct WaypointKeys { knot }
}

keys! {
    /// What a goal has beside the keys of a waypoint.
    struct EndKeys { tolerance }
}

fn control_cost(weight: &Node<'_>, robot: &Robot, start: &Target, per_step: PerStep) -> Result<ControlCost> {
    let controls = robot.dynamics.control_dim();
    let weights = per_step.weights(weight.each(controls, Node::not_negative)?, robot.defaults.control_weight, controls);
    if !robot.defaults.control_from_rest {
        return Ok(ControlCost::new(weights));
    }
    let mut rest = vec![0.0; controls];
    robot.dynamics.rest_control(&start.state, &mut rest);
    Ok(ControlCost::new(weights).target(rest))
}

/// The key `horizon`, or else the whole steps of a `duration`.
fn stated_horizon(plain: &Plain<'_>, robot: &Robot) -> Result<Option<usize>> {
    let horizon = plain.horizon.count(1..=MAX_HORIZON)?;
    let (None, Some(Duration::Seconds(seconds))) = (horizon, Duration::read(&plain.duration)?) else {
        return Ok(horizon);
    };
    // A duration that is whole steps but for rounding gets no step more.
    let steps = (seconds / robot.dynamics.time_step() * (1.0 - 1e-9)).ceil() as usize;
    if steps > MAX_HORIZON {
        return Err(plain
            .duration
            .error(format_args!("it takes over {MAX_HORIZON} steps; give it in seconds, or lengthen `dt`")));
    }
    Ok(Some(steps))
}

/// Whether every place that the goal names is a constraint.
pub(crate) fn is_exact(table: &Node<'_>, goal: &Target, robot: &Robot) -> Result<bool> {
    let names = Vec::from_iter(robot.target_names().into_iter().map(|name| (name, name)));
    let exact = GoalKeys::unchecked(table).exact.choices(&names)?;
    let is_held = |name: &&str| exact.contains(name) || robot.part(name).is_some_and(Part::is_rate);
    Ok(!exact.is_empty() && goal.named.iter().all(is_held))
}

pub(crate) fn goal_tolerance(goal: &Node<'_>, robot: &Robot) -> Result<f64> {
    Ok(EndKeys::unchecked(goal).tolerance.positive()?.unwrap_or(robot.defaults.goal_tolerance))
}

impl StatedTask {
    /// A gait, or else a route and any path.
    pub fn read(plain: &Plain<'_>, tables: &Tables<'_>, robot: &Robot, context: &Context<'_>) -> Result<Self> {
        let start = Target::read_start(&tables.start, robot)?;
        if let Some(tips) = super::gait::read(plain, tables, robot, &start)? {
            if plain.duration.is_present() {
                return Err(plain.duration.error("a gait has a length of its own; remove it"));
            }
            return Ok(tips);
        }
        let path = Path::read(&tables.path, robot, context)?;
        let horizon = match (stated_horizon(plain, robot)?, &path) {
            (None, Some(path)) => path.horizon(&tables.path, robot.dynamics.time_step())?,
            (horizon, _) => horizon.unwrap_or(robot.defaults.horizon),
        };
        let builder = ProblemBuilder::new(robot.dynamics.clone(), start.state.clone(), horizon);
        let per_step = PerStep::read(plain, robot)?;
        let mut builder =
            per_step.add(builder, 0..horizon, control_cost(&plain.control_weight, robot, &start, per_step)?);
        if let Some(path) = &path {
            builder = builder.running_cost(path.cost(&tables.path, robot, &start, horizon, per_step)?);
        }
        if let Some(contacts) = robot.family.contacts() {
            builder = super::gait::keep_footing(robot, contacts, &start, builder)?;
        }
        let (builder, route) = Task { robot, horizon, per_step, path: path.as_ref() }.read(tables, start, builder)?;
        Ok(Self { builder, route, path, footsteps: None })
    }
}

struct Task<'a> {
    robot: &'a Robot,
    horizon: usize,
    per_step: PerStep,
    path: Option<&'a Path>,
}

impl Task<'_> {
    /// Adds every target. Returns them, from the start to the goal.
    pub fn read(
        &self,
        tables: &Tables<'_>,
        start: Target,
        mut builder: ProblemBuilder,
    ) -> Result<(ProblemBuilder, Vec<Target>)> {
        let Self { robot, horizon, .. } = *self;
        let mut route = vec![start];
        for table in tables.waypoint.items(MAX_WAYPOINTS)? {
            let previous = &route[route.len() - 1];
            let mut target = previous.read_next(&table, robot, 0, &[WaypointKeys::NAMES, GoalKeys::NAMES].concat())?;
            target.ensure_named(&table, robot)?;
            let knot = WaypointKeys::unchecked(&table).knot;
            target.knot = knot.required(knot.count(previous.knot + 1..=horizon - 1)?)?;
            builder = Leg { task: self, previous, target: &target }.add(&table, builder)?;
            route.push(target);
        }
        let previous = &route[route.len() - 1];
        let mut goal = previous.read_next(&tables.goal, robot, horizon, &[EndKeys::NAMES, GoalKeys::NAMES].concat())?;
        match self.path {
            Some(path) => path.complete(&mut goal, robot),
            None => tables.goal.ensure_present().and_then(|()| goal.ensure_named(&tables.goal, robot))?,
        }
        builder = Leg { task: self, previous, target: &goal }.add(&tables.goal, builder)?;
        // A weight that the file gives says how much the goal is worth. The default means that it should be met.
        let arrival = GoalKeys::unchecked(&tables.goal).arrival;
        let is_weighed = |name| if arrival.is_table() { arrival.get(name).is_present() } else { arrival.is_present() };
        if !is_weighed(POSITION) && !is_weighed(ORIENTATION) {
            for residual in TipTarget::all(robot, &goal)?.iter().filter_map(TipTarget::error) {
                builder = builder.terminal_pull(residual);
            }
        }
        route.push(goal);
        Ok((builder, route))
    }
}

/// The way from one target to the next.
struct Leg<'a> {
    task: &'a Task<'a>,
    previous: &'a Target,
    target: &'a Target,
}

impl Leg<'_> {
    fn add(&self, table: &Node<'_>, mut builder: ProblemBuilder) -> Result<ProblemBuilder> {
        let keys = GoalKeys::unchecked(table);
        // A waypoint's own knot has its arrival cost, but the start has none.
        let first = if self.previous.knot == 0 { 0 } else { self.previous.knot + 1 };
        let arrival = self.target.knot..self.target.knot + 1;
        builder = self.add_costs(builder, first..arrival.start, &keys.approach, self.task.per_step, |name| {
            self.approach_weight(name)
        })?;
        builder =
            self.add_costs(builder, arrival.clone(), &keys.arrival, PerStep::ONCE, |name| self.arrival_weight(name))?;
        for name in keys.exact.items(MAX_EXACT_PARTS)? {
            for constraint in self.exactly(&name)? {
                builder = builder.constraint(arrival.clone(), constraint);
            }
        }
        Ok(builder)
    }

    /// What a path leads is not drawn toward the target too.
    fn approach_weight(&self, name: &str) -> f64 {
        if self.task.path.is_some_and(|path| path.leads(name)) { 0.0 } else { APPROACH_WEIGHT }
    }

    fn arrival_weight(&self, name: &str) -> f64 {
        let (robot, is_last) = (self.task.robot, self.target.knot == self.task.horizon);
        if self.target.names(name) {
            robot.defaults.arrival_weight
        } else if is_last && robot.part(name).is_some_and(Part::is_rate) {
            STOPPING_WEIGHT
        } else {
            APPROACH_WEIGHT
        }
    }

    /// `weights` is one number for every part, or a table by part.
    fn add_costs(
        &self,
        mut builder: ProblemBuilder,
        knots: Range<usize>,
        weights: &Node<'_>,
        per_step: PerStep,
        default: impl Fn(&str) -> f64,
    ) -> Result<ProblemBuilder> {
        let (robot, target) = (self.task.robot, self.target);
        let mut for_all = None;
        if weights.is_table() {
            weights.allow_keys(&robot.target_names())?;
        } else {
            for_all = weights.not_negative()?;
        }
        let weight = |name: &str, len: usize, for_all: Option<f64>| -> Result<Vec<f64>> {
            let given = weights.get(name).each(len, Node::not_negative)?;
            Ok(per_step.weights(given.or(for_all.map(|weight| vec![weight; len])), default(name), len))
        };
        let mut diagonal = Vec::new();
        for part in &robot.parts {
            let is_mere_posture = part.role == Role::Posture && !target.names(part.name);
            diagonal.extend(weight(part.name, part.tangent.len(), if is_mere_posture { None } else { for_all })?);
        }
        let of_tip = |name: &str| match weights.get(name) {
            _ if target.names(name) => weight(name, 3, for_all),
            node if node.is_present() => Err(node.error(format_args!("there is no target `{name}` to weigh; add one"))),
            _ => Ok(vec![0.0; 3]),
        };
        let of_tips =
            if robot.family.has_tip() { [of_tip(POSITION)?, of_tip(ORIENTATION)?] } else { Default::default() };
        if knots.is_empty() {
            return Ok(builder);
        }
        builder = per_step.add(builder, knots.clone(), StateCost::new(target.state.clone(), diagonal));
        for cost in
            TipTarget::all(robot, target)?.iter().filter_map(|tip_target| tip_target.cost(&of_tips[0], &of_tips[1]))
        {
            builder = per_step.add(builder, knots.clone(), cost);
        }
        Ok(builder)
    }

    /// The constraints that the part named at `node` meets its target.
    fn exactly(&self, node: &Node<'_>) -> Result<Vec<Constraint>> {
        let (robot, target) = (self.task.robot, self.target);
        let choices: Vec<_> = robot.target_names().into_iter().map(|name| (name, name)).collect();
        let part_name = node.required(node.choice(&choices)?)?;
        let name = format!("exact {part_name}");
        if let Some(part) = robot.part(part_name) {
            let offset = StateOffset::new(target.state.clone(), part.tangent.clone());
            let constraint = Constraint::equal(&name, offset, vec![0.0; part.tangent.len()]);
            return Ok(vec![constraint.row_names(&part.labels[..part.tangent.len()])]);
        }
        let tips = TipTarget::all(robot, target)?;
        let exact = |tip_target: &TipTarget| {
            let name = if tips.len() > 1 { format!("{name} of {}", tip_target.name) } else { name.clone() };
            if part_name == POSITION { tip_target.exact_position(&name) } else { tip_target.exact_orientation(&name) }
        };
        let constraints: Vec<Constraint> = tips.iter().filter_map(exact).collect();
        if constraints.is_empty() {
            return Err(node.error(format_args!("there is no target `{part_name}` to meet; add one")));
        }
        Ok(constraints)
    }
}
