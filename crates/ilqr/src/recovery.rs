//! What no control can change: a start outside a limit, or too fast to stay within it.

use std::ops::ControlFlow;

use ocp_core::{Budget, Error, Multipliers, Objective, Plan, Problem, Recovery, Result, Window};

use crate::lagrangian::update_multipliers;
use crate::{Ilqr, Options};

/// Rounds in which the limits that the start keeps grow firm against those that it breaks.
const ROUNDS: usize = 8;
const ITERATIONS: usize = 20;
/// An allowance is this much wider than the least, so that the plan has some room within it.
const WIDENING: f64 = 1.02;

impl Ilqr {
    pub(crate) fn starts_outside(&mut self, problem: &Problem) -> Result<bool> {
        if problem.constraint_rows() == 0 {
            return Ok(false);
        }
        let (start, at_knots) = (problem.initial_state(), problem.at_knots_only());
        let still = ocp_core::Trajectory::constant(1, start, &problem.rest_control(start));
        let worst = Window::new(&at_knots, 0, 1, start, Objective::Own)?.worst_violation(&still, &mut self.scratch);
        self.scratch.take_failure()?;
        Ok(worst.is_some_and(|worst| worst.amount > self.options.constraint_tolerance))
    }

    /// By how much each row must be broken on the quickest way back. None if none must, or if there is no way back.
    pub(crate) fn unavoidable(&mut self, problem: &Problem) -> Result<Option<Multipliers>> {
        let limits = problem.feasibility_problem();
        let excess = match self.quickest_return(&limits) {
            Err(failure @ Error::Model { .. }) => return Err(failure),
            Err(_) => return Ok(None),
            Ok(plan) => self.excess(&limits, &plan)?,
        };
        let (tolerance, mut allowance) = (self.options.constraint_tolerance, excess.clone());
        allowance.combine(&excess, |excess, _| if excess.abs() > tolerance { WIDENING * excess } else { 0.0 });
        let last = (0..=problem.horizon()).rfind(|&knot| allowance.largest(knot) > 0.0);
        Ok(last.filter(|last| *last < problem.horizon()).map(|_| allowance))
    }

    /// The least squares of the violations, but that a limit which the start keeps does not give way to one that it breaks.
    fn quickest_return(&mut self, limits: &Problem) -> Result<Plan> {
        let mut plan = Plan::at_rest(limits);
        let at_rest = self.excess(limits, &plan)?;
        let mut broken = at_rest.clone();
        for knot in 0..=limits.horizon() {
            broken.at_mut(knot).copy_from_slice(at_rest.at(1));
        }
        plan.multipliers.penalty = 1.0;
        // With no tolerance to meet, the iteration leaves the multipliers alone.
        let (backend, cancel) = (self.options.backend, self.options.cancel.clone());
        let options = Options { constraint_tolerance: f64::MAX, backend, cancel, ..Options::default() };
        let mut solver = Self::new(options)?;
        for round in 0..ROUNDS {
            if round > 0 {
                update_multipliers(&limits.window(), &plan.trajectory, &mut plan.multipliers, &mut self.scratch);
                self.scratch.take_failure()?;
                plan.multipliers.combine(&broken, |multiplier, broken| if broken == 0.0 { multiplier } else { 0.0 });
            }
            solver
                .run(&limits.window(), &mut plan, Budget::iterations(ITERATIONS), &mut |_| ControlFlow::Continue(()))?;
        }
        if plan.outcome.gap > 0.0 || self.options.cancel.verdict().is_some() {
            return Err(Error::invalid("the way back", "it does not obey the dynamics"));
        }
        Ok(plan)
    }

    /// How far each row of a plan is above its bounds, or below them.
    fn excess(&mut self, limits: &Problem, plan: &Plan) -> Result<Multipliers> {
        let mut excess = Plan::at_rest(limits).multipliers;
        excess.penalty = 1.0;
        update_multipliers(&limits.window(), &plan.trajectory, &mut excess, &mut self.scratch);
        self.scratch.take_failure().map(|()| excess)
    }

    /// Of a converged plan, whose every violation past the tolerance is one that its start forced.
    pub(crate) fn recovery(&mut self, problem: &Problem, plan: &Plan) -> Result<Option<Recovery>> {
        let tolerance = self.options.constraint_tolerance;
        let Some(worst) = plan.outcome.violation.clone().filter(|worst| worst.amount > tolerance) else {
            return Ok(None);
        };
        let excess = self.excess(problem, plan)?;
        let last = (0..=plan.horizon()).rfind(|&knot| excess.largest(knot) > tolerance);
        Ok(Some(Recovery::new(worst, last.unwrap_or(0) + 1)))
    }
}
