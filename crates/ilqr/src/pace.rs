//! Whether another iteration fits before a deadline.

use std::time::Duration;

use ocp_core::Budget;

const LONGEST_WAIT: u32 = 64;

/// The time that recent iterations took. Their median is the estimate.
///
/// An estimate that stops every iteration would never be corrected, and one pre-empted iteration can cause that. So after
/// some solves with no iteration, one is timed afresh. The wait doubles for as long as that does not help.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pace {
    recent: Option<[Duration; 3]>,
    started: Duration,
    refused_solves: u32,
    /// The refused solves to sit through, less one.
    wait: u32,
}

impl Pace {
    /// Starts timing an iteration, unless it would not fit. `first` says that it is the solve's first.
    pub fn begin(&mut self, budget: &Budget<'_>, first: bool) -> bool {
        let Some((clock, deadline)) = budget.deadline else { return true };
        self.started = clock.now();
        let Some(left) = deadline.checked_sub(self.started).filter(|left| !left.is_zero()) else { return false };
        let Some([a, b, c]) = self.recent else { return true };
        let fits = a.min(b).max(a.max(b).min(c)) <= left;
        if first && fits {
            (self.refused_solves, self.wait) = (0, 0);
        } else if first {
            self.refused_solves += 1;
            if self.refused_solves > self.wait {
                (self.recent, self.refused_solves, self.wait) = (None, 0, (2 * self.wait + 1).min(LONGEST_WAIT - 1));
            }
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
