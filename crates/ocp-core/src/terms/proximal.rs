//! A cost for leaving a plan's controls.

use crate::{Cost, Expansion, Knot, Scratch};

/// `1/2 · weight · (u - planned)²` for each control. It has no slope at the plan, so an optimum stays one.
pub(crate) struct Proximal {
    /// For each index.
    pub planned: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
}

impl Proximal {
    fn errors(&self, at: &Knot<'_>) -> impl Iterator<Item = (f64, f64)> {
        let planned = &self.planned[at.index.min(self.planned.len() - 1)];
        at.control.iter().zip(planned).map(|(u, planned)| u - planned).zip(self.weights.iter().copied())
    }
}

impl Cost for Proximal {
    fn value(&self, at: &Knot<'_>, _: &mut Scratch) -> f64 {
        self.errors(at).map(|(error, weight)| 0.5 * weight * error * error).sum()
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, _: &mut Scratch) {
        for (i, (error, weight)) in (at.space.tangent_dim()..).zip(self.errors(at)) {
            sum.gradient_mut()[i] += weight * error;
            sum.hessian_mut()[(i, i)] += weight;
        }
    }

    fn uses_control(&self) -> bool {
        true
    }
}
