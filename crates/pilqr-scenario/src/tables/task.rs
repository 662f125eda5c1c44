//! The costs of a scenario: its route, and the weights on the way.

use std::ops::Range;

use ocp_core::faer::MatMut;
use ocp_core::{Constraint, ControlCost, Knot, ProblemBuilder, Residual, ResidualCost, Scratch, StateCost};

use super::root::Tables;
use super::target::Target;
use crate::families::Robot;
use crate::part::{ORIENTATION, POSITION, Role};
use crate::{Node, Part, Result, keys};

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

pub(crate) fn control_cost(weight: &Node<'_>, robot: &Robot, start: &Target) -> Result<ControlCost> {
    let controls = robot.dynamics.control_dim();
    let weights = weight.each(controls, Node::not_negative)?.unwrap_or(vec![robot.defaults.control_weight; controls]);
    if !robot.defaults.control_from_rest {
        return Ok(ControlCost::new(weights));
    }
    let mut rest = vec![0.0; controls];
    robot.dynamics.rest_control(&start.state, &mut rest);
    Ok(ControlCost::new(weights).target(rest))
}

/// Adds every target. Returns them, from the start to the goal.
pub(crate) fn read(
    tables: &Tables<'_>,
    robot: &Robot,
    start: Target,
    horizon: usize,
    mut builder: ProblemBuilder,
) -> Result<(ProblemBuilder, Vec<Target>)> {
    tables.goal.ensure_present()?;
    let mut route = vec![start];
    for table in tables.waypoint.items(MAX_WAYPOINTS)? {
        let previous = &route[route.len() - 1];
        let mut target = previous.read_next(&table, robot, 0, &[WaypointKeys::NAMES, GoalKeys::NAMES].concat())?;
        let knot = WaypointKeys::unchecked(&table).knot;
        target.knot = knot.required(knot.count(previous.knot + 1..=horizon - 1)?)?;
        builder = Leg { robot, previous, target: &target, is_last: false }.add(&table, builder)?;
        route.push(target);
    }
    let previous = &route[route.len() - 1];
    let goal = previous.read_next(&tables.goal, robot, horizon, GoalKeys::NAMES)?;
    builder = Leg { robot, previous, target: &goal, is_last: true }.add(&tables.goal, builder)?;
    route.push(goal);
    Ok((builder, route))
}

/// The way from one target to the next.
struct Leg<'a> {
    robot: &'a Robot,
    previous: &'a Target,
    target: &'a Target,
    is_last: bool,
}

impl Leg<'_> {
    fn add(&self, table: &Node<'_>, mut builder: ProblemBuilder) -> Result<ProblemBuilder> {
        let keys = GoalKeys::unchecked(table);
        // A waypoint's own knot has its arrival cost, but the start has none.
        let first = if self.previous.knot == 0 { 0 } else { self.previous.knot + 1 };
        let arrival = self.target.knot..self.target.knot + 1;
        builder = self.add_costs(builder, first..arrival.start, &keys.approach, |_| APPROACH_WEIGHT)?;
        builder = self.add_costs(builder, arrival.clone(), &keys.arrival, |name| self.arrival_weight(name))?;
        for name in keys.exact.items(MAX_EXACT_PARTS)? {
            builder = builder.constraint(arrival.clone(), self.exactly(&name)?);
        }
        Ok(builder)
    }

    fn arrival_weight(&self, name: &str) -> f64 {
        if self.target.names(name) {
            self.robot.defaults.arrival_weight
        } else if self.is_last && self.robot.part(name).is_some_and(Part::is_rate) {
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
        default: impl Fn(&str) -> f64,
    ) -> Result<ProblemBuilder> {
        let Self { robot, target, .. } = *self;
        let mut for_all = None;
        if weights.is_table() {
            weights.allow_keys(&robot.target_names())?;
        } else {
            for_all = weights.not_negative()?;
        }
        let weight = |name: &str, len: usize, for_all: Option<f64>| -> Result<Vec<f64>> {
            let given = weights.get(name).each(len, Node::not_negative)?;
            Ok(given.unwrap_or(vec![for_all.unwrap_or(default(name)); len]))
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
        let tip_cost =
            if robot.family.has_tip() { self.tip_cost(of_tip(POSITION)?, of_tip(ORIENTATION)?)? } else { None };
        if knots.is_empty() {
            return Ok(builder);
        }
        builder = builder.cost(knots.clone(), StateCost::new(target.state.clone(), diagonal));
        if let Some(cost) = tip_cost {
            builder = builder.cost(knots, cost);
        }
        Ok(builder)
    }

    fn tip_cost(&self, for_position: Vec<f64>, for_orientation: Vec<f64>) -> Result<Option<ResidualCost>> {
        Ok(match (self.target.pose(), self.target.position) {
            (Some(pose), _) => {
                Some(ResidualCost::new(self.robot.family.tip_error(pose)?, [for_position, for_orientation].concat()))
            }
            (None, Some(position)) => Some(ResidualCost::new(self.robot.point.clone(), for_position).target(position)),
            (None, None) => None,
        })
    }

    /// The constraint that the part named at `node` meets its target.
    fn exactly(&self, node: &Node<'_>) -> Result<Constraint> {
        let Self { robot, target, .. } = *self;
        let choices: Vec<_> = robot.target_names().into_iter().map(|name| (name, name)).collect();
        let part_name = node.required(node.choice(&choices)?)?;
        let name = format!("exact {part_name}");
        if let Some(part) = robot.part(part_name) {
            let offset = Offset { target: target.state.clone(), rows: part.tangent.clone() };
            let constraint = Constraint::equal(&name, offset, vec![0.0; part.tangent.len()]);
            return Ok(constraint.row_names(&part.labels[..part.tangent.len()]));
        }
        match (part_name, target.position, target.pose()) {
            (POSITION, Some(position), _) => {
                Ok(Constraint::equal(&name, robot.point.clone(), position).row_names(["x", "y", "z"]))
            }
            (ORIENTATION, _, Some(pose)) => {
                let slack = [f64::INFINITY, f64::INFINITY, f64::INFINITY, 0.0, 0.0, 0.0];
                Ok(Constraint::between(&name, robot.family.tip_error(pose)?, slack.map(|slack| -slack), slack))
            }
            _ => Err(node.error(format_args!("there is no target `{part_name}` to meet; add one"))),
        }
    }
}

/// Some rows of `difference(target, x)`. Unlike plain coordinates, it knows that angles wrap and that `q` is `-q`.
struct Offset {
    target: Vec<f64>,
    rows: Range<usize>,
}

impl Residual for Offset {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        self.rows.len()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        scratch.with_buffer(at.space.tangent_dim(), |offset, _| {
            at.space.difference(&self.target, at.state, offset);
            value.copy_from_slice(&offset[self.rows.clone()]);
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        self.rows.clone().enumerate().for_each(|(row, column)| jacobian[(row, column)] = 1.0);
        at.space.pull_back(&self.target, at.state, jacobian.subcols_mut(0, at.space.tangent_dim()).transpose_mut());
    }
}
