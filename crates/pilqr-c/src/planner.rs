//! Planners.

use std::ffi::c_char;

use ocp_core::Error;
use ocp_plan::{Log, Stage};
use pilqr_scenario::Workcell;

use crate::names::Names;
use crate::obstacle::{find, in_place_of};
use crate::pointers::{Out, create, exclusive, free, optional, shared, text};
use crate::status::{Failure, Result, guarded};
use crate::{
    PilqrManner, PilqrObstacle, PilqrPlan, PilqrPlanInfo, PilqrRequest, PilqrSizes, PilqrStatus, PilqrTracker,
};

/// A robot, its shape and its world, for any number of requests.
pub struct PilqrPlanner {
    pub(crate) cell: Workcell,
    state_names: Names,
    control_names: Names,
}

/// Makes a planner from TOML text, which is a scenario with no task: `dt`, and the tables robot, obstacle, avoidance,
/// limits, solver and tracker. Only the robot is needed: a `model`, or a `urdf` and its `tip`. The `urdf` and `srdf` may be
/// the XML itself. Paths, those of meshes too, are then relative to the working directory. Avoidance is always hard.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_new(settings: *const c_char, planner: *mut *mut PilqrPlanner) -> PilqrStatus {
    guarded(|| unsafe {
        create("planner", planner, || {
            let cell = Workcell::parse(text("settings", settings)?)?;
            let (state_names, control_names) = (Names::new(cell.state_labels()), Names::new(cell.control_labels()));
            Ok(PilqrPlanner { cell, state_names, control_names })
        })
    })
}

/// Its sizes and its time step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_sizes(planner: *const PilqrPlanner, sizes: *mut PilqrSizes) -> PilqrStatus {
    guarded(|| unsafe {
        let dynamics = shared("planner", planner)?.cell.planner.dynamics();
        let (state_len, control_len) = (dynamics.space().dim(), dynamics.control_dim());
        Out::one("sizes", sizes)?.set(PilqrSizes { state_len, control_len, horizon: 0, dt: dynamics.time_step() });
        Ok(())
    })
}

/// As pilqr_scenario_state_names. They are valid until the planner is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_state_names(
    planner: *const PilqrPlanner,
    names: *mut *const c_char,
    state_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe { shared("planner", planner)?.state_names.write(names, state_len) })
}

/// The same for each control.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_control_names(
    planner: *const PilqrPlanner,
    names: *mut *const c_char,
    control_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe { shared("planner", planner)?.control_names.write(names, control_len) })
}

/// Adds an obstacle. Its id serves in the trackers of later plans too. `id` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_add_obstacle(
    planner: *mut PilqrPlanner,
    obstacle: *const PilqrObstacle,
    id: *mut u64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let (planner, id) = (&mut exclusive("planner", planner)?.cell.planner, Out::optional("id", id)?);
        let added = planner.add_obstacle(shared("obstacle", obstacle)?.read()?)?;
        id.inspect(|id| id.set(added.number()));
        Ok(())
    })
}

/// The id of one of the obstacles that are present, counting from 0. At first, they are in the order of the settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_obstacle_id(
    planner: *const PilqrPlanner,
    index: usize,
    id: *mut u64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let found = shared("planner", planner)?.cell.planner.obstacles().iter().nth(index);
        let (found, _) =
            found.ok_or(Error::invalid("the obstacle's index", "there are not that many; count from 0"))?;
        Out::one("id", id)?.set(found.number());
        Ok(())
    })
}

/// Gives an obstacle a new position, velocity or shape. It keeps its `position_std`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_replace_obstacle(
    planner: *mut PilqrPlanner,
    id: u64,
    obstacle: *const PilqrObstacle,
) -> PilqrStatus {
    guarded(|| unsafe {
        let planner = &mut exclusive("planner", planner)?.cell.planner;
        let (id, obstacle) = in_place_of(planner.obstacles(), id, shared("obstacle", obstacle)?.read()?)?;
        Ok(planner.replace_obstacle(id, obstacle)?)
    })
}

