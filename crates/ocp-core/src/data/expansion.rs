//! The second-order model of the cost at one knot.

use faer::MatMut;
use ocp_linalg::{add_outer_product, add_scaled};

/// The gradient and Hessian of a knot's cost, over [`Knot::variables`](crate::Knot::variables).
pub struct Expansion<'a> {
    pub(crate) gradient: &'a mut [f64],
    /// Column-major and padded.
    pub(crate) hessian: &'a mut [f64],
    pub(crate) stride: usize,
    /// Whether it is all zeros, with a column to spare after the state's.
    pub(crate) is_blank: bool,
}

impl Expansion<'_> {
    /// The part over the first variables.
    #[inline(always)]
    pub(crate) fn first(&mut self, variables: usize) -> Expansion<'_> {
        let is_blank = std::mem::take(&mut self.is_blank);
        Expansion { gradient: &mut self.gradient[..variables], hessian: self.hessian, stride: self.stride, is_blank }
    }

    /// The gradient so far.
    #[inline]
    pub fn gradient_mut(&mut self) -> &mut [f64] {
        self.is_blank = false;
        self.gradient
    }

    /// The Hessian so far. Add to both triangles.
    #[inline]
    pub fn hessian_mut(&mut self) -> MatMut<'_, f64> {
        self.is_blank = false;
        let size = self.gradient.len();
        MatMut::from_column_major_slice_mut(&mut self.hessian[..self.stride * size], self.stride, size)
            .subrows_mut(0, size)
    }

    /// Adds `slope · row` to the gradient, and `curvature · row · row'` to the Hessian: the Gauss-Newton expansion of
    /// `f(g)`, where `row` is the gradient of `g`, `slope` is `f'` and `curvature` is `f''`. A short row ends in zeros, and
    /// one with more entries than there are variables panics.
    #[inline]
    pub fn add_row(&mut self, row: &[f64], slope: f64, curvature: f64) {
        self.is_blank = false;
        // Most rows touch a few neighbouring variables only.
        let Some(first) = row.iter().position(|entry| *entry != 0.0) else { return };
        let end = row.iter().rposition(|entry| *entry != 0.0).map_or(first, |last| last + 1);
        let row = &row[first..end];
        add_scaled(&mut self.gradient[first..end], slope, row);
        if row.len() == 1 {
            self.hessian[first * (self.stride + 1)] += curvature * row[0] * row[0];
        } else {
            add_outer_product(self.hessian, self.stride, first, curvature, row);
        }
    }
}
