//! The `[limits]` table.

use ocp_core::{Bounds, Constraint, Coordinates, ProblemBuilder};
use ocp_plan::{Request, Upright};

use crate::families::Robot;
use crate::part::{POSITION, Role};
use crate::{Node, Part, Result, keys};

keys! {
    /// Beside these, the table has a key for each part, and the family's own.
    struct Keys { robot, control, upright }
}

keys! {
    struct UprightKeys { angle, axis, link }
}

keys! {
    struct Sides { lower, upper }
}

/// What the table asks for.
#[derive(Clone)]
pub(crate) struct Limits {
    pub has_robot_limits: bool,
    /// They all hold.
    pub control_bounds: Vec<Bounds>,
    /// Empty for none.
    pub control_rate: Vec<f64>,
    /// On the parts of the state. They say the same as `ranges`, with names.
    pub of_parts: Vec<Constraint>,
    pub others: Vec<Constraint>,
    /// For each number of the state.
    pub ranges: Vec<[f64; 2]>,
    /// Those of an arm's joints, for a report. Empty for none.
    pub accelerations: Vec<f64>,
    pub upright: Option<Upright>,
}

impl Limits {
    pub fn add_to(&self, mut builder: ProblemBuilder) -> ProblemBuilder {
        if !self.has_robot_limits {
            builder = builder.without_robot_limits();
        }
        for bounds in &self.control_bounds {
            builder = builder.control_bounds(bounds.lower(), bounds.upper());
        }
        if !self.control_rate.is_empty() {
            builder = builder.control_rate(self.control_rate.clone());
        }
        let constraints = self.of_parts.iter().chain(&self.others);
        constraints.fold(builder, |builder, constraint| builder.constraint(.., constraint.clone()))
    }

    /// Adds them to those of a request.
    pub fn apply_to(&self, request: &mut Request) {
        let limits = &mut request.limits;
        let mut all = self.control_bounds.iter().cloned().chain(limits.control.take());
        limits.control = all.next().and_then(|first| tightest(first, &Vec::from_iter(all)));
        limits.constraints.extend(self.of_parts.iter().chain(&self.others).cloned());
        if limits.control_rate.is_empty() {
            limits.control_rate.clone_from(&self.control_rate);
        }
        limits.upright = limits.upright.take().or(self.upright.clone());
    }

    pub fn state_bounds(&self) -> Bounds {
        let [lower, upper] = [0, 1].map(|side| Vec::from_iter(self.ranges.iter().map(|range| range[side])));
        Bounds::new(lower, upper)
    }
}

pub(crate) fn read(table: &Node<'_>, robot: &Robot) -> Result<Limits> {
    let (mut control_bounds, mut of_parts, mut others) = (Vec::new(), Vec::new(), Vec::new());
    let mut ranges = vec![[f64::NEG_INFINITY, f64::INFINITY]; robot.dynamics.space().dim()];
    let parts: Vec<&Part> = robot.parts.iter().filter(|part| part.role != Role::Quaternion).collect();
    let mut common = Keys::NAMES.to_vec();
    common.extend(parts.iter().map(|part| part.name));
    if robot.family.has_tip() {
        common.push(POSITION);
    }
    let of_family = robot.family.limits(table, &common)?;
    let keys = Keys::unchecked(table);

    let has_robot_limits = keys.robot.flag()?.unwrap_or(true);
    if let Some((lower, upper)) = range(&keys.control, robot.dynamics.control_dim())? {
        control_bounds.push(Bounds::new(lower, upper));
    }
    for part in parts {
        if let Some((lower, upper)) = range(&table.get(part.name), part.state.len())? {
            part.state.clone().enumerate().for_each(|(i, number)| ranges[number] = [lower[i], upper[i]]);
            let name = format!("{} limit", part.name);
            let limit = Constraint::between(&name, Coordinates::new(part.state.clone()), lower, upper);
            of_parts.push(limit.row_names(&part.labels));
        }
    }
    if robot.family.has_tip()
        && let Some((lower, upper)) = range(&table.get(POSITION), 3)?
    {
        let limit = Constraint::between("position limit", robot.point.clone(), lower, upper);
        others.push(limit.row_names(["x", "y", "z"]));
    }
    others.extend(of_family.constraints);
    control_bounds.extend(of_family.control_bounds);
    let (accelerations, upright) = (of_family.accelerations, upright(&keys.upright, robot)?);
    Ok(Limits {
        has_robot_limits,
        control_bounds,
        control_rate: of_family.control_rate,
        of_parts,
        others,
        ranges,
        accelerations,
        upright,
    })
}

/// An angle, or a table.
fn upright(node: &Node<'_>, robot: &Robot) -> Result<Option<Upright>> {
    if !node.is_present() {
        return Ok(None);
    }
    let keys = if node.is_table() { UprightKeys::read(node)? } else { UprightKeys::unchecked(node) };
    let angle = if node.is_table() { &keys.angle } else { node };
    let radians = angle.required(angle.positive()?)?;
    if radians >= std::f64::consts::PI {
        return Err(angle.error("give it in radians, below π"));
    }
    let link = keys.link.text()?.unwrap_or(robot.first_tip());
    keys.link.locate(robot.kinematics.link_position(link))?;
    Ok(Some(direction(&keys.axis)?.into_iter().fold(Upright::new(link, radians), Upright::axis)))
}

/// Bounds of one size, all at once. None if they bound nothing.
pub(crate) fn tightest(first: Bounds, others: &[Bounds]) -> Option<Bounds> {
    let (mut lower, mut upper) = (first.lower().to_vec(), first.upper().to_vec());
    for bounds in others {
        lower.iter_mut().zip(bounds.lower()).for_each(|(own, other)| *own = own.max(*other));
        upper.iter_mut().zip(bounds.upper()).for_each(|(own, other)| *own = own.min(*other));
    }
    lower.iter().chain(&upper).any(|bound| bound.is_finite()).then(|| Bounds::new(lower, upper))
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

/// Three numbers that are not all zero.
pub(super) fn direction(node: &Node<'_>) -> Result<Option<[f64; 3]>> {
    match node.array()? {
        Some(vector) if !ocp_linalg::norm(&vector).is_normal() => {
            Err(node.error("it has no length; give one such as [0, 0, 1]"))
        }
        vector => Ok(vector),
    }
}
