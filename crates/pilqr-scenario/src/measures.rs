//! How near a motion comes to a scenario's goal and to its obstacles.
//!
//! Like a slice, these panic on a state of the wrong size.

use ocp_core::{Approaches, Knot, Problem, Residual, Scratch, Trajectory};
use ocp_linalg::point::distance;

use crate::part::{ORIENTATION, POSITION};
use crate::{Result, Scenario};

impl Scenario {
    /// Where the robot's centre or tip is in one of its states.
    pub fn point_at(&self, state: &[f64]) -> [f64; 3] {
        let mut point = [0.0; 3];
        self.evaluate(&*self.robot.point, state, &mut point);
        point
    }

    /// Where that point should be at each waypoint, and last at the goal.
    pub fn target_points(&self) -> Vec<[f64; 3]> {
        self.route[1..].iter().map(|target| target.position.unwrap_or_else(|| self.point_at(&target.state))).collect()
    }

    /// How far that point is from the goal, or the furthest of several tips from its own. None if the goal gives tips an
    /// orientation alone.
    pub fn goal_distance(&self, state: &[f64]) -> Option<f64> {
        if !self.goal().has_tip_target() {
            return Some(distance(self.point_at(&self.goal().state), self.point_at(state)));
        }
        self.misses(state).iter().filter(|miss| miss.part == POSITION).map(|miss| miss.amount).reduce(f64::max)
    }

    /// The angle from the goal's orientation, if it names one.
    pub fn goal_angle(&self, state: &[f64]) -> Option<f64> {
        self.misses(state).iter().filter(|miss| miss.part == ORIENTATION).map(|miss| miss.amount).reduce(f64::max)
    }

    /// How near the robot comes to obstacles and to itself, over the whole motion between the knots too. `world` is
    /// [`problem`](Self::problem) for the obstacles that the plan knows, or [`world`](Self::world) for all.
    pub fn approaches(&self, world: &Problem, path: &Trajectory) -> Result<Approaches> {
        Ok(self.body.approaches(&world.window(), 0, path.states())?)
    }

    /// The least distance from an obstacle that [`approaches`](Self::approaches) finds, or the depth of any worse
    /// collision of the robot with itself. None if there is neither.
    pub fn min_clearance(&self, world: &Problem, path: &Trajectory) -> Option<f64> {
        let approaches = self.approaches(world, path).ok()?;
        approaches.collision().or(approaches.obstacle.as_ref()).map(|nearest| nearest.clearance)
    }

    pub(crate) fn evaluate(&self, function: &dyn Residual, state: &[f64], value: &mut [f64]) {
        let at = Knot::new(self.problem().space(), state, &[]);
        function.evaluate(&at, &mut value[..function.dim()], &mut Scratch::new());
    }
}
