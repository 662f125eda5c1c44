//! Whether a measurement can be believed: a validation gate on the innovation.
//!
//! A force that the model lacks can change a velocity at once, but a position only through its velocity. So a push passes, and
//! a position that leaps does not, until later measurements bear it out.

use std::sync::Arc;

use ocp_core::{Problem, StateSpace};
use ocp_linalg::max_abs;

use super::freeze::{FreezeWatch, Freshness};
use crate::structure::Structure;

/// In standard deviations of the noise that has been seen.
const GATE: f64 = 6.0;
/// In metres or radians: an error that always passes, and the noise that is assumed of the first measurement.
const SLACK: f64 = 0.02;
const FIRST_NOISE: f64 = 0.04;
/// The noise is a mean over about this many measurements.
const NOISE_MEMORY: f64 = 100.0;
/// Within a step, a velocity may have been this many times further from the model's than at its end.
const SWING: f64 = 1.5;
/// In m/s or rad/s: the most that a push changes a speed that has no limit. A leg that meets or misses the ground does more.
const HARDEST_PUSH: f64 = 10.0;
const HARDEST_LANDING: f64 = 100.0;
/// In seconds and in steps: how long measurements must agree with each other for a leap of position to be real.
const CONFIRMATION: (f64, usize) = (0.08, 2);
/// In seconds: how long the robot goes on by prediction alone.
const LONGEST_COAST: f64 = 0.25;
/// After a longer gap between ticks, in steps, a prediction says nothing.
const LONGEST_GAP: usize = 10;
/// In m/s or rad/s.
const MOVING: f64 = 0.03;
/// An innovation below this is rounding: the robot is the model, as in a simulation.
const EXACT: f64 = 1e-9;

/// How a measurement differs from a prediction.
#[derive(Clone, Copy, PartialEq)]
enum Fit {
    Possible,
    SpeedLeaps,
    PositionLeaps,
}

/// The measurements since the last one that was believed.
#[derive(Clone, Copy)]
struct Doubt {
    steps: usize,
    /// How many more must each follow from the one before.
    unconfirmed: usize,
}

#[derive(Clone)]
pub(super) struct Gate {
    pub structure: Arc<Structure>,
    /// If not, it believes everything.
    is_on: bool,
    dt: f64,
    /// For each velocity.
    largest_jumps: Vec<f64>,
    freeze: FreezeWatch,
    tick: Option<usize>,
    /// The state that is believed at that tick, and the one before it.
    pub state: Vec<f64>,
    pub before: Vec<f64>,
    /// Where the step from there would have led if it had had its share of the innovation, and the steps that share that.
    /// There is one unless the sensor is slow, and none if the state is no evidence about the model.
    pub evidence: Vec<f64>,
    pub measured_steps: usize,
    /// Since the last fresh measurement.
    stale_steps: usize,
    /// Whether the robot was to move in that step.
    pub is_moving: bool,
    /// Whether the state has just leapt to a measurement, so that what was worked out for the old one is void.
    pub has_leapt: bool,
    /// The state less its prediction.
    pub innovation: Vec<f64>,
    doubt: Option<Doubt>,
    measured: Vec<f64>,
    variances: Vec<f64>,
    /// Measurements that have followed from the one before, since the start.
    passed: usize,
    is_exact: bool,
    /// Mean squares: of the positions' innovation, and of how far the velocities' change takes them in half a step.
    position_errors: [f64; 2],
    /// The step that the model predicted.
    pub change: Vec<f64>,
    predicted: Vec<f64>,
}

