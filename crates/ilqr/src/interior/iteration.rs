//! One iteration: the test of optimality, the direction, the line search, and restoration where that fails. It follows
//! algorithm A of Wächter and Biegler (2006).

use std::ops::ControlFlow;

use ocp_core::{Result, Stop, Window};
use ocp_linalg::max_abs;

use super::curvature::Iterate;
use super::direction::Newton;
use super::filter::Origin;
use super::line_search::Search;
use super::optimality::Errors;
use super::point::Program;
use super::state::State;
use super::workspace::{History, Workspace, program};
use super::{barrier, normal, start};
use crate::{Cancel, Iteration, Options};

/// So many steps in a row that are shorter than this share show that the bounds are in the way of the linearised constraints.
const SHORT_STEP: f64 = 0.05;
const MOST_SHORT_STEPS: usize = 3;
/// So many in a row that are shorter than this share are at a kink, and only rounding lets them pass.
const TINY_STEP: f64 = 1e-7;
const MOST_TINY_STEPS: usize = 10;
/// Line searches in a row that may find nothing, each in a smaller trust region.
const MOST_FAILURES: usize = 3;
/// A scaled violation below this is no cause for restoration.
const NEGLIGIBLE_VIOLATION: f64 = 1e-8;
/// A shift adds to the multipliers. Past this one, in scaled units, they are estimated afresh, or each would raise the other.
const DISTORTING_SHIFT: f64 = 1.0;

macro_rules! newton {
    ($work:expr) => {
        Newton {
            layout: &$work.layout,
            derivatives: &$work.derivatives,
            hessians: &$work.curvature.hessians,
            gradient: &$work.gradient,
        }
    };
}

impl Workspace {
    /// The derivatives must be those of the iterate, and will be again unless it stops. With `must_step`, it goes on in the same
    /// barrier problem even if that is solved.
    pub fn iterate(
        &mut self,
        window: &Window<'_>,
        options: &Options,
        must_step: bool,
        report: &mut Iteration,
    ) -> Result<Option<Stop>> {
        let State { scales, point, elasticity, .. } = &mut self.state;
        let has_shrunk = elasticity.is_none() && scales.has_shrunk(&self.layout, point, &self.derivatives);
        if has_shrunk {
            self.rescale(window);
            self.restart_filter();
        }
        let mut errors = self.measure();
        self.history.progress.note(errors);
        if !must_step {
            let stop;
            (errors, stop) = self.next_subproblem(window, errors, options);
            if stop.is_some() {
                return Ok(stop);
            }
        }
        let shift = match self.find_direction(window, &options.cancel)? {
            ControlFlow::Continue(shift) => shift,
            ControlFlow::Break(stop) => return Ok(Some(stop)),
        };
        let (state, step) = (&mut self.state, &self.line_search.direction.step);
        if state.scales.is_outgrown(program!(self, window), &state.point, step, &mut self.scratch) {
            // Restoration's objective is made of the scales, so it ends with them.
            if state.is_restoring() {
                self.leave_restoration()?;
                self.measure();
            }
            // The direction was for the old scales, so the next iteration finds it again.
            self.rescale(window);
            self.restart_filter();
            return Ok(self.state.scales.has_diverged().then_some(Stop::Stalled));
        }
        let length = self.search(window, errors, shift, &options.cancel, report)?;
        if let Some(stop) = options.cancel.verdict() {
            return Ok(Some(stop));
        }
        self.prepare_next(window, errors, shift, length)
    }

    /// Leaves the direction in the line search, and returns the shift that it took.
    fn find_direction(&mut self, window: &Window<'_>, cancel: &Cancel) -> Result<ControlFlow<Stop, f64>> {
        if !self.derivatives.steps.are_for(&self.state.multipliers) {
            self.differentiate(window)?;
        }
        let state = &self.state;
        let at = Iterate { program: program!(self, window), state, derivatives: &self.derivatives };
        let curved = self.curvature.evaluate(at, self.history.progress.is_slow(), cancel, &mut self.scratch)?;
        if let ControlFlow::Break(stop) = curved {
            return Ok(ControlFlow::Break(stop));
        }
        // Restoration has no constraints, and so no normal step. Its springs are what a shift has to match.
        let (mut trust, mut has_normal) = (self.history.trust, state.is_restoring());
        let softness = state.elasticity.map_or(1.0, |elasticity| elasticity.min(1.0).powi(2));
        let shift = self.history.inertia.correct(cancel, |shift| {
            if !newton!(self).solve(state, &self.residuals, shift, &mut self.kkt)? {
                return Ok(false);
            }
            self.line_search.direction.take(&self.layout, state, &self.kkt);
            let length = state.scales.length(&self.kkt.step);
            if length > trust.radius
                && !std::mem::replace(&mut has_normal, true)
                && normal::solve_among_barriers(&self.layout, state, &self.derivatives, &self.residuals, &mut self.kkt)?
            {
                trust = trust.around(state.scales.length(&self.kkt.step));
            }
            Ok(trust.admits(length, shift * softness))
        })?;
        Ok(shift.map_or(ControlFlow::Break(cancel.verdict().unwrap_or(Stop::Stalled)), ControlFlow::Continue))
    }

