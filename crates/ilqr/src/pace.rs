//! Whether another iteration fits before a deadline.

use std::time::Duration;

use ocp_core::Budget;

/// The time that recent iterations took. Their median is the estimate, so one pre-empted iteration does no harm.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pace {
    recent: Option<[Duration; 3]>,
    started: Duration,
    refusals: u32,
}

impl Pace {
    /// An estimate that stops every iteration is never corrected, so after this many refusals it is measured afresh.
    const PATIENCE: u32 = 100;

    /// Starts timing an iteration, unless it would not fit.
    pub fn begin(&mut self, budget: &Budget<'_>) -> bool {
        let Some((clock, deadline)) = budget.deadline else { return true };
        self.started = clock.now();
        let estimate = self.recent.map_or(Duration::ZERO, |[a, b, c]| a.min(b).max(a.max(b).min(c)));
        let fits = self.started < deadline && estimate <= deadline - self.started;
        self.refusals = if fits { 0 } else { self.refusals + 1 };
        if self.refusals > Self::PATIENCE {
            (self.recent, self.refusals) = (None, 0);
        }
        fits
    }

    pub fn end(&mut self, budget: &Budget<'_>) {
        if let Some((clock, _)) = budget.deadline {
            let took = clock.now().saturating_sub(self.started);
            self.recent = Some(self.recent.map_or([took; 3], |[_, older, old]| [older, old, took]));
        }
    }
}

pub(crate) fn is_late(budget: &Budget<'_>) -> bool {
    budget.deadline.is_some_and(|(clock, deadline)| clock.now() >= deadline)
}
