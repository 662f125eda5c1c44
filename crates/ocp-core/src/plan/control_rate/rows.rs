//! The residuals of a limit on the controls' rate.

use std::sync::Arc;

use faer::MatMut;

use super::augmented::Original;
use crate::problem::applied::{differentiate, write_applied};
use crate::{Knot, Residual, Scratch};

/// At a knot of the augmented problem: each control's change since the last, as a share of what its limit allows.
pub(super) struct Change {
    pub original: Arc<Original>,
    pub limits: Vec<f64>,
    /// Whether it is that of the last knot.
    pub into_rest: bool,
}

impl Change {
    fn allowed(&self, at: &Knot<'_>, control: usize) -> f64 {
        self.limits[control] * at.time_step.unwrap_or(self.original.dynamics.time_step())
    }
}

impl Residual for Change {
    fn dim(&self) -> usize {
        self.limits.len()
    }

    fn uses_control(&self) -> bool {
        !self.into_rest
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        write_applied(&*self.original.dynamics, &self.original.without_steps(at), value, scratch);
        let last_control = &at.state[at.state.len() - self.dim()..];
        for (control, value) in value.iter_mut().enumerate() {
            *value = (*value - last_control[control]) / self.allowed(at, control);
        }
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        if self.into_rest {
            return differentiate(self, at, jacobian, scratch);
        }
        for control in 0..self.dim() {
            let (column, slope) = (at.space.tangent_dim() + control, self.allowed(at, control).recip());
            jacobian[(control, column)] = slope;
            jacobian[(control, column - self.dim())] = -slope;
        }
    }
}
