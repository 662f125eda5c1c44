//! The iteration.

use std::ops::ControlFlow;

use ocp_core::{Budget, Error, LqModel, Plan, Problem, Result, Scratch, Solver, Stop, Window};

use crate::backward::Prediction;
use crate::constraints::Schedule;
use crate::pace::{Pace, is_late};
use crate::regularization::Regularization;
use crate::rollout::{self, Merit, Rollout};
use crate::{Iteration, Options, Riccati, Solution};

/// The line search halves the step this many times.
const HALVINGS: i32 = 10;
/// A step must deliver this share of the decrease that the model promised.
const SUFFICIENT_DECREASE: f64 = 0.1;
/// Closing gaps may raise the cost, by up to this many times what the model foresaw.
const TOLERATED_RISE: f64 = 2.0;
/// The relative error of a sum of costs.
const ROUNDING: f64 = 1e-14;
/// Below this cost the tolerance is absolute, so that an optimum of zero is reached too.
const SMALL_COST: f64 = 1e-6;
/// Iterations in a row without a gain, after which the solver has stalled.
const MOST_IDLE_ITERATIONS: usize = 12;

/// Added to controls that sit on a saddle point.
const NUDGE: f64 = 1e-2;

type Observer<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

/// The solver, with its workspace. One serves any number of problems, of any size, one at a time.
#[derive(Clone, Default)]
pub struct Ilqr {
    options: Options,
    model: LqModel,
    riccati: Riccati,
    rollout: Rollout,
    schedule: Schedule,
    pace: Pace,
    scratch: Scratch,
}

/// What one solve carries from iteration to iteration.
struct Progress {
    merit: Merit,
    regularization: Regularization,
    /// Whether the model is that of the present trajectory and multipliers.
    linearized: bool,
    idle_iterations: usize,
}

impl Ilqr {
    /// Fails on a tolerance or penalty that is not positive, or a backend that this processor lacks.
    pub fn new(options: Options) -> Result<Self> {
        options.validate()?;
        Ok(Self { riccati: Riccati::new(options.backend)?, options, ..Self::default() })
    }

