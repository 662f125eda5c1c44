//! A whole solve: what comes before and after the iteration.

use std::ops::ControlFlow;

use ocp_core::{Budget, Error, LqModel, Multipliers, Plan, Problem, Result, Stop};

use crate::constraints::Feasible;
use crate::regularization::Regularization;
use crate::solver::Observer;
use crate::{Ilqr, Iteration, Solution, ValueFunction};

/// Added to controls that sit on a saddle point.
const NUDGE: f64 = 1e-2;
/// A solve that has lost a feasible plan goes back to it with this penalty, in the problem's unit.
const RETURNING_PENALTY: f64 = 1e5;

impl Ilqr {
    /// Solves from the default guess, [`Plan::at_rest`]. Failing to converge is no error: the plan says why it stopped.
    /// The errors are bad input, and a model that fails, is not finite, or that no regularisation makes convex.
    ///
    /// A start outside a limit is no failure. The plan comes back as soon as it can, and says so in
    /// [`Outcome::recovery`](ocp_core::Outcome::recovery).
    ///
    /// Rest can be a saddle point, as for a wheeled robot beside its goal. If no step leaves it, this tries a slight nudge.
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution> {
        self.solve_observed_from_rest(problem, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each iteration to an observer that may stop the solve.
    pub fn solve_observed_from_rest(
        &mut self,
        problem: &Problem,
        mut observer: impl FnMut(&Iteration) -> ControlFlow<()>,
    ) -> Result<Solution> {
        let mut guess = Plan::at_rest(problem);
        let from_rest = self.solve_observed(problem, guess.clone(), &mut observer)?;
        let has_moved = !from_rest.plan.trajectory.controls().eq(guess.trajectory.controls());
        if has_moved || from_rest.plan.outcome.stop == Stop::Interrupted {
            return Ok(from_rest);
        }
        for knot in 0..guess.horizon() {
            let control = guess.trajectory.control_mut(knot).iter_mut().enumerate();
            control.for_each(|(i, u)| *u += NUDGE * ((knot + 7 * i + 1) as f64).sin());
        }
        let rank = |solution: &Solution| (!solution.plan.converged(), solution.plan.outcome.cost);
        match self.solve_observed(problem, guess, observer) {
            Ok(nudged) if rank(&nudged) < rank(&from_rest) => Ok(nudged),
            Err(failure @ Error::Model { .. }) => Err(failure),
            _ => Ok(from_rest),
        }
    }

    /// Solves from a guess: an earlier plan, [`Plan::from_controls`] or [`Plan::from_trajectory`].
    pub fn solve_from(&mut self, problem: &Problem, guess: Plan) -> Result<Solution> {
        self.solve_observed(problem, guess, |_| ControlFlow::Continue(()))
    }

    /// As [`solve_from`](Self::solve_from), showing each iteration to an observer that may stop the solve.
    pub fn solve_observed(
        &mut self,
        problem: &Problem,
        guess: Plan,
        mut observer: impl FnMut(&Iteration) -> ControlFlow<()>,
    ) -> Result<Solution> {
        guess.validate(problem, problem.horizon())?;
        let mut allowance = if self.starts_outside(problem)? { self.unavoidable(problem)? } else { None };
        let mut plan = self.descend(problem, guess.clone(), allowance.as_ref(), &mut observer)?;
        // A start within every limit may still move too fast to stay there.
        if allowance.is_none() && self.has_failed(&plan) {
            allowance = self.unavoidable(problem)?;
            if allowance.is_some() {
                plan = self.descend(problem, guess, allowance.as_ref(), &mut observer)?;
            }
        }
        if plan.converged() {
            plan.outcome.recovery = self.recovery(problem, &plan)?;
            let collision = problem.find_collision(&plan.trajectory)?;
            if let Some(collision) = collision.filter(|found| found.amount > self.options.constraint_tolerance) {
                plan.outcome.stop = Stop::Infeasible;
                plan.outcome.violation = Some(collision);
            }
        }
        self.conclude(problem, plan)
    }

    /// Whether it ended by itself, outside a constraint.
    fn has_failed(&self, plan: &Plan) -> bool {
        let is_outside =
            plan.outcome.violation.as_ref().is_some_and(|worst| worst.amount > self.options.constraint_tolerance);
        is_outside && matches!(plan.outcome.stop, Stop::Infeasible | Stop::Stalled | Stop::IterationLimit)
    }

    /// Iterates from a guess. It does not end outside a constraint if any iterate met them all.
    fn descend(
        &mut self,
        problem: &Problem,
        mut plan: Plan,
        allowance: Option<&Multipliers>,
        observer: &mut Observer<'_>,
    ) -> Result<Plan> {
        let (window, unit, most) = (problem.window(), problem.cost_unit()?, self.options.max_iterations);
        if let Some(allowance) = allowance {
            if plan.multipliers.penalty == 0.0 {
                plan.multipliers.penalty = self.options.penalties(unit)[0];
            }
            // An earlier plan's multipliers may carry an allowance already.
            plan.multipliers.combine(allowance, |own, allowed| if allowed == 0.0 { own } else { 0.0 });
            plan.multipliers.add_scaled(-plan.multipliers.penalty, allowance);
        }
        self.schedule.allowance = allowance.cloned();
        self.schedule.keeps_best = allowance.is_none();
        self.is_whole_solve = true;
        let mut ran = self.run(&window, &mut plan, Budget::iterations(most), observer);
        let mut iterations = plan.outcome.iterations;
        if let Some(best) =
            self.schedule.best.as_ref().filter(|_| ran.is_ok() && self.has_failed(&plan) && iterations < most)
        {
            plan = restart(problem, best, RETURNING_PENALTY * unit)?;
            ran = self.run(&window, &mut plan, Budget::iterations(most - iterations), observer);
            iterations += plan.outcome.iterations;
        }
        let best = self.schedule.best.take();
        (self.schedule.allowance, self.schedule.keeps_best) = (None, false);
        self.is_whole_solve = false;
        ran?;
        if let Some(best) = best.filter(|_| self.has_failed(&plan)) {
            let stop = if plan.outcome.stop == Stop::Infeasible { Stop::Stalled } else { plan.outcome.stop };
            plan = restart(problem, &best, self.options.penalties(unit)[0])?;
            self.run(&window, &mut plan, Budget::iterations(0), observer)?;
            plan.outcome.stop = stop;
            let model = problem.linearize(&plan)?;
            self.value_of(&model, unit)?;
            std::mem::swap(&mut plan.gains, &mut self.riccati.gains);
        }
        plan.outcome.iterations = iterations;
        Ok(plan)
    }

    fn value_of(&mut self, model: &LqModel, unit: f64) -> Result<ValueFunction> {
        let mut regularization = Regularization::new(unit);
        loop {
            match self.riccati.regularized_value(model, regularization.shift) {
                Err(Error::Improper { .. }) if regularization.raise() => {}
                value => return value,
            }
        }
    }

    fn conclude(&mut self, problem: &Problem, mut plan: Plan) -> Result<Solution> {
        let model = problem.linearize(&plan)?;
        let value = self.value_of(&model, problem.cost_unit()?)?;
        // The last iteration's gains may have been damped.
        if plan.converged() {
            std::mem::swap(&mut plan.gains, &mut self.riccati.gains);
        }
        Ok(Solution { plan, model, value })
    }
}

fn restart(problem: &Problem, from: &Feasible, penalty: f64) -> Result<Plan> {
    let mut plan = Plan::from_trajectory(problem, from.trajectory.clone())?;
    plan.multipliers.penalty = penalty;
    Ok(plan)
}
