//! The iteration, which whole solves and a tracker's ticks share.

use std::ops::ControlFlow;

use ocp_core::{Budget, Error, LqModel, Plan, Result, Scratch, Solver, Stop, Window};

use crate::backward::{ActiveSet, Prediction};
use crate::constraints::Schedule;
use crate::pace::{Pace, cut_short, is_late};
use crate::regularization::Regularization;
use crate::rollout::{self, Merit, Rollout, Step};
use crate::secant::Secant;
use crate::solution::Observer;
use crate::{Iteration, Options, Riccati, lagrangian};

/// The line search halves the step this many times.
const HALVINGS: i32 = 10;
/// A corrected step is halved this many times, and must gain this share of what the plain one is likely to.
const SECANT_HALVINGS: i32 = 5;
const SECANT_SHARE: f64 = 0.1;
/// A step must deliver this share of the decrease that the model promised.
const SUFFICIENT_DECREASE: f64 = 0.1;
/// Closing gaps may raise the cost, by up to this many times what the model foresaw.
const TOLERATED_RISE: f64 = 2.0;
/// The relative error of a sum of costs.
const ROUNDING: f64 = 1e-14;
/// Below this cost, in the problem's unit, the tolerance is absolute, so that an optimum of zero is reached too.
const SMALL_COST: f64 = 1e-6;
/// Iterations in a row without a gain, after which the solver has stalled.
const MOST_IDLE_ITERATIONS: usize = 12;
/// An active set that does not settle is tried again after a wait, which doubles this often.
const MOST_DOUBLINGS: u32 = 4;

/// The solver, with its workspace. One serves any number of problems, of any size, one at a time.
#[derive(Clone, Default)]
pub struct Ilqr {
    pub(crate) options: Options,
    pub(crate) model: LqModel,
    pub(crate) riccati: Riccati,
    rollout: Rollout,
    pub(crate) schedule: Schedule,
    /// Only a whole solve uses the active set and the secant. They pay over many iterations, and the first takes no fixed time.
    pub(crate) is_whole_solve: bool,
    /// The iteration at which it gives way to another method, unless it is busy with an obstacle.
    pub(crate) patience: Option<usize>,
    active_set: ActiveSet,
    secant: Secant,
    pace: Pace,
    pub(crate) scratch: Scratch,
}

/// What one solve carries from iteration to iteration.
struct Progress {
    merit: Merit,
    regularization: Regularization,
    /// Whether the model is that of the present trajectory and multipliers.
    linearized: bool,
    idle_iterations: usize,
    was_short: bool,
    /// The share of its promise that the last plain step kept.
    delivered: f64,
    /// Whether the step is the model's minimum. One that the box QP has had a part in may not be.
    has_exact_step: bool,
    /// Whether the last active set settled, and held some control.
    is_held: bool,
    /// How often in a row the active set has not settled, and the iteration at which to try it again.
    unsettled: u32,
    next_active_set: usize,
}

/// What a line search asks of a step.
struct Search {
    prediction: Prediction,
    halvings: i32,
    least_decrease: f64,
}

impl Ilqr {
    /// Fails on a tolerance or penalty that is not positive, or a backend that this processor lacks.
    pub fn new(options: Options) -> Result<Self> {
        options.validate()?;
        Ok(Self { riccati: Riccati::new(options.backend)?, options, ..Self::default() })
    }

    /// Another solver with the same options.
    pub(crate) fn fresh(&self) -> Self {
        Self::new(self.options.clone()).expect("these options have been checked")
    }

