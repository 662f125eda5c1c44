//! The plan's own clock, which waits for a robot that is held back.

#[derive(Clone, Copy)]
pub(super) struct PlanClock {
    /// The ticks by which it is behind.
    pub lag: usize,
    /// The part of a tick that it is still to lose.
    owed: f64,
    /// The knot at which it stands, if it does.
    pub waits_at: Option<usize>,
    /// The knot at which the present obstruction was noticed.
    pub obstructed_at: Option<usize>,
    /// The share of real time at which it runs until the next tick.
    pub pace: f64,
}

impl PlanClock {
    pub const ON_TIME: Self = Self { lag: 0, owed: 0.0, waits_at: None, obstructed_at: None, pace: 1.0 };

    /// Runs for some ticks, and returns the knots that it has lost by that. It runs backward for only one tick at a time.
    pub fn run(&mut self, ticks: usize) -> usize {
        let backward = (-self.pace).max(0.0);
        self.pace = self.pace.max(0.0);
        self.owed += ticks as f64 * (1.0 - self.pace) + backward;
        let lost = self.owed as usize;
        self.owed -= lost as f64;
        self.lag += lost;
        lost
    }
}
