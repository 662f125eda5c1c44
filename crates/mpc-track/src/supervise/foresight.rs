//! Rolls a motion out until the robot rests, and notes the hazards on the way.

use std::time::Duration;

use ocp_core::{Bounds, Scratch, Window};
use ocp_linalg::all_finite;

use super::brake::{Brake, LONGEST_STOP, Manner};
use super::hazards::{Hazard, speed_tolerance};
use crate::estimate::{Concerns, limit_accelerations};
use crate::model::Model;
use crate::policy::{Policy, Standing};
use crate::setup::Setup;

/// In m/s or rad/s: a robot with less than this left after the longest stop is coming to rest.
const CREEPING: f64 = 0.2;
/// Shares of the speed at its start to which a brake reacts, tried in turn. A firm one may itself break a limit.
const FIRMNESSES: [f64; 4] = [f64::INFINITY, 0.4, 0.15, 0.05];
/// A real robot's errors. Its velocity may change this share of a step later than the model's, and by more or less than that
/// by this share of the largest change.
const LATE_SHARE: f64 = 0.75;
const ACCELERATION_ERROR: f64 = 0.5;
/// The share of an error in position that a policy's feedback leaves after a step.
const KEPT_UNDER_FEEDBACK: f64 = 0.8;
/// The share of its speed limits that the robot keeps to while it is wary.
const WARY_SPEED: f64 = 0.5;
/// In units of what is tolerated.
const PROGRESS: f64 = 0.1;
/// The steps of braking that one tick may roll out, which bounds its time.
const MOST_BRAKING_STEPS: usize = 2000;

/// One tick, as the supervisor sees it.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub setup: &'a Setup,
    /// With what adaptation cannot cancel, and the control bounds for that.
    pub model: Model<'a>,
    pub bounds: Option<&'a Bounds>,
    pub standing: Standing<'a>,
    pub knot: usize,
    /// When the control will act, and when it was measured.
    pub state: &'a [f64],
    pub measured: &'a [f64],
    pub concerns: Concerns,
    pub deadline: Option<Duration>,
}

impl Scene<'_> {
    /// That of the step `k` from the knot, for the model.
    pub(super) fn position(&self, k: usize) -> f64 {
        (self.knot + k) as f64 + self.model.lateness.round()
    }

    /// Whether to brake for what stands still. A soft margin is the task's to trade, unless a dodge could push the robot in.
    pub(super) fn minds_obstacles(&self) -> bool {
        let has_soft_margin = !self.setup.problem.avoidances().is_empty();
        self.setup.has_hard_margin() || (has_soft_margin && self.model.has_moving_obstacle())
    }

    /// Whether there is anything to brake for, and a short solve to take up again afterward.
    pub(super) fn is_shielded(&self) -> bool {
        let has_hazards = self.setup.has_constraints() || self.minds_obstacles();
        self.setup.options.supervise && self.setup.solves() && has_hazards
    }

    /// Writes a policy's control for this tick.
    pub(super) fn apply(&self, policy: &mut Policy, control: &mut [f64]) {
        policy.apply(self.standing, self.knot, 0.0, self.state, control);
        self.restrict(self.state, control);
    }

    /// Makes a control one that could be sent in a state.
    pub(super) fn restrict(&self, state: &[f64], control: &mut [f64]) {
        limit_accelerations(&self.setup.problem, &self.setup.structure.limits, state, control);
        self.bounds.inspect(|bounds| bounds.clamp(control));
    }

    /// From 0 to 1: how much to allow for a real robot that changes its speeds otherwise within a step. Under jerk control its
    /// driver follows the very curve of the model.
    fn mistrust(&self) -> f64 {
        if self.setup.problem.is_cubic() { 0.0 } else { self.concerns.mistrust }
    }

    pub(super) fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| self.setup.options.clock.now() >= deadline)
    }
}

