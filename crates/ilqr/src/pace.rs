//! Whether another iteration fits before a deadline.

use std::time::Duration;

use ocp_core::{Budget, Stop};

use crate::Cancel;

/// The longest wait is 64 solves.
const MOST_DOUBLINGS: u32 = 6;

/// The time that recent iterations took. Their median is the estimate.
///
/// An estimate that stops every iteration would never be corrected, and one pre-empted iteration can cause that. So after
/// some solves with no iteration, one is timed afresh. The wait doubles for as long as that does not help.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pace {
    recent: Option<[Duration; 3]>,
    started: Duration,
    /// What one pass over the knots may take, going by this solve's first rollout.
    pass: Duration,
    refused_solves: u32,
    /// Times in a row that timing afresh has not helped. Each one doubles the wait for the next.
    futile_retimings: u32,
}

impl Pace {
    /// Times a solve's first rollout. Returns its result, and a budget that leaves room for what follows the iterations:
    /// under constraints, one more pass to find the worst violation.
    pub fn first_rollout<'a, R>(
        &mut self,
        mut budget: Budget<'a>,
        constrained: bool,
        rollout: impl FnOnce() -> R,
    ) -> (R, Budget<'a>) {
        let Some((clock, deadline)) = budget.deadline else { return (rollout(), budget) };
        let started = clock.now();
        let result = rollout();
        let took = clock.now().saturating_sub(started);
        // Passes vary a little, and the caller has some work left too.
        let slack = took / 4;
        self.pass = took.saturating_add(slack);
        budget.deadline = Some((clock, deadline.saturating_sub(if constrained { self.pass } else { slack })));
        (result, budget)
    }

    pub fn has_room_for_a_pass(&self, budget: &Budget<'_>) -> bool {
        budget.deadline.is_none_or(|(clock, deadline)| clock.now().saturating_add(self.pass) < deadline)
    }

    /// Starts timing an iteration, unless it would not fit. `first` says that it is the solve's first.
    pub fn begin(&mut self, budget: &Budget<'_>, first: bool) -> bool {
        let Some((clock, deadline)) = budget.deadline else { return true };
        self.started = clock.now();
        let left = deadline.saturating_sub(self.started);
        // An iteration takes a pass to linearise and one to step, and this solve's passes may be slower than the last one's.
        if left <= 2 * self.pass {
            return false;
        }
        let Some(mut recent) = self.recent else { return true };
        recent.sort_unstable();
        let fits = recent[1] <= left;
        if first && fits {
            self.refused_solves = 0;
            self.futile_retimings = 0;
        } else if first {
            self.refuse_solve();
        }
        fits
    }

    fn refuse_solve(&mut self) {
        self.refused_solves += 1;
        let wait = 1 << self.futile_retimings;
        if self.refused_solves >= wait {
            self.recent = None;
            self.refused_solves = 0;
            self.futile_retimings = (self.futile_retimings + 1).min(MOST_DOUBLINGS);
        }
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

/// Why a solve must stop now, if it must.
pub(crate) fn cut_short(cancel: &Cancel, budget: &Budget<'_>) -> Option<Stop> {
    cancel.verdict().or(is_late(budget).then_some(Stop::Deadline))
}
