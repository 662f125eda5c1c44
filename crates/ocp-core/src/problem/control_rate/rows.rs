//! The residuals of a limit on the controls' rate.

use std::sync::Arc;

use faer::MatMut;

use super::augmented::Original;
use crate::traits::finite_differences;
use crate::{Dynamics, Knot, Residual, Scratch, Space};

/// The control at a knot, or at the last one the rest control, which takes over there.
pub(crate) struct Applied {
    pub dynamics: Arc<dyn Dynamics>,
}

fn write_applied(dynamics: &dyn Dynamics, at: &Knot<'_>, applied: &mut [f64], scratch: &mut Scratch) {
    if at.control.is_empty() {
        applied.fill(0.0);
        dynamics.rest_control_at(at, applied, scratch);
    } else {
        applied.copy_from_slice(at.control);
    }
}

fn differentiate(residual: &dyn Residual, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
    let output = Space::euclidean(residual.dim());
    finite_differences(at, &output, jacobian, scratch, &|at, value, scratch| residual.evaluate(at, value, scratch));
}

impl Residual for Applied {
    fn dim(&self) -> usize {
        self.dynamics.control_dim()
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        write_applied(&*self.dynamics, at, value, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        if at.control.is_empty() {
            return differentiate(self, at, jacobian, scratch);
        }
        (0..self.dim()).for_each(|control| jacobian[(control, at.space.tangent_dim() + control)] = 1.0);
    }
}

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
