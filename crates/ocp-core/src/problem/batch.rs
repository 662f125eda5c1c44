//! Shows a whole pass to the terms that work in bulk.

use super::definition::BatchedTerm;
use crate::{Scratch, Trajectory, Window};

impl Window<'_> {
    /// Whether any term is [batched](crate::Residual::is_batched). A solver should then finish a rollout's states, and call
    /// [`prepare`](Self::prepare), before it asks for any cost.
    #[inline]
    pub fn is_batched(&self) -> bool {
        !self.problem().definition.batched.is_empty()
    }

    /// Shows a trajectory to the batched terms. [`linearize`](Self::linearize) does so by itself.
    pub fn prepare(&self, trajectory: &Trajectory, with_derivatives: bool, scratch: &mut Scratch) {
        for (range, term) in &self.problem().definition.batched {
            let knots_of = |uses_control: bool| {
                let all = (0..=self.horizon()).map(|k| self.as_own_terms_see(k, &self.knot_of(trajectory, k)));
                all.filter(move |at| range.contains(&at.index) && !(uses_control && at.control.is_empty()))
            };
            match term {
                BatchedTerm::Cost(cost) => cost.prepare(&mut knots_of(cost.uses_control()), with_derivatives, scratch),
                BatchedTerm::Constraint(residual) => {
                    residual.prepare(&mut knots_of(residual.uses_control()), with_derivatives, scratch);
                }
            }
        }
    }
}
