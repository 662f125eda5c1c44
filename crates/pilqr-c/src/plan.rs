//! Plans.

use std::ffi::{CString, c_char};

use ocp_core::Plan;
use ocp_core::validate::ensure_knot;
use pilqr_scenario::{Scenario, save_plan};

use crate::pointers::{Out, create, free, numbers, shared, text};
use crate::status::{Failure, Result, guarded};
use crate::{PilqrScenario, PilqrStatus};

/// A converged plan, with its scenario.
pub struct PilqrPlan {
    pub(crate) scenario: Scenario,
    pub(crate) plan: Plan,
    warnings: CString,
}

impl PilqrPlan {
    fn new(scenario: Scenario, plan: Plan, of_file: Option<String>) -> Result<Self> {
        if !plan.converged() {
            return Err(Failure::NotConverged(plan.outcome));
        }
        let of_plan: Vec<String> = scenario.review(&plan)?.into_iter().map(|finding| finding.message).collect();
        let warnings = [scenario.warnings(), of_file.as_slice(), &of_plan].concat().join("\n");
        Ok(Self { scenario, plan, warnings: CString::new(warnings).unwrap_or_default() })
    }

    fn solve(scenario: Scenario) -> Result<Self> {
        let plan = scenario.solve()?;
        Self::new(scenario, plan, None)
    }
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

/// What is suspect in a plan or its scenario, a line each, or "". The text lasts as long as the plan.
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
        let PilqrPlan { scenario, plan, .. } = shared("plan", plan)?;
        Ok(save_plan(text("path", path)?, scenario.robot_name(), scenario.problem(), plan)?)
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

/// Frees a plan. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_plan_free(plan: *mut PilqrPlan) {
    guarded(|| {
        unsafe { free(plan) };
        Ok(())
    });
}
