//! A task that is done somewhere else than it was planned.

use ocp_linalg::add_scaled;

use crate::{Constraint, Knot, Scratch, Trajectory, Window};

/// A motion as it was planned, and as it has been moved, at the positions of a window.
///
/// The task's terms see a knot as if its deviation from the moved motion were from the planned one, and so keep their
/// meaning. The dynamics, the limits and the protective costs see the knot as it is.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Bend<'a> {
    /// The motion that the task's terms know.
    pub planned: &'a Trajectory,
    /// The one to do.
    pub moved: &'a Trajectory,
}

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

impl Bend<'_> {
    fn undo(&self, at: &Knot<'_>, state: &mut [f64], control: &mut [f64], deviation: &mut [f64]) {
        let k = at.position;
        at.space.difference(self.moved.state(k), at.state, deviation);
        at.space.integrate(self.planned.state(k), deviation, state);
        if !control.is_empty() {
            control.copy_from_slice(at.control);
            add_scaled(control, -1.0, self.moved.control(k));
            add_scaled(control, 1.0, self.planned.control(k));
        }
    }
}
