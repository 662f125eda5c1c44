//! The costs of a scenario: its route, and the weights on the way.

use std::ops::Range;

use ocp_core::{Constraint, ControlCost, ProblemBuilder, ResidualCost, StateCost};

use super::layout::{JOINTS, ORIENTATION, POSITION};
use super::node::Node;
use super::robot::{Kind, Robot};
use super::target::Target;
use crate::Result;

const MAX_WAYPOINTS: usize = 1000;
const APPROACH_WEIGHT: f64 = 0.1;
/// An arm's targets are to the millimetre, and other robots' to the centimetre.
const ARM_ARRIVAL_WEIGHT: f64 = 1e4;
const ARRIVAL_WEIGHT: f64 = 1e3;
const STOPPING_WEIGHT: f64 = 100.0;

/// Adds the control cost and every target. Returns the targets, from the start to the goal.
pub(super) fn read(
    root: &Node<'_>,
    robot: &Robot,
    start: Target,
    horizon: usize,
    mut builder: ProblemBuilder,
) -> Result<(ProblemBuilder, Vec<Target>)> {
    let (mut rest, default_weight) =
        (vec![0.0; robot.dynamics.control_dim()], if robot.is_torque_controlled() { 1e-3 } else { 0.1 });
    let weight = root.get("control_weight").each(rest.len(), Node::not_negative)?;
    let mut effort = ControlCost::new(weight.unwrap_or(vec![default_weight; rest.len()]));
    if robot.is_torque_controlled() {
        robot.dynamics.rest_control(&start.state, &mut rest);
        effort = effort.target(rest);
    }
    builder = builder.running_cost(effort);

    let (mut route, mut first, goal) = (vec![start], 0, root.get("goal"));
    goal.required(goal.is_present().then_some(()))?;
    let waypoints = root.get("waypoint").items(MAX_WAYPOINTS)?;
    for (node, is_goal) in waypoints.iter().map(|node| (node, false)).chain([(&goal, true)]) {
        let (previous, knot_node) = (&route[route.len() - 1], node.get("knot"));
        let keys: &[&str] =
            if is_goal { &["approach", "arrival", "exact"] } else { &["knot", "approach", "arrival", "exact"] };
        let mut target = previous.read_next(node, robot, horizon, keys)?;
        if !is_goal {
            target.knot = knot_node.required(knot_node.count(previous.knot + 1..=horizon - 1)?)?;
        }
        let arrival = |part: &str| match part {
            _ if target.named.contains(&part) => {
                if robot.is_arm() {
                    ARM_ARRIVAL_WEIGHT
                } else {
                    ARRIVAL_WEIGHT
                }
            }
            _ if is_goal && part.ends_with("velocity") => STOPPING_WEIGHT,
            _ => APPROACH_WEIGHT,
        };
        builder = add_costs(builder, first..target.knot, &node.get("approach"), robot, &target, |_| APPROACH_WEIGHT)?;
        first = target.knot + 1;
        builder = add_costs(builder, target.knot..first, &node.get("arrival"), robot, &target, arrival)?;
        for part in node.get("exact").items(8)? {
            builder = builder.constraint(target.knot..first, exactly(&part, robot, &target)?);
        }
        route.push(target);
    }
    Ok((builder, route))
}

