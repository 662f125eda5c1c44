//! The `[start]`, `[[waypoint]]` and `[goal]` tables: what the robot should be at a knot.

use nalgebra::{Quaternion, UnitQuaternion};
use ocp_core::LinkTarget;
use ocp_plan::Goal;

use crate::families::Robot;
use crate::part::{ORIENTATION, POSITION, Role};
use crate::rotation::Rotation;
use crate::{Node, Part, Result};

#[derive(Clone)]
pub(crate) struct Target {
    pub knot: usize,
    /// With a default for each part that the file does not name.
    pub state: Vec<f64>,
    /// Of the robot's tip.
    pub position: Option<[f64; 3]>,
    pub orientation: Option<[f64; 4]>,
    /// An axis of that tip, about which its orientation is free.
    pub free_axis: Option<[f64; 3]>,
    /// Of any further tips.
    pub others: Vec<OtherTip>,
    pub named: Vec<&'static str>,
}

#[derive(Clone)]
pub(crate) struct OtherTip {
    pub link: String,
    pub position: Option<[f64; 3]>,
    pub orientation: Option<[f64; 4]>,
}

/// The key of a table with a target for each tip, by its link's name.
const TIPS: &str = "tips";

impl Target {
    pub fn read_start(table: &Node<'_>, robot: &Robot) -> Result<Self> {
        table.allow_keys(&with_rpy(robot.part_names(), robot))?;
        Self::read(table, robot, 0, robot.family.start())
    }

    /// A part that is not named stays as it was at the previous target, but for velocities, which are zero.
    pub fn read_next(&self, table: &Node<'_>, robot: &Robot, knot: usize, other_keys: &[&'static str]) -> Result<Self> {
        let mut state = self.state.clone();
        for part in robot.parts.iter().filter(|part| part.is_rate()) {
            state[part.state.clone()].fill(0.0);
        }
        let of_tips: &[&str] = if robot.tips.is_empty() { &[] } else { &[TIPS] };
        table.allow_keys(&[&with_rpy(robot.target_names(), robot), other_keys, of_tips].concat())?;
        Self::read(table, robot, knot, state)
    }

    pub fn ensure_named(&self, table: &Node<'_>, robot: &Robot) -> Result<()> {
        if self.named.is_empty() {
            return Err(
                table.error(format_args!("it names no target; give one of {}", robot.target_names().join(", ")))
            );
        }
        Ok(())
    }

    fn read_tips(&mut self, table: &Node<'_>, tips: &[String]) -> Result<()> {
        table.allow_keys(&Vec::from_iter(tips.iter().map(String::as_str)))?;
        for (link, node) in table.entries()? {
            let (orientation, position) =
                (Rotation::read_beside(&node, &[POSITION])?.quaternion()?, node.get(POSITION).array()?);
            if position.is_none() && orientation.is_none() {
                return Err(node.error("it names no target; give a `position`, an `orientation` or `rpy`"));
            }
            if link != tips[0] {
                self.others.push(OtherTip { link: link.into(), position, orientation });
            } else if self.position.is_some() || self.orientation.is_some() {
                return Err(node.error("the plain `position` or `orientation` is this first tip's too; keep one"));
            } else {
                (self.position, self.orientation) = (position, orientation);
            }
        }
        Ok(())
    }

    /// What it asks of each tip.
    pub fn link_targets<'a>(&'a self, first_tip: &'a str) -> Vec<LinkTarget<'a>> {
        let first = LinkTarget { link: first_tip, position: self.position, orientation: self.orientation };
        let others = self.others.iter().map(|tip| LinkTarget {
            link: &tip.link,
            position: tip.position,
            orientation: tip.orientation,
        });
        [first].into_iter().chain(others).filter(|tip| tip.position.is_some() || tip.orientation.is_some()).collect()
    }

    /// As the planner takes it.
    pub fn goal(&self, robot: &Robot, tolerance: f64) -> Goal {
        let mut parts = Vec::new();
        for part in robot.parts.iter().filter(|part| self.names(part.name)) {
            let tolerance = part.leniency() * tolerance;
            if part.keys.is_empty() {
                parts.push((part.tangent.clone(), tolerance));
            } else {
                parts.extend(part.tangent.clone().map(|joint| (joint..joint + 1, tolerance)));
            }
        }
        parts.retain(|(rows, _)| !rows.is_empty());
        let mut links = self.link_targets(robot.first_tip()).into_iter();
        let goal = Goal::state(self.state.clone()).only(parts).and_links(links.next());
        self.free_axis.into_iter().fold(goal, Goal::free_axis).and_links(links).tolerance(tolerance)
    }

    pub fn has_tip_target(&self) -> bool {
        !self.link_targets("").is_empty()
    }

    fn read(table: &Node<'_>, robot: &Robot, knot: usize, state: Vec<f64>) -> Result<Self> {
        let (others, named) = (Vec::new(), Vec::new());
        let mut target = Self { knot, state, position: None, orientation: None, free_axis: None, others, named };
        for part in &robot.parts {
            if let Some(numbers) = read_part(table, part, &target.state[part.state.clone()])? {
                target.state[part.state.clone()].copy_from_slice(&numbers);
                target.named.push(part.name);
            }
        }
        if robot.family.has_tip() {
            target.orientation = Rotation::unchecked(table).quaternion()?;
            target.position = table.get(POSITION).array()?;
        }
        if !robot.tips.is_empty() {
            target.read_tips(&table.get(TIPS), &robot.tips)?;
        }
        if target.position.is_some() || target.others.iter().any(|tip| tip.position.is_some()) {
            target.named.push(POSITION);
        }
        if target.orientation.is_some() || target.others.iter().any(|tip| tip.orientation.is_some()) {
            target.named.push(ORIENTATION);
        }
        Ok(target)
    }

    pub fn names(&self, part: &str) -> bool {
        self.named.contains(&part)
    }
}

fn read_part(table: &Node<'_>, part: &Part, defaults: &[f64]) -> Result<Option<Vec<f64>>> {
    let node = table.get(part.name);
    if node.is_table() && !part.keys.is_empty() {
        node.allow_keys(&Vec::from_iter(part.keys.iter().map(String::as_str)))?;
        let mut numbers = defaults.to_vec();
        for (number, key) in numbers.iter_mut().zip(&part.keys) {
            *number = node.get(key).number()?.unwrap_or(*number);
        }
        return Ok(Some(numbers));
    }
    if !part.is_rotation() {
        return node.vector(part.state.len());
    }
    let keys = Rotation::unchecked(table);
    let Some(quaternion) = keys.quaternion()? else { return Ok(None) };
    if part.role == Role::Quaternion {
        return Ok(Some(quaternion.to_vec()));
    }
    // Angles stay as written, since a quaternion would fold a pitch past 90 degrees.
    if keys.rpy.is_present() {
        return keys.rpy.vector(3);
    }
    let (roll, pitch, yaw) = UnitQuaternion::new_normalize(Quaternion::from(quaternion)).euler_angles();
    Ok(Some(vec![roll, pitch, yaw]))
}

fn with_rpy(mut keys: Vec<&'static str>, robot: &Robot) -> Vec<&'static str> {
    if robot.is_spatial() && keys.contains(&ORIENTATION) {
        keys.extend(Rotation::NAMES.iter().filter(|key| **key != ORIENTATION));
    }
    keys
}
