//! Minimises `Q` over the controls: a `U D U'` factorisation from the last control to the first, a tile at a time.
//!
//! A tile's corner is factored in scalar registers. Its columns then follow in vectors that do not wait for each other.
#![allow(unsafe_code)]

use ocp_linalg::padded;
use pulp::Simd;

use super::Step;
use super::tiles::{Columns, Product, Start, multiply, tiles};

macro_rules! by_width {
    ($width:expr, $constant:ident => $work:expr) => {
        match $width {
            1 => {
                const $constant: usize = 1;
                $work
            }
            2 => {
                const $constant: usize = 2;
                $work
            }
            3 => {
                const $constant: usize = 3;
                $work
            }
            _ => {
                const $constant: usize = 4;
                $work
            }
        }
    };
}

impl Step<'_> {
    /// Leaves the multipliers, and each control's own share of the step in `feedforward`. The gradient follows along.
    /// Returns `gradient' · inverse(Quu) · gradient` over the free controls, or None if `Quu` is not positive definite.
    #[inline(always)]
    pub(super) fn eliminate<S: Simd>(
        &mut self,
        simd: S,
        shift: f64,
        clamped: &[bool],
        feedforward: &mut [f64],
    ) -> Option<f64> {
        let (n, m, stride, mut decrease) = (self.n, self.m, self.stride, 0.0);
        for columns in tiles(0..m).rev() {
            let (own, later) = self.controls.split_at_mut(columns.end * stride);
            if columns.end < m {
                let (left, right) = (&self.multipliers[columns.end * stride..], &later[n + columns.start..]);
                let done = Product { left, right, steps: [stride, 1], depth: m - columns.end };
                multiply(
                    simd,
                    &mut own[columns.start * stride..],
                    Start::Own,
                    [done],
                    [n + columns.end, columns.len(), stride],
                );
            }
            decrease += by_width!(columns.len(), WIDTH => self.eliminate_tile::<S, WIDTH>(simd, columns.start, shift, clamped, feedforward))?;
        }
        Some(decrease)
    }

    #[inline(always)]
    fn eliminate_tile<S: Simd, const WIDTH: usize>(
        &mut self,
        simd: S,
        first: usize,
        shift: f64,
        clamped: &[bool],
        feedforward: &mut [f64],
    ) -> Option<f64> {
        let (stride, top) = (self.stride, self.n + first);
        let mut controls = Columns::<S>::new(&mut self.controls[first * stride..], [top + WIDTH, WIDTH, stride]);
        let mut multipliers = Columns::<S>::new(&mut self.multipliers[first * stride..], [top + WIDTH, WIDTH, stride]);
        let mut gradient = Columns::<S>::new(&mut self.value[self.n * stride..], [top + WIDTH, 1, stride]);
        let (mut corner, mut slopes, mut scales, mut decrease) =
            ([[0.0; WIDTH]; WIDTH], [0.0; WIDTH], [0.0; WIDTH], 0.0);
        for j in 0..WIDTH {
            // SAFETY: rows are below `top + WIDTH`, and columns below `WIDTH`.
            unsafe {
                slopes[j] = gradient.number(top + j, 0);
                for i in 0..j + 1 {
                    corner[j][i] = controls.number(top + i, j);
                }
            }
        }
        for j in (0..WIDTH).rev() {
            if clamped.get(first + j) != Some(&true) {
                let pivot = corner[j][j] + shift;
                let is_definite = pivot > 0.0;
                if !is_definite {
                    return None;
                }
                scales[j] = -pivot.recip();
            }
            for i in 0..j {
                for k in 0..i + 1 {
                    corner[i][k] += corner[j][i] * corner[j][k] * scales[j];
                }
                slopes[i] += corner[j][i] * slopes[j] * scales[j];
            }
            feedforward[first + j] = slopes[j] * scales[j];
            decrease -= slopes[j] * slopes[j] * scales[j];
        }
        // The next tile's corner is in the last vectors, so they go first.
        for index in (0..(top + WIDTH).div_ceil(S::F64_LANES)).rev() {
            // SAFETY: each vector starts below `top + WIDTH`, and columns are below `WIDTH`.
            unsafe {
                let (mut done, mut slope) = ([simd.splat_f64s(0.0); WIDTH], gradient.vector(index, 0));
                for j in (0..WIDTH).rev() {
                    let mut sum = controls.vector(index, j);
                    for later in (j + 1..WIDTH).rev() {
                        sum = simd.mul_add_e_f64s(done[later], simd.splat_f64s(corner[later][j]), sum);
                    }
                    done[j] = simd.mul_f64s(sum, simd.splat_f64s(scales[j]));
                    slope = simd.mul_add_e_f64s(done[j], simd.splat_f64s(slopes[j]), slope);
                    controls.set(index, j, sum);
                    multipliers.set(index, j, done[j]);
                }
                gradient.set(index, 0, slope);
            }
        }
        Some(decrease)
    }

    /// Back-substitution for `k`.
    #[inline(always)]
    pub(super) fn finish_feedforward(&self, feedforward: &mut [f64]) {
        for c in 1..self.m {
            let column = &self.multipliers[c * self.stride + self.n..][..c];
            feedforward[c] = column.iter().zip(&*feedforward).fold(feedforward[c], |sum, (s, k)| sum + s * k);
        }
    }

    /// Back-substitution for `K'`.
    #[inline(always)]
    pub(super) fn write_gains<S: Simd>(&mut self, simd: S, gains: &mut [f64]) {
        for columns in tiles(0..self.m) {
            by_width!(columns.len(), WIDTH => self.gains_of_tile::<S, WIDTH>(simd, columns.start, gains));
        }
    }

    #[inline(always)]
    fn gains_of_tile<S: Simd, const WIDTH: usize>(&mut self, simd: S, first: usize, gains: &mut [f64]) {
        let (n, stride) = (self.n, self.stride);
        let multipliers =
            Columns::<S>::new(&mut self.multipliers[first * stride..], [n + first + WIDTH, WIDTH, stride]);
        let mut gains = Columns::<S>::new(gains, [n, first + WIDTH, padded(n)]);
        for index in 0..n.div_ceil(S::F64_LANES) {
            // SAFETY: each vector starts below `n`, other rows are below `n + first + WIDTH`, and columns within the counts.
            unsafe {
                let mut sums = [simd.splat_f64s(0.0); WIDTH];
                for j in 0..WIDTH {
                    sums[j] = multipliers.vector(index, j);
                }
                for earlier in 0..first {
                    let known = gains.vector(index, earlier);
                    for j in 0..WIDTH {
                        sums[j] =
                            simd.mul_add_e_f64s(known, simd.splat_f64s(multipliers.number(n + earlier, j)), sums[j]);
                    }
                }
                for j in 0..WIDTH {
                    for earlier in 0..j {
                        let entry = simd.splat_f64s(multipliers.number(n + first + earlier, j));
                        sums[j] = simd.mul_add_e_f64s(sums[earlier], entry, sums[j]);
                    }
                    gains.set(index, first + j, sums[j]);
                }
            }
        }
    }
}
