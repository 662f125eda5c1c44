//! How far an iterate is from the optimality conditions, in scaled units (Wächter and Biegler, 2006, equation 5).

use ocp_linalg::Blocks;

use super::layout::{Layout, RELAXATION};
use super::state::State;

/// Multipliers that are larger than this on average are a unit of their own, since their rounding grows with them.
const USUAL_MULTIPLIER: f64 = 100.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    /// The largest slope of the Lagrangian.
    pub stationarity: f64,
    /// The largest residual of an equation.
    pub feasibility: f64,
    /// The sum of the residuals.
    pub violation: f64,
    /// The largest difference between the barrier's weight and a slack times its dual.
    pub centrality: f64,
}

impl Errors {
    /// `gradient` is the Lagrangian's.
    pub fn new(layout: &Layout, state: &State, gradient: &Blocks, residuals: &[f64]) -> Self {
        let scales = &state.scales;
        let (mut stationarity, mut centrality) = (largest_slope(layout, state, gradient), 0f64);
        for slack in &state.slacks {
            let slope = state.multipliers[slack.equation] - slack.dual;
            stationarity = stationarity.max(slope.abs() * scales.equations[slack.equation] / scales.cost);
            // A row that others pin to its bound has no room to be central in.
            let is_pinned =
                slack.value <= 2.0 * RELAXATION * scales.equations[slack.equation] && !layout.is_simple(slack.equation);
            if !is_pinned {
                centrality = centrality.max((slack.value * slack.dual - state.barrier).abs() / scales.cost);
            }
        }
        let mean = state.scaled_multipliers().sum::<f64>() / state.multipliers.len() as f64;
        let unbalanced =
            |i: usize| (residuals[i] - state.spring(layout, i) * state.multipliers[i]).abs() / scales.equations[i];
        let feasibility = (0..residuals.len()).map(unbalanced).fold(0.0, f64::max) / state.elasticity.unwrap_or(1.0);
        let violation = if state.is_restoring() { 0.0 } else { state.scaled(residuals).sum::<f64>() };
        let unit = (mean / USUAL_MULTIPLIER).max(1.0);
        Self { stationarity: stationarity / unit, feasibility, violation, centrality: centrality / unit }
    }

    pub fn largest(self) -> f64 {
        self.stationarity.max(self.feasibility).max(self.centrality)
    }
}

/// Among the variables. All knots share the time step, so its slope is their mean.
pub(super) fn largest_slope(layout: &Layout, state: &State, gradient: &Blocks) -> f64 {
    let (scales, mut largest, mut in_time) = (&state.scales, 0f64, 0.0);
    for knot in 0..=layout.horizon {
        let slopes = gradient.vector(knot);
        largest = layout.movable(knot).map(|j| slopes[j].abs() * scales.variables[j]).fold(largest, f64::max);
        in_time += slopes[..layout.first_state].iter().sum::<f64>() * scales.variables[0];
    }
    largest.max(in_time.abs() / layout.horizon as f64) / scales.cost
}
