//! How near a motion comes to a scenario's goal and to its obstacles.
//!
//! Like a slice, these panic on a state of the wrong size.

use ocp_core::{Approaches, Knot, Problem, Residual, Scratch, Trajectory};
use ocp_linalg::norm;

use crate::part::ORIENTATION;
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

    /// How far that point is from the goal. None if the goal gives a tip an orientation alone.
    pub fn goal_distance(&self, state: &[f64]) -> Option<f64> {
        let goal = self.route.last()?;
        if goal.position.is_none() && goal.orientation.is_some() {
            return None;
        }
        let wanted = goal.position.unwrap_or_else(|| self.point_at(&goal.state));
        let found = self.point_at(state);
        Some(norm(&[0, 1, 2].map(|i| wanted[i] - found[i])))
    }

    /// The angle from the goal's orientation, if it names one.
    pub fn goal_angle(&self, state: &[f64]) -> Option<f64> {
        let goal = self.route.last().filter(|goal| goal.names(ORIENTATION))?;
        if let Some(pose) = goal.pose() {
            let mut error = [0.0; 6];
            self.evaluate(&*self.robot.family.tip_error(pose).ok()?, state, &mut error);
            return Some(norm(&error[3..]));
        }
        let space = self.problem().space();
        let mut error = vec![0.0; space.tangent_dim()];
        space.difference(&goal.state, state, &mut error);
        Some(norm(&error[self.robot.part(ORIENTATION)?.tangent.clone()]))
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

    fn evaluate(&self, function: &dyn Residual, state: &[f64], value: &mut [f64]) {
        let at = Knot::new(self.problem().space(), state, &[]);
        function.evaluate(&at, &mut value[..function.dim()], &mut Scratch::new());
    }
}