/// A way to stop, as far as it was rolled out.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub hazard: Hazard,
    /// Of that, what is left from still obstacles at its end.
    last_still: f64,
    pub comes_to_rest: bool,
    /// Of its [`Manner`].
    pub most_speed: f64,
    pub steps: usize,
}

impl Stop {
    pub fn is_clear(&self, allowed: Hazard) -> bool {
        self.comes_to_rest && self.hazard.over(allowed) <= 1.0
    }

    /// Whether it is clear, and ends further out if the robot is too near an obstacle now. Were it only no nearer, each small
    /// error of the model would let the robot creep in.
    pub fn is_a_way_out(&self, allowed: Hazard) -> bool {
        self.is_clear(allowed) && self.last_still <= (allowed.still - PROGRESS).max(1.0)
    }
}

/// A state with the control that led to it.
#[derive(Clone)]
pub(super) struct Point {
    pub state: Vec<f64>,
    pub control: Vec<f64>,
    /// How far a real robot's positions may have got beyond the state's.
    overrun: Vec<f64>,
    step: Vec<f64>,
    next: Vec<f64>,
    real: Vec<f64>,
}

impl Point {
    pub fn new(state: &[f64], control: &[f64], tangent_dim: usize) -> Self {
        let (state, zeros) = (state.to_vec(), vec![0.0; tangent_dim]);
        Self {
            next: state.clone(),
            real: state.clone(),
            state,
            control: control.to_vec(),
            overrun: zeros.clone(),
            step: zeros,
        }
    }

    /// Goes to the scene's state.
    pub fn start(&mut self, scene: &Scene<'_>, control: &[f64]) {
        self.state.copy_from_slice(scene.state);
        self.control.copy_from_slice(control);
        self.overrun.fill(0.0);
        scene.model.problem.space().difference(scene.measured, scene.state, &mut self.step);
        self.add_overrun(scene, 1.0);
    }

    pub fn distance(&mut self, scene: &Scene<'_>, to: &[f64]) -> f64 {
        scene.model.problem.space().difference(&self.state, to, &mut self.step);
        scene.setup.structure.distance(&self.step)
    }

    /// The fastest velocity that was measured or is about to come, as a share of its unit.
    pub fn speed(&mut self, scene: &Scene<'_>) -> f64 {
        let (structure, mut fastest) = (&scene.setup.structure, 0f64);
        for state in [scene.measured, scene.state] {
            scene.model.problem.space().difference(&structure.origin, state, &mut self.step);
            let speeds = structure.pairs().map(|(_, velocity)| self.step[velocity].abs() / structure.unit[velocity]);
            fastest = speeds.fold(fastest, f64::max);
        }
        fastest
    }

    /// Whether a measured speed is above what a wary robot keeps to.
    pub fn is_hasty(&mut self, scene: &Scene<'_>) -> bool {
        let structure = &scene.setup.structure;
        scene.model.problem.space().difference(&structure.origin, scene.measured, &mut self.step);
        structure.pairs().any(|(_, velocity)| {
            let [lower, upper] = structure.limits[velocity];
            !(lower..=upper).contains(&(self.step[velocity] / WARY_SPEED))
        })
    }

    /// Moves on for some seconds at the measured velocity.
    pub fn drift(&mut self, scene: &Scene<'_>, seconds: f64) {
        let (structure, space) = (&scene.setup.structure, scene.model.problem.space());
        space.difference(&structure.origin, scene.measured, &mut self.step);
        for (position, velocity) in structure.pairs() {
            self.step[position] = seconds * self.step[velocity];
        }
        structure.keep_free(&mut self.step);
        space.integrate(&self.state, &self.step, &mut self.next);
        std::mem::swap(&mut self.state, &mut self.next);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.state.copy_from_slice(&other.state);
        self.control.copy_from_slice(&other.control);
        self.overrun.copy_from_slice(&other.overrun);
    }

