//! Plans.

use std::ffi::{CString, c_char};

use mpc_track::{Plant, Strategy, Tracker};
use ocp_core::validate::ensure_knot;
use ocp_core::{Obstacles, Plan, Problem};
use ocp_plan::{Motion, Planned};
use ocp_risk::Risk;
use pilqr_scenario::{Scenario, Workcell, save_plan};

use crate::pointers::{Out, create, free, numbers, shared, text};
use crate::scenario::step;
use crate::status::{Failure, Result, guarded};
use crate::{PilqrScenario, PilqrStatus};

/// A converged plan, with all that its trackers need.
pub struct PilqrPlan {
    problem: Problem,
    plan: Plan,
    robot_name: String,
    tracker_options: mpc_track::Options,
    /// With the uncertainty, and on the plan's steps.
    plant: Plant,
    /// With any that the plan does not know.
    obstacles: Obstacles,
    warnings: CString,
    chosen: usize,
}

/// The sizes of a plan.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct PilqrPlanSizes {
    /// Numbers in a state.
    pub state_len: usize,
    /// Numbers in the difference of two states: one fewer for each quaternion.
    pub tangent_len: usize,
    /// Numbers in a control.
    pub control_len: usize,
    /// Its steps. It has a state at each knot from 0 to this, and a control and a gain at each but the last.
    pub horizon: usize,
    /// Seconds between knots.
    pub dt: f64,
}

impl PilqrPlan {
    fn new(scenario: Scenario, plan: Plan, of_file: Option<String>) -> Result<Self> {
        if !plan.converged() {
            return Err(Failure::NotConverged(Box::new(plan.outcome)));
        }
        let of_plan: Vec<String> = scenario.review(&plan)?.into_iter().map(|finding| finding.message).collect();
        Ok(Self {
            problem: scenario.problem().fixed_for(&plan)?,
            plant: scenario.fixed_for(&plan)?.plant().clone(),
            chosen: scenario.chosen(&plan).unwrap_or(0),
            plan,
            robot_name: scenario.robot_name().into(),
            tracker_options: scenario.tracker_options().clone(),
            obstacles: scenario.world().obstacles().clone(),
            warnings: lines(&[scenario.warnings(), of_file.as_slice(), &of_plan].concat()),
        })
    }

    pub(crate) fn of_planner(cell: &Workcell, planned: Planned, tracker_options: mpc_track::Options) -> Self {
        let Planned { problem, plan, chosen, .. } = planned;
        let recovery = Vec::from_iter(plan.outcome.recovery.iter().map(ToString::to_string));
        let warnings = lines(&[&cell.warnings[..], &recovery].concat());
        let (robot_name, obstacles) = (cell.robot_name().into(), problem.obstacles().clone());
        Self { problem, plan, robot_name, tracker_options, plant: cell.plant.clone(), obstacles, warnings, chosen }
    }

    pub(crate) fn motion(&self) -> Result<Motion> {
        Ok(Motion::new(&self.problem, &self.plan)?)
    }

    pub(crate) fn tracker(&self, strategy: Strategy) -> Result<Tracker> {
        let mut tracker = Tracker::new(&self.problem, &self.plan, strategy, self.tracker_options.clone())?;
        // A tracker that refreshes takes any change for news.
        if !self.obstacles.iter().eq(self.problem.obstacles().iter()) {
            tracker.obstacles_mut().copy_from(&self.obstacles)?;
        }
        Ok(tracker)
    }

    pub(crate) fn risk(&self, strategy: Strategy, precision: f64, seed: u64) -> Result<Risk> {
        let mut options = ocp_risk::Options::default();
        (options.plant, options.tracker) = (self.plant.clone(), self.tracker_options.clone());
        (options.precision, options.seed) = (precision, seed);
        Ok(Risk::estimate_among(&self.problem, (&self.obstacles, None), &self.plan, strategy, &options)?)
    }

    fn solve(scenario: Scenario) -> Result<Self> {
        let plan = scenario.solve()?;
        Self::new(scenario, plan, None)
    }
}

fn lines(texts: &[String]) -> CString {
    CString::new(texts.join("\n").replace('\0', "")).unwrap_or_default()
}

/// Plans from the scenario's start, at tick 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_solve(scenario: *const PilqrScenario, plan: *mut *mut PilqrPlan) -> PilqrStatus {
    guarded(|| unsafe { create("plan", plan, || PilqrPlan::solve(shared("scenario", scenario)?.current()?)) })
}

/// Plans the same task from another state and tick: from where the robot is, or for pilqr_tracker_swap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_solve_from(
    scenario: *const PilqrScenario,
    tick: usize,
    state: *const f64,
    state_len: usize,
    plan: *mut *mut PilqrPlan,
) -> PilqrStatus {
    guarded(|| unsafe {
        create("plan", plan, || {
            let scenario = shared("scenario", scenario)?.current()?;
            let state = numbers("state", state, state_len, scenario.problem().space().dim())?;
            PilqrPlan::solve(scenario.restarted(tick, state)?)
        })
    })
}

