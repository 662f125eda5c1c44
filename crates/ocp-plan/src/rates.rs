//! How fast a step changes the state: a robot's acceleration, and what is zero when it is at rest.

use std::sync::Arc;

use ocp_core::faer::MatMut;
use ocp_core::{Dynamics, Knot, Residual, Scratch};

/// Some rows of `difference(state, next state) / dt`.
pub(crate) struct Rates {
    pub dynamics: Arc<dyn Dynamics>,
    /// Of the state's tangent.
    pub rows: Vec<usize>,
}

impl Residual for Rates {
    fn dim(&self) -> usize {
        self.rows.len()
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        let dt = at.time_step.unwrap_or(self.dynamics.time_step());
        scratch.with_buffer(at.state.len() + at.space.tangent_dim(), |buffer, scratch| {
            let (next, change) = buffer.split_at_mut(at.state.len());
            self.dynamics.step(at, next, scratch);
            at.space.difference(at.state, next, change);
            for (rate, &row) in value.iter_mut().zip(&self.rows) {
                *rate = change[row] / dt;
            }
        });
    }

    /// This is `([A B] - [I 0]) / dt`. On the rows of a rotation, that is exact only where they are zero, as at rest.
    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let (n, columns) = (at.space.tangent_dim(), at.variables());
        let dt = at.time_step.unwrap_or(self.dynamics.time_step());
        scratch.with_buffer(n * columns, |of_step, scratch| {
            of_step.fill(0.0);
            self.dynamics.linearize(at, MatMut::from_column_major_slice_mut(of_step, n, columns), scratch);
            for (place, &row) in self.rows.iter().enumerate() {
                for column in 0..columns {
                    let identity = f64::from(row == column);
                    jacobian[(place, column)] = (of_step[column * n + row] - identity) / dt;
                }
            }
        });
    }
}
