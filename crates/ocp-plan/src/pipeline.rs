//! The stages, in order.

use std::ops::ControlFlow;

use ilqr::{Ilqr, Iteration, Optimizer};
use ocp_core::{Error, Plan, Problem, Stop};

use crate::check::Checked;
use crate::failure::Result;
use crate::guess::{self, Seed, line};
use crate::task::Task;
use crate::{Cause, Failure, Fault, Guess, Log, Motion, Stage, ends, linear_term};

pub(crate) type Observer<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

/// A plan that has passed every check, unless [`best_effort`](crate::Options::best_effort) was asked for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Planned {
    /// What it is a plan of, for its distribution and its trackers. Later changes to the planner's world leave it as it is.
    pub problem: Problem,
    /// The plan. If the start is outside a limit or a margin, its outcome's `recovery` says when it is back within.
    pub plan: Plan,
    /// The guess that led to it.
    pub guess: Guess,
    /// What is wrong with it, the worst first.
    pub faults: Vec<Fault>,
    /// Which of a [set of goals](crate::Goal::any_of) it meets, counting from 0.
    pub chosen: usize,
    /// All that was tried.
    pub log: Log,
}

impl Planned {
    /// Where the body that it keeps clear may not be the robot's true shape, as for a mesh that is missing.
    pub fn warnings(&self) -> &[String] {
        self.problem.avoidances().first().map_or(&[], |avoidance| avoidance.body.warnings())
    }

    /// The plan as a curve that can be sampled at any time. It fails as [`Motion::new`] does.
    pub fn motion(&self) -> ocp_core::Result<Motion> {
        Motion::new(&self.problem, &self.plan)
    }
}

/// `log` has what went before.
pub(crate) fn run(task: &Task<'_>, mut log: Log, observer: &mut Observer<'_>) -> std::result::Result<Planned, Failure> {
    let mut pipeline = match log.timed(Stage::CheckEnds, None, || Pipeline::new(task, observer)) {
        Ok(pipeline) => pipeline,
        Err(cause) => return Err(failure(Stage::CheckEnds, cause, log, None)),
    };
    let verdict = match pipeline.try_rounds(&mut log) {
        Ok(()) => pipeline.verdict(),
        Err(cause) => Err((log.last_stage(), cause)),
    };
    match verdict {
        Ok(Checked { plan, guess, faults, .. }) => {
            Ok(Planned { problem: task.problem.clone(), plan, guess, faults, chosen: 0, log })
        }
        Err((stage, cause)) => Err(failure(stage, cause, log, pipeline.best)),
    }
}

pub(crate) fn failure(stage: Stage, cause: Cause, log: Log, best: Option<Checked>) -> Failure {
    Failure { stage, cause: Box::new(cause), log, best: best.map(|best| Box::new(best.plan)), of_goal: None }
}

struct Pipeline<'a, 'o> {
    task: &'a Task<'a>,
    optimizer: Optimizer,
    /// For the few iterations that make a guess.
    solver: Ilqr,
    observer: &'a mut Observer<'o>,
    /// Why it was cut short, if it was.
    halt: Option<Stop>,
    best: Option<Checked>,
    /// Whether any search has found a path. None until there has been one.
    has_path: Option<bool>,
    /// Of the first solve that failed, in case all do.
    first_error: Option<Error>,
}

impl<'a, 'o> Pipeline<'a, 'o> {
    fn new(task: &'a Task<'a>, observer: &'a mut Observer<'o>) -> Result<Self> {
        let mut options = task.options.solver.clone();
        options.cancel = task.cancel.clone();
        let (optimizer, solver) = (Optimizer::new(options.clone())?, Ilqr::new(options)?);
        ends::check(task)?;
        Ok(Self { task, optimizer, solver, observer, halt: None, best: None, has_path: None, first_error: None })
    }

    fn try_rounds(&mut self, log: &mut Log) -> Result<()> {
        for round in log.timed(Stage::Guess, None, || guess::rounds(self.task))? {
            if self.is_shut_in()? {
                break;
            }
            // All are judged before any is tried, so that the first to succeed does not shut the others out.
            let are_wanted = round.iter().map(|guess| self.wants(guess)).collect::<Result<Vec<_>>>()?;
            for (guess, _) in round.iter().zip(are_wanted).filter(|(_, is_wanted)| *is_wanted) {
                self.try_guess(guess, log)?;
            }
        }
        Ok(())
    }

