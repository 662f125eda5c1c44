//! From a measured state to a control: observe, bring the references up to date, solve, supervise, send.

use std::time::Duration;

use ocp_core::validate::{ensure_len, ensure_state};
use ocp_core::{Error, Result, Solver};

use super::clock::PlanClock;
use super::{Known, Tracker};
use crate::setup::LAST_TICK;
use crate::supervise::Scene;
use crate::{Alarm, Command, Controller};

/// In seconds. An obstruction that is noticed later than this after the plan's end has not kept the robot from following it.
const STILL_ON_ITS_WAY: f64 = 1.0;
/// The share of the time kept for the work after the solve that is still kept at the next tick.
const CLOSING_MEMORY: f64 = 0.9;
/// The share of a deadline that is kept for what the supervisor must do however late it is: to find a way to stop.
const KEPT_FOR_A_STOP: f64 = 0.1;

/// How a tick went.
struct Ticked {
    knot: usize,
    needs_solution: bool,
    is_solved: bool,
    alarm: Option<Alarm>,
}

impl<S: Solver> Controller for Tracker<S> {
    fn timing(&self) -> Option<(crate::Timing, ocp_core::Problem)> {
        self.known.setup.timing.map(|timing| (timing, self.problem().clone()))
    }

    fn reference(&self) -> Option<&ocp_core::Trajectory> {
        Some(&self.plan().trajectory)
    }

    /// Under a [delay](crate::Options::delay), the tick and the state are still those of the measurement.
    fn tick(&mut self, tick: usize, state: &[f64]) -> Result<Command<'_>> {
        let setup = self.known.setup.clone();
        let (problem, options) = (&setup.problem, &setup.options);
        let kept_share = if options.supervise && setup.has_hazards() { KEPT_FOR_A_STOP } else { 0.0 };
        let for_work = options.deadline.map(|allowed| allowed - allowed.mul_f64(kept_share));
        let deadline = for_work.map(|allowed| options.clock.now().saturating_add(allowed));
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
        } else if let Some(previous) = previous.filter(|previous| tick > *previous) {
            self.policy.set_back(self.known.clock.run(tick - previous));
        }

        let Ticked { knot, needs_solution, is_solved, alarm } =
            self.run_tick(tick, state, deadline).inspect_err(|_| self.observer.forget_state())?;
        Ok(Command {
            control: &self.control,
            outcome: self.policy.latest().filter(|_| is_solved).map(|plan| &plan.outcome),
            fallback: needs_solution && !is_solved,
            holding: knot >= problem.horizon(),
            skipped: previous.map_or(0, |previous| tick.saturating_sub(previous + 1)),
            alarm,
        })
    }
}

/// The tracker's scene at a knot. It is a macro so that it borrows only the fields that it reads.
macro_rules! scene {
    ($tracker:expr, $knot:expr, $deadline:expr) => {
        Scene {
            setup: &$tracker.known.setup,
            model: $tracker.observer.burdened(&$tracker.known.model(), $tracker.supervisor.resists()),
            bounds: $tracker.observer.bounds(&$tracker.known.setup.problem),
            standing: $tracker.known.standing(&$tracker.refresher, &$tracker.hold),
            knot: $knot,
            state: &$tracker.state,
            measured: $tracker.observer.last_state(),
            concerns: $tracker.observer.concerns(),
            deadline: $deadline,
        }
    };
}

impl<S: Solver> Tracker<S> {
    fn run_tick(&mut self, tick: usize, measured: &[f64], deadline: Option<Duration>) -> Result<Ticked> {
        let setup = self.known.setup.clone();
        let (since_start, clock) = (tick - setup.problem.start_tick(), &setup.options.clock);
        let knot = self.enter_cycle((since_start + setup.lead).saturating_sub(self.known.clock.lag))?;

        self.state.copy_from_slice(measured);
        let planned = self.known.standing(&self.refresher, &self.hold).state(knot.saturating_sub(setup.lead));
        self.observer.observe(&self.known.model(), tick, planned, &mut self.state, &mut self.scratch);
        if self.observer.has_leapt() {
            self.policy.forget();
        }
        self.look_ahead(tick as f64, knot)?;
        let knot = self.rejoin(knot);
        self.update_references(since_start, knot)?;
        let needs_solution = setup.solves() && !self.supervisor.is_leading();
        let is_solved = needs_solution && self.solve(knot, deadline)?;

        let solved_at = deadline.map(|_| clock.now());
        let alarm = self.supervise(knot, deadline)?;
        self.observer.send(&self.known.model(), tick as f64, &self.state, &mut self.control, &mut self.scratch)?;
        let alarm = alarm.or(self.observer.is_rate_limited().then_some(Alarm::Limit));
        if let (Some(solved_at), Some(allowed)) = (solved_at, setup.options.deadline) {
            let took = clock.now().saturating_sub(solved_at);
            self.closing_time = took.max(self.closing_time.mul_f64(CLOSING_MEMORY)).min(allowed / 2);
        }
        Ok(Ticked { knot, needs_solution, is_solved, alarm })
    }

