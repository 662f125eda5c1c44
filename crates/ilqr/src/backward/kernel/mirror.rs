//! Fills the lower triangle of `V` from the upper. An exactly symmetric `V` is what keeps unstable dynamics accurate.
#![allow(unsafe_code)]

use super::matrix::MatrixMut;
use super::vectors::{Square, TILE, Vectors};
use super::workspace::Step;

#[inline(always)]
fn square(of: MatrixMut<'_>, row: usize, column: usize) -> Square {
    [of.run(row, column), of.run(row, column + 1), of.run(row, column + 2), of.run(row, column + 3)]
}

impl Step<'_> {
    /// Only within the tile on the diagonal that starts at `first`.
    #[inline(always)]
    pub(super) fn mirror_corner(&self, simd: impl Vectors, first: usize) {
        // SAFETY: it keeps to that tile.
        let value = unsafe { self.q.within(first + TILE, first + TILE) };
        let corner = simd.mirror(square(value, first, first));
        for j in 0..TILE - 1 {
            if first + j < self.n {
                value.set_run(first, first + j, corner[j]);
            }
        }
    }

    #[inline(always)]
    pub(super) fn mirror(&self, simd: impl Vectors) {
        let count = self.n.div_ceil(TILE);
        // SAFETY: it keeps to so many tiles each way.
        let value = unsafe { self.q.within(count * TILE, count * TILE) };
        for tile in 0..count {
            for above in 0..tile {
                let square = simd.transpose(square(value, above * TILE, tile * TILE));
                for j in 0..TILE {
                    value.set_run(tile * TILE, above * TILE + j, square[j]);
                }
            }
            self.mirror_corner(simd, tile * TILE);
        }
    }
}
