//! Scenarios.

use std::ffi::c_char;

use ocp_core::{Obstacles, Problem};
use pilqr_scenario::Scenario;

use crate::PilqrStatus;
use crate::names::Names;
use crate::pointers::{Out, create, free, numbers, shared, text};
use crate::status::{Result, guarded};

/// A robot and its task, with the settings of the solver and the tracker.
pub struct PilqrScenario {
    pub(crate) scenario: Scenario,
    /// Room for a running tracker's obstacles, and whether they have been copied here.
    pub(crate) seen: Obstacles,
    pub(crate) has_seen: bool,
    state_names: Names,
    control_names: Names,
}

impl PilqrScenario {
    fn new(scenario: Scenario) -> Self {
        Self {
            seen: scenario.world().obstacles().clone(),
            has_seen: false,
            state_names: Names::new(scenario.state_labels()),
            control_names: Names::new(scenario.robot().control_labels()),
            scenario,
        }
    }

    /// The scenario to plan for.
    pub(crate) fn current(&self) -> Result<Scenario> {
        Ok(if self.has_seen { self.scenario.with_obstacles(&self.seen)? } else { self.scenario.clone() })
    }
}

/// The sizes of a scenario or a planner.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct PilqrSizes {
    /// Numbers in a state. An arm's are its joint positions, then their velocities.
    pub state_len: usize,
    /// Numbers in a control.
    pub control_len: usize,
    /// Steps in a plan. It is 0 for a planner, whose requests set it.
    pub horizon: usize,
    /// Seconds between ticks.
    pub dt: f64,
}

/// Reads a scenario file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_load(path: *const c_char, scenario: *mut *mut PilqrScenario) -> PilqrStatus {
    guarded(|| unsafe { create("scenario", scenario, || Ok(PilqrScenario::new(Scenario::load(text("path", path)?)?))) })
}

/// Reads a scenario from the text of such a file. Paths in it are relative to the working directory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_parse(toml: *const c_char, scenario: *mut *mut PilqrScenario) -> PilqrStatus {
    guarded(|| unsafe {
        create("scenario", scenario, || Ok(PilqrScenario::new(Scenario::parse("the scenario", text("toml", toml)?)?)))
    })
}

/// One of the scenarios that come with the library, such as "panda-torque".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_bundled(name: *const c_char, scenario: *mut *mut PilqrScenario) -> PilqrStatus {
    guarded(|| unsafe {
        create("scenario", scenario, || Ok(PilqrScenario::new(Scenario::bundled(text("name", name)?)?)))
    })
}

/// Its sizes and its time step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_sizes(scenario: *const PilqrScenario, sizes: *mut PilqrSizes) -> PilqrStatus {
    guarded(|| unsafe {
        let problem = shared("scenario", scenario)?.scenario.problem();
        Out::one("sizes", sizes)?.set(PilqrSizes {
            state_len: problem.space().dim(),
            control_len: problem.control_dim(),
            horizon: problem.horizon(),
            dt: problem.time_step(),
        });
        Ok(())
    })
}

/// A name for each number of the state, such as "q_elbow" and "v_elbow". Use them to match your own order of joints.
/// They are valid until the scenario is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_state_names(
    scenario: *const PilqrScenario,
    names: *mut *const c_char,
    state_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe { shared("scenario", scenario)?.state_names.write(names, state_len) })
}

/// The same for each control, such as "torque_elbow".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_control_names(
    scenario: *const PilqrScenario,
    names: *mut *const c_char,
    control_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe { shared("scenario", scenario)?.control_names.write(names, control_len) })
}

/// The next state by the scenario's own model, to try a loop without a robot. `next` may be `state` itself.
/// It takes the step from knot 0. For dynamics that change with time, as a gait's do, use pilqr_scenario_step_at.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_step(
    scenario: *const PilqrScenario,
    state: *const f64,
    state_len: usize,
    control: *const f64,
    control_len: usize,
    next: *mut f64,
) -> PilqrStatus {
    guarded(|| unsafe {
        step(shared("scenario", scenario)?.scenario.problem(), 0, (state, state_len), (control, control_len), next)
    })
}

/// The same for the step from a tick, which may be past the plan's end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_step_at(
    scenario: *const PilqrScenario,
    tick: usize,
    state: *const f64,
    state_len: usize,
    control: *const f64,
    control_len: usize,
    next: *mut f64,
) -> PilqrStatus {
    guarded(|| unsafe {
        step(shared("scenario", scenario)?.scenario.problem(), tick, (state, state_len), (control, control_len), next)
    })
}

pub(crate) unsafe fn step(
    problem: &Problem,
    knot: usize,
    state: (*const f64, usize),
    control: (*const f64, usize),
    next: *mut f64,
) -> Result<()> {
    let state = unsafe { numbers("state", state.0, state.1, problem.space().dim()) }?;
    let control = unsafe { numbers("control", control.0, control.1, problem.control_dim()) }?;
    unsafe { Out::many("next", next, state.len(), state.len()) }?.copy_from(&problem.step(knot, state, control)?);
    Ok(())
}

/// Frees a scenario. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_scenario_free(scenario: *mut PilqrScenario) {
    guarded(|| {
        unsafe { free(scenario) };
        Ok(())
    });
}