impl Gate {
    pub fn new(problem: &Problem, structure: Arc<Structure>, is_on: bool) -> Self {
        let (start, n) = (problem.initial_state(), problem.space().tangent_dim());
        // From full speed one way to full speed the other is more than any push does.
        let largest_jump = |([lower, upper], unit): (&[f64; 2], &f64)| match problem.dynamics().has_contacts() {
            true => HARDEST_LANDING * unit,
            false => (upper - lower).min(HARDEST_PUSH * unit),
        };
        Self {
            largest_jumps: structure.limits.iter().zip(&structure.unit).map(largest_jump).collect(),
            freeze: FreezeWatch::new(structure.clone(), problem.time_step()),
            variances: structure.unit.iter().map(|unit| (FIRST_NOISE * unit).powi(2)).collect(),
            structure,
            is_on,
            dt: problem.time_step(),
            tick: None,
            state: start.to_vec(),
            before: start.to_vec(),
            evidence: start.to_vec(),
            measured_steps: 0,
            stale_steps: 0,
            is_moving: false,
            has_leapt: false,
            innovation: vec![0.0; n],
            doubt: None,
            measured: start.to_vec(),
            passed: 0,
            is_exact: false,
            position_errors: [0.0; 2],
            change: vec![0.0; n],
            predicted: start.to_vec(),
        }
    }

    /// Believes the next measurement, whatever it is.
    pub fn restart(&mut self) {
        (self.tick, self.doubt, self.passed) = (None, None, 0);
        self.freeze.restart();
    }

    /// Goes on from where the gate of a running tracker is.
    pub fn take_over(&mut self, running: &mut Self) {
        std::mem::swap(&mut self.largest_jumps, &mut running.largest_jumps);
        std::mem::swap(&mut self.is_on, &mut running.is_on);
        std::mem::swap(self, running);
    }

    pub fn tick(&self) -> Option<usize> {
        self.tick
    }

    /// Whether the state is a prediction.
    pub fn is_in_doubt(&self) -> bool {
        self.doubt.is_some()
    }

    /// Whether it has been one for too long to go on by.
    pub fn is_lost(&self) -> bool {
        self.doubt.is_some_and(|doubt| (doubt.steps - 1) as f64 * self.dt >= LONGEST_COAST)
    }

    /// From 0 for a robot that moves exactly as the model does, to 1 for one whose positions are off by as much as a
    /// first-order integrator's are.
    pub fn mistrust(&self) -> f64 {
        let [seen, of_integrator] = self.position_errors;
        if seen < EXACT * EXACT { 0.0 } else { (seen / of_integrator).sqrt().min(1.0) }
    }

    /// Sets the state at a tick. `carry` takes a state of the last tick on by some steps, and says whether the model could.
    pub fn observe(
        &mut self,
        space: &dyn StateSpace,
        tick: usize,
        [measured, planned]: [&[f64]; 2],
        mut carry: impl FnMut(&mut [f64], f64, Source) -> bool,
    ) {
        let steps = self.tick.replace(tick).map_or(usize::MAX, |last| tick - last);
        let had_doubt = self.is_in_doubt();
        (self.measured_steps, self.has_leapt) = (0, false);
        if steps == 0 {
            return self.observe_again(space, measured);
        }
        self.before.copy_from_slice(&self.state);
        if steps > LONGEST_GAP || !carry(&mut self.state, steps as f64, Source::Belief) {
            self.restart();
            self.tick = Some(tick);
            return self.accept(measured);
        }
        space.difference(&self.before, &self.state, &mut self.change);
        let freshness = self.freeze.observe(space, [&self.measured, measured], &self.change, steps);
        if self.is_on && freshness == Freshness::Stale && !had_doubt {
            self.stale_steps += steps;
            return;
        }
        let (is_frozen, unmeasured) = (freshness != Freshness::Fresh, steps + self.stale_steps);
        space.difference(&self.state, measured, &mut self.innovation);
        let fit = self.fit((unmeasured + self.doubt.map_or(0, |doubt| doubt.steps)) as f64);
        if (fit == Fit::Possible && !is_frozen) || !self.is_on {
            self.learn_noise();
            if steps == 1 && !had_doubt {
                self.share_out_innovation(space, measured, unmeasured);
            }
            return self.accept(measured);
        }
        if !is_frozen && self.passed == 0 && self.is_nearer(space, measured, planned) {
            // Nothing had borne the first measurement out, so that was the wild one.
            self.has_leapt = true;
            return self.accept(measured);
        }

        let needed = self.confirmations(fit);
        let follows = had_doubt && !is_frozen && self.follows_the_last(space, measured, steps, &mut carry);
        let doubt = self.doubt.get_or_insert(Doubt { steps: 0, unconfirmed: needed });
        doubt.steps += steps + std::mem::take(&mut self.stale_steps);
        if freshness != Freshness::Stale {
            doubt.unconfirmed = if follows { doubt.unconfirmed - 1 } else { needed };
        }
        if doubt.unconfirmed == 0 {
            self.has_leapt = true;
            return self.accept(measured);
        }
        self.measured.copy_from_slice(measured);
    }

