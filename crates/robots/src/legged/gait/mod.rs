//! Gaits: from a few figures to a schedule, targets and a problem.

mod carry;
mod cost;
mod course;
mod layout;
mod pattern;
mod timing;

use std::sync::Arc;

pub use cost::GaitWeights;
use nalgebra::{Isometry3, Vector3};
use ocp_core::{ControlCost, Plan, Problem, ProblemBuilder, Trajectory};

use self::cost::GaitCost;
use self::course::{Course, Place};
use self::layout::Layout;
pub use self::pattern::{Footfall, Gait};
use self::timing::Timing;
use super::space::{base_pose, head};
use super::{Contacts, Legged};
use crate::{Pose, Result};

/// A gait from one start: when each foot touches, and where the feet and the base should be. It is cheap to clone.
#[derive(Clone)]
pub struct Footsteps(Arc<Layout>);

impl Legged {
    /// Lays a gait out from a state in which every foot is on the ground. That state's posture is the one to keep.
    pub fn footsteps(&self, gait: &Gait, start: &[f64], dt: f64) -> Result<Footsteps> {
        gait.validate()?;
        self.check_state(start)?;
        let origin = Place::below(&base_pose(start));
        let own = |link: &str| Ok(origin.pose().inverse() * self.pose(link, start)?.checked()?);
        let stance = self.feet().iter().map(|foot| own(&foot.link)).collect::<Result<Vec<_>>>()?;
        let timing = Timing::new(gait, self.feet(), &stance, dt)?;
        let contacts = self.contacts(dt, timing.schedule.clone())?;
        let course = Course::new(origin, [gait.step[0], gait.step[1], gait.turn], gait.is_straight);
        Ok(Footsteps(Arc::new(Layout { contacts, gait: gait.clone(), timing, start: start.to_vec(), stance, course })))
    }

    /// How high its base is above its feet in a state.
    pub fn height(&self, state: &[f64]) -> Result<f64> {
        let heights = self.feet().iter().map(|foot| Ok(state[2] - self.pose(&foot.link, state)?.position[2]));
        self.check_state(state)?;
        Ok(heights.sum::<Result<f64>>()? / self.feet().len().max(1) as f64)
    }
}

impl Footsteps {
    /// The number of steps. An endless gait is planned for five cycles, and a tracker repeats the third.
    pub fn horizon(&self) -> usize {
        self.0.timing.horizon
    }

    /// The dynamics, with the gait's schedule.
    pub fn contacts(&self) -> &Contacts {
        &self.0.contacts
    }

    /// The gait's cone.
    #[doc(hidden)]
    pub fn cone(&self) -> super::FrictionCone {
        self.0.gait.cone
    }

    /// Where the base should be at a knot, or at the last if it is later.
    pub fn base_target(&self, knot: usize) -> Pose {
        Pose::of(self.0.base_target(&self.0.course, knot.min(self.horizon())))
    }

    /// The problem, with the gait's costs and its soft cone, for you to add to and build.
    pub fn builder(&self, weights: &GaitWeights) -> Result<ProblemBuilder> {
        weights.validate()?;
        let (layout, dt) = (&self.0, self.0.contacts.dt);
        let cost = |scale: f64| GaitCost { layout: layout.clone(), weights: weights.times(scale) };
        let mut builder = Problem::builder(layout.contacts.clone(), layout.start.clone(), self.horizon())
            .running_cost(cost(dt))
            .running_cost(ControlCost::new(dt * weights.torque))
            .terminal_cost(cost(1.0));
        if weights.cone > 0.0 {
            builder = builder.running_cost(layout.contacts.cone_cost(layout.gait.cone, dt * weights.cone)?);
        }
        Ok(if layout.timing.repeated.is_some() { builder.cycle(self.clone()) } else { builder })
    }

    /// A first guess that stays at the start, with the [quasi-static](Contacts::quasi_static) torques of each knot.
    pub fn guess_at_rest(&self, problem: &Problem) -> Result<Plan> {
        self.with_torques(problem, vec![problem.initial_state().to_vec(); self.horizon() + 1])
    }

    /// A first guess that goes through the targets, likewise. It is the better one for a long way or a sharp turn.
    pub fn guess(&self, problem: &Problem) -> Result<Plan> {
        self.with_torques(problem, self.0.states_on_targets())
    }

    fn with_torques(&self, problem: &Problem, states: Vec<Vec<f64>>) -> Result<Plan> {
        let (contacts, feet) = (self.contacts(), 0..self.0.stance.len());
        let mut controls: Vec<Vec<f64>> = Vec::new();
        for knot in 0..self.horizon() {
            let has_same_feet =
                || feet.clone().all(|foot| contacts.touches(foot, knot) == contacts.touches(foot, knot - 1));
            let is_repeat = knot > 0 && states[knot] == states[knot - 1] && has_same_feet();
            controls.push(if is_repeat {
                controls[knot - 1].clone()
            } else {
                contacts.quasi_static(knot, &states[knot])?
            });
        }
        Ok(Plan::from_trajectory(problem, Trajectory::new(&states, &controls)?)?)
    }
}

impl Layout {
    fn robot(&self) -> &Legged {
        &self.contacts.robot
    }

    /// The course as the parameters have it.
    #[inline]
    fn course(&self, parameters: &ocp_core::Parameters) -> Course {
        let values = self.timing.repeated.as_ref().and_then(|_| parameters.get(ocp_core::CYCLE_PARAMETER));
        values.map_or(self.course, |values| self.course.with_values(values))
    }

    #[inline]
    fn foot_position(&self, course: &Course, knot: usize, foot: usize) -> (Vector3<f64>, Place) {
        let phase = self.timing.phase(knot, foot);
        let place = course.place(phase.strides);
        (place.point(self.stance[foot].translation.vector) + self.gait.height * phase.lift * Vector3::z(), place)
    }

    fn foot_target(&self, course: &Course, knot: usize, foot: usize) -> Isometry3<f64> {
        let (position, place) = self.foot_position(course, knot, foot);
        Isometry3::from_parts(position.into(), place.turn() * self.stance[foot].rotation)
    }

    /// The place below the base.
    #[inline]
    fn base_place(&self, course: &Course, knot: usize) -> Place {
        let (feet, count) = (0..self.stance.len(), self.stance.len() as f64);
        let mut place =
            course.place(feet.clone().map(|foot| self.timing.phase(knot, foot).strides).sum::<f64>() / count);
        if self.gait.sway != 0.0 && count > 1.0 {
            let position = |foot| self.foot_position(course, knot, foot).0.xy();
            let middle = feet.clone().map(position).sum::<nalgebra::Vector2<f64>>() / count;
            for foot in feet {
                let to_the_others = (middle - position(foot)) / (count - 1.0);
                place.position += self.gait.sway * self.timing.phase(knot, foot).relief * to_the_others;
            }
        }
        place
    }

    #[inline]
    fn base_target(&self, course: &Course, knot: usize) -> Isometry3<f64> {
        let place = self.base_place(course, knot);
        let position = Vector3::new(place.position.x, place.position.y, head(&self.start).z);
        let turn = Place { heading: place.heading - self.course.origin.heading, ..place }.turn();
        Isometry3::from_parts(position.into(), turn * base_pose(&self.start).rotation)
    }
}
