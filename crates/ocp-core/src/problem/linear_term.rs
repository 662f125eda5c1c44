//! The [linear terminal terms](crate::ProblemBuilder::terminal_pull) of a plan, and the linear terms that stand for a limit on the
//! controls' rate.

use std::ops::Range;

use ocp_linalg::dot;

use crate::traits::with_jacobian;
use crate::{Expansion, Knot, Multipliers, Problem, Residual, Scratch, Window};

impl Problem {
    /// The rows of its linear terminal terms among the multipliers.
    #[doc(hidden)]
    pub fn linear_term_rows(&self) -> Range<usize> {
        self.constraint_rows() - self.definition.linear_term_rows..self.constraint_rows()
    }
}

impl Window<'_> {
    /// Each with its multipliers, if it has any. Such a term works against the task's own costs, so it goes when they do.
    #[inline]
    fn linear_terms<'b>(
        &'b self,
        k: usize,
        at: &Knot<'_>,
        by: &'b Multipliers,
    ) -> impl Iterator<Item = (&'b dyn Residual, &'b [f64])> {
        let all = self.problem().definition.stages[at.index].linear_terms.iter().filter(move |_| self.has_own_costs(k));
        let with_multipliers = all.map(move |(first, residual)| (&**residual, &by.at(k)[*first..][..residual.dim()]));
        with_multipliers.filter(|(_, multipliers)| multipliers.iter().any(|multiplier| *multiplier != 0.0))
    }

    /// What they add to the cost at one of the window's knots.
    #[doc(hidden)]
    #[inline]
    pub fn linear_term(&self, at: &Knot<'_>, by: &Multipliers, scratch: &mut Scratch) -> f64 {
        let (k, at) = (at.position, &self.as_own_terms_see(at.position, at));
        let mut total = 0.0;
        for (residual, multipliers) in self.linear_terms(k, at, by) {
            scratch.with_buffer(multipliers.len(), |value, scratch| {
                self.with_task_knot(at, scratch, |at, scratch| residual.evaluate(at, value, scratch));
                total += dot(multipliers, value);
            });
        }
        total
    }

    /// Adds their gradient.
    #[doc(hidden)]
    #[inline]
    pub fn expand_linear_term(&self, at: &Knot<'_>, by: &Multipliers, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let (k, at) = (at.position, &self.as_own_terms_see(at.position, at));
        for (residual, multipliers) in self.linear_terms(k, at, by) {
            self.with_task_knot(at, scratch, |at, scratch| {
                with_jacobian(residual, at, scratch, |rows| {
                    for (row, multiplier) in rows.chunks_exact(at.variables()).zip(multipliers) {
                        sum.add_row(row, *multiplier, 0.0);
                    }
                });
            });
        }
    }
}
