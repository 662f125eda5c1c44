//! The short problem of stopping, for when the brake is not enough.
//!
//! The brake is a linear law, and on a robot that must tilt to slow down, a poor one. The solver does better. It gets neither
//! the task nor the obstacles that move, so it cannot trade what comes first for them.

use ocp_core::{Obstacles, Problem, Result, Trajectory};

use super::foresight::Scene;
use crate::Alarm;

#[derive(Clone)]
pub(crate) struct Emergency {
    pub(super) is_on: bool,
    pub(super) cause: Alarm,
    /// One step at the place to stop at.
    pub rest: Trajectory,
    /// Those that stand still.
    pub obstacles: Obstacles,
    way: Vec<f64>,
}

impl Emergency {
    pub(super) fn new(problem: &Problem) -> Self {
        let start = problem.initial_state();
        Self {
            is_on: false,
            cause: Alarm::Limit,
            rest: Trajectory::constant(1, start, &problem.rest_control(start)),
            obstacles: problem.obstacles().clone(),
            way: vec![0.0; problem.space().tangent_dim()],
        }
    }

    /// Aims at the hold's rest, moved to where the robot is.
    pub(super) fn begin(&mut self, scene: &Scene<'_>, cause: Alarm) {
        let (space, held) = (scene.setup.problem.space(), &scene.standing.hold.rest().trajectory);
        space.difference(held.state(0), scene.state, &mut self.way);
        scene.setup.structure.keep_free(&mut self.way);
        self.rest.copy_from(held);
        (0..2).for_each(|k| space.integrate(held.state(0), &self.way, self.rest.state_mut(k)));
        (self.is_on, self.cause) = (true, cause);
    }

    /// Takes the obstacles that stand still from among all.
    pub fn see(&mut self, all: &Obstacles) -> Result<()> {
        self.obstacles.copy_from(all)?;
        all.iter().filter(|(_, obstacle)| !obstacle.is_still()).try_for_each(|(id, _)| self.obstacles.remove(id))
    }
}
