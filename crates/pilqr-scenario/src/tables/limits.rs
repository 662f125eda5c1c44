//! The `[limits]` table.

use ocp_core::{Constraint, Coordinates, ProblemBuilder};

use crate::families::Robot;
use crate::part::{POSITION, Role};
use crate::{Node, Part, Result, keys};

keys! {
    /// Beside these, the table has a key for each part, and the family's own.
    struct Keys { robot, control }
}

keys! {
    struct Sides { lower, upper }
}

/// Also returns the range that the table gives each number of the state.
pub(crate) fn read(
    table: &Node<'_>,
    robot: &Robot,
    mut builder: ProblemBuilder,
) -> Result<(ProblemBuilder, Vec<[f64; 2]>)> {
    let mut ranges = vec![[f64::NEG_INFINITY, f64::INFINITY]; robot.dynamics.space().dim()];
    let parts: Vec<&Part> = robot.parts.iter().filter(|part| part.role != Role::Quaternion).collect();
    let mut common = Keys::NAMES.to_vec();
    common.extend(parts.iter().map(|part| part.name));
    if robot.family.has_tip() {
        common.push(POSITION);
    }
    let of_family = robot.family.limits(table, &common)?;
    let keys = Keys::unchecked(table);

    if !has_robot_limits(table)? {
        builder = builder.without_robot_limits();
    }
    if let Some((lower, upper)) = range(&keys.control, robot.dynamics.control_dim())? {
        builder = builder.control_bounds(lower, upper);
    }
    for part in parts {
        if let Some((lower, upper)) = range(&table.get(part.name), part.state.len())? {
            part.state.clone().enumerate().for_each(|(i, number)| ranges[number] = [lower[i], upper[i]]);
            let name = format!("{} limit", part.name);
            let limit = Constraint::between(&name, Coordinates::new(part.state.clone()), lower, upper);
            builder = builder.constraint(.., limit.row_names(&part.labels));
        }
    }
    if robot.family.has_tip()
        && let Some((lower, upper)) = range(&table.get(POSITION), 3)?
    {
        let limit = Constraint::between("position limit", robot.point.clone(), lower, upper);
        builder = builder.constraint(.., limit.row_names(["x", "y", "z"]));
    }
    for limit in of_family.constraints {
        builder = builder.constraint(.., limit);
    }
    if let Some(bounds) = of_family.control_bounds {
        builder = builder.control_bounds(bounds.lower(), bounds.upper());
    }
    Ok((builder, ranges))
}

pub(crate) fn has_robot_limits(table: &Node<'_>) -> Result<bool> {
    Ok(Keys::unchecked(table).robot.flag()?.unwrap_or(true))
}

/// A table of `lower` and `upper`, or else a size that holds both ways.
fn range(node: &Node<'_>, len: usize) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
    let (lower, upper): (Vec<f64>, Vec<f64>) = if node.is_table() {
        let sides = Sides::read(node)?;
        let lower = sides.lower.each(len, Node::bound)?.unwrap_or(vec![f64::NEG_INFINITY; len]);
        let upper = sides.upper.each(len, Node::bound)?.unwrap_or(vec![f64::INFINITY; len]);
        (lower, upper)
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
