//! The tracker: one tick from a measured state to a control.

use std::sync::Arc;
use std::time::Duration;

use ilqr::Ilqr;
use ocp_core::validate::{ensure_knot, ensure_len, ensure_state};
use ocp_core::{Budget, Error, Objective, Obstacles, Parameters, Plan, Problem, Result, Scratch, Solver, Stop, Window};

use crate::hold::Hold;
use crate::policy::{Policy, Standing};
use crate::reference::{ConditionalRoom, Reference};
use crate::tail::Tail;
use crate::{Command, Controller, Options, Strategy};

/// A tick stops iterating at this relative decrease. The next tick goes on from there.
const TOLERANCE: f64 = 1e-7;
/// Keeps sums of ticks and horizons from overflowing.
const LAST_TICK: usize = usize::MAX / 4;

/// What a strategy computes ahead of the loop.
enum Guide {
    Feedback,
    Reference(Reference),
    Value(Tail),
    Replan,
}

/// The part of a tracker that its clones share.
struct Setup {
    problem: Problem,
    plan: Plan,
    hold: Hold,
    strategy: Strategy,
    guide: Guide,
    options: Options,
}

impl Setup {
    fn standing(&self) -> Standing<'_> {
        Standing { problem: &self.problem, plan: &self.plan, hold: &self.hold.plan }
    }

    /// The steps of the short problem at a knot.
    fn steps(&self, knot: usize) -> usize {
        let (short, left) = (self.options.horizon.min(self.plan.horizon()), self.plan.horizon().saturating_sub(knot));
        match self.guide {
            _ if left == 0 => short,
            Guide::Replan => left,
            _ => short.min(left),
        }
    }
}

/// Follows a plan by one of the [`Strategy`]s. Set-up allocates; nothing after it does.
///
/// - A state that is not finite is an error, and leaves the tracker as it was.
/// - If the short solve fails, the control comes from the last good policy.
/// - A model that [reports a failure](Scratch::fail) makes the tick an error. [`feedback`](Self::feedback) still works.
/// - After skipped ticks it goes on at the tick that it is given. An earlier tick starts afresh from the plan.
/// - Past the plan's end it holds the goal: the state of rest nearest to the plan's last.
#[derive(Clone)]
pub struct Tracker<S = Ilqr> {
    setup: Arc<Setup>,
    solver: S,
    obstacles: Obstacles,
    parameters: Parameters,
    policy: Policy,
    conditional_room: ConditionalRoom,
    last_tick: Option<usize>,
}

/// Refuses a plan that has the right sizes, but was made for other dynamics.
fn ensure_follows(problem: &Problem, plan: &Plan) -> Result<()> {
    const ROUNDING: f64 = 1e-6;
    // The first state may differ: a tracker starts from what it measures.
    let Some(reached) = plan.first_departure(problem, ROUNDING)? else { return Ok(()) };
    let what = format!("the plan does not obey this problem's dynamics at knot {}", reached - 1);
    Err(Error::invalid(what, "solve this problem, with the plan as a guess if you like"))
}

impl Tracker {
    /// A tracker for a plan of this problem. Its first tick is the problem's [`start_tick`](Problem::start_tick).
    pub fn new(problem: &Problem, plan: &Plan, strategy: Strategy, options: Options) -> Result<Self> {
        options.validate()?;
        let mut settings = ilqr::Options::default();
        // A push can leave a constraint unreachable for a while. A growing penalty would then only jerk the robot.
        (settings.tolerance, settings.max_penalty) = (TOLERANCE, options.penalty);
        Self::with_solver(problem, plan, strategy, options, Ilqr::new(settings)?)
    }
}