/// Reads a plan.json that was saved for this scenario, as by `pilqr plan`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_load(
    scenario: *const PilqrScenario,
    path: *const c_char,
    plan: *mut *mut PilqrPlan,
) -> PilqrStatus {
    guarded(|| unsafe {
        create("plan", plan, || {
            let scenario = shared("scenario", scenario)?.current()?;
            let (plan, warning) = scenario.load_plan(text("path", path)?)?;
            PilqrPlan::new(scenario, plan, warning)
        })
    })
}

/// What is suspect in a plan, or in its scenario or planner, a line each, or "". The text lasts as long as the plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_warnings(plan: *const PilqrPlan, warnings: *mut *const c_char) -> PilqrStatus {
    guarded(|| unsafe {
        Out::one("warnings", warnings)?.set(shared("plan", plan)?.warnings.as_ptr());
        Ok(())
    })
}

/// Writes a plan.json.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_save(plan: *const PilqrPlan, path: *const c_char) -> PilqrStatus {
    guarded(|| unsafe {
        let PilqrPlan { problem, plan, robot_name, .. } = shared("plan", plan)?;
        Ok(save_plan(text("path", path)?, robot_name, problem, plan)?)
    })
}

/// Its cost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_cost(plan: *const PilqrPlan, cost: *mut f64) -> PilqrStatus {
    guarded(|| unsafe {
        Out::one("cost", cost)?.set(shared("plan", plan)?.plan.outcome.cost);
        Ok(())
    })
}

/// The seconds that it takes: for the shortest motion, or under a `free_duration`, the planner's choice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_duration(plan: *const PilqrPlan, duration: *mut f64) -> PilqrStatus {
    guarded(|| unsafe {
        Out::one("duration", duration)?.set(shared("plan", plan)?.plan.duration());
        Ok(())
    })
}

/// Which of a set of grasps it ends in, counting from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_chosen(plan: *const PilqrPlan, chosen: *mut usize) -> PilqrStatus {
    guarded(|| unsafe {
        Out::one("chosen", chosen)?.set(shared("plan", plan)?.chosen);
        Ok(())
    })
}

/// Its sizes and its time step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_sizes(plan: *const PilqrPlan, sizes: *mut PilqrPlanSizes) -> PilqrStatus {
    guarded(|| unsafe {
        let problem = &shared("plan", plan)?.problem;
        Out::one("sizes", sizes)?.set(PilqrPlanSizes {
            state_len: problem.space().dim(),
            tangent_len: problem.space().tangent_dim(),
            control_len: problem.control_dim(),
            horizon: problem.horizon(),
            dt: problem.time_step(),
        });
        Ok(())
    })
}

/// The time of a knot, from 0 to the horizon, in seconds since tick 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_time(plan: *const PilqrPlan, knot: usize, time: *mut f64) -> PilqrStatus {
    guarded(|| unsafe {
        let problem = &shared("plan", plan)?.problem;
        ensure_knot(knot, 0, problem.horizon())?;
        Out::one("time", time)?.set((problem.start_tick() as f64 + knot as f64) * problem.time_step());
        Ok(())
    })
}

/// Its state at a knot, from 0 to the horizon.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_state(
    plan: *const PilqrPlan,
    knot: usize,
    state: *mut f64,
    state_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let path = &shared("plan", plan)?.plan.trajectory;
        ensure_knot(knot, 0, path.horizon())?;
        Out::many("state", state, state_len, path.state(knot).len())?.copy_from(path.state(knot));
        Ok(())
    })
}

/// Its control from a knot to the next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_control(
    plan: *const PilqrPlan,
    knot: usize,
    control: *mut f64,
    control_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let path = &shared("plan", plan)?.plan.trajectory;
        ensure_knot(knot, 0, path.horizon() - 1)?;
        Out::many("control", control, control_len, path.control(knot).len())?.copy_from(path.control(knot));
        Ok(())
    })
}

/// Its gain at that knot: control_len rows of tangent_len numbers, row after row. The feedback law is the plan's control
/// plus the gain times the state less the plan's. In that difference, a quaternion gives a rotation vector in its own axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_gain(
    plan: *const PilqrPlan,
    knot: usize,
    gain: *mut f64,
    gain_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let plan = &shared("plan", plan)?.plan;
        ensure_knot(knot, 0, plan.horizon() - 1)?;
        let matrix = plan.gains.at(knot);
        let gain = Out::many("gain", gain, gain_len, matrix.nrows() * matrix.ncols())?;
        matrix.row_iter().flat_map(|row| row.iter()).enumerate().for_each(|(index, entry)| gain.set_at(index, *entry));
        Ok(())
    })
}

/// The next state by the plan's own model, to try a loop without a robot. `next` may be `state` itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_step(
    plan: *const PilqrPlan,
    state: *const f64,
    state_len: usize,
    control: *const f64,
    control_len: usize,
    next: *mut f64,
) -> PilqrStatus {
    guarded(|| unsafe { step(&shared("plan", plan)?.problem, 0, (state, state_len), (control, control_len), next) })
}

/// Frees a plan. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_free(plan: *mut PilqrPlan) {
    guarded(|| {
        unsafe { free(plan) };
        Ok(())
    });
}
