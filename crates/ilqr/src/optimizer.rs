//! The solver that picks its method.

use std::ops::ControlFlow;

use ocp_core::{Plan, Problem, Result};

use crate::whole::WholeSolve;
use crate::{Ilqr, InteriorPoint, Iteration, Options, many};

/// Solves any problem from rest, with the default options. Check [`Plan::converged`]. For a guess or other options, use an
/// [`Optimizer`].
pub fn solve(problem: &Problem) -> Result<Plan> {
    Optimizer::default().solve(problem)
}

/// Solves any problem, by the [`Method`](crate::Method) that suits it. It keeps its memory from one solve to the next.
#[derive(Clone, Default)]
pub struct Optimizer {
    ilqr: Ilqr,
    interior: InteriorPoint,
}

impl Optimizer {
    /// Fails on a tolerance or penalty that is not positive, or a backend that this processor lacks.
    pub fn new(options: Options) -> Result<Self> {
        Ok(Self { ilqr: Ilqr::new(options.clone())?, interior: InteriorPoint::new(options)? })
    }

    /// Solves from [`Plan::at_rest`]. Failing to converge is no error: the plan says why it stopped. The errors are bad input, and
    /// a model that fails or is not finite.
    ///
    /// A start outside a limit is no failure. The plan comes back as soon as it can, and says so in
    /// [`Outcome::recovery`](ocp_core::Outcome::recovery).
    pub fn solve(&mut self, problem: &Problem) -> Result<Plan> {
        self.solve_observed(problem, None, |_| ControlFlow::Continue(()))
    }

    /// Solves from a guess: an earlier plan, [`Plan::from_controls`] or [`Plan::from_trajectory`].
    pub fn solve_from(&mut self, problem: &Problem, guess: Plan) -> Result<Plan> {
        self.solve_observed(problem, Some(guess), |_| ControlFlow::Continue(()))
    }

    /// Solves from a guess or else from rest, showing each iteration to an observer that may stop the solve.
    pub fn solve_observed(
        &mut self,
        problem: &Problem,
        guess: Option<Plan>,
        mut observer: impl FnMut(&Iteration) -> ControlFlow<()>,
    ) -> Result<Plan> {
        let solve = WholeSolve {
            ilqr: &mut self.ilqr,
            interior: Some(&mut self.interior),
            observer: &mut observer,
            value: None,
        };
        Ok(solve.run(problem, guess)?.0)
    }

    /// As [`Ilqr::solve_all`]. A time limit is for each solve.
    pub fn solve_all<'a>(&self, jobs: impl IntoIterator<Item = (&'a Problem, Option<Plan>)>) -> Vec<Result<Plan>> {
        let fresh = || Self::new(self.ilqr.options.clone()).expect("these options have been checked");
        many::each_on_a_core(jobs.into_iter().collect(), fresh, |solver, (problem, guess)| {
            solver.solve_observed(problem, guess, |_| ControlFlow::Continue(()))
        })
    }

    /// As [`Ilqr::solve_best`].
    pub fn solve_best(&self, problem: &Problem, guesses: impl IntoIterator<Item = Plan>) -> Result<Plan> {
        many::best(self.solve_all(guesses.into_iter().map(|guess| (problem, Some(guess)))))
    }
}
