//! A solve: the first iterate, the iterations, and the plan.

use std::ops::ControlFlow;

use ocp_core::{Budget, Error, Gains, Multipliers, Plan, Result, Solver, Stop, Window};

use super::layout::RELAXATION;
use super::point::Program;
use super::workspace::{Workspace, program};
use super::{conflicts, finish, normal, start};
use crate::pace::cut_short;
use crate::rollout::follow_policy;
use crate::solution::Observer;
use crate::{Iteration, Options, Riccati};

/// The share of the constraints' tolerance that their [`RELAXATION`] may take.
const RELAXED_SHARE: f64 = 0.1;
/// Each may widen a scale by some five orders of magnitude.
const SCALING_ROUNDS: usize = 3;
/// Iterations past convergence, for gaps that still add up to more than the constraints' tolerance.
const MOST_POLISHING: usize = 3;

/// A Newton-type solver for constrained problems, with its workspace: a primal-dual interior-point method with a filter.
///
/// It uses the curvature of the dynamics, the costs and the constraints, which no model need supply. It takes any guess,
/// costs that are linear or not convex, and a free duration. [`Optimizer`](crate::Optimizer) calls it where it suits, and gives
/// the plan its gains; [`Solver::refine`] leaves those of the guess.
#[derive(Clone, Default)]
pub struct InteriorPoint {
    pub(crate) options: Options,
    work: Workspace,
}

impl InteriorPoint {
    /// Fails on a tolerance that is not positive, or a backend that this processor lacks.
    pub fn new(options: Options) -> Result<Self> {
        options.validate()?;
        let mut work = Workspace::default();
        work.kkt.riccati = Riccati::new(options.backend)?;
        Ok(Self { options, work })
    }

    /// `allowance` is by how much each row may be broken.
    pub(crate) fn run(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        budget: Budget<'_>,
        allowance: Option<&Multipliers>,
        observer: &mut Observer<'_>,
    ) -> Result<()> {
        self.read(window, plan, allowance)?;
        (plan.outcome.stop, plan.outcome.iterations, plan.outcome.recovery) = (Stop::Unsolved, 0, None);
        plan.outcome.conflicts.clear();
        let error = self.near_optimum(window)?;
        match error {
            Some(error) => self.start_warm(window, error)?,
            None => self.start_cold(window)?,
        }
        // A rough guess can seem to solve the first barrier problem, whose tolerance is wide.
        let must_step = error.is_none();
        let stop = self.iterate(window, must_step, &mut plan.outcome.iterations, budget, observer)?;
        self.conclude(window, plan, stop)
    }

    /// Whether a guess is so near to an optimum that a solve would start where it is.
    pub(crate) fn is_near_optimum(&mut self, window: &Window<'_>, guess: &Plan) -> Result<bool> {
        // Most guesses are far from obeying the dynamics, which is quick to see.
        if guess.outcome.gap > 0.0 && !start::has_small_gaps(window, &guess.trajectory, &mut self.work.scratch)? {
            return Ok(false);
        }
        self.read(window, guess, None)?;
        Ok(self.near_optimum(window)?.is_some())
    }

    /// Lays the problem out, and takes the guess as the point. A guess of controls alone is rolled out.
    fn read(&mut self, window: &Window<'_>, guess: &Plan, allowance: Option<&Multipliers>) -> Result<()> {
        guess.validate(window.problem(), window.horizon())?;
        let work = &mut self.work;
        work.state.elasticity = None;
        work.given.copy_from(&guess.multipliers);
        work.allowance = allowance.cloned();
        let point = &mut work.state.point;
        point.path.copy_from(&guess.trajectory);
        point.path.state_mut(0).copy_from_slice(window.initial_state());
        let has_own_step = window.problem().free_duration().is_some() && guess.time_step > 0.0;
        point.time_step = if has_own_step { guess.time_step } else { window.problem().time_step() };
        point.clamp(window);
        point.slots.clear();
        let timed =
            if window.problem().free_duration().is_some() { window.with_time_step(point.time_step) } else { *window };
        if guess.outcome.gap == 0.0 {
            follow_policy(&timed, guess, &mut point.path, &mut work.scratch)?;
        }
        work.layout.read(&timed, &point.path, allowance, &mut work.scratch);
        work.kkt.reserve(&work.layout);
        work.derivatives.steps.restart(&work.layout);
        work.scratch.take_failure()
    }

    /// The error of the point, if it is nearly optimal. A model need not be finite on its bounds.
    fn near_optimum(&mut self, window: &Window<'_>) -> Result<Option<f64>> {
        let work = &mut self.work;
        let (program, state) = (program!(work, window), &mut work.state);
        let mut attempt = || {
            state.point.evaluate(program, &mut work.scratch)?;
            // A guess that is far from feasible in any scale needs no derivatives.
            let largest =
                state.point.path.states().chain([&state.point.rows[..]]).map(ocp_linalg::max_abs).fold(1.0, f64::max);
            if !start::is_nearly_feasible(program.layout, &state.point, |_| largest) {
                return Ok(None);
            }
            work.derivatives.evaluate(program, &state.point, &[], &mut work.scratch)?;
            state.scales.restart(program, &state.point, &work.derivatives, &mut work.scratch);
            start::near_optimum(program, state, &work.derivatives, &mut work.kkt)
        };
        match attempt() {
            Err(Error::Diverged { .. }) => Ok(None),
            error => error,
        }
    }