    /// A model changes a velocity at one end of a step, and a real robot all through it. So that goes further when it slows.
    fn add_overrun(&mut self, scene: &Scene<'_>, kept: f64) {
        let (structure, lag) =
            (&scene.setup.structure, LATE_SHARE * scene.mistrust() * scene.model.problem.time_step());
        for (position, velocity) in structure.pairs().filter(|(position, _)| structure.is_free[*position]) {
            self.overrun[position] = kept * self.overrun[position] - lag * self.step[velocity];
        }
    }

    /// Takes the step `k` under its control. `kept` is the share of the overrun that no feedback takes away.
    fn advance(
        &mut self,
        (scene, window): (&Scene<'_>, &Window<'_>),
        k: usize,
        kept: f64,
        scratch: &mut Scratch,
    ) -> Hazard {
        let space = scene.model.problem.space();
        scene.model.step(scene.position(k), &self.state, &self.control, &mut self.next, scratch);
        if !all_finite(&self.next) {
            return Hazard { limits: f64::INFINITY, ..Hazard::default() };
        }
        space.integrate(&self.state, &self.overrun, &mut self.real);
        let hazard = Hazard::at(scene.setup, window, k + 1, [&self.real, &self.control], scratch);
        space.difference(&self.state, &self.next, &mut self.step);
        self.add_overrun(scene, kept);
        std::mem::swap(&mut self.state, &mut self.next);
        hazard
    }

    /// How far a speed limit is broken, if the last step's acceleration was off as a real robot's may be.
    pub fn speeding(&mut self, scene: &Scene<'_>) -> Hazard {
        let Setup { structure, problem, .. } = scene.setup;
        let changes = structure.pairs().map(|(_, velocity)| self.step[velocity].abs() / structure.unit[velocity]);
        let error = ACCELERATION_ERROR * scene.mistrust() * changes.fold(0.0, f64::max);
        let share = if scene.concerns.is_wary { WARY_SPEED } else { 1.0 };
        problem.space().difference(&structure.origin, &self.state, &mut self.step);
        let excess = |(_, velocity): (usize, usize)| {
            let (speed, [lower, upper]) = (self.step[velocity], structure.limits[velocity]);
            let unit = structure.unit[velocity];
            ((speed - share * upper).max(share * lower - speed) + error * unit) / speed_tolerance(unit, upper - lower)
        };
        let limits = if error > 0.0 || share < 1.0 { structure.pairs().map(excess).fold(0.0, f64::max) } else { 0.0 };
        Hazard { limits, ..Hazard::default() }
    }
}

/// What one tick's rollouts share.
pub(super) struct Foresight<'a> {
    pub scene: Scene<'a>,
    /// On the problem's limits. Its position 1 is the scene's knot, since at position 0 limits on the state are left out.
    pub window: Window<'a>,
    pub brake: &'a mut Brake,
    /// Where the stop that is being rolled out is, and where the last best one ends.
    pub end: &'a mut Point,
    pub best_end: &'a mut Point,
    pub scratch: &'a mut Scratch,
    pub present: Hazard,
    /// A motion may be as bad as the present state, so that the robot can back out of it.
    pub allowed: Hazard,
    pub braking_steps: usize,
}

