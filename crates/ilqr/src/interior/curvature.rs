//! The Hessian of the Lagrangian, from forward differences of its gradient.
//!
//! The knots do not depend on each other, so one linearisation nudges a variable at all of them. The costs' own Hessians
//! are kept, and only what they leave out is differenced: a stiff cost then adds no error.

use std::ops::ControlFlow;

use ocp_core::{LqModel, Result, Scratch, Stop};
use ocp_linalg::{Blocks, add_scaled, all_finite, dot};

use super::derivatives::{Derivatives, TIME_NUDGE, row_multipliers};
use super::layout::{Layout, refill};
use super::pairs;
use super::point::{Point, Program};
use super::state::State;
use crate::Cancel;

/// As a share of a variable's scale. The first leaves room for Jacobians that are differences themselves, and the longest is
/// for the noisiest.
const FIRST_NUDGE: f64 = 1e-5;
const LONGEST_NUDGE: f64 = 0.05;
const LENGTHENING: f64 = 10.0;
/// Two estimates of a column are noisy if they differ by this share of the Hessian, or of this little curvature in scaled units.
const DISAGREEMENT: f64 = 0.03;
const SLIGHT_CURVATURE: f64 = 1e-3;

#[derive(Clone, Debug, Default)]
pub(super) struct Curvature {
    /// For each knot, over its variables.
    pub hessians: Blocks,
    here: Probe,
    there: Probe,
    row_multipliers: Vec<f64>,
    /// For each knot, that of the variable in hand.
    nudges: Vec<f64>,
    column: Vec<f64>,
    /// The share that the nudges have, and the variable whose column was last tried for noise.
    share: f64,
    tried: usize,
    /// For each knot, a first estimate of that column.
    estimates: Blocks,
}

/// The gradient of the Lagrangian at a point, and the Hessian of its costs.
#[derive(Clone, Debug, Default)]
struct Probe {
    point: Point,
    model: LqModel,
}

impl Probe {
    fn evaluate(&mut self, program: Program<'_>, state: &State, of_rows: &[f64], scratch: &mut Scratch) -> Result<()> {
        let (layout, window, mut knot) = (program.layout, &program.window_at(self.point.time_step), 0);
        window.linearize_with(&self.point.path, &mut self.model, scratch, &mut |at, sum, scratch| {
            window.expand_linear_term(at, program.multipliers, sum, scratch);
            if state.is_restoring() {
                sum.gradient_mut().fill(0.0);
                sum.hessian_mut().fill(0.0);
            }
            let mut first = layout.rows_at(knot).start;
            window.each_constraint(at, scratch, |rows, scratch| {
                // Bounds on variables have no curvature.
                if rows.variables().is_none() {
                    rows.each_gradient(scratch, |i, gradient| {
                        add_scaled(sum.gradient_mut(), of_rows[first + i], gradient)
                    });
                }
                first += rows.values.len();
            });
            let (slot_rows, slots) = layout.slots_at(knot);
            layout.pairs.each(window, at, program.allowance, scratch, |mut near, scratch| {
                if let Some(slot) = pairs::find(&state.point.slots[slots.clone()], near.key) {
                    add_scaled(
                        sum.gradient_mut(),
                        of_rows[slot_rows.start + slot] * near.slope,
                        near.pair.gradient(scratch),
                    );
                }
            });
            knot += 1;
        });
        for knot in 0..layout.horizon {
            scratch.with_buffer(layout.n + layout.m, |through, _| {
                self.model.blocks(knot)[0].apply(&state.multipliers[layout.gap(knot)], &[], through);
                add_scaled(self.model.gradient_mut(knot), 1.0, through);
            });
        }
        scratch.take_failure()
    }
}

impl Curvature {
    pub fn restart(&mut self, layout: &Layout) {
        (self.share, self.tried) = (FIRST_NUDGE, 0);
        self.estimates.reshape(layout.horizon + 1, layout.variables(), 1);
    }

    /// It takes a linearisation for each variable, so it looks between them whether to stop. Where the iteration `is_slow`, it
    /// first tests whether noise is the cause.
    pub fn evaluate(
        &mut self,
        program: Program<'_>,
        state: &State,
        derivatives: &Derivatives,
        is_slow: bool,
        cancel: &Cancel,
        scratch: &mut Scratch,
    ) -> Result<ControlFlow<Stop>> {
        let layout = program.layout;
        self.start_from_costs(layout, derivatives, state.is_restoring());
        row_multipliers(layout, &state.multipliers, &mut self.row_multipliers);
        self.here.point.place_at(&state.point);
        self.here.evaluate(program, state, &self.row_multipliers, scratch)?;
        if is_slow {
            self.tried = (self.tried + 1) % layout.variables();
            while self.share < LONGEST_NUDGE && self.is_noisy(program, state, scratch)? {
                self.share = (LENGTHENING * self.share).min(LONGEST_NUDGE);
            }
        }
        for variable in 0..layout.variables() {
            if let Some(stop) = cancel.verdict() {
                return Ok(ControlFlow::Break(stop));
            }
            self.nudge(program, state, variable, self.share, scratch);
            self.there.evaluate(program, state, &self.row_multipliers, scratch)?;
            (0..=layout.horizon).for_each(|knot| self.add_column(layout, knot, variable));
        }
        if layout.is_free() {
            self.add_in_time(layout, state, derivatives);
        }
        Ok(ControlFlow::Continue(()))
    }

