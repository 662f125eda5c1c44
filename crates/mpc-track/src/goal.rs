//! A goal that can move.

use std::sync::Arc;

use ocp_core::validate::{ensure_finite, ensure_len};
use ocp_core::{Error, Problem, Residual, Result};
use ocp_linalg::norm;

/// The part of a robot that [`Tracker::move_goal`](crate::Tracker::move_goal) steers, such as its tip or its body.
#[derive(Clone)]
#[non_exhaustive]
pub struct GoalFrame {
    /// Its position in the world: x, y and z, or x and y in a plane.
    pub position: Arc<dyn Residual>,
    /// Its orientation, as a unit quaternion `[x, y, z, w]`. There is none by default, and a goal then cannot have one.
    pub orientation: Option<Arc<dyn Residual>>,
    /// Whether it keeps the orientation of the plan's end until it is given another. By default it is free until then.
    pub keeps_orientation: bool,
    /// Up to this knot, such as that of the last waypoint, the plan does not bend toward a goal that has moved. The
    /// default is zero.
    pub fixed_until: usize,
}

impl GoalFrame {
    /// A point with no orientation.
    pub fn new(position: impl Residual) -> Self {
        Self { position: Arc::new(position), orientation: None, keeps_orientation: false, fixed_until: 0 }
    }

    pub(crate) fn validate(&self, problem: &Problem) -> Result<()> {
        if self.position.dim() != 2 {
            ensure_len("the goal frame's position", self.position.dim(), 3)?;
        }
        if let Some(orientation) = &self.orientation {
            ensure_len("the goal frame's orientation", orientation.dim(), 4)?;
        }
        for function in [&self.position].into_iter().chain(&self.orientation) {
            if function.uses_control() || function.outputs_read() > 0 {
                return Err(Error::invalid("the goal frame", "it must depend on the state alone"));
            }
            function.validate(problem.space(), problem.control_dim())?;
        }
        Ok(())
    }
}

/// Where a goal is at the next tick, and how it moves on, in the world. Start from [`at`](Self::at), and change fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// A robot in a plane ignores z.
    pub position: [f64; 3],
    /// The goal keeps this velocity until it is moved again. The default is zero.
    pub velocity: [f64; 3],
    /// A unit quaternion `[x, y, z, w]`. The default, None, leaves the orientation as it is.
    pub orientation: Option<[f64; 4]>,
    /// Of that orientation. The default is zero.
    pub angular_velocity: [f64; 3],
}

impl Goal {
    /// No robot goes this far or this fast, and products of such numbers stay finite.
    const LARGEST: f64 = 1e9;

    /// A position that stands still.
    pub fn at(position: [f64; 3]) -> Self {
        Self { position, velocity: [0.0; 3], orientation: None, angular_velocity: [0.0; 3] }
    }

    pub(crate) fn validate(&self, frame: &GoalFrame) -> Result<()> {
        for (what, vector) in [
            ("the goal's position", &self.position),
            ("the goal's velocity", &self.velocity),
            ("the goal's angular velocity", &self.angular_velocity),
        ] {
            ensure_finite(what, vector)?;
            if norm(vector) > Self::LARGEST {
                return Err(Error::invalid(what, "it is too large; use SI units"));
            }
        }
        let Some(orientation) = &self.orientation else {
            let is_turning = self.angular_velocity != [0.0; 3];
            return if is_turning {
                Err(Error::invalid("the goal's angular velocity", "give an orientation with it"))
            } else {
                Ok(())
            };
        };
        if frame.orientation.is_none() {
            return Err(Error::invalid(
                "the goal's orientation",
                "this tracker's goal frame has none; give a position alone",
            ));
        }
        let is_unit = (norm(orientation) - 1.0).abs() < 1e-2;
        if is_unit { Ok(()) } else { Err(Error::invalid("the goal's orientation", "give a unit quaternion, x y z w")) }
    }
}