    pub(crate) fn run(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        budget: Budget<'_>,
        observer: &mut Observer<'_>,
    ) -> Result<()> {
        plan.validate(window.problem(), window.horizon())?;
        (plan.outcome.stop, plan.outcome.iterations) = (Stop::Unsolved, 0);
        (plan.outcome.recovery, plan.time_step) = (None, window.problem().time_step());
        plan.outcome.conflicts.clear();
        let unit = window.problem().cost_unit()?;
        if window.problem().constraint_rows() > 0 && plan.multipliers.penalty == 0.0 {
            plan.multipliers.penalty = self.options.penalties(unit)[0];
        }
        self.rollout.reserve(window, plan);
        self.schedule.restart(plan);
        self.riccati.keeps_slopes = self.is_whole_solve;
        if self.is_whole_solve {
            self.secant.restart(window.horizon() * ocp_linalg::padded(window.problem().control_dim()));
        }
        let constrained = window.problem().constraint_rows() > 0;
        let (merit, budget) =
            self.pace.first_rollout(budget, constrained, || self.rollout.start(window, plan, &mut self.scratch));
        let merit = merit?;
        if constrained && plan.outcome.gap == 0.0 {
            self.schedule.note(window, plan, merit.cost, self.options.constraint_tolerance, &mut self.scratch);
        }
        let mut progress = Progress {
            merit,
            regularization: Regularization::new(unit),
            linearized: false,
            idle_iterations: 0,
            was_short: false,
            delivered: 1.0,
            has_exact_step: false,
            is_held: false,
            unsettled: 0,
            next_active_set: 0,
        };
        let stop = loop {
            if plan.outcome.iterations == budget.iterations {
                break Stop::IterationLimit;
            }
            if let Some(stop) = self.options.cancel.verdict() {
                break stop;
            }
            if self.has_run_out_of_patience(window, plan) {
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
        plan.outcome.violation =
            rollout::with_known_steps(window, plan).worst_violation(&plan.trajectory, &mut self.scratch);
        self.scratch.take_failure()?;
        plan.outcome.stop = stop;
        Ok(())
    }

    fn has_run_out_of_patience(&mut self, window: &Window<'_>, plan: &Plan) -> bool {
        let iterations = plan.outcome.iterations;
        self.patience.is_some_and(|patience| iterations > 0 && iterations.is_multiple_of(patience))
            && !window.worst_violation(&plan.trajectory, &mut self.scratch).is_some_and(|worst| worst.is_of_clearance())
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
            return Ok((report, cut_short(&self.options.cancel, budget).or(Some(Stop::Stalled))));
        };
        let constrained = window.problem().constraint_rows() > 0;
        let negligible =
            self.options.tolerance * (progress.merit.total().abs() + SMALL_COST * progress.regularization.unit);
        let flat = plan.outcome.gap == 0.0 && report.expected_decrease <= negligible;
        if flat && progress.regularization.is_slight(report.expected_decrease, negligible) {
            if constrained && !self.pace.has_room_for_a_pass(budget) {
                return Ok((report, Some(Stop::Deadline)));
            }
            let residual = if constrained { self.schedule.residual(window, plan, &mut self.scratch) } else { 0.0 };
            if residual <= self.options.constraint_tolerance {
                return Ok((report, Some(Stop::Converged)));
            }
        }

        let Some(length) = self.step(window, plan, prediction, progress, budget)? else {
            return Ok((report, cut_short(&self.options.cancel, budget).or(Some(Stop::Deadline))));
        };
        (report.step_length, report.cost, report.gap) = (length, progress.merit.cost, plan.outcome.gap);
        progress.was_short = length < 1.0;
        progress.idle_iterations = if flat || length == 0.0 { progress.idle_iterations + 1 } else { 0 };
        if constrained {
            progress.regularization.adapt_barrier(length, report.expected_decrease);
            progress.linearized = false;
        }
        let stalled = !progress.regularization.adapt(length) || progress.idle_iterations >= MOST_IDLE_ITERATIONS;
        let unsolved = if flat || stalled { 0.0 } else { report.expected_decrease };
        if constrained && !self.pace.has_room_for_a_pass(budget) {
            return Ok((report, Some(Stop::Deadline)));
        }
        if constrained
            && plan.outcome.gap == 0.0
            && self.schedule.update(window, plan, progress.merit.cost, unsolved, &self.options, &mut self.scratch)
        {
            if !self.pace.has_room_for_a_pass(budget) {
                return Ok((report, Some(Stop::Deadline)));
            }
            progress.merit.penalty = rollout::penalty(window, plan, &mut self.scratch);
            (progress.linearized, progress.idle_iterations) = (false, 0);
            self.secant.forget();
            if stalled {
                progress.regularization = Regularization::new(progress.regularization.unit);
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
            let (window, barrier) =
                (rollout::with_known_steps(window, plan), progress.regularization.barrier_curvature());
            lagrangian::linearize(
                &window,
                &plan.trajectory,
                &plan.multipliers,
                barrier,
                &mut self.model,
                &mut self.scratch,
            );
            self.scratch.take_failure()?;
            if plan.outcome.gap > 0.0 {
                self.rollout.write_gaps(&mut self.model);
            }
            progress.regularization.damp(&mut self.model);
            progress.linearized = true;
        }
        // While bounds are in the way, the plain pass would only be thrown away.
        if std::mem::take(&mut progress.is_held)
            && let Ok(Some(exact)) = self.active_set.sweep(
                &mut self.riccati,
                &self.model,
                progress.regularization.shift,
                &self.options.cancel,
            )
        {
            std::mem::swap(&mut plan.gains, &mut self.riccati.gains);
            (progress.has_exact_step, progress.is_held) = (true, self.riccati.has_met_bounds());
            return Ok(Some(exact));
        }
        let prediction = loop {
            match self.riccati.sweep(&self.model, progress.regularization.shift, None) {
                Err(Error::Improper { .. })
                    if progress.regularization.raise() && cut_short(&self.options.cancel, budget).is_none() => {}
                Err(Error::Improper { .. }) => return Ok(None),
                Err(Error::Diverged { what, knot }) => {
                    return Err(Error::Diverged { what, knot: window.first_knot() + knot });
                }
                result => break result?,
            }
        };
        let exact = self.within_bounds(plan.outcome.iterations, progress)?;
        std::mem::swap(&mut plan.gains, &mut self.riccati.gains);
        progress.has_exact_step = exact.is_some() || !self.riccati.has_met_bounds();
        if exact.is_some() {
            return Ok(exact);
        }
        let has_gaps = plan.outcome.gap > 0.0;
        Ok(Some(if has_gaps { self.rollout.predict(&self.model, plan, &self.riccati.feedforward) } else { prediction }))
    }

    /// Replaces the last pass by the model's exact minimum, if bounds may be in its way and that can be found.
    fn within_bounds(&mut self, iteration: usize, progress: &mut Progress) -> Result<Option<Prediction>> {
        let may_matter = self.model.bounds(0).is_some() && (self.riccati.has_met_bounds() || progress.was_short);
        if !(self.is_whole_solve && may_matter) || iteration < progress.next_active_set {
            return Ok(None);
        }
        let shift = progress.regularization.shift;
        if let Ok(Some(prediction)) = self.active_set.sweep(&mut self.riccati, &self.model, shift, &self.options.cancel)
        {
            (progress.unsettled, progress.is_held) = (0, self.riccati.has_met_bounds());
            return Ok(Some(prediction));
        }
        progress.next_active_set = iteration + (1 << progress.unsettled.min(MOST_DOUBLINGS));
        progress.unsettled += 1;
        self.riccati.sweep(&self.model, shift, None).map(|_| None)
    }

    /// Takes a step, and returns its length: zero for none, and None if time ran out.
    fn step(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        plain: Prediction,
        progress: &mut Progress,
        budget: &Budget<'_>,
    ) -> Result<Option<f64>> {
        let (before, promise) = (progress.merit.total(), plain.decrease(1.0));
        let is_smooth = self.is_whole_solve && plan.outcome.gap == 0.0 && progress.has_exact_step;
        let Riccati { feedforward, slopes, .. } = &mut self.riccati;
        if is_smooth && let Some(prediction) = self.secant.improve(feedforward, slopes, promise) {
            let search = Search {
                prediction,
                halvings: SECANT_HALVINGS,
                least_decrease: SECANT_SHARE * progress.delivered * promise,
            };
            match self.line_search(window, plan, search, progress, budget)? {
                Some(0.0) => self.secant.withdraw(&mut self.riccati.feedforward),
                length => return Ok(length.inspect(|length| self.secant.took(*length))),
            }
        }
        let search = Search { prediction: plain, halvings: HALVINGS, least_decrease: f64::NEG_INFINITY };
        let length = self.line_search(window, plan, search, progress, budget)?;
        progress.delivered = ((before - progress.merit.total()) / promise).min(1.0);
        self.secant.took(length.filter(|_| is_smooth).unwrap_or(0.0));
        Ok(length)
    }

    /// Takes the longest step that is good enough, and returns its length likewise.
    fn line_search(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        Search { prediction, halvings, least_decrease }: Search,
        progress: &mut Progress,
        budget: &Budget<'_>,
    ) -> Result<Option<f64>> {
        let (before, is_late) = (progress.merit.total(), &|| is_late(budget));
        for length in (0..=halvings).map(|halvings| 0.5f64.powi(halvings)) {
            if !self.pace.has_room_for_a_pass(budget) || self.options.cancel.verdict().is_some() {
                return Ok(None);
            }
            let expected = prediction.decrease(length);
            let ceiling = progress.merit.ceiling(expected);
            let step = Some(Step { feedforward: &self.riccati.feedforward, length, ceiling, is_late });
            let merit = match self.rollout.run(window, plan, step, &mut self.scratch) {
                Err(Error::Diverged { .. }) => continue,
                merit => merit?,
            };
            let required = expected * if expected >= 0.0 { SUFFICIENT_DECREASE } else { TOLERATED_RISE };
            if before - merit.total() >= required.max(least_decrease) - ROUNDING * before.abs() {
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

        problem.cost_unit().ok();
        problem.warm_up(&mut self.scratch);
        self.rollout.run(window, plan, None, &mut self.scratch).ok();
        window.linearize(&plan.trajectory, &plan.multipliers, &mut self.model, &mut self.scratch);
        self.rollout.write_gaps(&mut self.model);
        // A model that fails here fails again in the solve, which can report it.
        self.scratch.take_failure().ok();
    }
}
