//! A Python function, perhaps with its Jacobian, as a residual.

use ocp_core::faer::{Mat, MatMut, MatRef};
use ocp_core::{Knot, Residual, Scratch};

use super::bulk::{Memoized, rehearse};
use super::call::Callable;

#[derive(Clone)]
pub struct Function {
    pub(super) value: Memoized,
    pub(super) jacobian: Option<Memoized>,
    dim: usize,
}

impl Function {
    pub fn new(value: Callable, jacobian: Option<Callable>, dim: usize) -> Self {
        Self { value: Memoized::new(value), jacobian: jacobian.map(Memoized::new), dim }
    }

    pub(super) fn callables(&self) -> Vec<&Memoized> {
        [&self.value].into_iter().chain(&self.jacobian).collect()
    }

    /// The knot as the function declared it.
    pub(super) fn inputs<'a>(&self, at: &Knot<'a>) -> Knot<'a> {
        let mut at = *at;
        if !self.uses_control() {
            at.control = &[];
        }
        at
    }
}

/// Writes a matrix that a user's function gives.
pub(super) fn ask_matrix(function: &Memoized, at: &Knot<'_>, mut matrix: MatMut<'_, f64>, scratch: &mut Scratch) {
    let (rows, columns) = matrix.shape();
    let mut entries = vec![0.0; rows * columns];
    function.ask(at, &[rows, columns], &mut entries, scratch);
    matrix.copy_from(MatRef::from_row_major_slice(&entries, rows, columns));
}

impl Residual for Function {
    fn dim(&self) -> usize {
        self.dim
    }

    fn uses_control(&self) -> bool {
        self.value.convention().uses_control
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.value.ask(at, &[self.dim], value, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let at = self.inputs(at);
        let jacobian = jacobian.subcols_mut(0, at.variables());
        match &self.jacobian {
            Some(given) => ask_matrix(given, &at, jacobian, scratch),
            None => finite_differences(&at, jacobian, scratch, |at, value, scratch| self.evaluate(at, value, scratch)),
        }
    }

    fn is_batched(&self) -> bool {
        self.value.convention().vectorized
    }

    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {
        let knots: Vec<Knot<'_>> = knots.collect();
        let Some(first) = knots.first() else { return };
        rehearse(&self.callables(), first, scratch, |scratch| {
            for at in &knots {
                self.evaluate(at, &mut vec![0.0; self.dim], scratch);
                if with_derivatives {
                    self.linearize(at, Mat::zeros(self.dim, at.variables()).as_mut(), scratch);
                }
            }
        });
    }
}

pub(super) fn finite_differences(
    at: &Knot<'_>,
    jacobian: MatMut<'_, f64>,
    scratch: &mut Scratch,
    function: impl Fn(&Knot<'_>, &mut [f64], &mut Scratch),
) {
    let image = ocp_core::Space::euclidean(jacobian.nrows());
    ocp_core::finite_differences(at, &image, jacobian, scratch, &function);
}