    fn start_warm(&mut self, window: &Window<'_>, error: f64) -> Result<()> {
        self.relax_bounds();
        let work = &mut self.work;
        start::warm(program!(work, window), &mut work.state, error, &mut work.scratch)?;
        work.differentiate(window)
    }

    fn start_cold(&mut self, window: &Window<'_>) -> Result<()> {
        let work = &mut self.work;
        work.state.elasticity = None;
        work.state.point.push_inside(&work.layout, |_, side| start::cold_room(&work.layout, side));
        self.work.evaluate(window)?;
        let work = &mut self.work;
        work.state.scales.start(program!(work, window), &work.state.point, &work.derivatives, &mut work.scratch);
        for _ in (0..SCALING_ROUNDS).take_while(|_| self.options.cancel.verdict().is_none()) {
            let (program, state) = (program!(work, window), &mut work.state);
            if !(normal::solve(program.layout, state, &work.derivatives, &mut work.kkt)?
                && state.scales.make_room_for(
                    program,
                    &state.point,
                    &work.derivatives,
                    &work.kkt.step,
                    &mut work.scratch,
                ))
            {
                break;
            }
        }
        self.relax_bounds();
        let work = &mut self.work;
        start::cold(program!(work, window), &mut work.state, &work.derivatives, &mut work.kkt)
    }

    /// Lets each inequality give way by a little.
    fn relax_bounds(&mut self) {
        let Workspace { layout, state, .. } = &mut self.work;
        let scales = &state.scales.equations[layout.first_side()..];
        for (side, scale) in
            layout.sides.iter_mut().zip(scales).filter(|(side, _)| !(side.is_simple || side.is_equality()))
        {
            side.bound += side.sign * (RELAXED_SHARE * self.options.constraint_tolerance).min(RELAXATION * scale);
        }
        state.point.compare_with_bounds(layout);
    }

    fn iterate(
        &mut self,
        window: &Window<'_>,
        mut must_step: bool,
        count: &mut usize,
        budget: Budget<'_>,
        observer: &mut Observer<'_>,
    ) -> Result<Stop> {
        self.work.begin(window);
        let mut polishings = 0;
        loop {
            if *count >= budget.iterations {
                return Ok(Stop::IterationLimit);
            }
            if let Some(stop) = cut_short(&self.options.cancel, &budget) {
                return Ok(stop);
            }
            *count += 1;
            let mut report = Iteration::idle(*count, self.work.state.point.cost);
            let mut stop = self.work.iterate(window, &self.options, must_step, &mut report)?;
            must_step =
                stop == Some(Stop::Converged) && polishings < MOST_POLISHING && !self.roll_out_optimum(window)?;
            if must_step {
                (polishings, stop) = (polishings + 1, None);
            }
            let interruption = observer(&report).is_break().then_some(Stop::Interrupted);
            if let Some(stop) = stop.or(interruption) {
                return Ok(stop);
            }
        }
    }

    /// Leaves in the line search's trial where the iterate's controls lead. False if that diverges.
    fn roll_out(&mut self, window: &Window<'_>, snaps: bool) -> Result<bool> {
        let work = &mut self.work;
        let fits = |gains: &&Gains| {
            gains.blocks().count() == window.horizon() && gains.blocks().shape().0 == work.layout.first_control()
        };
        let gains = Some(&work.kkt.riccati.gains).filter(fits);
        finish::roll_out(
            program!(work, window),
            &work.state,
            gains,
            snaps,
            &mut work.line_search.trial,
            &mut work.scratch,
        )
    }

    /// The same, with controls on their bounds if that can be. False if the result breaks a constraint.
    fn roll_out_optimum(&mut self, window: &Window<'_>) -> Result<bool> {
        let tolerance = (1.0 - RELAXED_SHARE) * self.options.constraint_tolerance;
        for snaps in [true, false] {
            if self.roll_out(window, snaps)?
                && finish::worst_side(&self.work.layout, &self.work.line_search.trial) <= tolerance
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn conclude(&mut self, window: &Window<'_>, plan: &mut Plan, stop: Stop) -> Result<()> {
        let is_rolled_out = stop == Stop::Converged && self.roll_out_optimum(window)?;
        let work = &mut self.work;
        let (program, state, rollout) = (program!(work, window), &work.state, &work.line_search.trial);
        if stop == Stop::Infeasible && state.is_restoring() {
            plan.outcome.conflicts = conflicts::find(program.layout, state, window.first_knot());
        }
        finish::write_point(program.layout, if is_rolled_out { rollout } else { &state.point }, is_rolled_out, plan);
        finish::write_multipliers(program, state, plan, &mut work.kkt.changes, &mut work.scratch);
        plan.outcome.violation = program.window_at(plan.time_step).worst_violation(&plan.trajectory, &mut work.scratch);
        plan.outcome.stop = stop;
        work.scratch.take_failure()
    }
}

impl Solver for InteriorPoint {
    fn refine(&mut self, window: &Window<'_>, plan: &mut Plan, budget: Budget<'_>) -> Result<()> {
        self.run(window, plan, budget, None, &mut |_| ControlFlow::Continue(()))
    }
}
