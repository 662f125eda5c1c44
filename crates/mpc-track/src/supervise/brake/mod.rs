//! The feedback laws that bring a robot to rest: one that is exact under jerk control, and one for any other robot.

mod bounded;
mod cubic;
mod lqr;
mod manner;

use std::sync::Arc;

use ocp_core::{Bounds, Plan, Problem, Result, Scratch};

use self::cubic::CubicBrake;
use self::lqr::LqrBrake;
pub(super) use self::manner::{LONGEST_STOP, Manner};
use crate::model::Model;
use crate::setup;
use crate::structure::Structure;

#[derive(Clone)]
pub(super) enum Brake {
    Cubic(CubicBrake),
    Lqr(Box<LqrBrake>),
}

impl Brake {
    pub fn new(problem: &Problem, plan: &Plan, structure: Arc<Structure>, scratch: &mut Scratch) -> Result<Self> {
        Ok(match problem.is_cubic() {
            true => Self::Cubic(CubicBrake::new(problem, structure)),
            false => Self::Lqr(Box::new(LqrBrake::new(problem, plan, structure, setup::riccati()?, scratch))),
        })
    }

    /// In seconds: the time constant with which it closes in on an anchor.
    pub fn homing_time(&self) -> f64 {
        match self {
            Self::Cubic(brake) => manner::homing_rate(brake.lag).recip(),
            Self::Lqr(brake) => brake.homing_rate.recip(),
        }
    }

    /// Notes a tick at which it was not prepared.
    pub fn pause(&mut self) {
        if let Self::Lqr(brake) = self {
            brake.pause();
        }
    }

    /// Fits the law to the robot as it is now.
    pub fn prepare(&mut self, model: &Model<'_>, position: f64, state: &[f64], control: &[f64], scratch: &mut Scratch) {
        if let Self::Lqr(brake) = self {
            brake.prepare(model, position, state, control, scratch);
        }
    }

    /// Turns the last control into the next. Returns the fastest speed that there is to take away, as a share of its unit,
    /// or None if the robot was at rest already.
    pub fn improve(
        &mut self,
        robot: (&Model<'_>, Option<&Bounds>),
        (position, state): (f64, &[f64]),
        manner: Manner<'_>,
        control: &mut [f64],
        scratch: &mut Scratch,
    ) -> Option<f64> {
        match self {
            Self::Cubic(brake) => brake.write_jerks(robot, state, manner, control),
            Self::Lqr(brake) => brake.improve(robot, (position, state), manner, control, scratch),
        }
    }
}
