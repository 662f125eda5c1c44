//! A tracker's settings.

use std::sync::Arc;
use std::time::Duration;

use ocp_core::validate::ensure_positive;
use ocp_core::{Clock, Error, Result, SystemClock, Weight};

/// Settings of a [`Tracker`](crate::Tracker). Start from the default, and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Steps in the short problem. The default is 30. A tick's time is proportional to it, and so is how early the
    /// tracker sees an obstacle. Until the plan is over, it looks no further than the plan's end.
    pub horizon: usize,
    /// The most iterations in a tick. The default is 5. Ticks build on each other, so few are needed.
    pub max_iterations: usize,
    /// The time that a tick may take. By default there is no limit, and runs are repeatable. The first rollout always
    /// runs, so leave room for that.
    pub deadline: Option<Duration>,
    /// The clock for the deadline. The default is the system's.
    pub clock: Arc<dyn Clock>,
    /// The variance added to each covariance before `Marginal` and `Conditional` invert it. The default, 0.01, is the
    /// one in the paper's code. A lower one tracks more stiffly.
    pub floor: f64,
    /// The weight with which `Mean` tracks. The default is 1.
    pub mean_weight: Weight,
    /// The weight on a violation in the short problem. The default is 1000. A higher one keeps closer to the limits, and
    /// reacts more harshly to a push past them.
    pub penalty: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            horizon: 30,
            max_iterations: 5,
            deadline: None,
            clock: Arc::new(SystemClock::default()),
            floor: 0.01,
            mean_weight: 1.0.into(),
            penalty: 1e3,
        }
    }
}

impl Options {
    pub(crate) fn validate(&self) -> Result<()> {
        if self.horizon == 0 {
            return Err(Error::ZeroHorizon);
        }
        ensure_positive("the number of iterations in a tick", self.max_iterations as f64)?;
        ensure_positive("the covariance floor", self.floor)?;
        ensure_positive("the penalty", self.penalty)
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options")
            .field("horizon", &self.horizon)
            .field("max_iterations", &self.max_iterations)
            .field("deadline", &self.deadline)
            .field("floor", &self.floor)
            .field("mean_weight", &self.mean_weight)
            .field("penalty", &self.penalty)
            .finish_non_exhaustive()
    }
}
