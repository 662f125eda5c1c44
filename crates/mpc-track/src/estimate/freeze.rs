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
    /// Whether the last measurement repeated the one before. Once may only mean that the sensor is slower than the ticks.
    has_repeated: bool,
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
            has_repeated: false,
            change: zeros.clone(),
            velocities: zeros,
            structure,
            dt,
        }
    }

    pub fn restart(&mut self) {
        self.unseen.fill(0.0);
        self.is_stuck.fill(false);
        self.has_repeated = false;
    }

    /// Whether a measurement is frozen. `expected` is the step that the model predicts from the last one.
    pub fn observe(
        &mut self,
        space: &dyn StateSpace,
        [last, measured]: [&[f64]; 2],
        expected: &[f64],
        steps: usize,
    ) -> bool {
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
        let is_first_repeat = !std::mem::replace(&mut self.has_repeated, is_repeat) && is_repeat;
        self.is_stuck.contains(&true) && !is_first_repeat
    }
}
