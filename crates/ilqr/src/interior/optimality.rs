//! How far an iterate is from the optimality conditions, in scaled units (Wächter and Biegler, 2006, equation 5).

use ocp_linalg::{Blocks, largest_of, padded, sum_of};

use super::layout::{Layout, RELAXATION};
use super::scaling::largest_entries;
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
        let (scales, rows, barrier) = (&state.scales, layout.inequalities(), state.barrier);
        let (of_rows, may_give) = (&scales.equations[rows.clone()], &layout.may_give[rows.clone()]);
        let of_slacks = largest_of([&state.duals, &state.multipliers[rows], of_rows], |[dual, multiplier, scale]| {
            (multiplier - dual).abs() * scale
        });
        let stationarity = largest_slope(layout, state, gradient).max(of_slacks / scales.cost);
        let off_centre = largest_of([&state.slacks, &state.duals, of_rows, may_give], |[slack, dual, scale, gives]| {
            // A row that others pin to its bound has no room to be central in.
            let is_pinned = slack <= 2.0 * RELAXATION * scale * gives;
            if is_pinned { 0.0 } else { (slack * dual - barrier).abs() }
        });
        let centrality = off_centre / scales.cost;
        let (feasibility, violation) = if let Some(elasticity) = state.elasticity {
            let unbalanced =
                |i: usize| (residuals[i] - state.spring(layout, i) * state.multipliers[i]).abs() / scales.equations[i];
            ((0..residuals.len()).map(unbalanced).fold(0.0, f64::max) / elasticity, 0.0)
        } else {
            let largest = largest_of([residuals, &scales.equations], |[residual, scale]| residual.abs() / scale);
            (largest, state.violation(residuals))
        };
        let sum = sum_of([&state.multipliers, &scales.equations], |[multiplier, scale]| multiplier.abs() * scale);
        let mean = sum / (scales.cost * state.multipliers.len() as f64);
        let unit = (mean / USUAL_MULTIPLIER).max(1.0);
        Self { stationarity: stationarity / unit, feasibility, violation, centrality: centrality / unit }
    }

    pub fn largest(self) -> f64 {
        self.stationarity.max(self.feasibility).max(self.centrality)
    }
}

/// Among the variables. All knots share the time step, so its slope is their mean.
pub(super) fn largest_slope(layout: &Layout, state: &State, gradient: &Blocks) -> f64 {
    let (scales, all, stride) = (&state.scales, gradient.all(), padded(layout.variables()));
    let at_start = layout.movable(0).map(|j| all[j].abs() * scales.variables[j]);
    let later = largest_entries(&all[stride..], stride).zip(&scales.variables).skip(layout.first_state);
    let largest = later.map(|(slope, scale)| slope * scale).chain(at_start).fold(0.0, f64::max);
    let in_time = if layout.is_free() { all.iter().step_by(stride).sum::<f64>() * scales.variables[0] } else { 0.0 };
    largest.max(in_time.abs() / layout.horizon as f64) / scales.cost
}
