//! Keeps the prediction through a delay from ringing.
//!
//! A joint that is far heavier than its model, or is stuck, does not answer a small control. The prediction says that it will,
//! the next control corrects that, and the two swing ever wider while the joint stands still. So the prediction of a velocity
//! that swings with no answer counts for less.

use ocp_core::StateSpace;

use crate::structure::Structure;

/// In m/s or rad/s: the least swing in one step that counts.
const SWING: f64 = 0.2;
/// A measured change below this share of the predicted one is no answer.
const UNANSWERED: f64 = 0.25;
/// The share of its weight that a prediction keeps after such a swing, and the seconds in which it regains all.
const KEPT: f64 = 0.7;
const RECOVERY: f64 = 10.0;

#[derive(Clone)]
pub(super) struct RingingWatch {
    /// For each velocity: the weight of its predicted change, and the last such change.
    weights: Vec<f64>,
    last_changes: Vec<f64>,
}

impl RingingWatch {
    pub fn new(tangent_dim: usize) -> Self {
        Self { weights: vec![1.0; tangent_dim], last_changes: vec![0.0; tangent_dim] }
    }

    pub fn restart(&mut self) {
        self.weights.fill(1.0);
        self.last_changes.fill(0.0);
    }

    /// Takes in the step that the model predicted, and what the measurement added to it.
    pub fn observe(&mut self, structure: &Structure, dt: f64, predicted: &[f64], innovation: &[f64]) {
        for (_, i) in structure.pairs() {
            let last = std::mem::replace(&mut self.last_changes[i], predicted[i]);
            let swings = last * predicted[i] < -(SWING * structure.unit[i]).powi(2);
            let answer = (predicted[i] + innovation[i]) / predicted[i];
            let weight = &mut self.weights[i];
            if swings && answer.abs() < UNANSWERED {
                *weight *= KEPT;
            } else if predicted[i].abs() > SWING * structure.unit[i] {
                // Without its prediction, a joint that does answer would be unstable.
                *weight = weight.max(answer.abs()).min(1.0);
            } else {
                *weight = (*weight + dt / RECOVERY).min(1.0);
            }
        }
    }

    /// Takes back the part of a prediction over some seconds that does not count. `step` is room for one.
    pub fn temper(
        &self,
        (space, structure): (&dyn StateSpace, &Structure),
        seconds: f64,
        measured: &[f64],
        predicted: &mut [f64],
        step: &mut [f64],
    ) {
        if self.weights.iter().all(|weight| *weight == 1.0) {
            return;
        }
        space.difference(measured, predicted, step);
        for (position, velocity) in structure.pairs() {
            let doubted = (1.0 - self.weights[velocity]) * step[velocity];
            step[velocity] -= doubted;
            step[position] -= 0.5 * seconds * doubted;
        }
        space.integrate(measured, step, predicted);
    }
}