    /// Solves from the default guess, [`Plan::at_rest`]. Failing to converge is no error: the plan says why it stopped.
    /// The errors are bad input, and a model that fails, is not finite, or that no regularisation makes convex.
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
        mut guess: Plan,
        mut observer: impl FnMut(&Iteration) -> ControlFlow<()>,
    ) -> Result<Solution> {
        self.run(&problem.window(), &mut guess, Budget::iterations(self.options.max_iterations), &mut observer)?;
        if guess.converged()
            && let Some(collision) = problem.find_collision(&guess.trajectory)?
            && collision.amount > self.options.constraint_tolerance
        {
            guess.outcome.stop = Stop::Infeasible;
            guess.outcome.violation = Some(collision);
        }
        let (model, mut regularization) = (problem.linearize(&guess)?, Regularization::default());
        let value = loop {
            match self.riccati.regularized_value(&model, regularization.shift) {
                Err(Error::Improper { .. }) if regularization.raise() => {}
                value => break value?,
            }
        };
        // The last iteration's gains may have been damped.
        if guess.converged() {
            std::mem::swap(&mut guess.gains, &mut self.riccati.gains);
        }
        Ok(Solution { plan: guess, model, value })
    }

    fn run(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        budget: Budget<'_>,
        observer: &mut Observer<'_>,
    ) -> Result<()> {
        plan.validate(window.problem(), window.horizon())?;
        (plan.outcome.stop, plan.outcome.iterations) = (Stop::Unsolved, 0);
        if window.problem().constraint_rows() > 0 && plan.multipliers.penalty == 0.0 {
            plan.multipliers.penalty = self.options.initial_penalty;
        }
        self.rollout.reserve(window, plan);
        self.schedule.restart(plan);
        let constrained = window.problem().constraint_rows() > 0;
        let (merit, budget) =
            self.pace.first_rollout(budget, constrained, || self.rollout.start(window, plan, &mut self.scratch));
        let merit = merit?;
        let mut progress =
            Progress { merit, regularization: Default::default(), linearized: false, idle_iterations: 0 };
        let stop = loop {
            if plan.outcome.iterations == budget.iterations {
                break Stop::IterationLimit;
            }
            if !self.pace.begin(&budget, plan.outcome.iterations == 0) {
                break Stop::Deadline;
            }
            plan.outcome.iterations += 1;
            let iterated = self.iterate(window, plan, &mut progress, &budget);
            self.scratch.take_failure()?;
            let (report, stop) = iterated?;
            self.pace.end(&budget);
            let interruption = observer(&report).is_break().then_some(Stop::Interrupted);
            if let Some(stop) = stop.or(interruption) {
                break stop;
            }
        };
        plan.outcome.cost = progress.merit.cost;
        plan.outcome.violation = window.worst_violation(&plan.trajectory, &mut self.scratch);
        self.scratch.take_failure()?;
        // The first state can break a constraint, and no control can mend that.
        let broken =
            plan.outcome.violation.as_ref().is_some_and(|worst| worst.amount > self.options.constraint_tolerance);
        plan.outcome.stop = if stop == Stop::Converged && broken { Stop::Infeasible } else { stop };
        Ok(())
    }

    fn iterate(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        progress: &mut Progress,
        budget: &Budget<'_>,
    ) -> Result<(Iteration, Option<Stop>)> {
        let prediction = self.backward_pass(window, plan, progress, budget)?;
        let mut report = Iteration {
            number: plan.outcome.iterations,
            cost: progress.merit.cost,
            expected_decrease: prediction.map_or(0.0, |prediction| prediction.decrease(1.0)),
            step_length: 0.0,
            regularization: progress.regularization.shift,
            damping: progress.regularization.damping,
            gap: plan.outcome.gap,
            penalty: plan.multipliers.penalty,
        };
        let Some(prediction) = prediction else {
            return Ok((report, Some(if is_late(budget) { Stop::Deadline } else { Stop::Stalled })));
        };
        let constrained = window.problem().constraint_rows() > 0;
        let negligible = self.options.tolerance * (progress.merit.total().abs() + SMALL_COST);
        let flat = plan.outcome.gap == 0.0 && report.expected_decrease <= negligible;
        if flat && progress.regularization.is_slight(negligible) {
            if constrained && !self.pace.has_room_for_a_pass(budget) {
                return Ok((report, Some(Stop::Deadline)));
            }
            let residual = if constrained { self.schedule.residual(window, plan, &mut self.scratch) } else { 0.0 };
            if residual <= self.options.constraint_tolerance {
                return Ok((report, Some(Stop::Converged)));
            }
        }

        let Some(length) = self.line_search(window, plan, prediction, progress, budget)? else {
            return Ok((report, Some(Stop::Deadline)));
        };
        (report.step_length, report.cost, report.gap) = (length, progress.merit.cost, plan.outcome.gap);
        progress.idle_iterations = if flat || length == 0.0 { progress.idle_iterations + 1 } else { 0 };
        if constrained {
            progress.regularization.adapt_caution(length, report.expected_decrease);
            progress.linearized = false;
        }
        let stalled = !progress.regularization.adapt(length) || progress.idle_iterations >= MOST_IDLE_ITERATIONS;
        let unsolved = if flat || stalled { 0.0 } else { report.expected_decrease };
        if constrained && !self.pace.has_room_for_a_pass(budget) {
            return Ok((report, Some(Stop::Deadline)));
        }
        if constrained
            && plan.outcome.gap == 0.0
            && self.schedule.update(window, plan, unsolved, &self.options, &mut self.scratch)
        {
            if !self.pace.has_room_for_a_pass(budget) {
                return Ok((report, Some(Stop::Deadline)));
            }
            progress.merit.penalty = rollout::penalty(window, plan, &mut self.scratch);
            (progress.linearized, progress.idle_iterations) = (false, 0);
            if stalled {
                progress.regularization = Regularization::default();
            }
            return Ok((report, self.schedule.has_given_up().then_some(Stop::Infeasible)));
        }
        Ok((report, stalled.then_some(Stop::Stalled)))
    }

    /// Gives the plan new gains, regularising as much as that takes. None if no amount is enough, or time runs out.
    fn backward_pass(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        progress: &mut Progress,
        budget: &Budget<'_>,
    ) -> Result<Option<Prediction>> {
        if !progress.linearized {
            let wary = progress.regularization.with_caution(window);
            wary.linearize(&plan.trajectory, &plan.multipliers, &mut self.model, &mut self.scratch);
            self.scratch.take_failure()?;
            if plan.outcome.gap > 0.0 {
                self.rollout.write_gaps(&mut self.model);
            }
            progress.regularization.damp(&mut self.model);
            progress.linearized = true;
        }
        let prediction = loop {
            match self.riccati.sweep(&self.model, progress.regularization.shift, None) {
                Err(Error::Improper { .. }) if progress.regularization.raise() && !is_late(budget) => {}
                Err(Error::Improper { .. }) => return Ok(None),
                Err(Error::Diverged { what, knot }) => {
                    return Err(Error::Diverged { what, knot: window.first_knot() + knot });
                }
                result => break result?,
            }
        };
        std::mem::swap(&mut plan.gains, &mut self.riccati.gains);
        let has_gaps = plan.outcome.gap > 0.0;
        Ok(Some(if has_gaps { self.rollout.predict(&self.model, plan, &self.riccati.feedforward) } else { prediction }))
    }

    /// Takes the longest step that is good enough, and returns its length: zero for none, and None if time ran out.
    fn line_search(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        prediction: Prediction,
        progress: &mut Progress,
        budget: &Budget<'_>,
    ) -> Result<Option<f64>> {
        let before = progress.merit.total();
        for length in (0..=HALVINGS).map(|halvings| 0.5f64.powi(halvings)) {
            if !self.pace.has_room_for_a_pass(budget) {
                return Ok(None);
            }
            let step = Some((&self.riccati.feedforward, length));
            let merit = match self.rollout.run(window, plan, step, &mut self.scratch) {
                Err(Error::Diverged { .. }) => continue,
                merit => merit?,
            };
            let expected = prediction.decrease(length);
            let required = expected * if expected >= 0.0 { SUFFICIENT_DECREASE } else { TOLERATED_RISE };
            if before - merit.total() >= required - ROUNDING * before.abs() {
                self.rollout.accept(plan, length);
                (progress.merit, progress.linearized) = (merit, false);
                return Ok(Some(length));
            }
        }
        Ok(Some(0.0))
    }
}

impl Solver for Ilqr {
    fn refine(&mut self, window: &Window<'_>, plan: &mut Plan, budget: Budget<'_>) -> Result<()> {
        self.run(window, plan, budget, &mut |_| ControlFlow::Continue(()))
    }

    fn reserve(&mut self, window: &Window<'_>, plan: &Plan) {
        let problem = window.problem();
        if plan.validate(problem, window.horizon()).is_err() {
            return;
        }
        self.rollout.reserve(window, plan);
        self.schedule.restart(plan);
        self.riccati.reserve(window.horizon(), problem.space().tangent_dim(), problem.control_dim()).ok();

        problem.warm_up(&mut self.scratch);
        self.rollout.run(window, plan, None, &mut self.scratch).ok();
        window.linearize(&plan.trajectory, &plan.multipliers, &mut self.model, &mut self.scratch);
        self.rollout.write_gaps(&mut self.model);
        // A model that fails here fails again in the solve, which can report it.
        self.scratch.take_failure().ok();
    }
}
