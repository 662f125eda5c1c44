//! What a planner is asked for.

use ocp_core::{Bounds, Constraint};

use crate::{Goal, Options};

/// A motion from a start to a goal in a given time. Make one with [`new`](Self::new), and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Request {
    /// The state at which the motion starts. It need not be at rest.
    pub start: Vec<f64>,
    /// Where it ends.
    pub goal: Goal,
    pub(crate) duration: f64,
    /// The tick at which it starts, on the clock of moving obstacles and of a running tracker. The default is 0.
    pub start_tick: usize,
    /// Limits beside the robot's own. None by default.
    pub limits: Limits,
    /// How to plan.
    pub options: Options,
}

impl Request {
    /// The motion lasts `duration` seconds, rounded up to whole steps.
    pub fn new(start: impl Into<Vec<f64>>, goal: Goal, duration: f64) -> Self {
        Self {
            start: start.into(),
            goal,
            duration,
            start_tick: 0,
            limits: Limits::default(),
            options: Options::default(),
        }
    }
}

/// What a motion keeps to at every knot, within the robot's own limits. Start from the default, and change fields.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Limits {
    /// For each number of the state, such as an arm's joint positions and then their velocities.
    pub state: Option<Bounds>,
    /// For each control, such as a kinematic arm's accelerations.
    pub control: Option<Bounds>,
    /// Any others, such as a tilt.
    pub constraints: Vec<Constraint>,
}
