//! Many solves at once, on every core.

use std::ops::ControlFlow;
use std::sync::Mutex;

use ocp_core::{Error, Plan, Problem, Result};

use crate::{Ilqr, Iteration, Solution};

impl Ilqr {
    /// Solves each problem from its guess, or with none as [`solve`](Self::solve) does. The results are in the same order,
    /// and the same as one at a time.
    pub fn solve_all<'a>(&self, jobs: impl IntoIterator<Item = (&'a Problem, Option<Plan>)>) -> Vec<Result<Plan>> {
        self.solve_all_observed(jobs, |_| ControlFlow::Continue(()))
    }

    /// As [`solve_all`](Self::solve_all), showing each iteration of each solve to an observer that may stop that one.
    pub fn solve_all_observed<'a>(
        &self,
        jobs: impl IntoIterator<Item = (&'a Problem, Option<Plan>)>,
        observer: impl Fn(&Iteration) -> ControlFlow<()> + Sync,
    ) -> Vec<Result<Plan>> {
        each_on_a_core(
            jobs.into_iter().collect(),
            || self.fresh(),
            |solver, (problem, guess)| {
                let solution = match guess {
                    Some(guess) => solver.solve_observed(problem, guess, &observer),
                    None => solver.solve_observed_from_rest(problem, &observer),
                };
                solution.map(|Solution { plan, .. }| plan)
            },
        )
    }

    /// Multi-start: the cheapest converged plan from any of the guesses. If none converges, it is the one that is nearest to
    /// feasible. It fails if a model does, or if every solve does.
    pub fn solve_best(&self, problem: &Problem, guesses: impl IntoIterator<Item = Plan>) -> Result<Plan> {
        self.solve_best_observed(problem, guesses, |_| ControlFlow::Continue(()))
    }

    /// As [`solve_best`](Self::solve_best), with an observer as for [`solve_all_observed`](Self::solve_all_observed).
    pub fn solve_best_observed(
        &self,
        problem: &Problem,
        guesses: impl IntoIterator<Item = Plan>,
        observer: impl Fn(&Iteration) -> ControlFlow<()> + Sync,
    ) -> Result<Plan> {
        best(self.solve_all_observed(guesses.into_iter().map(|guess| (problem, Some(guess))), observer))
    }
}

/// The cheapest converged plan, or else the nearest to feasible.
pub(crate) fn best(results: Vec<Result<Plan>>) -> Result<Plan> {
    let (mut plans, mut first_failure) = (Vec::new(), None);
    for result in results {
        match result {
            Ok(plan) => plans.push(plan),
            Err(failure @ (Error::Diverged { .. } | Error::Improper { .. })) => {
                first_failure = first_failure.or(Some(failure));
            }
            Err(failure) => return Err(failure),
        }
    }
    let rank = |plan: &Plan| {
        let violation = plan.outcome.violation.as_ref().map_or(0.0, |worst| worst.amount);
        let shortfall = if plan.converged() { 0.0 } else { plan.outcome.gap + violation };
        (!plan.converged(), shortfall, plan.outcome.cost)
    };
    let best = plans.into_iter().reduce(|best, plan| if rank(&plan) < rank(&best) { plan } else { best });
    best.ok_or_else(|| first_failure.unwrap_or(Error::invalid("the list of guesses is empty", "give at least one")))
}

/// The calling thread takes its share, and the results are in order.
pub fn each_on_a_core<S, J: Send, R: Send>(
    jobs: Vec<J>,
    fresh: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, J) -> R + Sync,
) -> Vec<R> {
    /// As a main thread has, since a model may be an interpreter's.
    const STACK_BYTES: usize = 8 << 20;
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(jobs.len());
    let queue = Mutex::new(jobs.into_iter().enumerate());
    let worker = || {
        let (mut solver, mut done) = (fresh(), Vec::new());
        while let Some((index, job)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            done.push((index, work(&mut solver, job)));
        }
        done
    };
    let mut all = std::thread::scope(|scope| {
        // If the system has no thread to give, the others do its share.
        let helpers = Vec::from_iter(
            (1..threads)
                .filter_map(|_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker).ok()),
        );
        let mut all = worker();
        for helper in helpers {
            all.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        all
    });
    all.sort_unstable_by_key(|(index, _)| *index);
    all.into_iter().map(|(_, result)| result).collect()
}
