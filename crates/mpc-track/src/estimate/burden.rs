//! What a lasting force that nothing cancels does to each step.
//!
//! A policy bears such a force by its stiffness. The brake has none, so it must know the force, or the robot would give way.

use ocp_linalg::{add_scaled, dot};

use crate::structure::Structure;

/// In seconds.
const SMOOTHING: f64 = 0.1;
/// The same: a force that has kept its direction for less is only a shove.
const LASTING: f64 = 0.3;

#[derive(Clone)]
pub(super) struct Burden {
    /// The running mean of the velocities' innovation, and as much of it as the last one bears out.
    mean: Vec<f64>,
    present: Vec<f64>,
    /// The seconds for which it has kept its direction.
    age: f64,
    offset: Vec<f64>,
}

impl Burden {
    pub fn new(tangent_dim: usize) -> Self {
        let zeros = vec![0.0; tangent_dim];
        Self { mean: zeros.clone(), present: zeros.clone(), age: 0.0, offset: zeros }
    }

    pub fn restart(&mut self) {
        self.mean.fill(0.0);
        self.present.fill(0.0);
        self.age = 0.0;
    }

    /// Takes in the innovation of a step, some seconds after the last.
    pub fn observe(&mut self, structure: &Structure, seconds: f64, innovation: &[f64]) {
        for (_, i) in structure.pairs() {
            self.mean[i] += (seconds / SMOOTHING).min(1.0) * (innovation[i] - self.mean[i]);
            // A force that ends must not be braked against any longer.
            self.present[i] = self.mean[i].clamp(innovation[i].min(0.0), innovation[i].max(0.0));
        }
        let is_borne_out = dot(&self.present, &self.mean) > 0.5 * dot(&self.mean, &self.mean);
        self.age = if is_borne_out { self.age + seconds } else { 0.0 };
    }

    /// Sets the offset from the one that a model has already, which may be empty.
    pub fn add_to(&mut self, offset: &[f64]) {
        self.offset.copy_from_slice(&self.present);
        add_scaled(&mut self.offset[..offset.len()], 1.0, offset);
    }

    /// None unless the force has lasted.
    pub fn offset(&self) -> Option<&[f64]> {
        (self.age >= LASTING).then_some(&self.offset)
    }
}
