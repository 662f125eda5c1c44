//! What the brake carries from one tick to the next.

use ocp_core::Scratch;

use super::brake::{Brake, Manner};
use super::foresight::{Foresight, Point, Scene, Stop};

#[derive(Clone)]
pub(super) struct Braking {
    /// The brake changes this at each tick. It is its own last control, or else the last that was sent.
    pub control: Vec<f64>,
    has_control: bool,
    pub most_speed: f64,
    /// Where the robot is to stay, while `is_anchored`.
    pub anchor: Vec<f64>,
    pub is_anchored: bool,
    /// What the tick's control went on from, and whether it had the anchor. Controls between ticks are found the same way.
    control_before: Vec<f64>,
    was_anchored: bool,
}

impl Braking {
    pub fn new(point: &Point) -> Self {
        Self {
            control: point.control.clone(),
            has_control: false,
            most_speed: f64::INFINITY,
            anchor: point.state.clone(),
            is_anchored: false,
            control_before: point.control.clone(),
            was_anchored: false,
        }
    }

    pub fn restart(&mut self) {
        (self.has_control, self.is_anchored) = (false, false);
    }

    /// It allocates nothing.
    pub fn copy_from(&mut self, other: &Self) {
        self.control.copy_from_slice(&other.control);
        self.control_before.copy_from_slice(&other.control_before);
        self.anchor.copy_from_slice(&other.anchor);
        (self.has_control, self.most_speed) = (other.has_control, other.most_speed);
        (self.is_anchored, self.was_anchored) = (other.is_anchored, other.was_anchored);
    }

    /// At a run's first tick, the policy's control is all that there is to go on from.
    pub fn begin_tick(&mut self, of_policy: &[f64]) {
        if !std::mem::replace(&mut self.has_control, true) {
            self.control.copy_from_slice(of_policy);
        }
        self.control_before.copy_from_slice(&self.control);
    }

    /// Finds how to brake from now on, and the first control of that. It leaves `here` at the start of that stop.
    pub fn plan_stop(&mut self, sight: &mut Foresight<'_>, here: &mut Point) -> Stop {
        here.start(&sight.scene, &self.control);
        let stop = sight.best_stop(0, here, self.is_anchored.then_some(&self.anchor), true);
        if !self.is_anchored {
            self.anchor.copy_from_slice(sight.rest());
        }
        self.follow(&stop, sight);
        stop
    }

    /// Finds the first control of a stop that has been rolled out.
    pub fn follow(&mut self, stop: &Stop, sight: &mut Foresight<'_>) {
        (self.most_speed, self.was_anchored) = (stop.most_speed, self.is_anchored);
        self.find_control(&sight.scene, sight.brake, sight.scratch);
    }

    /// Finds the tick's control for the scene's state. However often it is asked, it goes on from the last tick's.
    pub fn find_control(&mut self, scene: &Scene<'_>, brake: &mut Brake, scratch: &mut Scratch) {
        self.control.copy_from_slice(&self.control_before);
        if scene.setup.problem.dynamics().has_contacts() {
            let at = scene.model.knot(scene.position(0), scene.state, &[]);
            return scene.standing.hold.stand_still(&scene.model, &at, &mut self.control, scratch);
        }
        let manner = Manner { most_speed: self.most_speed, anchor: self.was_anchored.then_some(&self.anchor) };
        let (robot, now) = ((&scene.model, scene.bounds), (scene.position(0), scene.state));
        brake.improve(robot, now, manner, &mut self.control, scratch);
    }
}
