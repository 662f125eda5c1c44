//! How the terms of a bent task see a knot.

use crate::{Constraint, Knot, Scratch, Window};

impl Window<'_> {
    /// Lends `work` a knot as the task's terms see it.
    #[inline]
    pub(super) fn with_task_knot<R>(
        &self,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        work: impl FnOnce(&Knot<'_>, &mut Scratch) -> R,
    ) -> R {
        let Some(bend) = self.bend else { return work(at, scratch) };
        scratch.with_buffer(at.state.len() + at.variables(), |buffer, scratch| {
            let (state, buffer) = buffer.split_at_mut(at.state.len());
            let (control, deviation) = buffer.split_at_mut(at.control.len());
            bend.undo(at, state, control, deviation);
            work(&Knot { state, control, ..*at }, scratch)
        })
    }

    /// Whether a constraint, with its first row, is a target of the task and no limit of the robot.
    pub(super) fn is_target(&self, first_row: usize, constraint: &Constraint) -> bool {
        let problem = self.problem();
        let holds_from_the_start = problem.constraints_at(problem.offset).any(|(row, _)| row == first_row);
        !holds_from_the_start || constraint.bounds.lower() == constraint.bounds.upper()
    }
}