    /// The control for a fast inner loop, `elapsed` after the last tick: the feedback law of the latest short solution,
    /// about its interpolated state. It solves nothing, and is finite and within bounds. Like a tick's control, it is
    /// taken to be sent. It leaves out a wild measurement, and brakes if the last tick did.
    pub fn feedback(&mut self, elapsed: Duration, state: &[f64]) -> Result<&[f64]> {
        let (problem, lead) = (self.problem(), self.known.setup.lead);
        ensure_state("the measured state", state, problem.space())?;
        let start = problem.start_tick() as f64;
        let (last_tick, steps) =
            (self.last_tick.map_or(start, |tick| tick as f64), elapsed.as_secs_f64() / problem.time_step());
        let position = (last_tick - start + lead as f64 - self.known.clock.lag as f64 + steps).max(0.0);
        let knot = self.in_this_cycle((position as usize).min(LAST_TICK), 1);
        self.state.copy_from_slice(state);
        self.observer.screen(&self.known.model(), last_tick + steps, &mut self.state, &mut self.scratch);
        self.look_ahead(last_tick + steps, knot)?;

        let scene = scene!(self, knot, None);
        self.policy.apply(scene.standing, knot, position.fract(), &self.state, &mut self.control);
        self.supervisor.restrain(scene, &mut self.control, &mut self.scratch);
        self.observer.send(
            &self.known.model(),
            last_tick + steps,
            &self.state,
            &mut self.control,
            &mut self.scratch,
        )?;
        Ok(&self.control)
    }

    /// Takes all the memory that ticks will need.
    pub(super) fn reserve(&mut self) {
        self.reserve_solver();
        self.state.copy_from_slice(self.known.setup.problem.initial_state());
        self.update_references(0, self.known.setup.problem.horizon()).ok();
        let scene = scene!(self, 0, None);
        self.supervisor.warm_up(scene, &mut self.policy, &mut self.scratch);
        self.known.setup.problem.warm_up(&mut self.scratch);
        self.hold.restart();
    }

    /// Forgets the run so far, but not what was learnt of the robot.
    pub(super) fn restart(&mut self) {
        self.policy.forget();
        self.policy.follow_backup(false);
        self.observer.restart();
        self.supervisor.restart();
        self.hold.restart();
        self.known.clock = PlanClock::ON_TIME;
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
        let Known { setup, parameters, cycles: Some(cycles), clock, .. } = &mut self.known else { return knot };
        let at_last_tick = self.last_tick.map_or(0, |tick| tick.saturating_sub(setup.problem.start_tick() + clock.lag));
        let [first, knot] =
            [at_last_tick, knot].map(|knot| knot.saturating_sub(cycles.elapsed()).min(setup.problem.horizon() - 1));
        cycles.carry(setup, first..knot + steps + 1, parameters, &mut self.scratch);
        knot
    }

    /// Carries the state on to when a control that is sent at the tick `now` will act.
    fn look_ahead(&mut self, now: f64, knot: usize) -> Result<()> {
        self.observer.predict(&self.known.model(), now, &mut self.state, &mut self.scratch);
        self.policy.unwrap_angles(self.known.standing(&self.refresher, &self.hold), knot, &mut self.state);
        self.scratch.take_failure()
    }

