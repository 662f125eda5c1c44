//! What a planner asks of a robot, beyond its dynamics.

use std::sync::Arc;

use crate::validate::{ensure_finite, ensure_positive};
use crate::{Error, Residual, Result, Shape};

/// A robot's own error, which reaches the planner's caller whole.
pub type KinematicsError = Box<dyn std::error::Error + Send + Sync>;

const NO_LINKS: &str =
    "this robot has no links to place; give the planner the robot's kinematics, or a state as the goal";

/// Where a robot can go, and how its links get there.
///
/// [`axes`](Self::axes) lets a planner search for a way round obstacles, and a `Vec<Axis>` is kinematics with no more than
/// that. The other methods let a goal name a link.
#[allow(unused_variables)]
pub trait Kinematics: Send + Sync + 'static {
    /// The numbers of the state that say where the robot is, such as its joints' angles or its position.
    fn axes(&self) -> Vec<Axis>;

    /// The position of a link's origin in the world: x, y and z.
    fn link_position(&self, link: &str) -> Result<Arc<dyn Residual>, KinematicsError> {
        Err(NO_LINKS.into())
    }

    /// How far a link is from a pose: the offset of its position, then a rotation vector.
    fn link_pose_error(
        &self,
        link: &str,
        position: [f64; 3],
        orientation: [f64; 4],
    ) -> Result<Arc<dyn Residual>, KinematicsError> {
        Err("this robot's links have no orientation; give a position alone".into())
    }

    /// Inverse kinematics: up to `count` different states of rest that meet every target, the nearest to the state `near`
    /// first. An empty list says that the targets are out of reach. None, the default, leaves them to the solver.
    fn solutions(
        &self,
        targets: &[LinkTarget<'_>],
        near: &[f64],
        count: usize,
    ) -> Result<Option<Vec<Vec<f64>>>, KinematicsError> {
        Ok(None)
    }

    /// How a link holds an object of this shape.
    #[doc(hidden)]
    fn grip(&self, link: &str, shape: Shape) -> Result<Grip, KinematicsError> {
        Err("this robot has no links that could hold an object; give the planner an arm".into())
    }
}

/// How a link holds an object.
#[doc(hidden)]
pub struct Grip {
    /// The skeleton's frame that carries the link.
    pub frame: usize,
    /// Spheres that contain the object, about its own position.
    pub cover: Vec<([f64; 3], f64)>,
}

impl Kinematics for Vec<Axis> {
    fn axes(&self) -> Vec<Axis> {
        self.clone()
    }
}

/// Where a link should be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkTarget<'a> {
    /// Its name.
    pub link: &'a str,
    /// Of its origin. None leaves that free.
    pub position: Option<[f64; 3]>,
    /// A unit quaternion `[x, y, z, w]`. None leaves that free.
    pub orientation: Option<[f64; 4]>,
}

/// One number of the state that a search may change, such as a joint's angle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// Its place in the state.
    pub index: usize,
    /// The least value to try.
    pub lower: f64,
    /// The greatest.
    pub upper: f64,
    /// How fast it can change, per second. The default is 1. Only the ratios between axes count: they say which path is
    /// shorter, and how to time it.
    pub speed: f64,
    /// The place of its rate in the state, if that has one. None by default.
    pub rate: Option<usize>,
}

impl Axis {
    /// The number at `index`, between two values. A planner takes infinite ones too, and a bare search does not.
    pub fn new(index: usize, lower: f64, upper: f64) -> Self {
        Self { index, lower, upper, speed: 1.0, rate: None }
    }

    /// Refuses one that a search cannot use.
    #[doc(hidden)]
    pub fn validate(&self, state_dim: usize) -> Result<()> {
        ensure_finite("the range of an axis", &[self.upper - self.lower])?;
        ensure_positive("the speed of an axis", self.speed)?;
        if self.lower > self.upper || self.index.max(self.rate.unwrap_or(0)) >= state_dim {
            return Err(Error::invalid("an axis of the search", "it must lie in the state, and its range must rise"));
        }
        Ok(())
    }
}
