//! What a control loop calls.

use ocp_core::{Outcome, Result};

use crate::{Alarm, Timing};

/// Anything that turns a measured state into a control.
pub trait Controller {
    /// The control to apply from this tick to the next. Tick `t` is at the time `t · dt`.
    fn tick(&mut self, tick: usize, state: &[f64]) -> Result<Command<'_>>;

    /// The grid of its ticks, if that is not its problem's. A simulation moves the world onto it.
    #[doc(hidden)]
    fn timing(&self) -> Option<(Timing, ocp_core::Problem)> {
        None
    }

    /// The motion that it follows, by whose size a simulation judges divergence.
    #[doc(hidden)]
    fn reference(&self) -> Option<&ocp_core::Trajectory> {
        None
    }
}

/// A control, and how it came about.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Command<'a> {
    /// The control. A [`Tracker`](crate::Tracker)'s is finite and within the problem's bounds.
    pub control: &'a [f64],
    /// How the short solve ended: whether time ran out, and any violation that it foresees. None if there was no solve,
    /// or it failed.
    pub outcome: Option<&'a Outcome>,
    /// The short solve failed, and the control comes from the last good policy.
    pub fallback: bool,
    /// The plan is over, and the control holds its goal.
    pub holding: bool,
    /// Ticks missed since the previous one.
    pub skipped: usize,
    /// The gravest thing that is wrong. None in an ordinary run.
    pub alarm: Option<Alarm>,
}

impl<'a> Command<'a> {
    /// A control with nothing to report, for a controller of your own.
    pub fn new(control: &'a [f64]) -> Self {
        Self { control, outcome: None, fallback: false, holding: false, skipped: 0, alarm: None }
    }

    /// Whether the deadline cut the short solve off.
    pub fn timed_out(&self) -> bool {
        self.outcome.is_some_and(|outcome| outcome.stop == ocp_core::Stop::Deadline)
    }
}
