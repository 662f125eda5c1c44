//! A task that is done somewhere else than it was planned.

use ocp_linalg::add_scaled;

use crate::{Knot, Trajectory};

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

impl Bend<'_> {
    pub(super) fn undo(&self, at: &Knot<'_>, state: &mut [f64], control: &mut [f64], deviation: &mut [f64]) {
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
