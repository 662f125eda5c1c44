//! The `[start]`, `[[waypoint]]` and `[goal]` tables: what the robot should be at a knot.

use nalgebra::{Quaternion, UnitQuaternion};
use robots::Pose;

use super::layout::{ORIENTATION, POSITION, Part};
use super::node::Node;
use super::robot::{Kind, Robot};
use crate::Result;

#[derive(Clone)]
pub(super) struct Target {
    pub knot: usize,
    /// With a default for each part that the file does not name.
    pub state: Vec<f64>,
    /// Of an arm's tip.
    pub position: Option<[f64; 3]>,
    pub orientation: Option<[f64; 4]>,
    pub named: Vec<&'static str>,
}

impl Target {
    /// At rest and at zero, or for an arm's joints at the limit nearest to zero.
    pub fn read_start(node: &Node<'_>, robot: &Robot) -> Result<Self> {
        let mut state = robot.dynamics.space().neutral();
        if let Kind::Arm { arm, .. } = &robot.kind {
            arm.joints().iter().zip(&mut state).for_each(|(joint, q)| *q = q.clamp(joint.lower, joint.upper));
        }
        let names = robot.parts().iter().map(|part| part.name).collect();
        Self::read(&node.with_keys(&with_rpy(names, robot))?, robot, 0, state)
    }

    /// A part that is not named stays as it was at the previous target, but for velocities, which are zero.
    pub fn read_next(&self, node: &Node<'_>, robot: &Robot, knot: usize, other_keys: &[&'static str]) -> Result<Self> {
        let mut state = self.state.clone();
        robot.parts().into_iter().filter(Part::is_rate).for_each(|part| state[part.state].fill(0.0));
        let keys = [with_rpy(robot.part_names(), robot), other_keys.to_vec()].concat();
        let target = Self::read(&node.with_keys(&keys)?, robot, knot, state)?;
        if target.named.is_empty() {
            return Err(node.error(format_args!("it names no target; give one of {}", robot.part_names().join(", "))));
        }
        Ok(target)
    }

    fn read(node: &Node<'_>, robot: &Robot, knot: usize, mut state: Vec<f64>) -> Result<Self> {
        let (rotation, mut named) = (if is_spatial(robot) { read_orientation(node)? } else { None }, Vec::new());
        for part in robot.parts() {
            let numbers = match rotation {
                Some(rotation) if part.is_quaternion() => Some(rotation.to_vec()),
                // Angles stay as written, since a quaternion would fold a pitch past 90 degrees.
                Some(_) if part.name == ORIENTATION && node.get("rpy").is_present() => node.get("rpy").vector(3)?,
                Some(rotation) if part.name == ORIENTATION => Some(
                    <[f64; 3]>::from(UnitQuaternion::new_normalize(Quaternion::from(rotation)).euler_angles()).to_vec(),
                ),
                _ => node.get(part.name).vector(part.state.len())?,
            };
            named.extend(numbers.map(|numbers| state[part.state].copy_from_slice(&numbers)).map(|()| part.name));
        }
        let (position, orientation) =
            if robot.is_arm() { (node.get(POSITION).array()?, rotation) } else { (None, None) };
        named.extend(position.map(|_| POSITION).into_iter().chain(orientation.map(|_| ORIENTATION)));
        Ok(Self { knot, state, position, orientation, named })
    }

    /// The tip's target, if it has an orientation.
    pub fn pose(&self) -> Option<Pose> {
        self.orientation.map(|orientation| Pose { position: self.position.unwrap_or_default(), orientation })
    }
}

fn is_spatial(robot: &Robot) -> bool {
    matches!(robot.kind, Kind::Arm { .. } | Kind::Quadcopter(_))
}

fn with_rpy(mut keys: Vec<&'static str>, robot: &Robot) -> Vec<&'static str> {
    keys.extend((is_spatial(robot) && keys.contains(&ORIENTATION)).then_some("rpy"));
    keys
}

/// A unit quaternion, from `orientation` or `rpy`.
pub(super) fn read_orientation(node: &Node<'_>) -> Result<Option<[f64; 4]>> {
    let rotation = match (node.get(ORIENTATION).array::<4>()?.map(Quaternion::from), node.get("rpy").array()?) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => return Err(node.get("rpy").error("`orientation` is given too; keep one")),
        (Some(given), _) if (given.norm() - 1.0).abs() > 0.01 => {
            return Err(node.get(ORIENTATION).error("it must be a unit quaternion, x y z w; or give `rpy`"));
        }
        (Some(given), _) => UnitQuaternion::new_normalize(given),
        (_, Some([roll, pitch, yaw])) => UnitQuaternion::from_euler_angles(roll, pitch, yaw),
    };
    Ok(Some(rotation.coords.into()))
}
