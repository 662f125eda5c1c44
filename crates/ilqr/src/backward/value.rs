//! The quadratic cost-to-go.

use faer::MatRef;
use ocp_core::LqModel;
use ocp_linalg::Blocks;

/// The least cost from each knot on, up to a constant: `gradient' dx + 1/2 dx' hessian dx`, with
/// `dx = difference(x*, x)`. It includes the knot's own cost. Accessors panic past the horizon.
#[derive(Clone, Debug, Default)]
pub struct ValueFunction {
    gradients: Blocks,
    hessians: Blocks,
}

impl ValueFunction {
    pub(crate) fn zeros(model: &LqModel) -> Self {
        let (knots, n) = (model.horizon() + 1, model.tangent_dim());
        Self { gradients: Blocks::zeros(knots, n, 1), hessians: Blocks::zeros(knots, n, n) }
    }

    pub(crate) fn reshape(&mut self, model: &LqModel) {
        let (knots, n) = (model.horizon() + 1, model.tangent_dim());
        self.gradients.reshape(knots, n, 1);
        self.hessians.reshape(knots, n, n);
    }

    /// `Vx` at a knot.
    pub fn gradient(&self, knot: usize) -> &[f64] {
        self.gradients.vector(knot)
    }

    /// `Vxx` at a knot.
    pub fn hessian(&self, knot: usize) -> MatRef<'_, f64> {
        self.hessians.mat(knot)
    }

    /// A column of `Vxx`, which is also its row.
    pub(crate) fn column(&self, knot: usize, index: usize) -> &[f64] {
        let n = self.hessians.shape().0;
        &self.hessians.raw(knot)[index * ocp_linalg::padded(n)..][..n]
    }

    pub(crate) fn set(
        &mut self,
        knot: usize,
        gradient: impl Fn(usize) -> f64,
        upper_triangle: impl Fn(usize, usize) -> f64,
    ) {
        let (slopes, mut hessian) = (self.gradients.vector_mut(knot), self.hessians.mat_mut(knot));
        for j in 0..slopes.len() {
            slopes[j] = gradient(j);
            (0..slopes.len()).for_each(|i| hessian[(i, j)] = upper_triangle(i.min(j), i.max(j)));
        }
    }
}
