//! Planners, and what can be read of their plans and trackers.

use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

use ocp_core::Obstacle;
use ocp_plan::{Goal, Planner, Request};
use pilqr_c::PilqrStatus::*;
use pilqr_c::*;

use crate::message;

pub const START: [f64; 14] = [0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
const PLACE: [f64; 3] = [-0.1, 0.55, 0.4];
pub const PANDA: &str = "dt = 0.1\n[robot]\nmodel = 'panda'\n[avoidance]\nmargin = 0.02\n";

pub fn planner(settings: &str) -> Result<*mut PilqrPlanner, PilqrStatus> {
    let mut planner = null_mut();
    match unsafe { pilqr_planner_new(CString::new(settings).unwrap().as_ptr(), &mut planner) } {
        PilqrOk => Ok(planner),
        status => Err(status),
    }
}

fn ball(position: [f64; 3]) -> PilqrObstacle {
    PilqrObstacle { shape: PILQR_SPHERE, size: [0.15; 3], position, ..Default::default() }
}

pub fn reach() -> PilqrRequest {
    let (start, place): (&'static [f64], &'static [f64]) = (&START, &PLACE);
    PilqrRequest {
        start: start.as_ptr(),
        state_len: 14,
        duration: 3.0,
        goal_position: place.as_ptr(),
        ..unsafe { std::mem::zeroed() }
    }
}

#[test]
fn a_plan_from_xml_in_memory_reads_as_it_does_in_rust() {
    let arm = robots::Arm::panda();
    let own = Planner::new(arm.kinematic(0.1).unwrap(), arm.clone());
    let mut own = own.with_body(arm.shape().build().unwrap().0, 0.02).unwrap();
    own.add_obstacle(Obstacle::sphere([0.35, 0.45, 0.5], 0.15)).unwrap();
    let mut request = Request::new(START, Goal::position("panda_hand_tcp", PLACE), 3.0);
    request.start_tick = 40;
    let expected = own.plan(&request).unwrap();

    let urdf = include_str!("../../../../models/panda.urdf");
    let planner =
        planner(&PANDA.replace("model = 'panda'", &format!("tip = 'panda_hand_tcp'\nurdf = '''\n{urdf}'''"))).unwrap();
    let (mut plan, mut sizes, mut time) = (null_mut(), PilqrPlanSizes::default(), 0.0);
    let (mut state, mut control, mut gain) = ([0.0; 14], [0.0; 7], [0.0; 98]);
    unsafe {
        let mut info: PilqrPlanInfo = std::mem::zeroed();
        assert_eq!(pilqr_planner_add_obstacle(planner, &ball([0.35, 0.45, 0.5]), null_mut()), PilqrOk);
        assert_eq!(
            pilqr_planner_plan(planner, &PilqrRequest { start_tick: 40, ..reach() }, &mut plan, &mut info),
            PilqrOk
        );
        pilqr_planner_free(planner);
        assert_eq!((info.stage, CStr::from_ptr(info.guess)), (PilqrStage::PilqrStageCheckResult, c"search"));
        assert!(info.seconds.iter().all(|seconds| *seconds > 0.0));
        assert_eq!(pilqr_plan_sizes(plan, &mut sizes), PilqrOk);
        assert_eq!(pilqr_plan_time(plan, 12, &mut time), PilqrOk);
        assert_eq!(pilqr_plan_state(plan, 12, state.as_mut_ptr(), 14), PilqrOk);
        assert_eq!(pilqr_plan_control(plan, 12, control.as_mut_ptr(), 7), PilqrOk);
        assert_eq!(pilqr_plan_gain(plan, 12, gain.as_mut_ptr(), 98), PilqrOk);
        assert_eq!(pilqr_plan_control(plan, 30, control.as_mut_ptr(), 7), PilqrBadInput);
        assert_eq!(pilqr_plan_gain(plan, 12, gain.as_mut_ptr(), 14), PilqrBadLength);
        pilqr_plan_free(plan);
    }
    assert_eq!((sizes.horizon, sizes.tangent_len, time), (30, 14, 52.0 * 0.1));
    assert_eq!((&state[..], &control[..]), (expected.plan.trajectory.state(12), expected.plan.trajectory.control(12)));
    assert!((0..98).all(|index| gain[index] == expected.plan.gains.at(12)[(index / 14, index % 14)]));
}

#[test]
fn a_prediction_comes_true_on_the_model_and_is_read_with_no_allocation() {
    let planner = planner(&format!("{PANDA}[tracker]\nhorizon = 10\ndelay = 0.1")).unwrap();
    let (mut plan, mut tracker, mut id, mut steps, mut time) = (null_mut(), null_mut(), 0, 9, 9.0);
    let (mut control, mut predicted, mut states) = ([0.0; 7], [0.0; 7], [[0.0; 14]; 2]);
    unsafe {
        assert_eq!(pilqr_planner_add_obstacle(planner, &ball([3.0; 3]), &mut id), PilqrOk);
        assert_eq!(pilqr_planner_plan(planner, &reach(), &mut plan, null_mut()), PilqrOk);
        assert_eq!(pilqr_tracker_new(plan, c"value".as_ptr(), &mut tracker), PilqrOk);
        let counted = allocation_counter::measure(|| {
            assert_eq!(pilqr_tracker_replace_obstacle(tracker, id, &ball([4.0; 3])), PilqrOk);
            assert_eq!((pilqr_tracker_prediction_steps(tracker, &mut steps, &mut time), steps), (PilqrOk, 0));
            assert_eq!(pilqr_tracker_predicted_state(tracker, 0, states[0].as_mut_ptr(), 14), PilqrBadInput);
            assert_eq!(
                pilqr_tracker_tick(tracker, 3, START.as_ptr(), 14, control.as_mut_ptr(), 7, null_mut()),
                PilqrOk
            );
            assert_eq!(pilqr_tracker_prediction_steps(tracker, &mut steps, &mut time), PilqrOk);
            assert_eq!(pilqr_tracker_predicted_control(tracker, 0, predicted.as_mut_ptr(), 7), PilqrOk);
            assert_eq!(pilqr_tracker_predicted_state(tracker, 0, states[0].as_mut_ptr(), 14), PilqrOk);
            assert_eq!(pilqr_tracker_predicted_state(tracker, 1, states[1].as_mut_ptr(), 14), PilqrOk);
            assert_eq!(pilqr_tracker_predicted_control(tracker, 10, predicted.as_mut_ptr(), 7), PilqrBadInput);
        });
        // It starts when the tick's control acts, a delay after the measurement.
        assert_eq!((counted.count_total, steps, time, predicted), (0, 10, 0.4, control));
        let both = states[0].as_mut_ptr();
        assert_eq!(pilqr_plan_step(plan, both, 14, control.as_ptr(), 7, both), PilqrOk);
        assert_eq!(states[0], states[1]);
        pilqr_tracker_free(tracker);
        pilqr_plan_free(plan);
        pilqr_planner_free(planner);
    }
}

#[test]
fn the_limits_of_the_settings_and_of_the_request_both_hold() {
    let planner = planner(&format!("{PANDA}[limits]\nvelocity = 0.37")).unwrap();
    let (mut plan, mut state, mut control, upper) = (null_mut(), [0.0; 14], [0.0; 7], [0.5; 7]);
    let (mut fastest, mut highest) = (0f64, 0f64);
    unsafe {
        let request = PilqrRequest { control_upper: upper.as_ptr(), control_len: 7, ..reach() };
        assert_eq!(pilqr_planner_plan(planner, &request, &mut plan, null_mut()), PilqrOk, "{}", message());
        for knot in 0..30 {
            pilqr_plan_state(plan, knot, state.as_mut_ptr(), 14);
            pilqr_plan_control(plan, knot, control.as_mut_ptr(), 7);
            fastest = state[7..].iter().fold(fastest, |most, speed| most.max(speed.abs()));
            highest = control.into_iter().fold(highest, f64::max);
        }
        pilqr_plan_free(plan);
        pilqr_planner_free(planner);
    }
    assert!((fastest - 0.37).abs() < 1e-6 && highest == 0.5, "{fastest}, {highest}");
}

#[test]
fn bad_settings_and_requests_give_a_status_and_a_remedy() {
    for (settings, words) in [
        (format!("{PANDA}[goal]\nposition = [1, 0, 0]"), "line 6: `goal`: it belongs to one task"),
        (format!("{PANDA}hard = false"), "always true for a planner"),
        (format!("{PANDA}margn = 1"), "the nearest valid one is `margin`"),
        ("[robot]\nmodel = 'quadruped'".into(), "plan it from a scenario"),
        ("[robot]\ntip = 'a'\nurdf = '<robot'".into(), "line 3: `robot.urdf`"),
    ] {
        assert!(planner(&settings) == Err(PilqrBadFile) && message().contains(words), "{}", message());
    }

    let (planner, far, nan) = (planner(PANDA).unwrap(), [2.0; 3], [f64::NAN; 14]);
    let refused = |request: PilqrRequest, expected, words| unsafe {
        let (mut plan, mut info) = (std::ptr::dangling_mut(), std::mem::zeroed::<PilqrPlanInfo>());
        let status = pilqr_planner_plan(planner, &request, &mut plan, &mut info);
        assert!(status == expected && plan.is_null() && message().contains(words), "{status:?}: {}", message());
        assert_eq!(CStr::from_ptr(info.guess), c"");
        info.stage
    };
    refused(PilqrRequest { start: null(), ..reach() }, PilqrBadPointer, "`start`");
    refused(PilqrRequest { state_len: 7, ..reach() }, PilqrBadLength, "needs dimension 14");
    refused(PilqrRequest { duration: 0.0, ..reach() }, PilqrBadInput, "the duration");
    refused(PilqrRequest { goal_position: null(), ..reach() }, PilqrBadInput, "give either `goal_state`");
    refused(PilqrRequest { goal_state: START.as_ptr(), ..reach() }, PilqrBadInput, "give either `goal_state`");
    refused(PilqrRequest { goal_link: c"panda_hnd".as_ptr(), ..reach() }, PilqrBadInput, "nearest is `panda_hand`");
    refused(PilqrRequest { state_upper: nan.as_ptr(), ..reach() }, PilqrBadInput, "the state bounds");
    refused(PilqrRequest { control_upper: far.as_ptr(), ..reach() }, PilqrBadLength, "control_upper");
    refused(PilqrRequest { goal_position: far.as_ptr(), ..reach() }, PilqrOutOfReach, "move the goal");
    let stage = refused(PilqrRequest { max_iterations: 1, ..reach() }, PilqrNotConverged, "raise `max_iterations`");
    assert_eq!(stage, PilqrStage::PilqrStageSolve);
    unsafe {
        let mut id = 0;
        assert_eq!(pilqr_planner_add_obstacle(planner, &ball(PLACE), null_mut()), PilqrOk);
        refused(reach(), PilqrInCollision, "move the goal or the obstacle");
        assert_eq!(pilqr_planner_obstacle_id(planner, 0, &mut id), PilqrOk);
        assert_eq!(pilqr_planner_replace_obstacle(planner, id, &ball(far)), PilqrOk);
        let mut plan = null_mut();
        assert_eq!(pilqr_planner_plan(planner, &reach(), &mut plan, null_mut()), PilqrOk);
        assert_eq!([(); 2].map(|()| pilqr_planner_remove_obstacle(planner, id)), [PilqrOk, PilqrBadInput]);
        pilqr_plan_free(plan);
        pilqr_planner_free(planner);
    }
}

#[test]
fn a_drone_takes_a_position_and_a_torque_plan_ticks_with_no_allocation() {
    let hovering = [0.0; 12];
    let flight = PilqrRequest { start: hovering.as_ptr(), state_len: 12, ..reach() };
    let under_torque = "robot = { model = 'panda', control = 'torque' }";
    for (settings, request, controls) in [("robot.model = 'quadcopter'", flight, 4), (under_torque, reach(), 7)] {
        let (planner, mut plan, mut tracker) = (planner(settings).unwrap(), null_mut(), null_mut());
        let (mut state, mut control, states) = ([0.0; 14], [0.0; 7], request.state_len);
        let (state, control) = (state.as_mut_ptr(), control.as_mut_ptr());
        unsafe {
            assert_eq!(pilqr_planner_plan(planner, &request, &mut plan, null_mut()), PilqrOk, "{}", message());
            assert_eq!(pilqr_tracker_new(plan, c"value".as_ptr(), &mut tracker), PilqrOk);
            assert_eq!(pilqr_plan_state(plan, 0, state, states), PilqrOk);
            for tick in 0..170 {
                let counted = allocation_counter::measure(|| {
                    assert_eq!(
                        pilqr_tracker_tick(tracker, tick, state, states, control, controls, null_mut()),
                        PilqrOk
                    );
                });
                assert_eq!(counted.count_total, 0, "{settings}, tick {tick}");
                assert_eq!(pilqr_plan_step(plan, state, states, control, controls, state), PilqrOk);
            }
            assert!((0..3).all(|i| controls == 7 || (*state.add(i) - PLACE[i]).abs() < 1e-3));
            pilqr_tracker_free(tracker);
            pilqr_plan_free(plan);
            pilqr_planner_free(planner);
        }
    }
}
