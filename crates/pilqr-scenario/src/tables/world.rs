//! The `[[obstacle]]` and `[avoidance]` tables.

use ocp_core::{Body, Constraint, Obstacle, ObstacleCost, Obstacles, ProblemBuilder, Shape};

use super::root::Tables;
use super::target::Rotation;
use crate::families::Robot;
use crate::{Node, Result, keys};

const MAX_OBSTACLES: usize = 256;
const SOFT_WEIGHT: f64 = 1000.0;

keys! {
    struct Avoidance { radius, tip_only, margin, weight, hard, spare_slots }
}

keys! {
    /// Beside these, an obstacle has the keys of its shape.
    struct ObstacleKeys { shape, position, velocity, path, known }
}

pub(crate) struct World {
    /// With those that the plan does not know.
    pub obstacles: Obstacles,
    pub body: Body,
}

pub(crate) fn read(tables: &Tables<'_>, robot: &Robot, mut builder: ProblemBuilder) -> Result<(ProblemBuilder, World)> {
    let keys = Avoidance::read(&tables.avoidance)?;
    let listed = tables.obstacle.items(MAX_OBSTACLES)?;
    let capacity = listed.len() + keys.spare_slots.count(0..=MAX_OBSTACLES)?.unwrap_or(0);
    let (mut obstacles, mut unknown) = (Obstacles::with_capacity(capacity), Vec::new());
    for table in &listed {
        let id = table.locate(obstacles.add(obstacle(table)?))?;
        if ObstacleKeys::unchecked(table).known.flag()? == Some(false) {
            unknown.push(id);
        }
    }
    let mut known = obstacles.clone();
    unknown.into_iter().try_for_each(|id| known.remove(id))?;

    let radius = keys.radius.positive()?.unwrap_or(robot.defaults.radius);
    let margin = keys.margin.not_negative()?.unwrap_or(robot.defaults.margin);
    let tip_only = keys.tip_only.flag()?.unwrap_or(false);
    let hard = keys.hard.flag()?.unwrap_or(false);
    let weight = keys.weight.not_negative()?.unwrap_or(if hard { 0.0 } else { SOFT_WEIGHT });
    let body = if tip_only || capacity == 0 {
        Body::new().sphere(robot.point.clone(), radius)
    } else {
        keys.radius.locate(robot.family.body(radius))?
    };
    if capacity > 0 && weight > 0.0 {
        builder = builder.cost(.., ObstacleCost::new(body.clone(), margin, weight));
    }
    if capacity > 0 && hard {
        builder = builder.constraint(.., Constraint::clearance(body.clone(), margin));
    }
    Ok((builder.obstacles(known), World { obstacles, body }))
}

fn obstacle(table: &Node<'_>) -> Result<Obstacle> {
    type Reader = fn(&Node<'_>) -> Result<Shape>;
    let shapes: [(&str, Reader); 4] =
        [("sphere", sphere), ("capsule", capsule), ("box", cuboid), ("half-space", half_space)];
    let keys = ObstacleKeys::unchecked(table);
    let read_shape = keys.shape.choice(&shapes)?.unwrap_or(sphere);
    let shape = read_shape(table)?;
    if !keys.path.is_present() {
        return Ok(Obstacle::moving(shape, 0.0, vector(&keys.position)?, keys.velocity.array()?.unwrap_or_default()));
    }
    if keys.position.is_present() || keys.velocity.is_present() {
        return Err(keys.path.error("`position` or `velocity` is given too; keep one or the other"));
    }
    let mut path = Vec::new();
    for point in keys.path.items(Obstacle::MAX_PATH_POINTS)? {
        let [time, x, y, z] = point.required(point.array()?)?;
        path.push((time, [x, y, z]));
    }
    keys.path.locate(Obstacle::along(shape, &path))
}

fn sphere(table: &Node<'_>) -> Result<Shape> {
    keys! { struct Keys { radius } }
    let keys = Keys::read_beside(table, ObstacleKeys::NAMES)?;
    Ok(Shape::Sphere { radius: length(&keys.radius)? })
}

fn capsule(table: &Node<'_>) -> Result<Shape> {
    keys! { struct Keys { radius, half_axis } }
    let keys = Keys::read_beside(table, ObstacleKeys::NAMES)?;
    Ok(Shape::Capsule { half_axis: vector(&keys.half_axis)?, radius: length(&keys.radius)? })
}

fn cuboid(table: &Node<'_>) -> Result<Shape> {
    keys! { struct Keys { half_size } }
    let keys = Keys::read_beside(table, &[Rotation::NAMES, ObstacleKeys::NAMES].concat())?;
    let half_size = vector(&keys.half_size)?;
    let orientation = Rotation::unchecked(table).quaternion()?.unwrap_or([0.0, 0.0, 0.0, 1.0]);
    Ok(Shape::Box { half_size, orientation })
}

fn half_space(table: &Node<'_>) -> Result<Shape> {
    keys! { struct Keys { normal } }
    let keys = Keys::read_beside(table, ObstacleKeys::NAMES)?;
    Ok(Shape::HalfSpace { normal: vector(&keys.normal)? })
}

fn vector(node: &Node<'_>) -> Result<[f64; 3]> {
    node.required(node.array()?)
}

fn length(node: &Node<'_>) -> Result<f64> {
    node.required(node.not_negative()?)
}