/// Says how well an obstacle's place is known: a standard deviation along x, y and z, which pilqr_risk_estimate draws.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_set_position_std(
    planner: *mut PilqrPlanner,
    id: u64,
    position_std: *const f64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let planner = &mut exclusive("planner", planner)?.cell.planner;
        let (id, obstacle) = find(planner.obstacles(), id)?;
        Ok(planner.replace_obstacle(id, obstacle.with_position_std(*shared("position_std", position_std.cast())?))?)
    })
}

/// Removes an obstacle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_remove_obstacle(planner: *mut PilqrPlanner, id: u64) -> PilqrStatus {
    guarded(|| unsafe {
        let planner = &mut exclusive("planner", planner)?.cell.planner;
        Ok(planner.remove_obstacle(planner.obstacles().id(id)?)?)
    })
}

/// Makes a tracker's obstacles a copy of the planner's, with the same ids. Do so before it swaps to a plan that knows
/// obstacles which it does not. It allocates nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_copy_obstacles(
    planner: *const PilqrPlanner,
    tracker: *mut PilqrTracker,
) -> PilqrStatus {
    guarded(|| unsafe {
        let obstacles = shared("planner", planner)?.cell.planner.obstacles();
        Ok(exclusive("tracker", tracker)?.0.obstacles_mut().copy_from(obstacles)?)
    })
}

/// Plans a motion that meets its goal, keeps every limit and the margin, and touches nothing. `info` may be NULL.
/// Read pilqr_plan_warnings: a mesh may be missing, or the start may be outside a limit, so that the plan must come back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_plan(
    planner: *const PilqrPlanner,
    request: *const PilqrRequest,
    plan: *mut *mut PilqrPlan,
    info: *mut PilqrPlanInfo,
) -> PilqrStatus {
    guarded(|| unsafe { plan_with(planner, request, || Ok(None), plan, info) })
}

/// As pilqr_planner_plan, in a given manner, which may be NULL. Here a `duration` of 0 asks for the shortest motion. That, a
/// straight move and a speed scale need `control = "jerk"` in the planner's robot table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_plan_motion(
    planner: *const PilqrPlanner,
    request: *const PilqrRequest,
    manner: *const PilqrManner,
    plan: *mut *mut PilqrPlan,
    info: *mut PilqrPlanInfo,
) -> PilqrStatus {
    guarded(|| unsafe {
        // All zeros is a valid manner, and the default one.
        let manner = || Ok(Some(optional("manner", manner)?.unwrap_or(std::mem::zeroed())));
        plan_with(planner, request, manner, plan, info)
    })
}

unsafe fn plan_with(
    planner: *const PilqrPlanner,
    request: *const PilqrRequest,
    manner: impl FnOnce() -> Result<Option<PilqrManner>>,
    plan: *mut *mut PilqrPlan,
    info: *mut PilqrPlanInfo,
) -> Result<()> {
    unsafe {
        create("plan", plan, || {
            let info = Out::optional("info", info)?;
            let report =
                |stage, guess, log: &Log| info.iter().for_each(|info| info.set(PilqrPlanInfo::new(stage, guess, log)));
            report(Stage::CheckEnds, None, &Log::default());
            let cell = &shared("planner", planner)?.cell;
            let (request, tracker_options) = shared("request", request)?.read(cell, manner()?.as_ref())?;
            let planned = cell.planner.plan(&request).map_err(|failure| {
                report(failure.stage, None, &failure.log);
                Failure::Planning(failure.cause)
            })?;
            report(Stage::CheckResult, Some(&planned.guess), &planned.log);
            let planned = cell.within_allowed_risk(planned, &tracker_options)?;
            Ok(PilqrPlan::of_planner(cell, planned, tracker_options))
        })
    }
}

/// Frees a planner. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_free(planner: *mut PilqrPlanner) {
    guarded(|| {
        unsafe { free(planner) };
        Ok(())
    });
}
