//! A residual that was made for other knots.

use std::sync::Arc;

use faer::MatMut;

use crate::{Knot, Residual, Result, Scratch, StateSpace};

pub(crate) struct Resampled {
    pub residual: Arc<dyn Residual>,
    /// The index that it sees at each knot.
    pub indices: Arc<[usize]>,
}

impl Resampled {
    fn knot<'a>(&self, at: &Knot<'a>) -> Knot<'a> {
        Knot { index: self.indices[at.index], ..*at }
    }
}

impl Residual for Resampled {
    fn dim(&self) -> usize {
        self.residual.dim()
    }

    fn uses_control(&self) -> bool {
        self.residual.uses_control()
    }

    fn outputs_read(&self) -> usize {
        self.residual.outputs_read()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.residual.evaluate(&self.knot(at), value, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.residual.linearize(&self.knot(at), jacobian, scratch);
    }

    fn is_angle(&self, row: usize, space: &dyn StateSpace) -> bool {
        self.residual.is_angle(row, space)
    }

    fn is_batched(&self) -> bool {
        self.residual.is_batched()
    }

    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {
        self.residual.prepare(&mut knots.map(|at| self.knot(&at)), with_derivatives, scratch);
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.residual.validate(space, control_dim)
    }
}