    /// Sets the plan's clock back to where a robot is that has been freed, so that it does not rush to catch up. Returns
    /// the knot to go on from.
    fn rejoin(&mut self, knot: usize) -> usize {
        let (setup, plan) = (&*self.known.setup, &self.known.long_plan(&self.refresher).plan);
        let last_on_its_way = plan.horizon() + (STILL_ON_ITS_WAY / setup.problem.time_step()) as usize;
        let obstructed_at = self.known.clock.obstructed_at.filter(|knot| *knot <= last_on_its_way);
        let arrival = self.supervisor.take_arrival();
        // A cycle that has been gone round cannot be gone back into.
        let mut earlier = arrival.filter(|_| self.known.cycles.is_none()).unwrap_or(knot);
        if let (true, Some(obstructed_at), None) = (self.observer.take_release(), obstructed_at, &self.known.cycles) {
            let space = setup.problem.space();
            earlier = self.scratch.with_buffer(space.tangent_dim(), |gap, _| {
                setup.structure.nearest_earlier_knot(space, plan, knot.min(obstructed_at), &self.task_state, gap)
            });
            // With no solve, only the plan's gains could find the way, and they suit no state far from it.
            if !setup.solves() && self.hold.path().is_none() {
                self.supervisor.lead_back(earlier);
            }
        }
        let earlier = if earlier < plan.horizon() { earlier.max(setup.lead).min(knot) } else { knot };
        let clock = &mut self.known.clock;
        clock.obstructed_at = self.observer.concerns().is_obstructed.then(|| clock.obstructed_at.unwrap_or(knot));
        clock.lag += knot - earlier;
        if earlier < knot || arrival.is_some() {
            self.policy.forget();
        }
        earlier
    }

    /// Brings the long plan and the hold up to date with the world, the estimate and the goal.
    fn update_references(&mut self, since_start: usize, knot: usize) -> Result<()> {
        self.find_task_state(knot);
        let (setup, nominal) = (&*self.known.setup, self.known.model());
        let position = knot as f64 + nominal.lateness;
        if let Some(refresher) = &mut self.refresher {
            refresher.tick(&nominal, &setup.long_plan.plan, knot, &self.task_state)?;
        }
        let planned = self.known.standing(&self.refresher, &self.hold).control(knot);
        self.observer.prepare(&nominal, position, &self.state, planned, &mut self.scratch);
        self.scratch.take_failure()?;

        let (model, plan) = (self.observer.adapted(&nominal), &self.known.long_plan(&self.refresher).plan);
        if self.hold.has_moved_goal() {
            self.hold.follow(&model, plan, since_start as f64, knot, &mut self.scratch)?;
            self.find_task_state(knot);
            return Ok(());
        }
        let end = plan.horizon();
        if knot >= end && setup.problem.dynamics().has_contacts() {
            self.hold.stand(&model, &model.knot(position, &self.state, &[]), &mut self.scratch);
            return self.scratch.take_failure();
        }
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

    /// The task sees the robot as far from the plan as it is from the path to the goal.
    fn find_task_state(&mut self, knot: usize) {
        self.task_state.copy_from_slice(&self.state);
        let (Some(bend), Some((_, first))) = (self.hold.bend(), self.hold.path()) else { return };
        let (space, k) = (self.known.setup.problem.space(), knot.saturating_sub(first).min(bend.moved.horizon()));
        self.scratch.with_buffer(space.tangent_dim(), |deviation, _| {
            space.difference(bend.moved.state(k), &self.state, deviation);
            space.integrate(bend.planned.state(k), deviation, &mut self.task_state);
        });
    }

    /// Sets the control for a knot.
    fn supervise(&mut self, knot: usize, deadline: Option<Duration>) -> Result<Option<Alarm>> {
        self.policy.follow_backup(false);
        self.policy.apply(self.known.standing(&self.refresher, &self.hold), knot, 0.0, &self.state, &mut self.control);
        let nominal = self.known.model();
        self.observer.foresee_push(
            &nominal,
            knot as f64 + nominal.lateness,
            [&self.state, &self.control],
            &mut self.scratch,
        );
        let scene = scene!(self, knot, deadline);
        let concerns = scene.concerns;
        let alarm = self.supervisor.supervise(scene, &mut self.policy, &mut self.control, &mut self.scratch)?;

        let pace = self.supervisor.pace(&scene);
        let (share, problem, clock) = (self.supervisor.share(), &self.known.setup.problem, &mut self.known.clock);
        let may_go_back = self.known.cycles.is_none()
            && knot < problem.horizon()
            && clock.obstructed_at.is_some_and(|first| knot > first);
        clock.pace = pace.min(if may_go_back { concerns.pace } else { concerns.pace.max(0.0) });
        clock.waits_at = (share == 0.0 && pace == 0.0).then(|| problem.acting_knot(knot));
        Ok(alarm)
    }
}
