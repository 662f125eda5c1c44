//! What the kinds of dynamics have in common.

use std::ops::Range;

use super::tiles::tiles;
use super::vectors::Vectors;
use super::workspace::Step;

/// The steps that depend on what is known of the dynamics.
pub(super) trait Form: Copy {
    /// A row of the two columns that it keeps for its own use.
    fn masks(self, row: usize, m: usize) -> [f64; 2];

    /// Sets `W`, or as much of it as the others need. Its last column is always whole.
    fn carry<S: Vectors>(&mut self, simd: S, step: &Step<'_>);

    /// Sets a tile of the columns of `Q`.
    fn expand<S: Vectors>(self, simd: S, step: &Step<'_>, columns: Range<usize>);

    /// Sets the control columns of `Q`. It may be asked again at one knot.
    #[inline(always)]
    fn expand_controls<S: Vectors>(self, simd: S, step: &Step<'_>) {
        for columns in tiles(step.n..step.n + step.m) {
            self.expand(simd, step, columns);
        }
    }

    /// Itself, with its sizes as constants if the state's is one.
    #[inline(always)]
    fn sized<const N: usize>(self) -> Self {
        self
    }
}
