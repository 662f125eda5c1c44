//! Minimises `Q` over the controls: a `U D U'` factorisation from the last control to the first, a tile at a time.
//!
//! A tile's corner is factored in scalar registers. Its columns then follow in vectors that do not wait for each other.
#![allow(unsafe_code)]

use std::ops::Range;

use pulp::Simd;

use super::matrix::MatrixMut;
use super::tiles::{Product, by_width, tiles, vector_rows};
use super::vectors::{Square, TILE, Vectors};
use super::workspace::Step;

/// A tile's entries on the diagonal, once they are factored.
#[derive(Default)]
struct Corner {
    entries: Square,
    slopes: [f64; TILE],
    /// Minus one over each pivot, or zero for a clamped control.
    scales: [f64; TILE],
}

impl Step<'_> {
    /// Leaves the multipliers, and each control's own share of the step in `feedforward`. The gradient follows along.
    /// Returns `gradient' · inverse(Quu) · gradient` over the free controls, or None if `Quu` is not positive definite.
    ///
    /// Each pivot waits for the last one's division. `meanwhile` gets the number of each tile, to fill that time.
    #[inline(always)]
    pub(super) fn eliminate<S: Vectors>(
        &self,
        simd: S,
        shift: f64,
        clamped: &[bool],
        feedforward: &mut [f64],
        meanwhile: impl Fn(usize),
    ) -> Option<f64> {
        let (n, end, mut decrease) = (self.n, self.n + self.m, 0.0);
        for columns in tiles(n..end).rev() {
            let (first, mut corner) = (columns.start, Corner::default());
            if columns.end < end {
                self.add_eliminated(simd, columns.clone());
            }
            decrease += by_width!(columns.len(), WIDTH => self.factor::<S, WIDTH>(first, shift, clamped, feedforward, &mut corner))?;
            meanwhile((first - n) / TILE);
            by_width!(columns.len(), WIDTH => self.eliminate_tile::<S, WIDTH>(simd, first, &corner));
        }
        Some(decrease)
    }

    /// Adds to some columns of `Q` what eliminating all the later ones does to them.
    #[inline(always)]
    pub(super) fn add_eliminated<S: Vectors>(&self, simd: S, columns: Range<usize>) {
        let eliminated = Product::transposed(self.multipliers.view(), self.q.view(), columns.end..self.n + self.m);
        for tile in tiles(columns) {
            self.multiply(simd, self.q, (tile.end, tile), self.q.view(), [eliminated]);
        }
    }

    #[inline(always)]
    fn factor<S: Vectors, const WIDTH: usize>(
        &self,
        first: usize,
        shift: f64,
        clamped: &[bool],
        feedforward: &mut [f64],
        Corner { entries, slopes, scales }: &mut Corner,
    ) -> Option<f64> {
        let end = first + WIDTH;
        // SAFETY: it reads the tile's corner, and those rows of the gradient.
        let (q, gradient) = unsafe { (self.q.within(end, end), self.gradient.within(end, 1)) };
        for j in (0..WIDTH).rev() {
            slopes[j] = gradient.get(first + j, 0);
            for i in 0..j + 1 {
                entries[j][i] = q.get(first + i, first + j);
            }
        }
        let (control, mut decrease) = (first - self.n, 0.0);
        let feedforward = &mut feedforward[control..][..WIDTH];
        for j in (0..WIDTH).rev() {
            if clamped.get(control + j) != Some(&true) {
                let pivot = entries[j][j] + shift;
                let is_definite = pivot > 0.0;
                if !is_definite {
                    return None;
                }
                scales[j] = -1.0 / pivot;
            }
            feedforward[j] = slopes[j] * scales[j];
            decrease -= slopes[j] * feedforward[j];
            for i in 0..j {
                let multiplier = entries[j][i] * scales[j];
                for k in 0..i + 1 {
                    entries[i][k] = S::multiply_add(multiplier, entries[j][k], entries[i][k]);
                }
                slopes[i] = S::multiply_add(multiplier, slopes[j], slopes[i]);
            }
        }
        Some(decrease)
    }

    #[inline(always)]
    fn eliminate_tile<S: Simd, const WIDTH: usize>(&self, simd: S, first: usize, corner: &Corner) {
        let end = first + WIDTH;
        // SAFETY: it keeps to the tile's columns, in vectors that start above its end.
        let (q, multipliers, gradient) =
            unsafe { (self.q.within(end, end), self.multipliers.within(end, end), self.gradient.within(end, 1)) };
        // The next tile's corner is in the last vectors, so they go first. Nothing needs the last row.
        for row in vector_rows::<S>(0..first + WIDTH - 1).rev() {
            let (mut done, mut slope) = ([simd.splat_f64s(0.0); WIDTH], gradient.vector(simd, row, 0));
            for j in (0..WIDTH).rev() {
                let mut sum = q.vector(simd, row, first + j);
                for later in (j + 1..WIDTH).rev() {
                    sum = simd.mul_add_e_f64s(done[later], simd.splat_f64s(corner.entries[later][j]), sum);
                }
                done[j] = simd.mul_f64s(sum, simd.splat_f64s(corner.scales[j]));
                slope = simd.mul_add_e_f64s(done[j], simd.splat_f64s(corner.slopes[j]), slope);
                if j + 1 < WIDTH {
                    q.set_vector(simd, row, first + j, sum);
                }
                multipliers.set_vector(simd, row, first + j, done[j]);
            }
            gradient.set_vector(simd, row, 0, slope);
        }
    }

    /// Back-substitution for `k`.
    #[inline(always)]
    pub(super) fn finish_feedforward<S: Vectors>(&self, feedforward: &mut [f64]) {
        // SAFETY: rows and columns are those of controls.
        let multipliers = unsafe { self.multipliers.within(self.n + self.m, self.n + self.m) };
        for control in 1..self.m {
            let mut sum = feedforward[control];
            for earlier in 0..control {
                sum = S::multiply_add(multipliers.get(self.n + earlier, self.n + control), feedforward[earlier], sum);
            }
            feedforward[control] = sum;
        }
    }

    /// Back-substitution for `K'`.
    #[inline(always)]
    pub(super) fn write_gains<S: Simd>(&self, simd: S, gains: MatrixMut<'_>) {
        for columns in tiles(0..self.m) {
            by_width!(columns.len(), WIDTH => self.gains_of_tile::<S, WIDTH>(simd, columns.start, gains));
        }
    }

    #[inline(always)]
    fn gains_of_tile<S: Simd, const WIDTH: usize>(&self, simd: S, first: usize, gains: MatrixMut<'_>) {
        let end = self.n + first + WIDTH;
        // SAFETY: vectors start in the states' rows, and nothing is past the tile.
        let (multipliers, gains) = unsafe { (self.multipliers.within(end, end), gains.within(self.n, first + WIDTH)) };
        let n = self.n;
        for row in vector_rows::<S>(0..n) {
            let mut sums = [simd.splat_f64s(0.0); WIDTH];
            for j in (0..WIDTH).rev() {
                sums[j] = multipliers.vector(simd, row, n + first + j);
            }
            for earlier in 0..first {
                let known = gains.vector(simd, row, earlier);
                for j in 0..WIDTH {
                    let entry = multipliers.get(n + earlier, n + first + j);
                    sums[j] = simd.mul_add_e_f64s(known, simd.splat_f64s(entry), sums[j]);
                }
            }
            for j in 0..WIDTH {
                for earlier in 0..j {
                    let entry = multipliers.get(n + first + earlier, n + first + j);
                    sums[j] = simd.mul_add_e_f64s(sums[earlier], simd.splat_f64s(entry), sums[j]);
                }
                gains.set_vector(simd, row, first + j, sums[j]);
            }
        }
    }
}
