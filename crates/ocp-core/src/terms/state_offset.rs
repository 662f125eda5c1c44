//! The distance from a state, as a residual.

use faer::MatMut;

use crate::{Knot, Residual, Scratch};

/// Some rows of `difference(target, x)`. Unlike plain coordinates, it knows that angles wrap and that `q` is `-q`.
#[doc(hidden)]
pub struct StateOffset {
    target: Vec<f64>,
    rows: Vec<usize>,
}

impl StateOffset {
    /// The target must be a state, and the rows must be in its tangent.
    pub fn new(target: Vec<f64>, rows: impl IntoIterator<Item = usize>) -> Self {
        Self { target, rows: rows.into_iter().collect() }
    }
}

impl Residual for StateOffset {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        self.rows.len()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        scratch.with_buffer(at.space.tangent_dim(), |offset, _| {
            at.space.difference(&self.target, at.state, offset);
            value.iter_mut().zip(&self.rows).for_each(|(value, &row)| *value = offset[row]);
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        self.rows.iter().enumerate().for_each(|(row, &column)| jacobian[(row, column)] = 1.0);
        at.space.pull_back(&self.target, at.state, jacobian.subcols_mut(0, at.space.tangent_dim()).transpose_mut());
    }
}