    /// The same tick again, as a caller may ask after an error of its own, or when its clock jitters.
    fn observe_again(&mut self, space: &dyn StateSpace, measured: &[f64]) {
        if self.measured == measured {
            return;
        }
        space.difference(&self.state, measured, &mut self.innovation);
        let fit = self.fit((1 + self.stale_steps + self.doubt.map_or(0, |doubt| doubt.steps)) as f64);
        // Until one measurement has borne another out, the earlier is no better than the later.
        let is_first = self.passed == 0 && !self.is_in_doubt();
        if fit == Fit::Possible || is_first || !self.is_on {
            return self.accept(measured);
        }
        let unconfirmed = self.confirmations(fit);
        self.doubt.get_or_insert(Doubt { steps: 1, unconfirmed }).unconfirmed = unconfirmed;
        self.measured.copy_from_slice(measured);
    }

    /// How many measurements must follow from one that does not fit, for it to be believed.
    fn confirmations(&self, fit: Fit) -> usize {
        if fit == Fit::SpeedLeaps { 1 } else { steps_of(CONFIRMATION, self.dt) }
    }

    /// Replaces a measurement between ticks by its prediction, if it cannot be believed. It learns nothing.
    pub fn screen(&mut self, space: &dyn StateSpace, steps: f64, state: &mut [f64], carry: impl FnOnce(&mut [f64])) {
        if !self.is_on || self.tick.is_none() || steps > LONGEST_GAP as f64 {
            return;
        }
        let is_stale = self.stale_steps > 0 && self.measured == state;
        self.predicted.copy_from_slice(&self.state);
        carry(&mut self.predicted);
        space.difference(&self.state, &self.predicted, &mut self.change);
        space.difference(&self.predicted, state, &mut self.innovation);
        if is_stale || self.is_in_doubt() || self.fit(steps.max(1.0) + self.stale_steps as f64) != Fit::Possible {
            state.copy_from_slice(&self.predicted);
        }
    }

    fn accept(&mut self, measured: &[f64]) {
        self.state.copy_from_slice(measured);
        self.measured.copy_from_slice(measured);
        (self.doubt, self.stale_steps) = (None, 0);
    }

    fn share_out_innovation(&mut self, space: &dyn StateSpace, measured: &[f64], steps: usize) {
        self.measured_steps = steps;
        if steps == 1 {
            return self.evidence.copy_from_slice(measured);
        }
        self.innovation.iter_mut().for_each(|part| *part /= steps as f64);
        space.integrate(&self.state, &self.innovation, &mut self.evidence);
    }

    /// The most by which any velocity may have differed from the model's, on the way to this innovation.
    fn speed_error(&self) -> f64 {
        let velocities = (0..self.change.len()).filter(|i| self.structure.is_velocity[*i]);
        SWING * velocities.map(|i| self.innovation[i].abs() + self.change[i].abs()).fold(0.0, f64::max)
    }

