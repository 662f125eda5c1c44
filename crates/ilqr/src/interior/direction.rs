//! The primal-dual Newton direction. Each slack and its dual are eliminated, which gives its equation a compliance.

use ocp_core::Result;
use ocp_linalg::{Blocks, add_each, largest_of, sum_of, write_each};

use super::derivatives::Derivatives;
use super::kkt::{Kkt, Matrix};
use super::layout::{Layout, make_room, refill};
use super::state::State;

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
            for equation in layout.equalities().filter(|equation| layout.is_simple(*equation)) {
                kkt.compliances[equation] = in_own_units(state, equation, LEAST_COMPLIANCE);
            }
        } else {
            let violation = largest_of([residuals, &state.scales.equations], |[value, scale]| value.abs() / scale);
            let compliance = STABILIZATION * violation.min(1.0) / state.largest_multiplier().max(1.0);
            regularize_rows(layout, state, compliance.max(LEAST_COMPLIANCE), &mut kkt.compliances);
        }
        let (rows, barrier) = (layout.inequalities(), state.barrier);
        let (slacks, duals, multipliers) = (&state.slacks[..], &state.duals[..], &state.multipliers[rows.clone()]);
        add_each(&mut kkt.compliances[rows.clone()], [slacks, duals], |[slack, dual]| slack / dual);
        add_each(&mut kkt.offsets[rows], [slacks, duals, multipliers], |[slack, dual, multiplier]| {
            (barrier - slack * multiplier) / dual
        });
        let (hessians, has_elastic_gaps) = (Some(self.hessians), state.is_restoring());
        kkt.solve(Matrix { layout, derivatives, hessians, shift, scales: &state.scales, has_elastic_gaps })
    }
}

/// Gives each side a compliance, in scaled units. A variable's bounds need none, and stay exact.
pub(super) fn regularize_rows(layout: &Layout, state: &State, scaled: f64, compliances: &mut Vec<f64>) {
    let (rows, factor) = (layout.inequalities(), scaled / state.scales.cost);
    refill(compliances, layout.equations(), 0.0);
    let columns = [&state.scales.equations[rows.clone()], &layout.may_give[rows.clone()]];
    write_each(&mut compliances[rows], columns, |[scale, may_give]| may_give * factor * scale * scale);
    layout.equalities().for_each(|equation| compliances[equation] = in_own_units(state, equation, scaled));
}

fn in_own_units(state: &State, equation: usize, compliance: f64) -> f64 {
    compliance * state.scales.equations[equation].powi(2) / state.scales.cost
}

/// A direction for all of a state.
#[derive(Clone, Debug, Default)]
pub(super) struct Direction {
    pub step: Blocks,
    /// In the multipliers.
    pub changes: Vec<f64>,
    pub of_slacks: Vec<f64>,
    pub of_duals: Vec<f64>,
}

impl Direction {
    pub fn reserve(&mut self, layout: &Layout) {
        self.step.reshape(layout.horizon + 1, layout.variables(), 1);
        make_room(&mut self.changes, layout.equations());
        refill(&mut self.of_slacks, layout.inequalities().len(), 0.0);
        refill(&mut self.of_duals, layout.inequalities().len(), 0.0);
    }

    /// Takes the solution of the linear system, and puts back what was eliminated from it.
    pub fn take(&mut self, layout: &Layout, state: &State, kkt: &Kkt) {
        self.step.copy_from(0, &kkt.step, 0, layout.horizon + 1);
        self.changes.clone_from(&kkt.changes);
        let (rows, barrier) = (layout.inequalities(), state.barrier);
        let (multipliers, changes) = (&state.multipliers[rows.clone()], &self.changes[rows]);
        write_each(&mut self.of_duals, [&state.duals, multipliers, changes], |[dual, y, change]| y + change - dual);
        write_each(
            &mut self.of_slacks,
            [&state.slacks, &state.duals, multipliers, changes],
            |[slack, dual, y, change]| (barrier - slack * (y + change)) / dual,
        );
    }

    /// The derivative along it of the barrier problem's objective, in scaled units.
    pub fn slope(&self, layout: &Layout, state: &State, derivatives: &Derivatives, residuals: &[f64]) -> f64 {
        let mut slope = -state.barrier * sum_of([&self.of_slacks, &state.slacks], |[step, slack]| step / slack);
        if !state.is_restoring() {
            slope += sum_of([derivatives.gradient.all(), self.step.all()], |[slope, step]| slope * step);
            return slope / state.scales.cost;
        }
        for (equation, residual) in residuals.iter().enumerate() {
            let spring = state.spring(layout, equation);
            if spring > 0.0 {
                slope += residual * (state.multipliers[equation] + self.changes[equation] - residual / spring);
            }
        }
        slope / state.scales.cost
    }

    /// The longest step of the variables and slacks, by the fraction-to-the-boundary rule.
    pub fn longest_primal(&self, state: &State) -> f64 {
        longest(state, &state.slacks, &self.of_slacks)
    }

    /// The same for the duals.
    pub fn longest_dual(&self, state: &State) -> f64 {
        longest(state, &state.duals, &self.of_duals)
    }
}

fn longest(state: &State, values: &[f64], steps: &[f64]) -> f64 {
    let share = TO_THE_BOUNDARY.max(1.0 - state.scaled_barrier());
    (share / largest_of([values, steps], |[value, step]| -step / value)).min(1.0)
}
