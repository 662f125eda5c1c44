//! A route through several targets.

use std::sync::Arc;

use crate::Cost;

/// Targets to pass at given knots, for [`ProblemBuilder::waypoints`](crate::ProblemBuilder::waypoints). Each has one
/// cost on the way there, usually light, and another at its own knot, usually heavy.
///
/// ```
/// use ocp_core::{StateCost, Waypoints};
///
/// let route = [(60, [1.0, 2.0]), (100, [0.0, 4.0])].into_iter().fold(Waypoints::new(), |route, (knot, target)| {
///     route.then(knot, StateCost::new(target, 0.1), StateCost::new(target, 100.0))
/// });
/// ```
#[derive(Clone, Default)]
pub struct Waypoints {
    pub(crate) legs: Vec<Leg>,
}

#[derive(Clone)]
pub(crate) struct Leg {
    pub knot: usize,
    pub approach: Arc<dyn Cost>,
    pub arrival: Arc<dyn Cost>,
}

impl Waypoints {
    /// No waypoints yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the next one: `approach` applies after the previous waypoint and before `knot`, and `arrival` at `knot`.
    #[must_use]
    pub fn then(mut self, knot: usize, approach: impl Cost + 'static, arrival: impl Cost + 'static) -> Self {
        self.legs.push(Leg { knot, approach: Arc::new(approach), arrival: Arc::new(arrival) });
        self
    }
}