    /// Judges the innovation, which has built up over some steps.
    fn fit(&self, steps: f64) -> Fit {
        let (seconds, speed_error, mut fit) = (steps * self.dt, self.speed_error(), Fit::Possible);
        for (i, error) in self.innovation.iter().enumerate() {
            let (unit, is_velocity) = (self.structure.unit[i], self.structure.is_velocity[i]);
            let possible = match self.structure.velocity_of[i] {
                _ if is_velocity => self.largest_jumps[i] + self.change[i].abs(),
                Some(_) => seconds * speed_error,
                None => seconds * HARDEST_PUSH * unit + self.change[i].abs(),
            };
            let passes = error.abs() <= possible + SLACK * unit + GATE * self.variances[i].sqrt();
            match (passes, is_velocity) {
                (true, _) => {}
                (false, true) => fit = Fit::SpeedLeaps,
                (false, false) => return Fit::PositionLeaps,
            }
        }
        fit
    }

    fn learn_noise(&mut self) {
        self.passed += 1;
        self.is_exact = max_abs(&self.innovation) < EXACT;
        let (share, explained) = ((self.passed as f64 + 1.0).min(NOISE_MEMORY).recip(), self.dt * self.speed_error());
        for (i, variance) in self.variances.iter_mut().enumerate() {
            // What happens to a velocity is a force, and no noise.
            let noise =
                if self.structure.is_velocity[i] { 0.0 } else { (self.innovation[i].abs() - explained).max(0.0) };
            *variance += share * (noise * noise - *variance);
        }
        let is_fast = |i: usize| self.change[i].abs() > MOVING * self.structure.unit[i] * self.dt;
        self.is_moving = (0..self.change.len()).any(|i| !self.structure.is_velocity[i] && is_fast(i));
        let mut squares = [0.0; 2];
        for (position, velocity) in self.structure.pairs() {
            squares[0] += self.innovation[position].powi(2);
            squares[1] += (0.5 * self.dt * self.change[velocity]).powi(2);
        }
        for (mean, square) in self.position_errors.iter_mut().zip(squares) {
            *mean += share * (square - *mean);
        }
    }

    /// Whether a measurement is nearer to the plan than the prediction is. Velocities are left out: they come of the control
    /// that was sent, right or wrong.
    fn is_nearer(&mut self, space: &dyn StateSpace, measured: &[f64], planned: &[f64]) -> bool {
        let [of_measurement, of_prediction] = [measured, &self.state].map(|state| {
            space.difference(planned, state, &mut self.change);
            let places = self.change.iter().zip(&self.structure.is_velocity).filter(|(_, is_velocity)| !**is_velocity);
            places.map(|(gap, _)| gap * gap).sum::<f64>()
        });
        of_measurement < of_prediction || of_prediction.is_nan()
    }

    /// Whether a measurement could have come from the doubted one before it.
    fn follows_the_last(
        &mut self,
        space: &dyn StateSpace,
        measured: &[f64],
        steps: usize,
        carry: &mut impl FnMut(&mut [f64], f64, Source) -> bool,
    ) -> bool {
        self.predicted.copy_from_slice(&self.measured);
        if !carry(&mut self.predicted, steps as f64, Source::Doubted) {
            return false;
        }
        space.difference(&self.measured, &self.predicted, &mut self.change);
        space.difference(&self.predicted, measured, &mut self.innovation);
        // A real sensor that says the very same again, such as zeros, adds no evidence.
        let is_news = self.measured != measured || (self.is_exact && max_abs(&self.innovation) < EXACT);
        is_news && self.fit(steps as f64) == Fit::Possible
    }
}

/// Where a prediction starts. A model may well fail on a doubted state, and that is no error.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Belief,
    Doubted,
}

/// The steps in some seconds, and at least so many.
pub(super) fn steps_of((seconds, least): (f64, usize), dt: f64) -> usize {
    ((seconds / dt).round() as usize).max(least)
}
