//! Gaits: from a few figures to a schedule, targets and a problem.

mod carry;
mod cost;
mod course;
mod timing;

use std::sync::Arc;

pub use cost::GaitWeights;
use nalgebra::{Isometry3, Vector3};
use ocp_core::validate::{ensure_finite, ensure_not_negative};
use ocp_core::{ControlCost, Plan, Problem, ProblemBuilder, Trajectory};

use self::cost::GaitCost;
use self::course::{Course, Place};
use self::timing::Timing;
use super::space::{base_pose, head};
use super::{Contacts, FrictionCone, Legged};
use crate::{Pose, Result};

/// The order in which the feet lift.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Footfall {
    /// None does.
    Stand,
    /// One at a time: the left side from back to front, and then the right.
    Walk,
    /// Four feet in diagonal pairs, the front left one first.
    Trot,
    /// For each foot, whether it touches at each step. Every spell in the air is a stride. The lists set the horizon, and
    /// the gait's own times are not used.
    Scheduled(Vec<Vec<bool>>),
}

/// How to step. Start from [`trot`](Self::trot), [`walk`](Self::walk) or [`stand`](Self::stand), and change fields. The
/// defaults suit the bundled quadruped. Times are rounded to whole steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gait {
    /// The order of the feet.
    pub footfall: Footfall,
    /// How far it gets in a cycle, ahead and to the left, in metres: 0.08 and 0.
    pub step: [f64; 2],
    /// How high a foot lifts: 0.04.
    pub height: f64,
    /// How far it turns in a cycle, in radians to the left: 0.
    pub turn: f64,
    /// Whether it keeps to a straight line while it turns. By default its path bends.
    pub is_straight: bool,
    /// Seconds in a cycle, in which each foot steps once: 0.4 in a trot, and 1.2 in a walk.
    pub period: f64,
    /// Seconds that a foot is in the air: 0.16 in a trot, and 0.2 in a walk.
    pub swing: f64,
    /// Seconds of standing before the first cycle, and after the last: 0.2.
    pub pause: f64,
    /// How many cycles: 4. With none, a tracker goes on for as long as it runs, and can be steered.
    pub cycles: Option<usize>,
    /// How far the base leans toward the middle of the feet that bear it: 0 in a trot, and 0.6 of the way in a walk.
    pub sway: f64,
    /// The ground: a friction of 0.3, and a least force of 1 N.
    pub cone: FrictionCone,
}

impl Gait {
    /// A trot of four cycles.
    pub fn trot() -> Self {
        Self {
            footfall: Footfall::Trot,
            step: [0.08, 0.0],
            height: 0.04,
            turn: 0.0,
            is_straight: false,
            period: 0.4,
            swing: 0.16,
            pause: 0.2,
            cycles: Some(4),
            sway: 0.0,
            cone: FrictionCone { friction: 0.3, least_force: 1.0 },
        }
    }

    /// A walk of four cycles, for any number of feet.
    pub fn walk() -> Self {
        Self { footfall: Footfall::Walk, period: 1.2, swing: 0.2, sway: 0.6, ..Self::trot() }
    }

    /// Standing still for two seconds.
    pub fn stand() -> Self {
        Self { footfall: Footfall::Stand, ..Self::trot() }
    }

    fn validate(&self) -> Result<()> {
        ensure_finite("the gait's step, turn or sway", &[self.step[0], self.step[1], self.turn, self.sway])?;
        ensure_not_negative("the gait's height", self.height)?;
        if self.is_straight && self.turn != 0.0 && self.cycles.is_none() {
            Err(ocp_core::Error::invalid(
                "a turn on a straight line never repeats",
                "give a number of cycles, or let the path bend",
            ))?;
        }
        Ok(())
    }
}

struct Layout {
    contacts: Contacts,
    gait: Gait,
    timing: Timing,
    start: Vec<f64>,
    /// Each foot's pose at the start, seen from the course's first place.
    stance: Vec<Isometry3<f64>>,
    /// As it was planned. An endless gait's changes, as a parameter.
    course: Course,
}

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
