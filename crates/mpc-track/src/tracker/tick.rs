//! From a measured state to a control.

use std::time::Duration;

use ocp_core::validate::{ensure_len, ensure_state};
use ocp_core::{Budget, Error, Objective, Plan, Result, Solver, Stop, Window};

use super::{Known, Tracker};
use crate::setup::LAST_TICK;
use crate::{Command, Controller};

impl<S: Solver> Controller for Tracker<S> {
    fn timing(&self) -> Option<crate::Timing> {
        self.known.setup.timing
    }

    /// Under a [delay](crate::Options::delay), the tick and the state are still those of the measurement.
    fn tick(&mut self, tick: usize, state: &[f64]) -> Result<Command<'_>> {
        let setup = self.known.setup.clone();
        let (problem, options) = (&setup.problem, &setup.options);
        let deadline = options.deadline.map(|allowed| options.clock.now().saturating_add(allowed));
        ensure_state("the measured state", state, problem.space())?;
        ensure_len("the obstacle set", self.obstacles().capacity(), problem.obstacles().capacity())?;
        if !(problem.start_tick()..=LAST_TICK).contains(&tick) {
            let remedy =
                "it is not in the plan's time; count up from the tick at which the plan starts, its `start_tick`";
            return Err(Error::invalid("the tick", remedy));
        }
        let previous = self.last_tick.replace(tick);
        if previous.is_some_and(|previous| tick < previous) {
            self.restart();
        }
        let knot = self.enter_cycle(tick - problem.start_tick() + setup.lead)?;

        self.compensator.observe(&self.known.model(), tick, state, &mut self.scratch);
        self.look_ahead(tick as f64, knot, state)?;
        self.update_references(tick - problem.start_tick(), knot)?;
        let solved = setup.solves() && self.solve(knot, deadline)?;

        let solved_at = deadline.filter(|_| options.adapt).map(|_| options.clock.now());
        self.send(tick as f64, knot, 0.0)?;
        if let Some(solved_at) = solved_at {
            self.closing_time = options.clock.now().saturating_sub(solved_at);
        }
        Ok(Command {
            control: &self.control,
            outcome: self.policy.latest().filter(|_| solved).map(|plan| &plan.outcome),
            fallback: setup.solves() && !solved,
            holding: knot >= problem.horizon(),
            skipped: previous.map_or(0, |previous| tick.saturating_sub(previous + 1)),
        })
    }
}

impl<S: Solver> Tracker<S> {
    /// The control for a fast inner loop, `elapsed` after the last tick: the feedback law of the latest short solution,
    /// about its interpolated state. It solves nothing, and is finite and within bounds. Like a tick's control, it is
    /// taken to be sent.
    pub fn feedback(&mut self, elapsed: Duration, state: &[f64]) -> Result<&[f64]> {
        let (problem, lead) = (self.problem(), self.known.setup.lead);
        ensure_state("the measured state", state, problem.space())?;
        let start = problem.start_tick() as f64;
        let since_start =
            self.last_tick.map_or(0.0, |tick| tick as f64 - start) + elapsed.as_secs_f64() / problem.time_step();
        let position = (since_start + lead as f64).max(0.0);
        let knot = self.in_this_cycle((position as usize).min(LAST_TICK), 1);
        self.look_ahead(start + since_start, knot, state)?;
        self.send(start + since_start, knot, position.fract())?;
        Ok(&self.control)
    }

    /// Forgets the run so far, but not what was learnt of the robot.
    pub(super) fn restart(&mut self) {
        self.policy.forget();
        self.compensator.restart();
        self.hold.restart();
        if let Some(cycles) = &mut self.known.cycles {
            cycles.restart(&self.known.setup.problem, &mut self.known.parameters);
        }
        if let Some(refresher) = &mut self.refresher {
            refresher.restart();
        }
    }

    /// The plan's knot for one that counts from its start. They differ once a cycle has been gone round.
    fn enter_cycle(&mut self, knot: usize) -> Result<usize> {
        let Known { setup, parameters, cycles: Some(cycles), .. } = &mut self.known else { return Ok(knot) };
        self.policy.set_back(cycles.enter(&setup.problem, knot, parameters)?);
        let steps = if setup.solves() { setup.steps(knot - cycles.elapsed()).0 } else { 1 };
        Ok(self.in_this_cycle(knot, steps))
    }

    /// The same without a new cycle. It also readies the plan for some steps from there.
    fn in_this_cycle(&mut self, knot: usize, steps: usize) -> usize {
        let Known { setup, parameters, cycles: Some(cycles), .. } = &mut self.known else { return knot };
        let at_last_tick = self.last_tick.map_or(0, |tick| tick.saturating_sub(setup.problem.start_tick()));
        let [first, knot] =
            [at_last_tick, knot].map(|knot| knot.saturating_sub(cycles.elapsed()).min(setup.problem.horizon() - 1));
        cycles.carry(setup, first..knot + steps + 1, parameters, &mut self.scratch);
        knot
    }

    /// Sets the state at which a control that is sent at the tick `now` will act.
    fn look_ahead(&mut self, now: f64, knot: usize, measured: &[f64]) -> Result<()> {
        self.state.copy_from_slice(measured);
        self.compensator.predict(&self.known.model(), now, &mut self.state, &mut self.scratch);
        let standing = self.known.standing(&self.refresher, &self.hold);
        self.policy.unwrap_angles(standing, knot, &mut self.state);
        self.policy.drop_if_misled(standing, knot, &self.state);
        self.scratch.take_failure()
    }

