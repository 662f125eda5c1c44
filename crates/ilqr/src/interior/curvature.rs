//! The Hessian of the Lagrangian: the costs' own, that of generic dynamics from their tape, and the rest from forward
//! differences of its gradient.
//!
//! The knots do not depend on each other, so one linearisation nudges a variable at all of them. Only what the costs' own
//! Hessians leave out is differenced: a stiff cost then adds no error.

use std::ops::ControlFlow;

use ocp_core::{Result, Scratch, Stop};
use ocp_linalg::{Blocks, add_columns, add_scaled, all_finite, dot, padded, vectorized};

use super::derivatives::{Derivatives, TIME_NUDGE, row_multipliers};
use super::layout::{Layout, refill};
use super::point::{Point, Program};
use super::probe::{Parts, Probe};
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
    /// For each step, the gradient of its next state times its costate, at the iterate.
    of_steps: Blocks,
    row_multipliers: Vec<f64>,
    /// For each knot, that of the variable in hand.
    nudges: Vec<f64>,
    /// Over the state and the control, and padded.
    column: Vec<f64>,
    /// The share that the nudges have, and the variable whose column was last tried for noise.
    share: f64,
    tried: usize,
    /// For each knot, a first estimate of that column.
    estimates: Blocks,
}

/// The iterate, and what is known at it.
#[derive(Clone, Copy)]
pub(super) struct Iterate<'a> {
    pub program: Program<'a>,
    pub state: &'a State,
    pub derivatives: &'a Derivatives,
}

impl<'a> Iterate<'a> {
    /// What must be differenced for a variable's column.
    #[inline]
    fn parts(self, variable: usize) -> Parts<'a> {
        let (layout, is_time) = (self.program.layout, variable < self.program.layout.first_state);
        let terms = if is_time { &self.derivatives.has_slope } else { &layout.is_curved };
        Parts { steps: layout.tape().is_none() && (is_time || !layout.has_linear_steps), terms }
    }
}

impl Curvature {
    pub fn restart(&mut self, layout: &Layout) {
        (self.share, self.tried) = (FIRST_NUDGE, 0);
        self.estimates.reshape(layout.horizon + 1, layout.n + layout.m, 1);
        self.of_steps.reshape(layout.horizon, layout.n + layout.m, 1);
        refill(&mut self.column, padded(layout.n + layout.m), 0.0);
        refill(&mut self.nudges, layout.horizon + 1, 0.0);
    }