impl<S: Solver> Tracker<S> {
    /// As [`new`](Tracker::new), with your own solver for the short problems.
    pub fn with_solver(
        problem: &Problem,
        plan: &Plan,
        strategy: Strategy,
        options: Options,
        solver: S,
    ) -> Result<Self> {
        options.validate()?;
        plan.validate(problem, problem.horizon())?;
        ensure_knot(problem.start_tick(), 0, LAST_TICK)?;
        ensure_follows(problem, plan)?;
        // A plan is stationary at its multipliers plus its penalty times its violations. The penalty changes here, so the
        // multipliers take that part over.
        let mut softened = plan.clone();
        let mut scratch = Scratch::new();
        problem.window().update_multipliers(&plan.trajectory, &mut softened.multipliers, &mut scratch);
        scratch.take_failure()?;
        softened.multipliers.penalty = options.penalty;
        let guide = match strategy {
            Strategy::Feedback => Guide::Feedback,
            Strategy::Mean => Guide::Reference(Reference::mean(problem, &options)?),
            Strategy::Marginal => Guide::Reference(Reference::marginal(problem, plan, &options)?),
            Strategy::Conditional => Guide::Reference(Reference::conditional(problem, plan, &options)?),
            Strategy::Value => Guide::Value(Tail::new(problem, &softened)?),
            Strategy::Replan => Guide::Replan,
        };
        let setup = Setup {
            problem: problem.clone(),
            hold: Hold::new(problem, plan)?,
            plan: softened,
            strategy,
            guide,
            options,
        };
        let mut tracker = Self {
            policy: Policy::new(setup.standing(), setup.steps(0)),
            conditional_room: ConditionalRoom::new(
                problem,
                if strategy == Strategy::Conditional { setup.steps(0) } else { 0 },
            ),
            obstacles: problem.obstacles().clone(),
            parameters: problem.parameters().clone(),
            setup: Arc::new(setup),
            solver,
            last_tick: None,
        };
        tracker.warm_up();
        Ok(tracker)
    }

    /// Lets the solver take its memory for both kinds of short problem.
    fn warm_up(&mut self) {
        let setup = self.setup.clone();
        for knot in [0, setup.plan.horizon()].into_iter().filter(|_| !matches!(setup.guide, Guide::Feedback)) {
            let reserve = |solver: &mut S, window: &Window<'_>, draft: &mut Plan| {
                solver.reserve(window, draft);
                Ok(())
            };
            self.with_short_problem(knot, setup.plan.trajectory.state(knot), reserve).ok();
        }
    }

    /// The problem that it tracks.
    pub fn problem(&self) -> &Problem {
        &self.setup.problem
    }

    /// How it tracks.
    pub fn strategy(&self) -> Strategy {
        self.setup.strategy
    }

    /// The obstacles that it avoids.
    pub fn obstacles(&self) -> &Obstacles {
        &self.obstacles
    }

    /// Add, move or remove obstacles between ticks, up to the capacity that the problem was built with. To take a whole
    /// set, use [`Obstacles::copy_from`]: with a set of another capacity in its place, ticks fail.
    pub fn obstacles_mut(&mut self) -> &mut Obstacles {
        &mut self.obstacles
    }

    /// The parameters that its models see.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// Changes one of the problem's parameters between ticks. It allocates nothing.
    pub fn set_parameter(&mut self, name: &str, values: &[f64]) -> Result<()> {
        self.parameters.set(name, values)
    }

    /// The latest good short solution: what the tracker expects to happen next.
    pub fn short_plan(&self) -> Option<&Plan> {
        self.policy.latest()
    }

    /// The control for a fast inner loop, `elapsed` after the last tick: the feedback law of the latest short solution,
    /// about its interpolated state. It solves nothing, and is finite and within bounds.
    pub fn feedback(&mut self, elapsed: Duration, state: &[f64]) -> Result<&[f64]> {
        let problem = &self.setup.problem;
        ensure_state("the measured state", state, problem.space())?;
        let since_start = self.last_tick.map_or(0.0, |tick| tick as f64 - problem.start_tick() as f64);
        let position = (since_start + elapsed.as_secs_f64() / problem.time_step()).max(0.0);
        self.policy.drop_if_misled(self.setup.standing(), position as usize, state);
        self.policy.apply(self.setup.standing(), position as usize, position.fract(), state);
        Ok(&self.policy.control)
    }

    /// Takes over the plan of a tracker that another thread has set up, and leaves the old one in its place, to be
    /// dropped outside the loop. It allocates nothing. Call it just before a tick.
    ///
    /// The running tracker's obstacles carry on, with their ids. None is dropped silently: if `incoming` has one that the
    /// running tracker lacks, add it here, or remove it there.
    ///
    /// Fails, with both unchanged, in that case, or if the new plan has other dimensions, another time step or no room for
    /// the obstacles, or does not cover the next tick. Its model may differ, as with a new payload, and is not compared.
    pub fn swap(&mut self, incoming: &mut Self) -> Result<()> {
        let (old, new) = (&self.setup.problem, &incoming.setup.problem);
        ensure_len("the new plan's state", new.space().dim(), old.space().dim())?;
        ensure_len("the new plan's tangent", new.space().tangent_dim(), old.space().tangent_dim())?;
        ensure_len("the new plan's control", new.control_dim(), old.control_dim())?;
        if new.time_step() != old.time_step() {
            return Err(Error::invalid("the new plan", "it has another time step; plan with the running one"));
        }
        if self.last_tick.is_some_and(|tick| new.start_tick() > tick + 1) {
            return Err(Error::invalid("the new plan", "it has not started yet; swap it in at its start tick"));
        }
        if self.last_tick.is_some_and(|tick| new.start_tick() + new.horizon() <= tick + 1) {
            return Err(Error::invalid("the new plan", "it is already over; give its problem a `start_tick`"));
        }
        let is_known = |(id, new)| self.obstacles.iter().any(|(known_id, known)| known_id == id || known == new);
        if !incoming.obstacles.iter().all(is_known) {
            let remedy = "the running tracker lacks it; add it there, or remove it from the incoming tracker";
            return Err(Error::invalid("an obstacle of the new plan", remedy));
        }
        incoming.obstacles.copy_from(&self.obstacles)?;
        incoming.last_tick = self.last_tick;
        incoming.policy.forget();
        std::mem::swap(self, incoming);
        Ok(())
    }

    /// Hands `work` the short problem at a knot, with its warm start.
    fn with_short_problem(
        &mut self,
        knot: usize,
        state: &[f64],
        work: impl FnOnce(&mut S, &Window<'_>, &mut Plan) -> Result<()>,
    ) -> Result<()> {
        let Setup { problem, plan, hold, guide, .. } = &*self.setup;
        let (steps, tracking, tail);
        steps = self.setup.steps(knot);
        let objective = match guide {
            _ if knot >= plan.horizon() => Objective::Hold(hold),
            Guide::Reference(reference) => {
                tracking = reference.aim(
                    &plan.trajectory,
                    (knot, steps),
                    (problem.space(), state),
                    &mut self.conditional_room,
                );
                Objective::Track(&tracking)
            }
            Guide::Value(value) if knot + steps < plan.horizon() => {
                tail = value.at(plan, knot + steps);
                Objective::WithTail(&tail)
            }
            _ => Objective::Own,
        };
        let window = Window::new(problem, knot, steps, state, objective)?;
        let window = window.with_obstacles(&self.obstacles)?.with_parameters(&self.parameters)?;
        self.policy.warm_start(self.setup.standing(), knot, steps);
        work(&mut self.solver, &window, &mut self.policy.draft)
    }

    /// Whether the short solve gave a solution to use. The only error is a model's own.
    fn solve(&mut self, knot: usize, state: &[f64]) -> Result<bool> {
        let Options { clock, deadline, max_iterations, .. } = &self.setup.options;
        let (clock, mut budget) = (clock.clone(), Budget::iterations(*max_iterations));
        if let Some(allowed) = *deadline {
            budget = budget.until(&*clock, clock.now().saturating_add(allowed));
        }
        let refine = |solver: &mut S, window: &Window<'_>, draft: &mut Plan| {
            solver.refine(window, draft, budget)?;
            draft.validate(window.problem(), window.horizon())
        };
        let solved = match self.with_short_problem(knot, state, refine) {
            Ok(()) => self.policy.draft.outcome.stop != Stop::Stalled,
            Err(failure @ Error::Model { .. }) => return Err(failure),
            Err(_) => false,
        };
        if solved {
            self.policy.adopt(knot);
        }
        Ok(solved)
    }
}

