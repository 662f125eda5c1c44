//! The `[[obstacle]]` and `[avoidance]` tables.

use ocp_core::{Body, Constraint, Obstacle, ObstacleCost, Obstacles, ProblemBuilder, Shape};

use super::node::Node;
use super::robot::{Kind, Robot};
use super::target::read_orientation;
use crate::Result;

const MAX_OBSTACLES: usize = 256;

pub(super) struct World {
    /// With those that the plan does not know.
    pub obstacles: Obstacles,
    pub body: Body,
}

pub(super) fn read(root: &Node<'_>, robot: &Robot, mut builder: ProblemBuilder) -> Result<(ProblemBuilder, World)> {
    let node = root.get("avoidance").with_keys(&["radius", "tip_only", "margin", "weight", "hard", "spare_slots"])?;
    let (listed, spare) =
        (root.get("obstacle").items(MAX_OBSTACLES)?, node.get("spare_slots").count(0..=MAX_OBSTACLES)?);
    let (mut obstacles, mut unknown) = (Obstacles::with_capacity(listed.len() + spare.unwrap_or(0)), Vec::new());
    for item in &listed {
        let id = item.locate(obstacles.add(obstacle(item)?))?;
        unknown.extend((item.get("known").flag()? == Some(false)).then_some(id));
    }
    let mut known = obstacles.clone();
    unknown.into_iter().try_for_each(|id| known.remove(id))?;

    let (radius, margin) = if robot.is_arm() { (0.06, 0.05) } else { (0.35, 0.1) };
    let (radius, margin) =
        (node.get("radius").positive()?.unwrap_or(radius), node.get("margin").not_negative()?.unwrap_or(margin));
    let (tip_only, hard) = (node.get("tip_only").flag()?.unwrap_or(false), node.get("hard").flag()?.unwrap_or(false));
    let weight = node.get("weight").not_negative()?.unwrap_or(if hard { 0.0 } else { 1000.0 });
    let body = match &robot.kind {
        Kind::Arm { arm, .. } if !tip_only && obstacles.capacity() > 0 => {
            node.get("radius").locate(arm.body(radius))?
        }
        _ => Body::new().sphere(robot.point(), radius),
    };
    if obstacles.capacity() > 0 && weight > 0.0 {
        builder = builder.cost(.., ObstacleCost::new(body.clone(), margin, weight));
    }
    if obstacles.capacity() > 0 && hard {
        builder = builder.constraint(.., Constraint::clearance(body.clone(), margin));
    }
    Ok((builder.obstacles(known), World { obstacles, body }))
}

fn obstacle(node: &Node<'_>) -> Result<Obstacle> {
    let shapes: [(&str, &[&str]); 4] = [
        ("sphere", &["radius"]),
        ("capsule", &["radius", "half_axis"]),
        ("box", &["half_size", "orientation", "rpy"]),
        ("half-space", &["normal"]),
    ];
    let (name, keys) = node.get("shape").choice(&shapes.map(|shape| (shape.0, shape)))?.unwrap_or(shapes[0]);
    node.with_keys(&[keys, &["shape", "position", "velocity", "path", "known"]].concat())?;
    let vector = |key| node.get(key).required(node.get(key).array::<3>()?);
    let radius = || node.get("radius").required(node.get("radius").not_negative()?);
    let shape = match name {
        "sphere" => Shape::Sphere { radius: radius()? },
        "capsule" => Shape::Capsule { half_axis: vector("half_axis")?, radius: radius()? },
        "box" => Shape::Box {
            half_size: vector("half_size")?,
            orientation: read_orientation(node)?.unwrap_or([0.0, 0.0, 0.0, 1.0]),
        },
        _ => Shape::HalfSpace { normal: vector("normal")? },
    };
    let path = node.get("path");
    if !path.is_present() {
        return Ok(Obstacle::moving(
            shape,
            0.0,
            vector("position")?,
            node.get("velocity").array()?.unwrap_or_default(),
        ));
    }
    if node.get("position").is_present() || node.get("velocity").is_present() {
        return Err(path.error("`position` or `velocity` is given too; keep one or the other"));
    }
    let point = |item: &Node<'_>| item.required(item.array()?).map(|[time, x, y, z]| (time, [x, y, z]));
    path.locate(Obstacle::along(
        shape,
        &path.items(Obstacle::MAX_PATH_POINTS)?.iter().map(point).collect::<Result<Vec<_>>>()?,
    ))
}
