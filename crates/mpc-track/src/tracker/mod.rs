//! The tracker: how to make one, and what can change between its ticks.

mod clock;
mod short;
mod swap;
mod tick;

use std::sync::Arc;
use std::time::Duration;

use ilqr::Ilqr;
use ocp_core::validate::ensure_vector;
use ocp_core::{Error, Obstacles, Parameters, Plan, Problem, Result, Scratch, Solver};

use self::clock::PlanClock;
use crate::cycles::Cycles;
use crate::estimate::Observer;
use crate::hold::Hold;
use crate::model::Model;
use crate::policy::{Policy, Standing};
use crate::reference::ConditionalRoom;
use crate::refresh::{LongPlan, Refresher};
use crate::setup::{self, Setup};
use crate::supervise::Supervisor;
use crate::{Goal, Options, Strategy, Timing};

/// Follows a plan by one of the [`Strategy`]s. Set-up allocates; nothing after it does.
///
/// - A state that is not finite is an error, and leaves the tracker as it was.
/// - A wild or frozen measurement, an obstruction, or a way that is not clear raises an [`Alarm`](crate::Alarm), and the
///   plan waits for the robot.
/// - If the short solve fails, the control comes from the last good policy.
/// - A model that [reports a failure](Scratch::fail) makes the tick an error. The tracker stays usable.
/// - After skipped ticks it goes on at the tick that it is given. An earlier tick starts afresh from the plan.
/// - Past the plan's end it holds the goal: the state of rest nearest to the plan's last.
/// - On a problem with a [cycle](ocp_core::Cycle) it never gets there, but goes round for as long as it runs.
#[derive(Clone)]
pub struct Tracker<S = Ilqr> {
    known: Known,
    solver: S,
    observer: Observer,
    supervisor: Supervisor,
    hold: Hold,
    refresher: Option<Refresher>,
    policy: Policy,
    conditional_room: ConditionalRoom,
    scratch: Scratch,
    /// The state at which the next control will act, and that control.
    state: Vec<f64>,
    control: Vec<f64>,
    /// That state as the task sees it, which differs once the goal has moved.
    task_state: Vec<f64>,
    last_tick: Option<usize>,
    /// What the work after recent short solves took, under a deadline.
    closing_time: Duration,
}

/// What a tick only reads.
#[derive(Clone)]
struct Known {
    setup: Arc<Setup>,
    obstacles: Obstacles,
    parameters: Parameters,
    cycles: Option<Cycles>,
    clock: PlanClock,
}

impl Known {
    fn model(&self) -> Model<'_> {
        let PlanClock { lag, waits_at, .. } = self.clock;
        let lateness = self.setup.delay - self.setup.lead as f64 + (self.elapsed() + lag) as f64;
        let (problem, obstacles, parameters) = (&self.setup.problem, &self.obstacles, &self.parameters);
        Model { problem, obstacles, parameters, offset: &[], lateness, lag, waits_at }
    }

    /// The knots that repeats of a cycle have taken.
    fn elapsed(&self) -> usize {
        self.cycles.as_ref().map_or(0, Cycles::elapsed)
    }

    /// The long plan: the first, the latest that refreshing has made, or the present cycle's.
    fn long_plan<'a>(&'a self, refresher: &'a Option<Refresher>) -> &'a LongPlan {
        let own = self.cycles.as_ref().map_or(&self.setup.long_plan, |cycles| &cycles.long_plan);
        refresher.as_ref().and_then(Refresher::long_plan).unwrap_or(own)
    }

    fn standing<'a>(&'a self, refresher: &'a Option<Refresher>, hold: &'a Hold) -> Standing<'a> {
        Standing { problem: &self.setup.problem, plan: &self.long_plan(refresher).plan, hold }
    }
}

impl Tracker {
    /// A tracker for a solved plan of this problem. Its first tick is the problem's [`start_tick`](Problem::start_tick).
    pub fn new(problem: &Problem, plan: &Plan, strategy: Strategy, options: Options) -> Result<Self> {
        let solver = setup::solver(setup::penalty(problem, &options)?)?;
        Self::with_solver(problem, plan, strategy, options, solver)
    }
}

impl<S: Solver> Tracker<S> {
    /// As [`new`](Tracker::new), with your own solver for the short problems.
    pub fn with_solver(
        problem: &Problem,
        plan: &Plan,
        strategy: Strategy,
        mut options: Options,
        solver: S,
    ) -> Result<Self> {
        let retimed = Timing::of(problem, plan, &mut options)?;
        let as_planned;
        let (timing, problem, plan) = match &retimed {
            Some((timing, problem, plan)) => (Some(*timing), problem, plan),
            None => {
                as_planned = problem.fixed_for(plan)?;
                (None, &as_planned, plan)
            }
        };
        let setup = Arc::new(Setup { timing, ..Setup::new(problem, plan, strategy, options)? });
        let mut scratch = Scratch::new();
        problem.warm_up(&mut scratch);
        let cycles = Cycles::new(&setup, &mut scratch)?;
        let known = Known {
            setup,
            obstacles: problem.obstacles().clone(),
            parameters: problem.parameters().clone(),
            cycles,
            clock: PlanClock::ON_TIME,
        };
        let (setup, options) = (&*known.setup, &known.setup.options);
        let hold = Hold::new(problem, plan, setup.longest(), options, setup::riccati()?, &mut scratch)?;
        let observer = Observer::new(setup, &mut scratch)?;
        let supervisor = Supervisor::new(setup, &mut scratch)?;
        let mut refresher = None;
        // `Replan` makes a new plan at every tick as it is.
        if options.refresh && strategy != Strategy::Replan {
            let (solver, riccati, on_thread) =
                (setup::solver(options.penalty)?, setup::riccati()?, options.deadline.is_some());
            refresher = Some(Refresher::new(&known.model(), setup.long_plan.clone(), solver, riccati, on_thread)?);
        }
        let (within, _) = setup.steps(0);
        let mut tracker = Self {
            policy: Policy::new(known.standing(&None, &hold), setup.longest()),
            conditional_room: ConditionalRoom::new(problem, if strategy == Strategy::Conditional { within } else { 0 }),
            known,
            solver,
            observer,
            supervisor,
            hold,
            refresher,
            scratch,
            state: problem.initial_state().to_vec(),
            control: plan.trajectory.control(0).to_vec(),
            task_state: problem.initial_state().to_vec(),
            last_tick: None,
            closing_time: Duration::ZERO,
        };
        tracker.reserve();
        Ok(tracker)
    }

