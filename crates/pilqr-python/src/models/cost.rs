//! A cost that is any Python function.

use ocp_core::faer::Mat;
use ocp_core::{Cost, Expansion, Knot, Residual, Scratch};
use ocp_linalg::{add_scaled, column_mut, symmetrize};

use super::bulk::{Memoized, rehearse};
use super::call::Callable;
use super::function::{Function, ask_matrix, finite_differences};

#[derive(Clone)]
pub struct GeneralCost {
    /// Of one number, so that its Jacobian is the gradient.
    function: Function,
    hessian: Option<Memoized>,
}

impl GeneralCost {
    pub fn new(value: Callable, gradient: Option<Callable>, hessian: Option<Callable>) -> Self {
        Self { function: Function::new(value, gradient, 1), hessian: hessian.map(Memoized::new) }
    }

    fn derivatives(&self, at: &Knot<'_>, scratch: &mut Scratch) -> (Vec<f64>, Mat<f64>) {
        let at = self.function.inputs(at);
        let gradient_at = |at: &Knot<'_>, gradient: &mut [f64], scratch: &mut Scratch| {
            self.function.linearize(at, column_mut(gradient).transpose_mut(), scratch);
        };
        let (mut gradient, mut hessian) = (vec![0.0; at.variables()], Mat::zeros(at.variables(), at.variables()));
        gradient_at(&at, &mut gradient, scratch);
        match &self.hessian {
            Some(given) => ask_matrix(given, &at, hessian.as_mut(), scratch),
            None => finite_differences(&at, hessian.as_mut(), scratch, gradient_at),
        }
        symmetrize(hessian.as_mut());
        (gradient, hessian)
    }
}

impl Cost for GeneralCost {
    fn uses_control(&self) -> bool {
        self.function.uses_control()
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let mut value = [0.0];
        self.function.evaluate(at, &mut value, scratch);
        value[0]
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let (gradient, hessian) = self.derivatives(at, scratch);
        add_scaled(sum.gradient_mut(), 1.0, &gradient);
        let mut corner = sum.hessian_mut().submatrix_mut(0, 0, gradient.len(), gradient.len());
        corner += hessian;
    }

    fn is_batched(&self) -> bool {
        self.function.is_batched()
    }

    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {
        let knots: Vec<Knot<'_>> = knots.collect();
        let Some(first) = knots.first() else { return };
        let mut callables = self.function.callables();
        callables.extend(&self.hessian);
        rehearse(&callables, first, scratch, |scratch| {
            for at in &knots {
                if with_derivatives {
                    self.derivatives(at, scratch);
                } else {
                    self.value(at, scratch);
                }
            }
        });
    }
}
