//! What a solver implements.

use std::time::{Duration, Instant};

use crate::{Plan, Result, Window};

/// A source of time. Inject your own to test deadlines, or to follow a simulator's time.
pub trait Clock: Send + Sync {
    /// The time since any fixed moment. It never goes back.
    fn now(&self) -> Duration;
}

/// The machine's monotonic clock.
#[derive(Clone, Copy, Debug)]
pub struct SystemClock(Instant);

impl Default for SystemClock {
    fn default() -> Self {
        Self(Instant::now())
    }
}

impl Clock for SystemClock {
    fn now(&self) -> Duration {
        self.0.elapsed()
    }
}

/// How much work one solve may do.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Budget<'a> {
    /// The most iterations.
    pub iterations: usize,
    /// A clock, and the reading by which to have returned.
    pub deadline: Option<(&'a dyn Clock, Duration)>,
}

impl<'a> Budget<'a> {
    /// At most this many iterations, however long they take.
    pub fn iterations(iterations: usize) -> Self {
        Self { iterations, deadline: None }
    }

    /// Also returns by the time that `clock` reads `deadline`.
    #[must_use]
    pub fn until(self, clock: &'a dyn Clock, deadline: Duration) -> Self {
        Self { deadline: Some((clock, deadline)), ..self }
    }
}

/// A solver that improves a plan in place. Implement it to give a tracker another solver.
pub trait Solver: Send {
    /// Starts from `plan`, and leaves the best plan found there, with its gains and [`Outcome`](crate::Outcome).
    /// On an error, the plan is finite but may have moved.
    fn refine(&mut self, window: &Window<'_>, plan: &mut Plan, budget: Budget<'_>) -> Result<()>;

    /// Takes all the memory that windows of this problem, up to this one's horizon, will need. By default, nothing.
    #[allow(unused_variables)]
    fn reserve(&mut self, window: &Window<'_>, plan: &Plan) {}
}