    /// It may take a linearisation for each variable, so it looks between them whether to stop. Where the iteration `is_slow`, it
    /// first tests whether noise is the cause.
    pub fn evaluate(
        &mut self,
        at: Iterate<'_>,
        is_slow: bool,
        cancel: &Cancel,
        scratch: &mut Scratch,
    ) -> Result<ControlFlow<Stop>> {
        let layout = at.program.layout;
        self.start_from_known(at);
        if layout.is_curved.contains(&true) {
            row_multipliers(layout, &at.state.multipliers, &mut self.row_multipliers);
        }
        if layout.is_free() {
            self.add_in_time(at);
        }
        if at.parts(0).knots().next().is_none() {
            return Ok(ControlFlow::Continue(()));
        }
        self.probe_here(at, scratch)?;
        if is_slow {
            self.tried = (self.tried + 1) % layout.variables();
            while self.share < LONGEST_NUDGE && self.is_noisy(at, scratch)? {
                self.share = (LENGTHENING * self.share).min(LONGEST_NUDGE);
            }
        }
        for variable in 0..layout.variables() {
            if let Some(stop) = cancel.verdict() {
                return Ok(ControlFlow::Break(stop));
            }
            if self.probe_there(at, variable, self.share, scratch)? {
                vectorized(
                    #[inline(always)]
                    || {
                        for knot in at.parts(variable).knots() {
                            self.add_column(at, knot, variable);
                        }
                    },
                );
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// The costs' own Hessians, and those of a tape.
    fn start_from_known(&mut self, Iterate { program: Program { layout, .. }, state, derivatives }: Iterate<'_>) {
        let (steps, first) = (&derivatives.steps, layout.first_state);
        let (stride, own_stride) = (padded(layout.variables()), padded(layout.n + layout.m));
        self.hessians.reshape(layout.horizon + 1, layout.variables(), layout.variables());
        if layout.tape().is_some() {
            self.hessians.copy_from(0, &steps.hessians, 0, layout.horizon);
            self.hessians.raw_mut(layout.horizon).fill(0.0);
        } else {
            self.hessians.clear();
        }
        if state.is_restoring() {
            return;
        }
        let (all, own) = (self.hessians.all_mut(), derivatives.model.padded_hessians().all());
        vectorized(
            #[inline(always)]
            || {
                if !layout.is_free() {
                    return add_scaled(all, 1.0, own);
                }
                let own = own.chunks_exact(own_stride * (layout.n + layout.m));
                for (hessian, own) in all.chunks_exact_mut(stride * layout.variables()).zip(own) {
                    for (column, own) in hessian.chunks_exact_mut(stride).skip(first).zip(own.chunks_exact(own_stride))
                    {
                        add_scaled(&mut column[first..], 1.0, &own[..layout.n + layout.m]);
                    }
                }
            },
        );
    }

    fn probe_here(&mut self, at: Iterate<'_>, scratch: &mut Scratch) -> Result<()> {
        let Iterate { program: Program { layout, .. }, state, derivatives } = at;
        self.here.place_at(state);
        self.here.evaluate(at.program, state, Parts { steps: false, ..at.parts(0) }, &self.row_multipliers, scratch)?;
        for knot in (0..layout.horizon).filter(|_| at.parts(0).steps) {
            let (sum, stride) = (self.of_steps.vector_mut(knot), padded(layout.variables()));
            let gradients = derivatives.steps.jacobians.raw(knot).chunks_exact(stride).skip(layout.first_state);
            sum.fill(0.0);
            for (gradient, costate) in gradients.zip(&state.multipliers[layout.gap(knot)]) {
                add_scaled(sum, *costate, &gradient[layout.first_state..]);
            }
        }
        Ok(())
    }

    /// False if no knot needs it.
    fn probe_there(&mut self, at: Iterate<'_>, variable: usize, share: f64, scratch: &mut Scratch) -> Result<bool> {
        let (layout, parts) = (at.program.layout, at.parts(variable));
        if parts.knots().all(|knot| variable >= layout.variables_at(knot)) {
            return Ok(false);
        }
        self.nudge(at, variable, share, scratch);
        self.there.evaluate(at.program, at.state, parts, &self.row_multipliers, scratch).map(|()| true)
    }

    /// Places `there`. A control is nudged toward the middle of its bounds.
    fn nudge(&mut self, at: Iterate<'_>, variable: usize, share: f64, scratch: &mut Scratch) {
        let (Program { layout, window, .. }, from, to) = (at.program, &at.state.point, &mut self.there);
        let (size, knots) = (share * at.state.scales.variables[variable], at.parts(variable).knots());
        to.place_at(at.state);
        self.nudges.fill(size);
        if variable < layout.first_state {
            to.time_step += size;
        } else if let Some(control) = variable.checked_sub(layout.first_control()) {
            let bounds = window.control_bounds();
            let (lower, upper) =
                bounds.map_or((f64::MIN, f64::MAX), |all| (all.lower()[control], all.upper()[control]));
            for knot in knots.filter(|knot| *knot < layout.horizon) {
                let value = &mut to.path.control_mut(knot)[control];
                let (below, above) = (*value - lower, upper - *value);
                self.nudges[knot] = if above >= below { size.min(above) } else { -size.min(below) };
                *value += self.nudges[knot];
            }
        } else {
            scratch.with_buffer(layout.n, |tangent, _| {
                tangent[variable - layout.first_state] = size;
                for knot in knots.filter(|knot| *knot > 0) {
                    window.problem().space().integrate(from.path.state(knot), tangent, to.path.state_mut(knot));
                }
            });
            self.nudges[0] = 0.0;
        }
    }

    /// Whether a column changes when its nudge is halved. A smooth function's changes by about the nudge's share.
    fn is_noisy(&mut self, at: Iterate<'_>, scratch: &mut Scratch) -> Result<bool> {
        let (layout, variable, scales) = (at.program.layout, self.tried, &at.state.scales);
        let (mut size, mut disagreement) = (0.0, 0.0);
        for is_second in [false, true] {
            if !self.probe_there(at, variable, if is_second { 0.5 * self.share } else { self.share }, scratch)? {
                return Ok(false);
            }
            for knot in at.parts(variable).knots() {
                if !self.find_column(at, knot, variable) {
                    continue;
                }
                let estimate = self.estimates.raw_mut(knot);
                let rows = (layout.first_state..layout.variables_at(knot)).filter(|_| is_second);
                for ((i, entry), first) in rows.zip(&self.column).zip(&*estimate) {
                    let scale = scales.variables[i] * scales.variables[variable] / scales.cost;
                    size += scale * (entry + self.hessians.mat(knot)[(i, variable)]).abs();
                    disagreement += scale * (entry - first).abs();
                }
                estimate.copy_from_slice(&self.column);
            }
        }
        Ok(disagreement > DISAGREEMENT * size.max(SLIGHT_CURVATURE * layout.horizon as f64))
    }

    /// Finds what is not yet known of a column, from the two probes. False if there is none.
    #[inline(always)]
    fn find_column(&mut self, at: Iterate<'_>, knot: usize, variable: usize) -> bool {
        let (layout, parts, nudge) = (at.program.layout, at.parts(variable), self.nudges[knot]);
        if variable >= layout.variables_at(knot) || nudge == 0.0 {
            return false;
        }
        let (here, there, column) = (&self.here.model, &self.there.model, &mut self.column[..]);
        column.fill(0.0);
        if parts.steps && knot < layout.horizon {
            add_columns(column, there.padded(knot)[0], &at.state.multipliers[layout.gap(knot)]);
            add_scaled(column, -1.0, self.of_steps.raw(knot));
        }
        if parts.terms[knot] {
            for ((entry, far), near) in column.iter_mut().zip(there.gradient(knot)).zip(here.gradient(knot)) {
                *entry += far - near;
            }
            if let Some(own) = variable.checked_sub(layout.first_state) {
                for model in [here, there] {
                    add_scaled(column, -0.5 * nudge, &model.padded_hessians().raw(knot)[own * column.len()..]);
                }
            }
        }
        column.iter_mut().for_each(|entry| *entry /= nudge);
        // A nudge may leave a model's domain. Gauss-Newton then stands.
        all_finite(column)
    }

    /// Adds half of a column and half of its row, which keeps the sum symmetric. The time step has no row, so its column is whole.
    #[inline(always)]
    fn add_column(&mut self, at: Iterate<'_>, knot: usize, variable: usize) {
        if !self.find_column(at, knot, variable) {
            return;
        }
        let (layout, hessian) = (at.program.layout, self.hessians.raw_mut(knot));
        let (share, stride) = (if variable < layout.first_state { 1.0 } else { 0.5 }, padded(layout.variables()));
        let column = &self.column[..layout.variables_at(knot) - layout.first_state];
        add_scaled(&mut hessian[variable * stride + layout.first_state..], share, column);
        for (other, entry) in hessian[layout.first_state * stride..].chunks_exact_mut(stride).zip(column) {
            other[variable] += share * entry;
        }
    }

    /// The second derivative for the time step, from the values that gave the first.
    fn add_in_time(&mut self, Iterate { program: Program { layout, .. }, state, derivatives }: Iterate<'_>) {
        let nudge = TIME_NUDGE * state.point.time_step;
        for knot in 0..=layout.horizon {
            let has_gap = knot < layout.horizon && layout.tape().is_none();
            let gap = if has_gap { layout.gap(knot) } else { 0..0 };
            let rows = if layout.is_curved[knot] { layout.rows_at(knot) } else { 0..0 };
            let lagrangian = |point: &Point| {
                let objective = if state.is_restoring() { 0.0 } else { point.objectives[knot] };
                objective
                    + dot(&state.multipliers[gap.clone()], &point.equations[gap.clone()])
                    + dot(&self.row_multipliers[rows.clone()], &point.rows[rows.clone()])
            };
            let second_difference =
                lagrangian(&derivatives.shorter) - 2.0 * lagrangian(&state.point) + lagrangian(&derivatives.longer);
            self.hessians.raw_mut(knot)[0] += second_difference / (nudge * nudge);
        }
    }
}
