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

    /// Runs for one tick. Returns the knots that it has lost by that, which are at most two.
    pub fn run(&mut self) -> usize {
        self.owed += 1.0 - self.pace;
        let lost = self.owed as usize;
        self.owed -= lost as f64;
        self.lag += lost;
        lost
    }
}