    /// The problem that it tracks, whose step is its tick. Under a free duration or its own `tick`, that is not the one it was given.
    pub fn problem(&self) -> &Problem {
        &self.known.setup.problem
    }

    /// The plan that it was given, on the grid of its ticks.
    #[doc(hidden)]
    pub fn plan(&self) -> &Plan {
        &self.known.setup.long_plan.plan
    }

    /// How it tracks.
    pub fn strategy(&self) -> Strategy {
        self.known.setup.strategy
    }

    /// The obstacles that it avoids.
    pub fn obstacles(&self) -> &Obstacles {
        &self.known.obstacles
    }

    /// Add, move or remove obstacles between ticks, up to the capacity that the problem was built with. To take a whole
    /// set, use [`Obstacles::copy_from`]: with a set of another capacity in its place, ticks fail.
    pub fn obstacles_mut(&mut self) -> &mut Obstacles {
        self.notice_change();
        &mut self.known.obstacles
    }

    /// The parameters that its models see.
    pub fn parameters(&self) -> &Parameters {
        &self.known.parameters
    }

    /// Changes one of the problem's parameters between ticks.
    pub fn set_parameter(&mut self, name: &str, values: &[f64]) -> Result<()> {
        self.known.parameters.set(name, values)?;
        self.notice_change();
        self.observer.set_parameter(name, values)
    }

    /// Moves the goal of the options' [`goal_frame`](Options::goal_frame). Call it before a tick, as often as you like.
    ///
    /// The rest of the plan bends toward the goal, with its costs, and the tracker follows that by its own strategy. After
    /// the plan's end it follows the goal itself. Short of a goal out of reach, the robot rests as near as it can get.
    pub fn move_goal(&mut self, goal: Goal) -> Result<()> {
        if self.known.cycles.is_some() {
            return Err(Error::invalid("a motion that repeats has no goal to move", "steer it instead"));
        }
        self.hold.move_goal(goal)
    }

    /// Gives a motion that [repeats](ocp_core::Cycle) another velocity, ahead and to the left in m/s, and rate of turn to
    /// the left in rad/s. A gait takes them up with its next cycle. Call it between ticks, as often as you like.
    ///
    /// Fails, unchanged, if the plan does not repeat, or if the robot cannot go so fast.
    pub fn steer(&mut self, velocity: [f64; 2], turn_rate: f64) -> Result<()> {
        let Known { setup, parameters, cycles, clock, .. } = &mut self.known;
        let refusal =
            || Error::invalid("only a motion that repeats can be steered", "use a gait with no number of cycles");
        let next_knot =
            self.last_tick.map_or(0, |tick| (tick + 1).saturating_sub(setup.problem.start_tick())) + setup.lead;
        let next_knot = next_knot.saturating_sub(clock.lag);
        cycles.as_mut().ok_or_else(refusal)?.steer(&setup.problem, next_knot, velocity, turn_rate, parameters)
    }

    /// Says what was really sent in place of the last control, as after a driver's own limits. Prediction and adaptation
    /// then use that.
    pub fn report_applied(&mut self, control: &[f64]) -> Result<()> {
        ensure_vector("the applied control", control, self.control.len())?;
        if self.last_tick.is_none() {
            return Err(Error::invalid("the applied control", "there has been no tick for it to replace"));
        }
        self.observer.amend(control);
        Ok(())
    }

    /// What [adaptation](Options::adapt) has learnt, by name: the robot's own uncertain parameters; `offset`, a rate in
    /// the state's tangent, unless the robot has one of its own; and `delay`, in seconds. Empty without adaptation.
    pub fn estimates(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.observer.estimates()
    }

    /// The latest good short solution: what the tracker expects to happen next, from when the last control acts. Its
    /// controls are for the plan's model, without what adaptation adds.
    pub fn short_plan(&self) -> Option<&Plan> {
        self.policy.latest()
    }

    /// The time of the [short plan](Self::short_plan)'s first knot, in seconds since tick zero.
    pub fn short_plan_time(&self) -> Option<f64> {
        let (problem, lateness) = (self.problem(), self.known.model().lateness);
        let tick = (problem.start_tick() + self.policy.first_knot()) as f64 + lateness;
        self.short_plan().map(|_| tick * problem.time_step())
    }

    fn notice_change(&mut self) {
        if let Some(refresher) = &mut self.refresher {
            refresher.notice_change();
        }
    }
}
