//! How to subtract two states, and how to step from one.

mod product;

use faer::MatMut;
pub use product::Space;

/// The set that states live in. States have [`dim`](Self::dim) numbers; steps between them, and so derivatives, gains
/// and covariances, have [`tangent_dim`](Self::tangent_dim).
///
/// Every default is Euclidean. [`Space`](crate::Space) covers vectors, angles and rotations; implement this for anything else, and
/// test it with [`check_dynamics`](crate::check_dynamics).
#[allow(unused_variables)]
pub trait StateSpace: Send + Sync {
    /// Numbers in a state.
    fn dim(&self) -> usize;

    /// Numbers in a step between states.
    fn tangent_dim(&self) -> usize {
        self.dim()
    }

    /// Any one valid state.
    fn neutral(&self) -> Vec<f64> {
        vec![0.0; self.dim()]
    }

    /// Whether these finite numbers are a state.
    fn contains(&self, state: &[f64]) -> bool {
        true
    }

    /// The step that leads from `from` to `to`.
    fn difference(&self, from: &[f64], to: &[f64], step: &mut [f64]) {
        for ((step, from), to) in step.iter_mut().zip(from).zip(to) {
            *step = to - from;
        }
    }

    /// The state that `step` leads to: the inverse of [`difference`](Self::difference).
    fn integrate(&self, from: &[f64], step: &[f64], to: &mut [f64]) {
        for ((to, from), step) in to.iter_mut().zip(from).zip(step) {
            *to = from + step;
        }
    }

    /// For each number: how far apart two states may be in it, for their difference to be a plain subtraction. None if it never is.
    #[doc(hidden)]
    fn plain_ranges(&self) -> Option<Vec<f64>> {
        None
    }

    /// Whether the three methods below do nothing but copy, as for vectors and angles. It lets callers skip them.
    fn is_flat(&self) -> bool {
        self.dim() == self.tangent_dim()
    }

    /// Multiplies `columns` by `J'`, where `J` is the derivative of `difference(from, to)` for a step of `to`.
    fn pull_back(&self, from: &[f64], to: &[f64], columns: MatMut<'_, f64>) {}

    /// The rate at which a state's numbers change along a tangent direction.
    fn lift(&self, state: &[f64], tangent: &[f64], rate: &mut [f64]) {
        rate.copy_from_slice(tangent);
    }

    /// The tangent direction of a change in a state's numbers: the inverse of [`lift`](Self::lift).
    fn project(&self, state: &[f64], rate: &[f64], tangent: &mut [f64]) {
        tangent.copy_from_slice(rate);
    }
}
