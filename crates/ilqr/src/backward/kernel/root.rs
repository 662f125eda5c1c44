//! The square-root form: with `V = R R'` and `R` upper triangular, `W = F' R` takes half the work, and `Q = H + W W'`.
#![allow(unsafe_code)]

use pulp::Simd;

use super::start::{Scaled, Zero};
use super::tiles::{Product, by_width, vector_rows};
use super::vectors::{Square, TILE, Vectors};
use super::workspace::Step;

/// A tile of `R` on the diagonal, and minus one over each of its pivots.
#[derive(Default)]
struct Corner {
    entries: Square,
    scales: [f64; TILE],
}

impl Step<'_> {
    /// Sets `W = F' [R v]`. False if `V` is not positive definite.
    ///
    /// It factors `V` from the last tile to the first. Each tile goes into `W` while the next one's pivots wait for their
    /// divisions.
    #[inline(always)]
    pub(super) fn carry_root<S: Vectors>(self, simd: S) -> bool {
        simd.apart(
            #[inline(always)]
            || Self { inlines: S::F64_LANES > 1, ..self }.factor_and_carry(simd),
        )
    }

    #[inline(always)]
    fn factor_and_carry<S: Vectors>(&self, simd: S) -> bool {
        let (n, root) = (self.n, self.root.view());
        let (mut ready, mut right) = (n..n + 1, self.q.view());
        while !ready.is_empty() {
            let columns = ready.start.saturating_sub(1) / TILE * TILE..ready.start;
            let (first, mut corner) = (columns.start, Corner::default());
            if !columns.is_empty() {
                // The mask is minus one, so this is minus what the later columns leave of `V`.
                let (start, later) =
                    (Scaled(self.q.view(), self.masks.view()), Product::transposed(root, root, columns.end..n));
                self.multiply(simd, self.root, (columns.end, columns.clone()), start, [later]);
                if !by_width!(columns.len(), WIDTH => self.factor_root::<S, WIDTH>(first, &mut corner)) {
                    return false;
                }
            }
            let product = Product::plain(self.dynamics, right, 0..ready.end.min(n));
            self.multiply(simd, self.carried, (n + self.m, ready), Zero, [product]);
            if !columns.is_empty() {
                by_width!(columns.len(), WIDTH => self.finish_root::<S, WIDTH>(simd, first, &corner));
            }
            (ready, right) = (columns, root);
        }
        true
    }

    #[inline(always)]
    fn factor_root<S: Vectors, const WIDTH: usize>(
        &self,
        first: usize,
        Corner { entries, scales }: &mut Corner,
    ) -> bool {
        // SAFETY: it reads the tile's corner.
        let root = unsafe { self.root.within(first + WIDTH, first + WIDTH) };
        for j in 0..WIDTH {
            for i in 0..j + 1 {
                entries[j][i] = root.get(first + i, first + j);
            }
        }
        for j in (0..WIDTH).rev() {
            let pivot = -entries[j][j];
            let is_definite = pivot > f64::MIN_POSITIVE;
            if !is_definite {
                return false;
            }
            // The next pivot does not wait for the square root.
            let inverse = pivot.recip();
            for i in 0..j {
                for k in 0..i + 1 {
                    entries[i][k] = S::multiply_add(entries[j][i] * inverse, entries[j][k], entries[i][k]);
                }
            }
            scales[j] = -inverse.sqrt();
            for i in 0..j + 1 {
                entries[j][i] *= scales[j];
            }
        }
        true
    }

    #[inline(always)]
    fn finish_root<S: Simd, const WIDTH: usize>(&self, simd: S, first: usize, corner: &Corner) {
        // SAFETY: it keeps to the tile's columns, in vectors that start above its end.
        let root = unsafe { self.root.within(first + WIDTH, first + WIDTH) };
        for row in vector_rows::<S>(0..first).rev() {
            let mut done = [simd.splat_f64s(0.0); WIDTH];
            for j in (0..WIDTH).rev() {
                let mut sum = root.vector(simd, row, first + j);
                for later in (j + 1..WIDTH).rev() {
                    sum = simd.mul_add_e_f64s(done[later], simd.splat_f64s(corner.entries[later][j]), sum);
                }
                done[j] = simd.mul_f64s(sum, simd.splat_f64s(corner.scales[j]));
                root.set_vector(simd, row, first + j, done[j]);
            }
        }
        for j in 0..WIDTH {
            for i in 0..WIDTH {
                root.set(first + i, first + j, corner.entries[j][i]);
            }
        }
    }
}
