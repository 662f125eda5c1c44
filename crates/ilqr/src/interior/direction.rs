//! The primal-dual Newton direction. Each slack and its dual are eliminated, which gives its equation a compliance.

use ocp_core::Result;
use ocp_linalg::{Blocks, dot};

use super::derivatives::Derivatives;
use super::kkt::{Kkt, Matrix};
use super::layout::{Layout, refill};
use super::state::{Slack, State};

/// The dual regularisation of a row, in scaled units, is this share of the violation, as in stabilised SQP (Wright, 1998). Rows
/// that contradict each other, or that no control moves, then get multipliers that grow by a bounded factor.
const STABILIZATION: f64 = 1e-3;
/// With less, rounding in the Riccati pass would hide the curvature beside a row.
pub(super) const LEAST_COMPLIANCE: f64 = 1e-10;
/// A step goes at least this share of the way to the nearest bound, if it wants to.
const TO_THE_BOUNDARY: f64 = 0.99;

/// The barrier problem's derivatives at the iterate.
#[derive(Clone, Copy)]
pub(super) struct Newton<'a> {
    pub layout: &'a Layout,
    pub derivatives: &'a Derivatives,
    pub hessians: &'a Blocks,
    /// Of the Lagrangian.
    pub gradient: &'a Blocks,
}

impl Newton<'_> {
    /// Leaves in `kkt` the step that would remove `residuals`. False if the Hessian needs a larger `shift`.
    pub fn solve(self, state: &State, residuals: &[f64], shift: f64, kkt: &mut Kkt) -> Result<bool> {
        let Self { layout, derivatives, .. } = self;
        kkt.gradient.reshape(layout.horizon + 1, layout.variables(), 1);
        kkt.gradient.copy_from(0, self.gradient, 0, layout.horizon + 1);
        kkt.offsets.clear();
        kkt.offsets.extend_from_slice(residuals);
        if state.is_restoring() {
            kkt.compliances.clear();
            kkt.compliances.extend((0..layout.equations()).map(|equation| state.spring(layout, equation)));
            (0..layout.equations()).for_each(|i| kkt.offsets[i] -= kkt.compliances[i] * state.multipliers[i]);
            for (equation, _) in layout.numbered_sides().filter(|(_, side)| side.is_simple && side.is_equality()) {
                kkt.compliances[equation] = in_own_units(state, equation, LEAST_COMPLIANCE);
            }
        } else {
            let violation = state.scaled(residuals).fold(0.0, f64::max).min(1.0);
            let compliance = STABILIZATION * violation / state.scaled_multipliers().fold(1.0, f64::max);
            regularize_rows(layout, state, compliance.max(LEAST_COMPLIANCE), &mut kkt.compliances);
        }
        for slack in &state.slacks {
            kkt.compliances[slack.equation] += slack.value / slack.dual;
            kkt.offsets[slack.equation] += slack_step(state, slack, 0.0);
        }
        let (hessians, has_elastic_gaps) = (Some(self.hessians), state.is_restoring());
        kkt.solve(Matrix { layout, derivatives, hessians, shift, scales: &state.scales, has_elastic_gaps })
    }
}

/// Gives each side a compliance, in scaled units. A variable's bounds need none, and stay exact.
pub(super) fn regularize_rows(layout: &Layout, state: &State, scaled: f64, compliances: &mut Vec<f64>) {
    refill(compliances, layout.equations(), 0.0);
    for (equation, _) in layout.numbered_sides().filter(|(_, side)| side.is_equality() || !side.is_simple) {
        compliances[equation] = in_own_units(state, equation, scaled);
    }
}

fn in_own_units(state: &State, equation: usize, compliance: f64) -> f64 {
    compliance * state.scales.equations[equation].powi(2) / state.scales.cost
}

/// The step of a slack, given the change in its equation's multiplier.
fn slack_step(state: &State, slack: &Slack, change: f64) -> f64 {
    (state.barrier - slack.value * (state.multipliers[slack.equation] + change)) / slack.dual
}

/// A direction, as the linear system gave it.
#[derive(Clone, Debug, Default)]
pub(super) struct Direction {
    pub step: Blocks,
    /// In the multipliers.
    pub changes: Vec<f64>,
}

impl Direction {
    pub fn take(&mut self, kkt: &Kkt) {
        let (knots, (variables, _)) = (kkt.step.count(), kkt.step.shape());
        self.step.reshape(knots, variables, 1);
        self.step.copy_from(0, &kkt.step, 0, knots);
        self.changes.clone_from(&kkt.changes);
    }

    pub fn slack_step(&self, state: &State, slack: &Slack) -> f64 {
        slack_step(state, slack, self.changes[slack.equation])
    }

    pub fn dual_step(&self, state: &State, slack: &Slack) -> f64 {
        state.multipliers[slack.equation] + self.changes[slack.equation] - slack.dual
    }

    /// The derivative along it of the barrier problem's objective, in scaled units.
    pub fn slope(&self, layout: &Layout, state: &State, objective_gradient: &Blocks, residuals: &[f64]) -> f64 {
        let mut slope = dot(objective_gradient.all(), self.step.all());
        for slack in &state.slacks {
            slope -= state.barrier / slack.value * self.slack_step(state, slack);
        }
        for (equation, residual) in residuals.iter().enumerate().filter(|_| state.is_restoring()) {
            let spring = state.spring(layout, equation);
            if spring > 0.0 {
                slope += residual * (state.multipliers[equation] + self.changes[equation] - residual / spring);
            }
        }
        slope / state.scales.cost
    }

    /// The longest step of the variables and slacks, by the fraction-to-the-boundary rule.
    pub fn longest_primal(&self, state: &State) -> f64 {
        longest(state, |slack| (slack.value, self.slack_step(state, slack)))
    }

    /// The same for the duals.
    pub fn longest_dual(&self, state: &State) -> f64 {
        longest(state, |slack| (slack.dual, self.dual_step(state, slack)))
    }
}

fn longest(state: &State, value_and_step: impl Fn(&Slack) -> (f64, f64)) -> f64 {
    let share = TO_THE_BOUNDARY.max(1.0 - state.scaled_barrier());
    let falling = state.slacks.iter().map(value_and_step).filter(|(_, step)| *step < 0.0);
    falling.map(|(value, step)| share * value / -step).fold(1.0, f64::min)
}
