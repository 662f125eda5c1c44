//! Refuses at once a start or a goal that hard avoidance forbids.

use ocp_core::{Approach, Body, Knot, Residual, Scratch, Shape};

use crate::part::POSITION;
use crate::{Error, Result, Scenario};

/// A [measured](Scenario::restarted) start may overlap by this much, in metres. The plan backs out.
const NOISE: f64 = 0.005;

impl Scenario {
    pub(super) fn ensure_ends_clear(&self) -> Result<()> {
        let (problem, goal) = (self.problem(), self.goal());
        let refusal = |end, approach, remedy| Err(Error::InCollision { end, approach: Box::new(approach), remedy });
        let excused = if self.has_measured_start { NOISE } else { 0.0 };
        if let Some(approach) = self.collision_at(&self.body, 0, problem.initial_state())?
            && approach.clearance < -excused
            && !self.is_landed(problem.initial_state(), &approach)
        {
            return refusal("start", approach, "move the start or the obstacle");
        }
        let is_whole_robot = self.names_configuration(goal);
        let approach = match goal.position {
            _ if is_whole_robot => self.collision_at(&self.body, goal.knot, &goal.state)?,
            Some(position) => self.collision_of_tip(position, goal.knot),
            None => None,
        };
        match approach {
            Some(approach) if !self.is_landed(&goal.state, &approach) => {
                refusal("goal", approach, "move the goal or the obstacle")
            }
            _ => Ok(()),
        }
    }

    pub(super) fn collision_at(&self, body: &Body, knot: usize, state: &[f64]) -> Result<Option<Approach>> {
        Ok(body.collision(&self.problem().window(), knot, [state])?)
    }

    /// Whether a robot that is one sphere has only that sphere in a floor, and not its centre.
    fn is_landed(&self, state: &[f64], approach: &Approach) -> bool {
        let is_floor = approach.obstacle.is_some_and(|obstacle| {
            matches!(obstacle.shape(), Shape::HalfSpace { .. })
                && obstacle.distance(self.point_at(state), 0.0).0 > -NOISE
        });
        is_floor && self.body.sphere_count() == 1 && self.robot.part(POSITION).is_some()
    }

    /// With the tip's target inside an obstacle, no configuration can do.
    fn collision_of_tip(&self, position: [f64; 3], knot: usize) -> Option<Approach> {
        let tip = Body::new().sphere(Fixed(position), 0.0);
        let mut approach = self.collision_at(&tip, knot, self.problem().initial_state()).ok()??;
        approach.link = self.robot.tip_name();
        Some(approach)
    }
}

/// A point that no state moves.
struct Fixed([f64; 3]);

impl Residual for Fixed {
    fn dim(&self) -> usize {
        3
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, _: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.copy_from_slice(&self.0);
    }
}
