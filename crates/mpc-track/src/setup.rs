//! What a tracker computes ahead of the loop, and its clones share.

use std::sync::Arc;

use ilqr::{Backend, Ilqr, Riccati};
use ocp_core::validate::{ensure_knot, ensure_positive};
use ocp_core::{Error, Plan, Problem, Result, Scratch, Stop};

use crate::reference::Reference;
use crate::refresh::LongPlan;
use crate::structure::Structure;
use crate::tail::{Tail, TailRoom};
use crate::{Options, Strategy, Timing};

/// A tick stops iterating at this relative decrease. The next tick goes on from there.
const TOLERANCE: f64 = 1e-7;
/// Of the task's largest weight: the least default penalty. A lighter one would give a limit up for the task, and one above
/// that weight would jerk the robot after a push.
const LIGHTEST_PENALTY: f64 = 0.03;
/// Keeps sums of ticks and horizons from overflowing.
pub(crate) const LAST_TICK: usize = usize::MAX / 4;
/// A short horizon may be longer than a brief plan, up to this many steps.
const LONGEST_PAST_THE_END: usize = 100;

pub(crate) struct Setup {
    pub problem: Problem,
    /// The same with no task.
    pub limits: Problem,
    pub structure: Arc<Structure>,
    pub strategy: Strategy,
    pub options: Options,
    /// The plan has the short problem's penalty.
    pub long_plan: LongPlan,
    /// For the paper's three MPC trackers.
    pub reference: Option<Reference>,
    /// The delay that we were told, in steps, and rounded to the knots by which a tick's problem starts ahead of it.
    pub delay: f64,
    pub lead: usize,
    pub timing: Option<Timing>,
}

/// The widest kernel. The default leaves very large robots to faer, which allocates on a thread's first use.
fn backend() -> Backend {
    Backend::available().pop().unwrap_or_default()
}

pub(crate) fn riccati() -> Result<Riccati> {
    Riccati::new(backend())
}

/// The weight on a violation. The default follows the task's weights where they are far from its own size.
pub(crate) fn penalty(problem: &Problem, options: &Options) -> Result<f64> {
    ensure_positive("the penalty", options.penalty)?;
    let largest = problem.largest_weight()?;
    if options.penalty != Options::default().penalty || !largest.is_normal() {
        return Ok(options.penalty);
    }
    Ok(options.penalty.clamp(LIGHTEST_PENALTY * largest, largest))
}

pub(crate) fn solver(penalty: f64) -> Result<Ilqr> {
    let mut settings = ilqr::Options::default();
    settings.tolerance = TOLERANCE;
    // A push can leave a constraint unreachable for a while. A growing penalty would then only jerk the robot.
    settings.max_penalty = penalty;
    settings.backend = backend();
    Ilqr::new(settings)
}

/// Refuses a plan that has the right sizes, but is only a guess, or was made for other dynamics.
fn ensure_usable(problem: &Problem, plan: &Plan) -> Result<()> {
    const ROUNDING: f64 = 1e-6;
    let has_gains = plan.gains.blocks().all().iter().any(|gain| *gain != 0.0);
    if plan.outcome.stop == Stop::Unsolved && !has_gains {
        return Err(Error::invalid("the plan is only a guess, with no feedback gains", "solve the problem first"));
    }
    // An unknown gap would excuse any departure. The first state may differ: a tracker starts from what it measures.
    let mut checked = plan.clone();
    if !checked.outcome.gap.is_finite() {
        checked.outcome.gap = 0.0;
    }
    let Some(reached) = checked.first_departure(problem, ROUNDING)? else { return Ok(()) };
    let what = format!("the plan does not obey this problem's dynamics at knot {}", reached - 1);
    Err(Error::invalid(what, "solve this problem, with the plan as a guess if you like"))
}

impl Setup {
    pub fn new(problem: &Problem, plan: &Plan, strategy: Strategy, mut options: Options) -> Result<Self> {
        options.validate(problem.time_step())?;
        options.penalty = penalty(problem, &options)?;
        if options.adapt && problem.dynamics().has_contacts() {
            let remedy = "it takes each landing for an error of the model, and the robot falls; turn `adapt` off";
            return Err(Error::invalid("adaptation does not work on legs", remedy));
        }
        plan.validate(problem, problem.horizon())?;
        ensure_knot(problem.start_tick(), 0, LAST_TICK)?;
        ensure_usable(problem, plan)?;
        // A plan is stationary at its multipliers plus its penalty times its violations. The penalty changes here, so the
        // multipliers take that part over.
        let (mut softened, mut scratch) = (plan.clone(), Scratch::new());
        ilqr::update_multipliers(&problem.window(), &plan.trajectory, &mut softened.multipliers, &mut scratch);
        scratch.take_failure()?;
        softened.multipliers.penalty = options.penalty;

        let structure = Arc::new(Structure::new(problem, plan));
        let reference = match strategy {
            Strategy::Mean => Some(Reference::mean(problem, &options)?),
            Strategy::Marginal => Some(Reference::marginal(problem, plan, &structure, &options)?),
            Strategy::Conditional => Some(Reference::conditional(problem, plan, &structure, &options)?),
            Strategy::Feedback | Strategy::Value | Strategy::Replan => None,
        };
        let mut tail = None;
        if strategy == Strategy::Value {
            tail = Some(Tail::new(problem, &softened, &mut TailRoom::new(&softened, riccati()?))?);
        }
        let delay = options.delay / problem.time_step();
        let long_plan = LongPlan { plan: softened, tail };
        Ok(Self {
            problem: problem.clone(),
            limits: problem.feasibility_problem(),
            structure,
            strategy,
            options,
            long_plan,
            reference,
            delay,
            lead: delay.round() as usize,
            timing: None,
        })
    }

    pub fn solves(&self) -> bool {
        self.strategy != Strategy::Feedback
    }

    /// Whether there is any obstacle or limit for the supervisor to keep from.
    pub fn has_hazards(&self) -> bool {
        self.options.supervise && (self.has_constraints() || !self.problem.avoidances().is_empty())
    }

    pub fn has_constraints(&self) -> bool {
        self.problem.linear_term_rows().start > 0
    }

    pub fn has_hard_margin(&self) -> bool {
        self.problem.avoidances().iter().any(|avoidance| avoidance.rows.is_some())
    }

    /// The short horizon.
    pub fn short(&self) -> usize {
        let past_the_end = if self.options.stop_at_end { 0 } else { LONGEST_PAST_THE_END };
        self.options.horizon.min(self.problem.horizon().max(past_the_end))
    }

    /// The most steps in a short problem.
    pub fn longest(&self) -> usize {
        let (within, past) = self.steps(0);
        (within + past).max(self.short())
    }

    /// The steps of the short problem at a knot: those within the plan, and those past its end.
    pub fn steps(&self, knot: usize) -> (usize, usize) {
        let left = self.problem.horizon().saturating_sub(knot);
        let within = if self.strategy == Strategy::Replan { left } else { self.short().min(left) };
        let stops = (self.options.stop_at_end || self.problem.cycle().is_some()) && left > 0;
        (within, if stops { 0 } else { self.short().saturating_sub(within) })
    }
}