    fn start_from_costs(&mut self, layout: &Layout, derivatives: &Derivatives, is_restoring: bool) {
        self.hessians.reshape(layout.horizon + 1, layout.variables(), layout.variables());
        self.hessians.clear();
        for knot in (0..=layout.horizon).filter(|_| !is_restoring) {
            let (own, first) = (derivatives.model.hessian(knot), layout.first_state);
            self.hessians.mat_mut(knot).submatrix_mut(first, first, own.nrows(), own.ncols()).copy_from(own);
        }
    }

    /// Places `there`. A control is nudged toward the middle of its bounds.
    fn nudge(&mut self, program: Program<'_>, state: &State, variable: usize, share: f64, scratch: &mut Scratch) {
        let (layout, from, to) = (program.layout, &state.point, &mut self.there.point);
        let size = share * state.scales.variables[variable];
        to.place_at(from);
        refill(&mut self.nudges, layout.horizon + 1, size);
        if variable < layout.first_state {
            to.time_step += size;
        } else if let Some(control) = variable.checked_sub(layout.first_control()) {
            let bounds = program.window.control_bounds();
            let (lower, upper) =
                bounds.map_or((f64::MIN, f64::MAX), |all| (all.lower()[control], all.upper()[control]));
            for knot in 0..layout.horizon {
                let value = &mut to.path.control_mut(knot)[control];
                let (below, above) = (*value - lower, upper - *value);
                self.nudges[knot] = if above >= below { size.min(above) } else { -size.min(below) };
                *value += self.nudges[knot];
            }
        } else {
            scratch.with_buffer(layout.n, |tangent, _| {
                tangent[variable - layout.first_state] = size;
                for knot in 1..=layout.horizon {
                    program.window.problem().space().integrate(from.path.state(knot), tangent, to.path.state_mut(knot));
                }
            });
            self.nudges[0] = 0.0;
        }
    }

    /// Whether a column changes when its nudge is halved. A smooth function's changes by about the nudge's share.
    fn is_noisy(&mut self, program: Program<'_>, state: &State, scratch: &mut Scratch) -> Result<bool> {
        let (layout, variable, scales) = (program.layout, self.tried, &state.scales);
        let (mut size, mut disagreement) = (0.0, 0.0);
        for is_second in [false, true] {
            self.nudge(program, state, variable, if is_second { 0.5 * self.share } else { self.share }, scratch);
            self.there.evaluate(program, state, &self.row_multipliers, scratch)?;
            for knot in 0..=layout.horizon {
                if !self.find_column(layout, knot, variable) {
                    continue;
                }
                let estimate = self.estimates.vector_mut(knot);
                for (i, entry) in (layout.first_state..).zip(&self.column).filter(|_| is_second) {
                    let scale = scales.variables[i] * scales.variables[variable] / scales.cost;
                    size += scale * (entry + self.hessians.mat(knot)[(i, variable)]).abs();
                    disagreement += scale * (entry - estimate[i]).abs();
                }
                estimate[layout.first_state..][..self.column.len()].copy_from_slice(&self.column);
            }
        }
        Ok(disagreement > DISAGREEMENT * size.max(SLIGHT_CURVATURE * layout.horizon as f64))
    }

    /// Finds what the costs' own Hessians leave out of a column, from the two probes. False if there is none.
    fn find_column(&mut self, layout: &Layout, knot: usize, variable: usize) -> bool {
        if variable >= layout.variables_at(knot) || self.nudges[knot] == 0.0 {
            return false;
        }
        let (here, there) = (&self.here.model, &self.there.model);
        self.column.clear();
        self.column
            .extend(there.gradient(knot).iter().zip(here.gradient(knot)).map(|(a, b)| (a - b) / self.nudges[knot]));
        if let Some(j) = variable.checked_sub(layout.first_state) {
            let (near, far) = (here.hessian(knot), there.hessian(knot));
            self.column.iter_mut().enumerate().for_each(|(i, entry)| *entry -= 0.5 * (near[(i, j)] + far[(i, j)]));
        }
        // A nudge may leave a model's domain. Gauss-Newton then stands.
        all_finite(&self.column)
    }

    /// Adds half of a column and half of its row, which keeps the sum symmetric. The time step has no row, so its column is whole.
    fn add_column(&mut self, layout: &Layout, knot: usize, variable: usize) {
        if !self.find_column(layout, knot, variable) {
            return;
        }
        let (share, mut hessian) = (if variable < layout.first_state { 1.0 } else { 0.5 }, self.hessians.mat_mut(knot));
        for (i, entry) in (layout.first_state..).zip(&self.column) {
            hessian[(i, variable)] += share * entry;
            hessian[(variable, i)] += share * entry;
        }
    }

    /// The second derivative for the time step, from the values that gave the first.
    fn add_in_time(&mut self, layout: &Layout, state: &State, derivatives: &Derivatives) {
        let nudge = TIME_NUDGE * state.point.time_step;
        for knot in 0..=layout.horizon {
            let lagrangian = |point: &Point| {
                let gap = if knot < layout.horizon { layout.gap(knot) } else { 0..0 };
                let rows = layout.rows_at(knot);
                let objective = if state.is_restoring() { 0.0 } else { point.objectives[knot] };
                objective
                    + dot(&state.multipliers[gap.clone()], &point.equations[gap])
                    + dot(&self.row_multipliers[rows.clone()], &point.rows[rows])
            };
            let second_difference =
                lagrangian(&derivatives.shorter) - 2.0 * lagrangian(&state.point) + lagrangian(&derivatives.longer);
            self.hessians.mat_mut(knot)[(0, 0)] = second_difference / (nudge * nudge);
        }
    }
}
