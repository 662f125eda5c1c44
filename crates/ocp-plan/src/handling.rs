//! Pick and place: what a planner's robot holds, and what it may touch.

use ocp_core::validate::ensure_state;
use ocp_core::{Body, Error, Knot, ObstacleId, Obstacles};

use crate::motion::whole_state;
use crate::task::Target;
use crate::{Cause, Goal, Planner};

impl Planner {
    /// Makes an obstacle a part of the robot, called `name`. A link holds it as it lies when the robot is in `state`. From then
    /// on it avoids the other obstacles, and the links that its holder avoids.
    ///
    /// It may stand on an obstacle at the start or the goal of a request, though its spheres stick out.
    pub fn attach(&mut self, id: ObstacleId, name: &str, link: &str, state: &[f64]) -> Result<(), Cause> {
        let (space, state, mut obstacles) = (self.dynamics.space(), self.checked_state(state)?, self.obstacles.clone());
        obstacles.remove(id)?;
        let object = self.obstacles.iter().find(|(known, object)| *known == id && object.is_still());
        let object = object.ok_or(Error::invalid("the obstacle moves", "replace it by one that stands still"))?;
        let grip = self.kinematics.grip(link, object.1.shape()).map_err(Cause::Kinematics)?;
        self.set_body(self.body()?.attached(name, object, &grip, &Knot::new(&*space, &state, &[]))?)?;
        self.obstacles = obstacles;
        Ok(())
    }

    /// Puts a held object down where it is when the robot is in `state`. Returns its new id as an obstacle. Links that could
    /// touch it before it was attached can do so again.
    pub fn detach(&mut self, name: &str, state: &[f64]) -> Result<ObstacleId, Cause> {
        let (space, state, mut obstacles) = (self.dynamics.space(), self.checked_state(state)?, self.obstacles.clone());
        obstacles.reserve(obstacles.iter().count() + 1);
        let (body, id) = self.body()?.detached(name, &Knot::new(&*space, &state, &[]), &mut obstacles)?;
        self.set_body(body)?;
        self.obstacles = obstacles;
        Ok(id)
    }

    /// Says whether a link or a held object may touch an obstacle, as fingers may touch what they are to grasp. Plans ignore
    /// such a pair altogether.
    pub fn set_may_touch(&mut self, link: &str, id: ObstacleId, may_touch: bool) -> ocp_core::Result<()> {
        self.obstacles.id(id.number())?;
        self.set_body(self.body()?.with_touch(link, id, may_touch)?)
    }

    /// Lets two links, or a link and a held object, touch each other.
    pub fn let_links_touch(&mut self, first: &str, second: &str) -> ocp_core::Result<()> {
        self.set_body(self.body()?.with_touching_links(first, second)?)
    }

    /// Removes the points of a camera's cloud that lie within `padding` metres of the robot, or of what it holds, when it is in
    /// `state`. Give at least the margin and the points' radius.
    pub fn remove_own_points(&self, state: &[f64], points: &mut Vec<[f64; 3]>, padding: f64) -> Result<(), Cause> {
        let (space, state) = (self.dynamics.space(), self.checked_state(state)?);
        Ok(self.body()?.remove_own_points_in((&*space, self.dynamics.control_dim()), &state, points, padding)?)
    }

    /// A body with what it holds allowed to stand where it is at a start and at a goal.
    #[doc(hidden)]
    pub fn resting_at_ends(
        &self,
        body: &Body,
        margin: f64,
        obstacles: &Obstacles,
        start: &[f64],
        goal: &Goal,
    ) -> Result<Body, Cause> {
        let (space, mut body) = (self.dynamics.space(), body.clone());
        if !body.holds_anything() {
            return Ok(body);
        }
        // Any posture that meets a link's pose puts what it holds in the same place.
        let target = Target::new(0, goal, &*space, &*self.kinematics)?;
        let mut end = target.configuration.map(<[f64]>::to_vec);
        if end.is_none() && !target.links.is_empty() {
            let found = self.kinematics.solutions(&goal.link_targets(), start, 1).map_err(Cause::Kinematics)?;
            end = found.into_iter().flatten().next();
        }
        for state in [start].into_iter().chain(end.as_deref()) {
            ensure_state("a state at an end", state, &*space)?;
            let mut at = Knot::new(&*space, state, &[]);
            at.obstacles = obstacles;
            body = body.resting(&at, margin)?.unwrap_or(body);
        }
        Ok(body)
    }

    fn body(&self) -> ocp_core::Result<&Body> {
        let body = self.shape.as_ref().map(|(body, _)| body);
        body.ok_or(Error::invalid("the robot has no shape to touch or hold anything with", "give the planner a body"))
    }

    fn set_body(&mut self, body: Body) -> ocp_core::Result<()> {
        body.validate(&*self.dynamics.space(), self.dynamics.control_dim())?;
        self.shape = self.shape.take().map(|(_, margin)| (body, margin));
        Ok(())
    }

    fn checked_state(&self, given: &[f64]) -> Result<Vec<f64>, Cause> {
        if self.has_jerk_control() {
            return whole_state("the state", given, self.dynamics.control_dim());
        }
        ensure_state("the state", given, &*self.dynamics.space())?;
        Ok(given.to_vec())
    }
}