/// `weights` is one number for every part, or a table by part.
fn add_costs(
    mut builder: ProblemBuilder,
    knots: Range<usize>,
    weights: &Node<'_>,
    robot: &Robot,
    target: &Target,
    default: impl Fn(&str) -> f64,
) -> Result<ProblemBuilder> {
    let for_all = if weights.is_table() {
        weights.with_keys(&robot.part_names()).map(|_| None)?
    } else {
        weights.not_negative()?
    };
    let weight = |part: &str, len: usize| -> Result<Vec<f64>> {
        // Joints that the target does not name are only a posture, which must not fight the tip.
        let for_all = for_all.filter(|_| part != JOINTS || target.named.contains(&JOINTS));
        Ok(weights.get(part).each(len, Node::not_negative)?.unwrap_or(vec![for_all.unwrap_or(default(part)); len]))
    };
    let of_tip = |part: &'static str| match weights.get(part) {
        _ if target.named.contains(&part) => weight(part, 3),
        node if node.is_present() => Err(node.error(format_args!("there is no target `{part}` to weigh; add one"))),
        _ => Ok(vec![0.0; 3]),
    };
    let diagonal =
        robot.parts().iter().map(|part| weight(part.name, part.tangent.len())).collect::<Result<Vec<_>>>()?;
    let mut tip_cost = None;
    if let Kind::Arm { arm, tip, .. } = &robot.kind {
        let (for_position, for_orientation) = (of_tip(POSITION)?, of_tip(ORIENTATION)?);
        tip_cost = match (target.pose(), target.position) {
            (Some(pose), _) => {
                Some(ResidualCost::new(arm.pose_error(tip, pose)?, [for_position, for_orientation].concat()))
            }
            (None, Some(position)) => Some(ResidualCost::new(arm.position(tip)?, for_position).target(position)),
            (None, None) => None,
        };
    }
    if !knots.is_empty() {
        builder = builder.cost(knots.clone(), StateCost::new(target.state.clone(), diagonal.concat()));
        builder = tip_cost.into_iter().fold(builder, |builder, cost| builder.cost(knots.clone(), cost));
    }
    Ok(builder)
}

/// The constraint that one part meets its target.
fn exactly(node: &Node<'_>, robot: &Robot, target: &Target) -> Result<Constraint> {
    let choices: Vec<_> = robot.part_names().into_iter().map(|name| (name, name)).collect();
    let part_name = node.required(node.choice(&choices)?)?;
    let (name, part) = (format!("exact {part_name}"), robot.parts().into_iter().find(|part| part.name == part_name));
    match (&robot.kind, part, target.position, target.pose()) {
        (_, Some(part), ..) => {
            let offset = Offset { target: target.state.clone(), rows: part.tangent.clone() };
            let constraint = Constraint::equal(&name, offset, vec![0.0; part.tangent.len()]);
            Ok(constraint.row_names(&robot.state_names()[part.state][..part.tangent.len()]))
        }
        (_, _, Some(position), _) if part_name == POSITION => {
            Ok(Constraint::equal(&name, robot.point(), position).row_names(["x", "y", "z"]))
        }
        (Kind::Arm { arm, tip, .. }, _, _, Some(pose)) if part_name == ORIENTATION => {
            let slack = [f64::INFINITY, f64::INFINITY, f64::INFINITY, 0.0, 0.0, 0.0];
            Ok(Constraint::between(&name, arm.pose_error(tip, pose)?, slack.map(|slack| -slack), slack))
        }
        _ => Err(node.error(format_args!("there is no target `{part_name}` to meet; add one"))),
    }
}

/// Some rows of `difference(target, x)`. Unlike plain coordinates, it knows that angles wrap and that `q` is `-q`.
struct Offset {
    target: Vec<f64>,
    rows: Range<usize>,
}

impl ocp_core::Residual for Offset {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        self.rows.len()
    }

    fn evaluate(&self, at: &ocp_core::Knot<'_>, value: &mut [f64], scratch: &mut ocp_core::Scratch) {
        scratch.with_buffer(at.space.tangent_dim(), |offset, _| {
            at.space.difference(&self.target, at.state, offset);
            value.copy_from_slice(&offset[self.rows.clone()]);
        });
    }

    fn linearize(
        &self,
        at: &ocp_core::Knot<'_>,
        mut jacobian: ocp_core::faer::MatMut<'_, f64>,
        _: &mut ocp_core::Scratch,
    ) {
        self.rows.clone().enumerate().for_each(|(row, column)| jacobian[(row, column)] = 1.0);
        at.space.pull_back(&self.target, at.state, jacobian.subcols_mut(0, at.space.tangent_dim()).transpose_mut());
    }
}
