//! Whether a sensor has stopped.
//!
//! A robot at rest gives the same reading again and again too. A frozen one says that the robot moves, and shows no motion.

use std::sync::Arc;

use ocp_core::StateSpace;

use crate::structure::Structure;

/// In metres or radians: the motion that must go unseen in one position, and in a reading that repeats as a whole.
const UNSEEN: f64 = 0.02;
const UNSEEN_IN_A_REPEAT: f64 = 1e-6;
/// In seconds. Unseen motion is forgotten over this, so that the noise of a velocity does not add up.
const MEMORY: f64 = 1.0;

/// In seconds: the longest that a working sensor takes for a reading.
const SLOWEST: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freshness {
    Fresh,
    /// The last reading again, from a sensor that is slower than the ticks, or one tick later than usual.
    Stale,
    Frozen,
}

#[derive(Clone)]
pub(super) struct FreezeWatch {
    structure: Arc<Structure>,
    dt: f64,
    /// For each coordinate: the smallest change that it has shown, which for an encoder is one count.
    resolution: Vec<f64>,
    /// How far it should have gone since it last changed.
    unseen: Vec<f64>,
    /// Whether that has been too far.
    is_stuck: Vec<bool>,
    /// The steps for which the measurement has repeated, and the same for the two measurements before it.
    repeats: usize,
    earlier_repeats: [usize; 2],
    change: Vec<f64>,
    /// The step from a state at rest, whose velocities are then the measurement's own.
    velocities: Vec<f64>,
}

impl FreezeWatch {
    pub fn new(structure: Arc<Structure>, dt: f64) -> Self {
        let zeros = vec![0.0; structure.unit.len()];
        Self {
            resolution: zeros.clone(),
            unseen: zeros.clone(),
            is_stuck: vec![false; zeros.len()],
            repeats: 0,
            earlier_repeats: [0; 2],
            change: zeros.clone(),
            velocities: zeros,
            structure,
            dt,
        }
    }

    pub fn restart(&mut self) {
        self.unseen.fill(0.0);
        self.is_stuck.fill(false);
        (self.repeats, self.earlier_repeats) = (0, [0; 2]);
    }

    /// `expected` is the step that the model predicts from the last one.
    pub fn observe(
        &mut self,
        space: &dyn StateSpace,
        [last, measured]: [&[f64]; 2],
        expected: &[f64],
        steps: usize,
    ) -> Freshness {
        let (is_repeat, seconds) = (last == measured, steps as f64 * self.dt);
        space.difference(last, measured, &mut self.change);
        space.difference(&self.structure.origin, measured, &mut self.velocities);
        for i in (0..self.change.len()).filter(|i| !self.structure.is_velocity[*i]) {
            let change = self.change[i].abs();
            if change != 0.0 && !is_repeat {
                self.resolution[i] = if self.resolution[i] > 0.0 { self.resolution[i].min(change) } else { change };
                (self.unseen[i], self.is_stuck[i]) = (0.0, false);
                continue;
            }
            let (motion, least) = match self.structure.velocity_of[i] {
                Some(velocity) if is_repeat => (seconds * self.velocities[velocity], UNSEEN_IN_A_REPEAT),
                Some(velocity) => (seconds * self.velocities[velocity], UNSEEN),
                None if is_repeat => (expected[i], UNSEEN),
                None => (0.0, UNSEEN),
            };
            self.unseen[i] = self.unseen[i] * (1.0 - seconds / MEMORY).max(0.0) + motion;
            let is_hidden = self.unseen[i].abs() > 2.0 * self.resolution[i] + least * self.structure.unit[i];
            self.is_stuck[i] = is_hidden || (self.is_stuck[i] && is_repeat);
        }
        if is_repeat {
            self.repeats += steps;
        } else {
            self.earlier_repeats = [std::mem::take(&mut self.repeats), self.earlier_repeats[0]];
        }
        let usual_repeats = self.earlier_repeats[0].min(self.earlier_repeats[1]);
        let usual_repeats = if usual_repeats as f64 * self.dt < SLOWEST { usual_repeats } else { 0 };
        let is_stuck = self.is_stuck.contains(&true);
        if is_repeat && self.repeats <= usual_repeats + usize::from(is_stuck) {
            Freshness::Stale
        } else if is_stuck {
            Freshness::Frozen
        } else {
            Freshness::Fresh
        }
    }
}