    /// Steps along the direction, and returns the share that it took.
    fn search(
        &mut self,
        window: &Window<'_>,
        errors: Errors,
        shift: f64,
        cancel: &Cancel,
        report: &mut Iteration,
    ) -> Result<Option<f64>> {
        let (program, state, direction) = (program!(self, window), &mut self.state, &self.line_search.direction);
        let (whole_length, longest) = (state.scales.length(&direction.step), direction.longest_primal(state));
        let origin = Origin {
            measures: state.measures(&self.layout, &state.point, &state.slacks, &self.residuals),
            slope: direction.slope(&self.layout, state, &self.derivatives, &self.residuals),
        };
        let search = Search { program, newton: newton!(self), shift, residuals: &self.residuals, origin, cancel };
        let mut length = self.line_search.run(search, state, &mut self.filter, &mut self.kkt, &mut self.scratch)?;
        if length.is_none() && barrier::is_acceptable(errors) {
            length = self.line_search.force(program, state, &mut self.scratch)?;
        }
        self.history.trust.update(whole_length, longest, length);
        report.expected_decrease = -0.5 * origin.slope * state.scales.cost;
        report.regularization = shift * state.scales.cost;
        report.step_length = length.unwrap_or(0.0);
        report.cost = state.point.cost;
        report.gap = max_abs(&state.point.equations[..self.layout.first_side()]);
        Ok(length)
    }

    /// Goes back to the barrier problem of a larger weight, in scaled units.
    fn retreat(&mut self, window: &Window<'_>, weight: f64) -> Result<()> {
        self.state.barrier = weight * self.state.scales.cost;
        self.history = History::default();
        self.differentiate(window)?;
        self.measure();
        self.restart_filter();
        Ok(())
    }

    /// Goes into restoration or out of it, as the step calls for, and finds the derivatives at the new iterate.
    fn prepare_next(
        &mut self,
        window: &Window<'_>,
        errors: Errors,
        shift: f64,
        length: Option<f64>,
    ) -> Result<Option<Stop>> {
        let (history, is_restoring) = (&mut self.history, self.state.is_restoring());
        history.progress.took_newton_step = length == Some(1.0) && shift == 0.0 && !is_restoring;
        history.failures = if length.is_none() { history.failures + 1 } else { 0 };
        history.short_steps =
            if length.is_some_and(|length| length < SHORT_STEP) { history.short_steps + 1 } else { 0 };
        history.tiny_steps = if length.is_none_or(|length| length < TINY_STEP) { history.tiny_steps + 1 } else { 0 };
        if history.tiny_steps > MOST_TINY_STEPS {
            return Ok(Some(Stop::Stalled));
        }
        let is_stuck = length.is_none() || history.short_steps >= MOST_SHORT_STEPS;
        if is_stuck
            && !is_restoring
            && let Some(weight) = self.retreats.raise(self.state.scaled_barrier(), errors)
        {
            return self.retreat(window, weight).map(|()| None);
        }
        if is_stuck && !is_restoring && errors.feasibility > NEGLIGIBLE_VIOLATION {
            self.restoration.enter(program!(self, window), &mut self.state, &mut self.filter, &mut self.scratch)?;
            self.history = History::default();
            return self.differentiate(window).map(|()| None);
        }
        if length.is_none() {
            self.filter.clear();
            return Ok((history.failures > MOST_FAILURES).then_some(Stop::Stalled));
        }
        self.differentiate(window)?;
        if is_restoring && self.restoration.has_succeeded(&self.layout, &self.state) {
            self.leave_restoration()?;
        } else if !is_restoring && shift > DISTORTING_SHIFT {
            start::estimate_multipliers(&self.layout, &mut self.state, &self.derivatives, &mut self.kkt)?;
        }
        Ok(None)
    }

    fn leave_restoration(&mut self) -> Result<()> {
        self.restoration.leave(&self.layout, &mut self.state, &mut self.filter);
        self.history = History::default();
        start::estimate_multipliers(&self.layout, &mut self.state, &self.derivatives, &mut self.kkt)
    }
}
