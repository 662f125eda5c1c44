//! The quadratic cost-to-go.

use faer::MatRef;
use ocp_core::LqModel;
use ocp_linalg::{Blocks, add_columns, padded};

/// The least cost from each knot on, up to a constant: `gradient' dx + 1/2 dx' hessian dx`, with
/// `dx = difference(x*, x)`. It includes the knot's own cost. Accessors panic past the horizon.
#[derive(Clone, Debug, Default)]
pub struct ValueFunction {
    gradients: Blocks,
    hessians: Blocks,
}

impl ValueFunction {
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

    /// Writes the slope at some `dx`, with its padding.
    #[inline(always)]
    pub(crate) fn write_slope(&self, knot: usize, deviation: &[f64], slope: &mut [f64]) {
        slope.copy_from_slice(self.gradients.raw(knot));
        add_columns(slope, self.hessians.raw(knot), deviation);
    }

    #[inline(always)]
    pub(crate) fn set(
        &mut self,
        (knot, n): (usize, usize),
        gradient: impl Fn(usize) -> f64,
        upper_triangle: impl Fn(usize, usize) -> f64,
    ) {
        let (slopes, hessian) =
            (&mut self.gradients.raw_mut(knot)[..n], &mut self.hessians.raw_mut(knot)[..n * padded(n)]);
        for j in 0..n {
            slopes[j] = gradient(j);
            for i in 0..j + 1 {
                let entry = upper_triangle(i, j);
                (hessian[j * padded(n) + i], hessian[i * padded(n) + j]) = (entry, entry);
            }
        }
    }
}
