//! Gives the terms at a knot the outputs of its dynamics.

use crate::{Knot, LqModel, Outputs, Scratch, Window};

impl Window<'_> {
    /// [`step`](Self::step) and [`cost`](Self::cost) in one call, which computes the dynamics' outputs once for both, and for
    /// `work`. Returns the cost, and what `work` does.
    #[inline]
    pub fn step_with<R>(
        &self,
        k: usize,
        state: &[f64],
        control: &[f64],
        next: &mut [f64],
        scratch: &mut Scratch,
        work: impl FnOnce(&Knot<'_>, &mut Scratch) -> R,
    ) -> (f64, R) {
        let at = self.knot(k, state, control);
        scratch.with_buffer(self.output_dim, |outputs, scratch| {
            self.problem().dynamics().step_with_outputs(&at, next, outputs, scratch);
            self.add_offset(next, scratch);
            let at = Knot { outputs: &Outputs::values_only(outputs), ..at };
            (self.cost_at(k, &at, scratch), work(&at, scratch))
        })
    }

    /// Lends `work` the knot at position `k`, with the outputs and their derivative. It allocates if there are any, so
    /// it is for use outside a loop.
    pub fn with_linearized_knot<R>(
        &self,
        k: usize,
        state: &[f64],
        control: &[f64],
        scratch: &mut Scratch,
        work: impl FnOnce(&Knot<'_>, &mut Scratch) -> R,
    ) -> R {
        let at = self.knot(k, state, control);
        if self.output_dim == 0 || control.is_empty() {
            return work(&at, scratch);
        }
        let mut model = LqModel::zeros(1, at.space.tangent_dim(), control.len());
        model.reshape_outputs(self.output_dim);
        self.problem().dynamics().linearize_with_outputs(&at, model.step_mut(0), scratch);
        let (_, outputs) = model.expansion_and_outputs(0);
        work(&Knot { outputs: &outputs, ..at }, scratch)
    }

    /// Lends `work` the knot with the outputs' values. A terminal knot has none.
    #[inline(never)]
    pub(super) fn with_output_values<R>(
        &self,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        work: impl FnOnce(&Knot<'_>, &mut Scratch) -> R,
    ) -> R {
        if at.control.is_empty() {
            return work(at, scratch);
        }
        scratch.with_buffer(at.state.len() + self.output_dim, |buffer, scratch| {
            let (next, outputs) = buffer.split_at_mut(at.state.len());
            self.problem().dynamics().step_with_outputs(at, next, outputs, scratch);
            work(&Knot { outputs: &Outputs::values_only(outputs), ..*at }, scratch)
        })
    }
}
