//! iLQR from one guess, to the end.

use ocp_core::{Budget, Multipliers, Plan, Problem, Result, Stop};

use crate::Ilqr;
use crate::solution::Observer;

impl Ilqr {
    /// Whether it ended by itself, outside a constraint.
    pub(crate) fn has_failed(&self, plan: &Plan) -> bool {
        let is_outside =
            plan.outcome.violation.as_ref().is_some_and(|worst| worst.amount > self.options.constraint_tolerance);
        is_outside && matches!(plan.outcome.stop, Stop::Infeasible | Stop::Stalled | Stop::IterationLimit)
    }

    /// Iterates from a guess. It does not end outside a constraint if any iterate met them all.
    pub(crate) fn descend(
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
        let ran = self.run(&window, &mut plan, Budget::iterations(most), observer);
        let iterations = plan.outcome.iterations;
        let best = self.schedule.best.take();
        (self.schedule.allowance, self.schedule.keeps_best) = (None, false);
        self.is_whole_solve = false;
        ran?;
        if let Some(best) = best.filter(|_| self.has_failed(&plan)) {
            let stop = if plan.outcome.stop == Stop::Infeasible { Stop::Stalled } else { plan.outcome.stop };
            plan = Plan::from_trajectory(problem, best.trajectory)?;
            plan.multipliers.penalty = self.options.penalties(unit)[0];
            self.run(&window, &mut plan, Budget::iterations(0), observer)?;
            plan.outcome.stop = stop;
            self.riccati.least_regularized_sweep(&problem.linearize(&plan)?, unit, None)?;
            std::mem::swap(&mut plan.gains, &mut self.riccati.gains);
        }
        plan.outcome.iterations = iterations;
        Ok(plan)
    }
}