impl Foresight<'_> {
    pub fn has_time(&self) -> bool {
        self.braking_steps < MOST_BRAKING_STEPS && !self.scene.is_late() && !self.scratch.has_failed()
    }

    pub fn hazard(&mut self, k: usize, state: &[f64], control: &[f64]) -> Hazard {
        Hazard::at(self.scene.setup, &self.window, k + 1, [state, control], self.scratch)
    }

    /// Takes the step `k` under the point's control.
    pub fn advance(&mut self, k: usize, point: &mut Point) -> Hazard {
        point.advance((&self.scene, &self.window), k, KEPT_UNDER_FEEDBACK, self.scratch)
    }

    /// Takes it under a policy.
    pub fn follow(&mut self, policy: &mut Policy, k: usize, point: &mut Point) -> Hazard {
        policy.apply(self.scene.standing, self.scene.knot + k, 0.0, &point.state, &mut point.control);
        self.scene.restrict(&point.state, &mut point.control);
        self.advance(k, point)
    }

    /// The firmest stop from step `k` on that is clear, or else the least bad. Unless `is_whole`, one that is not clear is
    /// left unfinished.
    pub fn best_stop(&mut self, k: usize, from: &Point, anchor: Option<&[f64]>, is_whole: bool) -> Stop {
        let (mut best, speed) = self.stop(k, from, Manner { most_speed: FIRMNESSES[0], anchor }, is_whole);
        std::mem::swap(self.end, self.best_end);
        for firmness in &FIRMNESSES[1..] {
            // A gentler stop only goes further toward an obstacle.
            if best.is_clear(self.allowed) || best.hazard.still > self.allowed.still || !self.has_time() {
                break;
            }
            let (other, _) = self.stop(k, from, Manner { most_speed: firmness * speed, anchor }, is_whole);
            let rank =
                |stop: &Stop| (!stop.comes_to_rest, stop.hazard.still.max(self.allowed.still), stop.hazard.limits);
            if rank(&other) < rank(&best) {
                best = other;
                std::mem::swap(self.end, self.best_end);
            }
        }
        best
    }

    /// The state in which the last best stop ends.
    pub fn rest(&self) -> &[f64] {
        &self.best_end.state
    }

    /// Makes a stop the policy's latest solution, from which the next solve starts.
    pub fn write_stop(&mut self, from: &Point, most_speed: f64, policy: &mut Policy) {
        let Self { scene, brake, end, scratch, .. } = self;
        end.copy_from(from);
        policy.overwrite(scene.standing, scene.knot, scene.setup.longest(), |k, state, control| {
            let (robot, manner) = ((&scene.model, scene.bounds), Manner { most_speed, anchor: None });
            brake.improve(robot, (scene.position(k), &end.state), manner, &mut end.control, scratch);
            state.copy_from_slice(&end.state);
            control.copy_from_slice(&end.control);
            scene.model.step(scene.position(k), state, control, &mut end.state, scratch);
        });
    }

    /// Also returns the speed at its start.
    fn stop(&mut self, first: usize, from: &Point, manner: Manner<'_>, is_whole: bool) -> (Stop, f64) {
        let (Self { scene, window, brake, end, scratch, allowed, .. }, mut first_speed) = (&mut *self, None);
        let longest = ((LONGEST_STOP.0 / scene.model.problem.time_step()) as usize).min(LONGEST_STOP.1);
        let mut stop = Stop {
            hazard: Hazard::default(),
            last_still: 0.0,
            comes_to_rest: false,
            most_speed: manner.most_speed,
            steps: 0,
        };
        let mut last_speed = f64::INFINITY;
        end.copy_from(from);
        while stop.steps <= longest && !stop.comes_to_rest && (is_whole || stop.hazard.over(*allowed) <= 1.0) {
            let (k, robot) = (first + stop.steps, (&scene.model, scene.bounds));
            let speed = brake.improve(robot, (scene.position(k), &end.state), manner, &mut end.control, scratch);
            let hazard = end.advance((scene, window), k, 1.0, scratch);
            (stop.hazard, stop.last_still) = (stop.hazard.max(hazard), hazard.still);
            (stop.comes_to_rest, stop.steps) = (speed.is_none(), stop.steps + 1);
            // A robot that the brake throws about would be slow to sweep, and will not rest.
            let speed = speed.unwrap_or(0.0);
            last_speed = speed;
            let is_running_away = speed > 10.0 * (1.0 + *first_speed.get_or_insert(speed));
            if is_running_away || !speed.is_finite() || scratch.has_failed() {
                break;
            }
        }
        // The way to an anchor may be slow, and so may the last of a stop, as when a quadcopter has been turning.
        stop.comes_to_rest |= stop.steps > longest && (manner.anchor.is_some() || last_speed < CREEPING);
        self.braking_steps += stop.steps;
        (stop, first_speed.unwrap_or(0.0))
    }
}