    /// Whether every search has failed, through all that the robot can move. A solver would take long to fail too.
    fn is_shut_in(&self) -> Result<bool> {
        let task = self.task;
        let searches_everything = 2 * task.kinematics.axes().len() == task.problem.space().dim();
        let is_last_word = task.is_hard() && task.options.guesses.is_empty() && searches_everything;
        Ok(self.has_path == Some(false) && is_last_word && line::blockage(task)?.is_some())
    }

    fn is_halted(&mut self) -> bool {
        self.halt = self.halt.or_else(|| self.task.cancel.verdict());
        self.halt.is_some()
    }

    fn wants(&mut self, guess: &Guess) -> Result<bool> {
        Ok(!self.is_halted() && guess.may_improve(self.task, self.best.as_ref())?)
    }

    fn try_guess(&mut self, guess: &Guess, log: &mut Log) -> Result<()> {
        for attempt in 0..guess.attempts(self.task) {
            if self.is_halted() || (attempt > 0 && !self.wants(guess)?) {
                break;
            }
            let seed = log.timed(Stage::Guess, Some(guess), || guess.seed(self.task, attempt, &mut self.solver))?;
            if matches!(guess, Guess::Search) {
                *self.has_path.get_or_insert(false) |= seed.is_some();
            }
            let Some(seed) = seed else { continue };
            for plan in log.timed(Stage::Solve, Some(guess), || self.solve(seed))? {
                let checked = log.timed(Stage::CheckResult, Some(guess), || Checked::new(self.task, plan, guess))?;
                log.0.last_mut().into_iter().for_each(|step| step.faults.clone_from(&checked.faults));
                if self.best.as_ref().is_none_or(|best| checked.is_better_than(best)) {
                    self.best = Some(checked);
                }
            }
        }
        Ok(())
    }

    /// The solver's plan, and one that ends nearer to a soft goal if that can be had.
    fn solve(&mut self, seed: Seed) -> Result<Vec<Plan>> {
        let Some(plan) = self.run_solver(seed)? else { return Ok(Vec::new()) };
        let nearer = linear_term::onto_goal(self.task, &plan, |guess| self.run_solver(Seed::Plan(Box::new(guess))))?;
        Ok([plan].into_iter().chain(nearer).collect())
    }

    /// None if the solver failed from this seed. A model's own failure is never hidden.
    fn run_solver(&mut self, seed: Seed) -> Result<Option<Plan>> {
        if self.is_halted() {
            return Ok(None);
        }
        let watch = |iteration: &Iteration| {
            let verdict = (self.observer)(iteration);
            self.halt = self.halt.or(verdict.is_break().then_some(Stop::Interrupted));
            verdict
        };
        let guess = match seed {
            Seed::Rest => None,
            Seed::Plan(guess) => Some(*guess),
        };
        match self.optimizer.solve_observed(self.task.problem, guess, watch) {
            Ok(plan) => Ok(Some(plan)),
            Err(error @ Error::Model { .. }) => Err(error.into()),
            Err(error) => {
                self.first_error.get_or_insert(error);
                Ok(None)
            }
        }
    }

    /// Takes the best plan, or says which stage is to blame for there being none.
    fn verdict(&mut self) -> std::result::Result<Checked, (Stage, Cause)> {
        let task = self.task;
        if let Some(good) = self.best.take_if(|best| best.is_acceptable()) {
            return Ok(good);
        }
        if self.has_path == Some(false) && task.is_hard() && !self.is_halted() {
            self.ensure_not_shut_in().map_err(|cause| (Stage::Guess, cause))?;
        }
        if let Some(flawed) = self.best.take_if(|_| task.options.best_effort) {
            return Ok(flawed);
        }
        if self.is_halted() {
            return Err((
                Stage::Solve,
                if self.halt == Some(Stop::Deadline) { Cause::OutOfTime } else { Cause::Interrupted },
            ));
        }
        Err(match (self.best.as_ref().and_then(|best| best.objection(task)), self.first_error.take()) {
            (Some(cause @ Cause::NotConverged { .. }), _) => (Stage::Solve, cause),
            (Some(cause), _) => (Stage::CheckResult, cause),
            (None, Some(error)) => (Stage::Solve, error.into()),
            (None, None) => {
                (Stage::Guess, Error::invalid("none of the `guesses` applies here", "add rest or line").into())
            }
        })
    }

    fn ensure_not_shut_in(&self) -> Result<()> {
        let Some(approach) = line::blockage(self.task)? else { return Ok(()) };
        let remedy = if self.task.kinematics.axes().is_empty() {
            "the robot has no axes to search along; give the planner some"
        } else {
            "make room, or go by way of another goal"
        };
        Err(Cause::NoPath { approach: Box::new(approach), remedy })
    }
}
