//! The whole solves of [`Ilqr`].

use std::ops::ControlFlow;

use ocp_core::{Plan, Problem, Result};

use crate::solution::Observer;
use crate::whole::WholeSolve;
use crate::{Ilqr, Iteration, Solution, ValueFunction};

impl Ilqr {
    /// Solves from the default guess, [`Plan::at_rest`]. Failing to converge is no error: the plan says why it stopped.
    /// The errors are bad input, a free duration, and a model that fails, is not finite, or that no regularisation makes convex.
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
        self.solution(problem, None, &mut observer)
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
        self.solution(problem, Some(guess), &mut observer)
    }

    fn solution(&mut self, problem: &Problem, guess: Option<Plan>, observer: &mut Observer<'_>) -> Result<Solution> {
        let mut value = ValueFunction::default();
        let solve = WholeSolve { ilqr: self, interior: None, observer, value: Some(&mut value) };
        let (plan, has_model) = solve.run(problem, guess)?;
        if has_model {
            return Ok(Solution { plan, model: self.model.clone(), value });
        }
        let model = problem.linearize(&plan)?;
        self.riccati.least_regularized_sweep(&model, problem.cost_unit()?, Some(&mut value))?;
        Ok(Solution { plan, model, value })
    }
}
