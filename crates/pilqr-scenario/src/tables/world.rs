//! The `[[obstacle]]` and `[avoidance]` tables.

use ocp_core::{Body, Constraint, Obstacle, ObstacleCost, Obstacles, ProblemBuilder};

use super::root::Tables;
use super::shapes::{self, vector};
use crate::families::Robot;
use crate::{Node, Outline, Result, keys};

const MAX_OBSTACLES: usize = 256;
/// Past this, a row for each sphere and obstacle would be most of a plan.
const MOST_LISTED_PAIRS: usize = 64;
const SOFT_WEIGHT: f64 = 1000.0;
/// Between links, in metres. A robot knows where they are far better than where an obstacle is.
const WIDEST_OWN_MARGIN: f64 = 0.005;

keys! {
    struct Avoidance { radius, tip_only, margin, weight, hard, self_collision, between_knots, spare_slots }
}

keys! {
    /// Beside these, an obstacle has the keys of its shape.
    struct ObstacleKeys { shape, position, velocity, path, known }
}

pub(crate) struct World {
    /// With those that the plan does not know.
    pub obstacles: Obstacles,
    pub body: Body,
    pub outline: Outline,
    pub warnings: Vec<String>,
    pub covers_steps: bool,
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

    let radius = keys.radius.positive()?;
    let margin = keys.margin.not_negative()?.unwrap_or(robot.defaults.margin);
    let tip_only = keys.tip_only.flag()?.unwrap_or(false);
    let hard = keys.hard.flag()?.unwrap_or(false);
    let weight = keys.weight.not_negative()?.unwrap_or(if hard { 0.0 } else { SOFT_WEIGHT });
    let avoids_itself = keys.self_collision.flag()?.unwrap_or(!tip_only && tables.robot.get("srdf").is_present());
    if avoids_itself && tip_only {
        return Err(keys.self_collision.error("`tip_only` leaves no links to keep apart; remove one of the two"));
    }
    let outline = Outline { radius, own_margin: avoids_itself.then_some(margin.min(WIDEST_OWN_MARGIN)) };
    let (body, warnings) = if tip_only || (capacity == 0 && !avoids_itself) {
        (Body::new().sphere(robot.point.clone(), radius.unwrap_or(robot.defaults.radius)), Vec::new())
    } else {
        let cause = if radius.is_some() { &keys.radius } else { &tables.robot };
        cause.locate(robot.family.shape(&outline))?
    };
    let avoids = capacity > 0 || body.avoids_itself();
    if avoids && weight > 0.0 {
        builder = builder.cost(.., ObstacleCost::new(body.clone(), margin, weight));
    }
    if avoids && hard {
        let has_many_pairs = body.sphere_count() * capacity > MOST_LISTED_PAIRS;
        let body = if has_many_pairs { body.clone().sparse() } else { body.clone() };
        builder = builder.constraint(.., Constraint::clearance(body, margin));
    }
    let covers_steps = keys.between_knots.flag()?.unwrap_or(true);
    Ok((builder.obstacles(known), World { obstacles, body, outline, warnings, covers_steps }))
}

fn obstacle(table: &Node<'_>) -> Result<Obstacle> {
    let (keys, shape) = (ObstacleKeys::unchecked(table), shapes::read(table, ObstacleKeys::NAMES)?);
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
