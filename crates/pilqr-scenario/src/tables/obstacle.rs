//! The `[[obstacle]]` tables.

use std::collections::BTreeMap;
use std::path::Path;

use ocp_core::{Obstacle, ObstacleId, Obstacles, Shape};
use ocp_linalg::point::{minus, plus_scaled};
use ocp_linalg::rotation::{conjugate, rotate};

use super::target::Target;
use crate::families::Robot;
use crate::shapes::{self, Form, vector};
use crate::{Node, Outline, Result, keys};

keys! {
    /// Beside these, an obstacle has the keys of its shape.
    pub(super) struct ObstacleKeys { name, shape, position, velocity, path, known, self_filter, position_std }
}

/// What an obstacle's table may depend on.
pub(super) struct Setting<'a> {
    pub robot: &'a Robot,
    pub outline: &'a Outline,
    pub margin: f64,
    pub start: &'a Node<'a>,
    pub folder: &'a Path,
}

pub(super) struct Listed<'a> {
    pub obstacles: Obstacles,
    /// Those that the plan knows.
    pub known: Obstacles,
    pub named: BTreeMap<&'a str, ObstacleId>,
    pub warnings: Vec<String>,
}

impl<'a> Listed<'a> {
    pub fn read(tables: &[Node<'a>], capacity: usize, setting: &Setting<'_>) -> Result<Self> {
        let (mut obstacles, mut unknown, mut named) = (Obstacles::with_capacity(capacity), Vec::new(), BTreeMap::new());
        let mut warnings = Vec::new();
        for table in tables {
            let keys = ObstacleKeys::unchecked(table);
            let form = keys.form(table, setting)?;
            warnings.extend(form.doubt(table));
            let id = table.locate(obstacles.add(keys.placed(form.shape)?))?;
            if keys.name.text()?.is_some_and(|name| named.insert(name, id).is_some()) {
                return Err(keys.name.error("another obstacle has this name; choose another"));
            }
            if keys.known.flag()? == Some(false) {
                unknown.push(id);
            }
        }
        let mut known = obstacles.clone();
        unknown.into_iter().try_for_each(|id| known.remove(id))?;
        Ok(Self { obstacles, known, named, warnings })
    }
}

impl ObstacleKeys<'_> {
    fn form(&self, table: &Node<'_>, setting: &Setting<'_>) -> Result<Form> {
        if self.self_filter.is_present() && self.shape.text()? != Some("points") {
            return Err(self.self_filter.error("it is for the shape `points`; remove it"));
        }
        let filter = |points: &mut Vec<_>, radius, turn| self.filter(points, radius, turn, setting);
        shapes::read(table, Self::NAMES, setting.folder, &filter)
    }

    /// Removes the points of a cloud that are on the robot at its start.
    fn filter(&self, points: &mut Vec<[f64; 3]>, radius: f64, turn: [f64; 4], setting: &Setting<'_>) -> Result<()> {
        let padding = match self.self_filter.flag() {
            Ok(is_on) => (is_on == Some(true)).then_some(setting.margin + radius),
            Err(_) => self.self_filter.not_negative()?,
        };
        let (Some(padding), robot) = (padding, setting.robot) else { return Ok(()) };
        if !setting.start.is_present() {
            return Err(self.self_filter.error("it needs the `[start]` in which the camera saw the robot; add one"));
        }
        let (body, start) = (robot.family.shape(setting.outline)?.0, Target::read_start(setting.start, robot)?.state);
        let (space, controls) = (robot.dynamics.space(), robot.dynamics.control_dim());
        let position = self.motion(Shape::Sphere { radius }, Some([0.0; 3]))?.position(0.0);

        points.iter_mut().for_each(|point| *point = plus_scaled(position, 1.0, rotate(turn, *point)));
        self.self_filter.locate(body.remove_own_points_in((&*space, controls), &start, points, padding))?;
        points.iter_mut().for_each(|point| *point = rotate(conjugate(turn), minus(*point, position)));
        Ok(())
    }

    /// A file has coordinates of its own, so its position may be left out.
    fn placed(&self, shape: Shape) -> Result<Obstacle> {
        let obstacle = self.motion(shape, matches!(shape, Shape::Surface { .. }).then_some([0.0; 3]))?;
        let std_devs = self.position_std.each(3, Node::not_negative)?.unwrap_or(vec![0.0; 3]);
        Ok(obstacle.with_position_std(std::array::from_fn(|i| std_devs[i])))
    }

    fn motion(&self, shape: Shape, default_position: Option<[f64; 3]>) -> Result<Obstacle> {
        if !self.path.is_present() {
            let position =
                default_position.filter(|_| !self.position.is_present()).map_or_else(|| vector(&self.position), Ok)?;
            return Ok(Obstacle::moving(shape, 0.0, position, self.velocity.array()?.unwrap_or_default()));
        }
        if self.position.is_present() || self.velocity.is_present() {
            return Err(self.path.error("`position` or `velocity` is given too; keep one or the other"));
        }
        let mut path = Vec::new();
        for point in self.path.items(Obstacle::MAX_PATH_POINTS)? {
            let [time, x, y, z] = point.required(point.array()?)?;
            path.push((time, [x, y, z]));
        }
        self.path.locate(Obstacle::along(shape, &path))
    }
}
