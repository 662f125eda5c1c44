//! The `[limits]` table.

use ocp_core::{Constraint, Coordinates, ProblemBuilder};
use robots::Quadcopter;

use super::layout::POSITION;
use super::node::Node;
use super::robot::{Kind, Robot};
use crate::Result;

pub(super) fn read(node: &Node<'_>, robot: &Robot, mut builder: ProblemBuilder) -> Result<ProblemBuilder> {
    let parts: Vec<_> = robot.parts().into_iter().filter(|part| !part.is_quaternion()).collect();
    let mut keys = vec!["robot", "control"];
    keys.extend(parts.iter().map(|part| part.name).chain(robot.is_arm().then_some(POSITION)));
    keys.extend(matches!(robot.kind, Kind::Quadcopter(_)).then_some("tilt"));
    node.with_keys(&keys)?;

    if node.get("robot").flag()? == Some(false) {
        builder = builder.without_robot_limits();
    }
    if let Some((lower, upper)) = range(&node.get("control"), robot.dynamics.control_dim())? {
        builder = builder.control_bounds(lower, upper);
    }
    for part in parts {
        if let Some((lower, upper)) = range(&node.get(part.name), part.state.len())? {
            let limit = Constraint::between(
                &format!("{} limit", part.name),
                Coordinates::new(part.state.clone()),
                lower,
                upper,
            );
            builder = builder.constraint(.., limit.row_names(&robot.state_names()[part.state]));
        }
    }
    if let Some((lower, upper)) = if robot.is_arm() { range(&node.get(POSITION), 3)? } else { None } {
        builder = builder.constraint(
            ..,
            Constraint::between("position limit", robot.point(), lower, upper).row_names(["x", "y", "z"]),
        );
    }
    match node.get("tilt").positive()? {
        Some(angle) if angle >= std::f64::consts::PI => {
            Err(node.get("tilt").error("it limits nothing; give it in radians, below pi"))
        }
        Some(angle) => Ok(builder.constraint(.., Quadcopter::tilt_limit(angle))),
        None => Ok(builder),
    }
}

/// A table of `lower` and `upper`, or else a size that holds both ways.
fn range(node: &Node<'_>, len: usize) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
    let (lower, upper): (Vec<f64>, Vec<f64>) = if node.is_table() {
        let side = |key, open| node.get(key).each(len, Node::bound).map(|given| given.unwrap_or(vec![open; len]));
        node.with_keys(&["lower", "upper"])?;
        (side("lower", f64::NEG_INFINITY)?, side("upper", f64::INFINITY)?)
    } else {
        let Some(sizes) = node.each(len, Node::bound)? else { return Ok(None) };
        (sizes.iter().map(|size| -size).collect(), sizes)
    };
    match (0..len).find(|&i| lower[i] > upper[i] || lower[i] == f64::INFINITY || upper[i] == f64::NEG_INFINITY) {
        Some(i) => Err(node.error(format_args!(
            "no number lies between {} and {}; make the lower at most the upper",
            lower[i], upper[i]
        ))),
        None => Ok(Some((lower, upper))),
    }
}