impl<S: Solver> Controller for Tracker<S> {
    fn tick(&mut self, tick: usize, state: &[f64]) -> Result<Command<'_>> {
        let problem = &self.setup.problem;
        ensure_state("the measured state", state, problem.space())?;
        ensure_len("the obstacle set", self.obstacles.capacity(), problem.obstacles().capacity())?;
        if !(problem.start_tick()..=LAST_TICK).contains(&tick) {
            return Err(Error::invalid(
                "the tick",
                "it is not in the plan's time; count up from the problem's `start_tick`",
            ));
        }
        let knot = tick - problem.start_tick();
        let previous = self.last_tick.replace(tick);
        if previous.is_some_and(|previous| tick < previous) {
            self.policy.forget();
        }
        self.policy.drop_if_misled(self.setup.standing(), knot, state);
        let attempted = !matches!(self.setup.guide, Guide::Feedback);
        let solved = attempted && self.solve(knot, state)?;
        self.policy.apply(self.setup.standing(), knot, 0.0, state);
        Ok(Command {
            control: &self.policy.control,
            outcome: self.policy.latest().filter(|_| solved).map(|plan| &plan.outcome),
            fallback: attempted && !solved,
            holding: knot >= self.setup.plan.horizon(),
            skipped: previous.map_or(0, |previous| tick.saturating_sub(previous + 1)),
        })
    }
}
