//! The `[avoidance]` table, and the world that it makes with the obstacles.

use std::collections::BTreeMap;
use std::path::Path;

use ocp_core::{Body, Constraint, ObstacleCost, ObstacleId, Obstacles, ProblemBuilder};

use super::obstacle::{Listed, ObstacleKeys, Setting};
use super::root::Tables;
use crate::families::Robot;
use crate::{Node, Outline, Result, keys, units};

const MAX_OBSTACLES: usize = 256;
const MAX_TOUCHING_PAIRS: usize = 1000;
/// Past this, a row for each sphere and obstacle would be most of a plan.
const MOST_LISTED_PAIRS: usize = 64;
const SOFT_WEIGHT: f64 = 1000.0;
/// Between links, in metres. A robot knows where they are far better than where an obstacle is.
const WIDEST_OWN_MARGIN: f64 = 0.005;

keys! {
    struct Avoidance { radius, tip_only, margin, weight, hard, self_collision, between_knots, spare_slots, may_touch, risk }
}

pub(crate) struct World {
    /// With those that the plan does not know.
    pub obstacles: Obstacles,
    pub body: Body,
    pub outline: Outline,
    pub warnings: Vec<String>,
    pub covers_steps: bool,
    pub margin: f64,
    pub spare_slots: Option<usize>,
    pub known: Obstacles,
    weight: f64,
    pub is_hard: bool,
}

impl World {
    pub fn avoids_anything(&self) -> bool {
        self.obstacles.capacity() > 0 || self.body.avoids_itself()
    }

    pub fn add_to(&self, mut builder: ProblemBuilder) -> ProblemBuilder {
        let (body, capacity) = (&self.body, self.obstacles.capacity());
        let avoids = self.avoids_anything();
        if avoids && self.weight > 0.0 {
            builder = builder.cost(.., ObstacleCost::new(body.clone(), self.margin, self.weight));
        }
        if avoids && self.is_hard {
            let has_many_pairs = body.sphere_count() * capacity > MOST_LISTED_PAIRS;
            let body = if has_many_pairs { body.clone().sparse() } else { body.clone() };
            builder = builder.constraint(.., Constraint::clearance(body, self.margin));
        }
        builder.obstacles(self.known.clone())
    }
}

pub(crate) fn read(tables: &Tables<'_>, robot: &Robot, folder: &Path) -> Result<World> {
    read_world(tables, robot, folder, false)
}

/// For a planner, which is always hard, knows every obstacle, and may be given more.
pub(crate) fn read_for_planner(tables: &Tables<'_>, robot: &Robot) -> Result<World> {
    let known =
        Vec::from_iter(tables.obstacle.items(MAX_OBSTACLES)?.iter().map(|table| ObstacleKeys::unchecked(table).known));
    ensure_hard(tables, known, "a planner")?;
    read_world(tables, robot, Path::new(""), true)
}

/// Refuses soft avoidance, and any of some other flags that is false. `whom` says for what.
pub(crate) fn ensure_hard(tables: &Tables<'_>, flags: Vec<Node<'_>>, whom: &str) -> Result<()> {
    let keys = Avoidance::read(&tables.avoidance)?;
    for flag in [&keys.hard, &keys.between_knots].into_iter().chain(&flags) {
        if flag.flag()? == Some(false) {
            return Err(flag.error(format_args!("it is always true for {whom}; remove it")));
        }
    }
    if keys.weight.is_present() {
        return Err(keys
            .weight
            .error(format_args!("{whom} keeps the margin as a constraint, which has no weight; remove it")));
    }
    Ok(())
}

/// `may_grow` says that obstacles can come later, whatever the capacity.
fn read_world(tables: &Tables<'_>, robot: &Robot, folder: &Path, may_grow: bool) -> Result<World> {
    let keys = Avoidance::read(&tables.avoidance)?;
    let listed = tables.obstacle.items(MAX_OBSTACLES)?;
    let spare_slots = keys.spare_slots.count(0..=MAX_OBSTACLES)?;
    let capacity = listed.len() + spare_slots.unwrap_or(0);
    let radius = keys.radius.positive()?;
    let margin = keys.margin.not_negative()?.unwrap_or(robot.defaults.margin);
    let tip_only = keys.tip_only.flag()?.unwrap_or(false);
    let hard = keys.hard.flag()?.unwrap_or(keys.risk.is_present());
    let weight = keys.weight.not_negative()?.unwrap_or(if hard { 0.0 } else { SOFT_WEIGHT });
    let avoids_itself = keys.self_collision.flag()?.unwrap_or(!tip_only && tables.robot.get("srdf").is_present());
    if avoids_itself && tip_only {
        return Err(keys.self_collision.error("`tip_only` leaves no links to keep apart; remove one of the two"));
    }
    let outline = Outline { radius, own_margin: avoids_itself.then_some(margin.min(WIDEST_OWN_MARGIN)) };
    let (body, mut warnings) = if tip_only || (capacity == 0 && !avoids_itself && !may_grow) {
        (Body::new().sphere(robot.point.clone(), radius.unwrap_or(robot.defaults.radius)), Vec::new())
    } else {
        let cause = if radius.is_some() { &keys.radius } else { &tables.robot };
        cause.locate(robot.family.shape(&outline))?
    };
    let setting = Setting { robot, outline: &outline, margin, start: &tables.start, folder };
    let Listed { obstacles, known, named, warnings: of_scales } = Listed::read(&listed, capacity, &setting)?;
    warnings.extend(of_scales);
    if let Some(reach) = robot.as_arm().map(|family| units::reach(&family.arm)) {
        warnings.extend(units::doubt_of_room("the margin", margin, reach));
        warnings
            .extend(radius.and_then(|radius| units::doubt_of_room("the radius of the arm's spheres", radius, reach)));
        warnings.extend(
            (1..).zip(obstacles.iter()).find_map(|(number, (_, it))| units::doubt_of_obstacle(number, it, reach)),
        );
    }
    let body = with_touching_pairs(body, &keys.may_touch, &named)?;
    let covers_steps = keys.between_knots.flag()?.unwrap_or(true);
    Ok(World { obstacles, body, outline, warnings, covers_steps, margin, spare_slots, known, weight, is_hard: hard })
}

/// Each pair names two links, or a link and an obstacle. A held object counts as a link.
fn with_touching_pairs(mut body: Body, pairs: &Node<'_>, obstacles: &BTreeMap<&str, ObstacleId>) -> Result<Body> {
    for pair in pairs.items(MAX_TOUCHING_PAIRS)? {
        let names = pair.items(2)?.iter().map(Node::text).collect::<Result<Vec<_>>>()?;
        let [Some(first), Some(second)] = names[..] else {
            return Err(pair.error("give a list of pairs, such as [[\"finger\", \"cup\"]]"));
        };
        let changed = match (obstacles.get(first), obstacles.get(second)) {
            (Some(_), Some(_)) => return Err(pair.error("both are obstacles, which may touch anyway; name a link")),
            (Some(id), None) => body.with_touch(second, *id, true),
            (None, Some(id)) => body.with_touch(first, *id, true),
            (None, None) => body.with_touching_links(first, second),
        };
        body = changed.map_err(|error| pair.error(format_args!("{error}, or an obstacle that has a `name`")))?;
    }
    Ok(body)
}
