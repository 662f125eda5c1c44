//! Least-squares terms.

use std::sync::Arc;

use crate::traits::with_jacobian;
use crate::validate::ensure_vector;
use crate::{Cost, Expansion, Knot, Residual, Result, Scratch, StateSpace, Weight};
use ocp_linalg::add_scaled;

/// `1/2 e' W e` with `e = residual - target`, and its Gauss-Newton Hessian. With the position or pose of a link as the
/// residual, this is the end-effector cost.
#[derive(Clone)]
pub struct ResidualCost {
    residual: Arc<dyn Residual>,
    target: Vec<f64>,
    weight: Weight,
}

impl ResidualCost {
    /// A cost that drives the residual to zero.
    pub fn new(residual: impl Residual, weight: impl Into<Weight>) -> Self {
        Self { target: vec![0.0; residual.dim()], residual: Arc::new(residual), weight: weight.into() }
    }

    /// Drives the residual to `target` instead.
    #[must_use]
    pub fn target(self, target: impl Into<Vec<f64>>) -> Self {
        Self { target: target.into(), ..self }
    }

    fn with_error<R>(&self, at: &Knot<'_>, scratch: &mut Scratch, work: impl FnOnce(&[f64], &mut Scratch) -> R) -> R {
        scratch.with_buffer(self.target.len(), |error, scratch| {
            self.residual.evaluate(at, error, scratch);
            add_scaled(error, -1.0, &self.target);
            work(error, scratch)
        })
    }
}

impl Cost for ResidualCost {
    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        self.with_error(at, scratch, |error, _| self.weight.view().value(error))
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.with_error(at, scratch, |error, scratch| {
            with_jacobian(&*self.residual, at, scratch, |rows| self.weight.view().expand_through(error, rows, sum));
        });
    }

    fn uses_control(&self) -> bool {
        self.residual.uses_control()
    }

    fn outputs_read(&self) -> usize {
        self.residual.outputs_read()
    }

    fn is_batched(&self) -> bool {
        self.residual.is_batched()
    }

    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {
        self.residual.prepare(knots, with_derivatives, scratch);
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.residual.validate(space, control_dim)?;
        ensure_vector("the residual's target", &self.target, self.residual.dim())?;
        self.weight.validate("the residual's weight", self.residual.dim())
    }
}
