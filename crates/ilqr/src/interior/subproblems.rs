//! The outer loop: after each barrier problem that is solved, the next one, or the verdict.

use ocp_core::{Stop, Window};

use super::barrier;
use super::finish::worst_side;
use super::optimality::Errors;
use super::workspace::Workspace;
use crate::Options;

/// The Lagrangian's slope may be this many times the tolerance, which is on the cost.
const SLOPE_TOLERANCE: f64 = 1e3;
/// Restoration has found the least violation when its barrier's terms are this share of its objective.
const LEAST_VIOLATION: f64 = 1e-5;
/// The share of the constraints' tolerance that an iterate may use. The rest is for the rollout of its controls.
const VIOLATION_SHARE: f64 = 0.5;

enum Next {
    /// The weight has fallen, and the next problem may be solved already.
    Lowered,
    Step,
    Stop(Stop),
}

impl Workspace {
    /// Moves on past each barrier problem that the iterate solves. Returns a verdict, or else the errors in the problem that is left.
    pub fn next_subproblem(
        &mut self,
        window: &Window<'_>,
        mut errors: Errors,
        options: &Options,
    ) -> (Errors, Option<Stop>) {
        let tolerance = SLOPE_TOLERANCE * options.tolerance;
        while self.history.progress.is_solved(errors, self.state.scaled_barrier(), tolerance, !self.is_last(options)) {
            let next = if self.state.is_restoring() {
                self.next_in_restoration(options)
            } else {
                self.next_in_problem(window, options)
            };
            errors = self.measure();
            match next {
                Next::Lowered => {}
                Next::Step => break,
                Next::Stop(stop) => return (errors, Some(stop)),
            }
        }
        (errors, None)
    }

    fn next_in_restoration(&mut self, options: &Options) -> Next {
        let terms = self.state.slacks.len().max(self.layout.horizon) as f64;
        if terms * self.state.scaled_barrier() > LEAST_VIOLATION * self.state.energy(&self.residuals) {
            self.lower_barrier(0.0);
            return Next::Lowered;
        }
        let is_within_tolerance = ocp_linalg::max_abs(&self.residuals) <= options.constraint_tolerance;
        Next::Stop(if is_within_tolerance { Stop::Stalled } else { Stop::Infeasible })
    }

    fn next_in_problem(&mut self, window: &Window<'_>, options: &Options) -> Next {
        let allowed = VIOLATION_SHARE * options.constraint_tolerance;
        let is_feasible = worst_side(&self.layout, &self.state.point) <= allowed;
        if !self.is_last(options) {
            self.rescale(window);
            self.lower_barrier(self.last_weight(options));
            return Next::Lowered;
        }
        match is_feasible {
            true => Next::Stop(Stop::Converged),
            false if self.history.progress.has_stalled() => Next::Stop(Stop::Stalled),
            false => Next::Step,
        }
    }

    /// At this weight, the barrier's terms add up to the tolerance's share of the cost.
    fn last_weight(&self, options: &Options) -> f64 {
        options.tolerance * (self.layout.horizon as f64 / self.state.slacks.len() as f64).min(1.0)
    }

    /// Rescaling moves the weight by a little.
    fn is_last(&self, options: &Options) -> bool {
        self.state.scaled_barrier() <= 2.0 * self.last_weight(options)
    }

    /// `least` is in scaled units.
    fn lower_barrier(&mut self, least: f64) {
        self.state.barrier = barrier::lowered(self.state.scaled_barrier()).max(least) * self.state.scales.cost;
        self.restart_filter();
    }
}
