//! The control that acts at a knot, as a residual.

use std::sync::Arc;

use faer::MatMut;

use crate::traits::finite_differences;
use crate::{Dynamics, Knot, Residual, Scratch, Space};

/// The control at a knot, or at the last one the rest control, which takes over there.
pub(crate) struct Applied {
    pub dynamics: Arc<dyn Dynamics>,
}

pub(crate) fn write_applied(dynamics: &dyn Dynamics, at: &Knot<'_>, applied: &mut [f64], scratch: &mut Scratch) {
    if at.control.is_empty() {
        applied.fill(0.0);
        dynamics.rest_control_at(at, applied, scratch);
    } else {
        applied.copy_from_slice(at.control);
    }
}

pub(crate) fn differentiate(residual: &dyn Residual, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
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
