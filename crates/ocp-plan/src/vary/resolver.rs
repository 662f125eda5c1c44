//! A task that has been solved, solved again near a plan.

use std::sync::Arc;

use ilqr::Optimizer;
use ocp_core::{BackOffs, Error, Plan, Problem, Result, Stop};

use super::places::furthest_travel;
use crate::motion::{Freedom, Statement};

/// In the problem's unit of cost: firm enough to keep a guess to its side of each obstacle, on a motion of a metre or more.
const FIRM_PENALTY: f64 = 1e3;

/// A plan, and the problem of fixed steps of which it is the optimum.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Resolved {
    pub problem: Problem,
    pub plan: Plan,
}

impl Resolved {
    /// Less is better. A motion under jerk control has no cost but its duration.
    pub fn merit(&self) -> (f64, f64) {
        (self.plan.outcome.cost, self.plan.duration())
    }
}

/// For a problem of costs, or one that stands for a request under jerk control.
#[doc(hidden)]
pub struct Resolver {
    pub(super) problem: Problem,
    pub(super) statement: Option<Statement>,
    solver: ilqr::Options,
}

impl Resolver {
    /// A time limit is for all its solves together.
    pub fn new(problem: &Problem, solver: &ilqr::Options) -> Self {
        let mut solver = solver.clone();
        solver.cancel = solver.cancel.within(solver.time_limit.take());
        let mut statement = problem.open_task::<Statement>().map(|stated| stated.as_in(problem));
        statement.iter_mut().for_each(|statement| statement.request.options.solver = solver.clone());
        Self { problem: problem.clone(), statement, solver }
    }

    /// Refuses a plan that is not a solution of the problem.
    pub fn accept(&self, plan: &Plan) -> Result<Resolved> {
        let problem = self.problem.fixed_for(plan)?;
        plan.validate(&problem, problem.horizon())?;
        if !plan.converged() {
            let what = format!("the plan has not converged ({})", plan.outcome.stop);
            return Err(Error::invalid(what, "start from one that has"));
        }
        if let Some(knot) = plan.first_departure(&problem, 1e-6)? {
            let what = format!("the plan does not obey this problem's dynamics at knot {}", knot - 1);
            return Err(Error::invalid(what, "use the problem that it was planned for"));
        }
        Ok(Resolved { problem, plan: plan.clone() })
    }

    /// Under jerk control, which goal of the set a plan ends at.
    pub fn goal_met_by(&self, plan: &Plan) -> Option<usize> {
        Some(self.statement.as_ref()?.nearest_aim(plan.trajectory.final_state()).ok()?.0)
    }

    pub fn ensure_not_halted(&self) -> Result<()> {
        match self.solver.cancel.verdict() {
            Some(Stop::Deadline) => Err(Error::invalid("the time ran out", "raise the `time_limit`")),
            Some(_) => Err(Error::invalid("the work", "it was interrupted")),
            None => Ok(()),
        }
    }

    /// The optimum near a guess, with some margins widened. None if it finds none.
    pub fn solve_from(&self, guess: &Plan, back_offs: Option<Arc<BackOffs>>) -> Result<Option<Resolved>> {
        let found = match &self.statement {
            Some(statement) => statement.with_back_offs(back_offs).solve_from(guess, None)?,
            None => self.optimum(&self.problem.with_back_offs(back_offs), guess)?,
        };
        self.ensure_not_halted().map(|()| found.map(|(problem, plan)| Resolved { problem, plan }))
    }

    fn optimum(&self, problem: &Problem, guess: &Plan) -> Result<Option<(Problem, Plan)>> {
        let mut guess = guess.clone();
        // A finished solve's penalty is too stiff for a guess that has moved.
        let size =
            Some(furthest_travel(problem, &guess)).filter(|travel| travel.is_normal()).map_or(1.0, |it| it.min(1.0));
        guess.multipliers.penalty = guess.multipliers.penalty.min(FIRM_PENALTY * problem.cost_unit()? / size.powi(2));
        match Optimizer::new(self.solver.clone())?.solve_from(problem, guess) {
            Ok(plan) if plan.converged() => Ok(Some((problem.fixed_for(&plan)?, plan))),
            Ok(_) | Err(Error::Diverged { .. } | Error::Improper { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The same plans, each with this many times its duration where that is free. They get one number of steps, and one that
    /// cannot have it is left out.
    pub(super) fn slowed(&self, plans: Vec<Resolved>, factor: f64) -> Result<Vec<Resolved>> {
        let mut slowed = Vec::new();
        let most_steps = plans.iter().map(|way| way.plan.horizon()).max().unwrap_or(0);
        for Resolved { problem, plan } in &plans {
            let found = match (&self.statement, self.problem.free_duration()) {
                (Some(statement), _) if statement.request.duration.is_none() => {
                    let (steps, step) = match statement.keeps_step() {
                        true => ((factor * most_steps as f64).ceil() as usize, plan.time_step),
                        false => (most_steps, factor * plan.duration() / most_steps as f64),
                    };
                    statement.with_back_offs(plan.back_offs.clone()).solve_from(plan, Some((steps, step)))?
                }
                (None, Some((_, longest))) => {
                    let mut guess = plan.clone();
                    guess.time_step = (factor * plan.time_step).min(longest / plan.horizon() as f64);
                    guess.outcome.gap = f64::INFINITY;
                    self.optimum(&self.problem.fixed_for(&guess)?, &guess)?
                }
                _ => Some((problem.clone(), plan.clone())),
            };
            slowed.extend(found.map(|(problem, plan)| Resolved { problem, plan }));
        }
        self.ensure_not_halted()?;
        Ok(if slowed.is_empty() { plans.into_iter().take(1).collect() } else { slowed })
    }

    pub(super) fn freedom(&self, plan: &Plan) -> Result<Freedom> {
        match &self.statement {
            Some(statement) => statement.freedom(plan),
            None => Ok(Freedom { constraints: Vec::new(), steps: 0..plan.horizon() }),
        }
    }
}