    /// Brings the long plan and the hold up to date with the world, the estimate and the goal.
    fn update_references(&mut self, measured_knot: usize, knot: usize) -> Result<()> {
        let (setup, nominal) = (&*self.known.setup, self.known.model());
        if let Some(refresher) = &mut self.refresher {
            refresher.tick(&nominal, &setup.long_plan.plan, knot, &self.state)?;
        }
        let planned = self.known.standing(&self.refresher, &self.hold).control(knot);
        self.compensator.prepare(&nominal, knot as f64 + nominal.lateness, &self.state, planned, &mut self.scratch);
        self.scratch.take_failure()?;

        let (model, plan) = (self.compensator.adapted(&nominal), &self.known.long_plan(&self.refresher).plan);
        if self.hold.has_moved_goal() {
            return self.hold.follow(&model, plan, measured_knot as f64, knot, &mut self.scratch);
        }
        let end = plan.horizon();
        let has_other_parameters = nominal.parameters != setup.problem.parameters();
        let sees_the_end = knot + setup.short() > end && self.known.cycles.is_none();
        if !sees_the_end || (model.offset.is_empty() && !has_other_parameters) {
            return Ok(());
        }
        // Parameters can move the task's end, and the hold must not go back to where that was.
        let may_end_elsewhere = has_other_parameters && knot <= end;
        let new_end = may_end_elsewhere.then(|| self.policy.expected(end).unwrap_or(plan.trajectory.final_state()));
        self.hold.settle(&model, knot, new_end, &mut self.scratch)
    }

    /// Sets the control at `fraction` of the way from `knot` to the next, and notes it as sent at the tick `now`.
    fn send(&mut self, now: f64, knot: usize, fraction: f64) -> Result<()> {
        let standing = self.known.standing(&self.refresher, &self.hold);
        self.policy.apply(standing, knot, fraction, &self.state, &mut self.control);
        self.compensator.send(&self.known.model(), now, &self.state, &mut self.control, &mut self.scratch)
    }

    /// Lets the solver take its memory for each kind of short problem: within the plan, across its end, and past it.
    pub(super) fn reserve(&mut self) {
        let setup = self.known.setup.clone();
        if !setup.solves() {
            return;
        }
        let (end, offset) = (setup.problem.horizon(), vec![0.0; setup.problem.space().tangent_dim()]);
        for knot in [0, end - 1, end] {
            self.state.copy_from_slice(setup.long_plan.plan.trajectory.state(knot));
            let reserve = |solver: &mut S, window: &Window<'_>, draft: &mut Plan| {
                solver.reserve(window, draft);
                if setup.options.adapt {
                    solver.reserve(&window.with_offset(&offset)?, draft);
                }
                Ok(())
            };
            self.with_short_problem(knot, reserve).ok();
        }
    }

    /// Whether the short solve gave a solution to use. The only error is a model's own.
    fn solve(&mut self, knot: usize, deadline: Option<Duration>) -> Result<bool> {
        let setup = self.known.setup.clone();
        let mut budget = Budget::iterations(setup.options.max_iterations);
        if let Some(deadline) = deadline {
            budget = budget.until(&*setup.options.clock, deadline.saturating_sub(self.closing_time));
        }
        if self.known.cycles.as_mut().is_some_and(|cycles| cycles.has_left(setup.steps(knot).0)) {
            self.policy.forget();
        }
        let refine = |solver: &mut S, window: &Window<'_>, draft: &mut Plan| {
            solver.refine(window, draft, budget)?;
            draft.validate(window.problem(), window.horizon())
        };
        let solved = match self.with_short_problem(knot, refine) {
            Ok(()) => self.policy.draft.outcome.stop != Stop::Stalled,
            Err(failure @ Error::Model { .. }) => return Err(failure),
            Err(_) => false,
        };
        if solved {
            self.policy.adopt(knot);
        } else if self.known.cycles.is_some() {
            // An old solution knows nothing of later steering, and would fail each next solve too.
            self.policy.forget();
        }
        Ok(solved)
    }

    /// Hands `work` the short problem at a knot, with its warm start.
    fn with_short_problem(
        &mut self,
        knot: usize,
        work: impl FnOnce(&mut S, &Window<'_>, &mut Plan) -> Result<()>,
    ) -> Result<()> {
        let (setup, long_plan) = (&*self.known.setup, self.known.long_plan(&self.refresher));
        let model = self.compensator.adapted(&self.known.model());
        let ((within, past), state) = (setup.steps(knot), &self.state);
        let (holding, advantage, tracking, tail);
        let window = if within == 0 || self.hold.path().is_some() {
            holding = self.hold.cost();
            model.window(knot, setup.short(), state, Objective::Hold(&holding))?
        } else {
            let objective = match (&setup.reference, &long_plan.tail) {
                (Some(reference), _) => {
                    let from = (setup.problem.space(), &state[..]);
                    tracking =
                        reference.aim(&long_plan.plan.trajectory, (knot, within), from, &mut self.conditional_room);
                    Objective::Track(&tracking)
                }
                (_, Some(value)) if knot + within < long_plan.plan.horizon() => {
                    tail = value.at(&long_plan.plan, knot + within);
                    Objective::WithTail(&tail)
                }
                _ => Objective::Own,
            };
            advantage = self.hold.advantage();
            let window = model.window(knot, within, state, objective)?;
            if past > 0 { window.extended(past, &advantage)? } else { window }
        };
        let window = window.with_control_bounds(self.compensator.bounds(&setup.problem))?;
        self.policy.warm_start(self.known.standing(&self.refresher, &self.hold), knot, window.horizon());
        work(&mut self.solver, &window, &mut self.policy.draft)
    }
}
