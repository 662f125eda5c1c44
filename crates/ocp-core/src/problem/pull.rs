//! A plan's [pulls](crate::ProblemBuilder::terminal_pull) on its last state.

use std::ops::Range;

use ocp_linalg::dot;

use crate::traits::with_jacobian;
use crate::{Expansion, Knot, Multipliers, Problem, Residual, Scratch, Window};

impl Problem {
    /// The rows of its [pulls](crate::ProblemBuilder::terminal_pull) among the multipliers.
    pub fn pull_rows(&self) -> Range<usize> {
        self.constraint_rows() - self.definition.pull_rows..self.constraint_rows()
    }
}

impl Window<'_> {
    /// Each with its multipliers, if it has any. A pull works against the task's own costs, so it goes when they do.
    #[inline]
    fn pulls<'b>(
        &'b self,
        k: usize,
        at: &Knot<'_>,
        by: &'b Multipliers,
    ) -> impl Iterator<Item = (&'b dyn Residual, &'b [f64])> {
        let all = self.problem().definition.stages[at.index].pulls.iter().filter(|_| self.has_own_costs());
        let with_multipliers = all.map(move |(first, residual)| (&**residual, &by.at(k)[*first..][..residual.dim()]));
        with_multipliers.filter(|(_, multipliers)| multipliers.iter().any(|multiplier| *multiplier != 0.0))
    }

    #[inline]
    pub(super) fn pull_at(&self, k: usize, at: &Knot<'_>, by: &Multipliers, scratch: &mut Scratch) -> f64 {
        let mut total = 0.0;
        for (residual, multipliers) in self.pulls(k, at, by) {
            scratch.with_buffer(multipliers.len(), |value, scratch| {
                residual.evaluate(at, value, scratch);
                total += dot(multipliers, value);
            });
        }
        total
    }

    #[inline]
    pub(super) fn expand_pull(
        &self,
        k: usize,
        at: &Knot<'_>,
        by: &Multipliers,
        sum: &mut Expansion<'_>,
        scratch: &mut Scratch,
    ) {
        for (residual, multipliers) in self.pulls(k, at, by) {
            with_jacobian(residual, at, scratch, |rows| {
                for (row, multiplier) in rows.chunks_exact(at.variables()).zip(multipliers) {
                    sum.add_row(row, *multiplier, 0.0);
                }
            });
        }
    }
}
