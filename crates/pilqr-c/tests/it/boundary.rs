//! Scenarios, their plans and their trackers.

use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

use mpc_track::{Controller, Strategy};
use pilqr_c::PilqrStatus::*;
use pilqr_c::*;
use pilqr_scenario::Scenario;

use crate::message;

const TEXT: &str = "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [3, 0, 0]\n[avoidance]\nspare_slots = 1";

struct Handles {
    scenario: *mut PilqrScenario,
    plan: *mut PilqrPlan,
    tracker: *mut PilqrTracker,
    folder: tempfile::TempDir,
}

impl Handles {
    fn new() -> Self {
        Self::of(TEXT)
    }

    fn of(text: &str) -> Self {
        let mut all =
            Self { scenario: null_mut(), plan: null_mut(), tracker: null_mut(), folder: tempfile::tempdir().unwrap() };
        std::fs::write(all.folder.path().join("fly.toml"), text).unwrap();
        unsafe {
            assert_eq!(pilqr_scenario_load(all.path("fly.toml").as_ptr(), &mut all.scenario), PilqrOk);
            assert_eq!(pilqr_plan_solve(all.scenario, &mut all.plan), PilqrOk);
            assert_eq!(pilqr_tracker_new(all.plan, c"value".as_ptr(), &mut all.tracker), PilqrOk);
        }
        all
    }

    fn path(&self, name: &str) -> CString {
        CString::new(self.folder.path().join(name).to_str().unwrap()).unwrap()
    }
}

impl Drop for Handles {
    fn drop(&mut self) {
        unsafe {
            pilqr_scenario_free(self.scenario);
            pilqr_plan_free(self.plan);
            pilqr_tracker_free(self.tracker);
        }
    }
}

#[test]
fn a_saved_plan_loads_and_ticks_as_in_rust() {
    let (all, scenario) = (Handles::new(), Scenario::parse("fly.toml", TEXT).unwrap());
    let mut own = scenario.tracker(&scenario.solve().unwrap(), Strategy::Value).unwrap();
    let (mut plan, mut tracker, mut control, mut names) = (null_mut(), null_mut(), [0.0; 4], [null(); 12]);
    unsafe {
        assert_eq!(pilqr_plan_save(all.plan, all.path("plan.json").as_ptr()), PilqrOk);
        assert_eq!(pilqr_plan_load(all.scenario, all.path("plan.json").as_ptr(), &mut plan), PilqrOk);
        assert_eq!(pilqr_tracker_new(plan, c"value".as_ptr(), &mut tracker), PilqrOk);
        pilqr_plan_free(plan);
        assert_eq!(
            pilqr_tracker_tick(tracker, 0, [0.1; 12].as_ptr(), 12, control.as_mut_ptr(), 4, null_mut()),
            PilqrOk
        );
        pilqr_tracker_free(tracker);
        assert_eq!(pilqr_scenario_state_names(all.scenario, names.as_mut_ptr(), 12), PilqrOk);
        assert_eq!(CStr::from_ptr(names[6]), c"roll");
    }
    assert_eq!(control, own.tick(0, &[0.1; 12]).unwrap().control);
}

#[test]
fn a_plan_of_free_duration_says_how_long_it_is_and_ticks_as_in_rust() {
    let text = format!("free_duration = [0.5, 20]\n{TEXT}\n[tracker]\ntick = 0.02");
    let (all, scenario) = (Handles::of(&text), Scenario::parse("fly.toml", &text).unwrap());
    let (plan, mut duration, mut control) = (scenario.solve().unwrap(), 0.0, [0.0; 4]);
    unsafe {
        assert_eq!(pilqr_plan_duration(all.plan, &mut duration), PilqrOk);
        let ticked = pilqr_tracker_tick(all.tracker, 0, [0.1; 12].as_ptr(), 12, control.as_mut_ptr(), 4, null_mut());
        assert_eq!(ticked, PilqrOk);
    }
    assert_eq!(duration, plan.duration());
    assert_eq!(control, scenario.tracker(&plan, Strategy::Value).unwrap().tick(0, &[0.1; 12]).unwrap().control);
}

#[test]
fn a_loop_with_obstacles_a_swap_and_errors_allocates_nothing() {
    let all = Handles::new();
    let ball = PilqrObstacle { shape: PILQR_SPHERE, size: [0.2; 3], position: [1.5, 0.1, 0.0], ..Default::default() };
    let (mut state, mut control, mut info, mut id) = ([0.0; 12], [0.0; 4], PilqrTickInfo::default(), 0);
    let (mut plan, mut incoming) = (null_mut(), null_mut());
    for tick in 0..110 {
        let counted = allocation_counter::measure(|| unsafe {
            if tick == 5 {
                assert_eq!(
                    pilqr_tracker_add_obstacle(all.tracker, &PilqrObstacle { position: [9.0; 3], ..ball }, &mut id),
                    PilqrOk
                );
                assert_eq!(pilqr_tracker_replace_obstacle(all.tracker, id, &ball), PilqrOk);
                assert_eq!(pilqr_tracker_copy_obstacles(all.tracker, all.scenario), PilqrOk);
            }
            if tick == 10 {
                assert_eq!(pilqr_tracker_swap(all.tracker, incoming), PilqrOk);
            }
            let (out, broken) = (control.as_mut_ptr(), [f64::NAN; 12]);
            assert_eq!(pilqr_tracker_tick(all.tracker, tick, broken.as_ptr(), 12, out, 4, &mut info), PilqrBadInput);
            assert_eq!(pilqr_tracker_tick(all.tracker, tick, state.as_ptr(), 12, out, 4, &mut info), PilqrOk);
            assert_eq!(pilqr_tracker_feedback(all.tracker, 0.0, state.as_ptr(), 12, out, 4), PilqrOk);
        });
        assert!(counted.count_total == 0 && !info.holding && !info.fallback, "tick {tick}");
        unsafe {
            let both = state.as_mut_ptr();
            assert_eq!(pilqr_scenario_step(all.scenario, both, 12, control.as_ptr(), 4, both), PilqrOk);
            if tick == 9 {
                assert_eq!(pilqr_plan_solve_from(all.scenario, 10, state.as_ptr(), 12, &mut plan), PilqrOk);
                assert_eq!(pilqr_tracker_new(plan, c"value".as_ptr(), &mut incoming), PilqrOk);
            }
        }
        assert!((state[0] - 1.5).hypot(state[1] - 0.1).hypot(state[2]) > 0.55);
    }
    assert!((state[0] - 3.0).abs() < 0.01);
    unsafe {
        let mut first = u64::MAX;
        assert_eq!((pilqr_tracker_obstacle_id(all.tracker, 0, &mut first), first), (PilqrOk, id));
        assert_eq!(pilqr_tracker_remove_obstacle(all.tracker, id), PilqrOk);
        assert_eq!(pilqr_tracker_remove_obstacle(all.tracker, id), PilqrBadInput);
        pilqr_tracker_free(incoming);
        pilqr_plan_free(plan);
    }
}

#[test]
fn bad_arguments_give_a_status_and_a_message() {
    let all = Handles::new();
    let (state, mut control) = ([0.0; 12], [7.0; 4]);
    let (state, out, mut scenario, mut tracker) = (state.as_ptr(), control.as_mut_ptr(), all.scenario, all.tracker);
    let expect =
        |found, status, words| assert!(found == status && message().contains(words), "{found:?}: {}", message());
    unsafe {
        expect(pilqr_tracker_tick(null_mut(), 0, state, 12, out, 4, null_mut()), PilqrBadPointer, "`tracker`");
        expect(pilqr_tracker_tick(all.tracker, 0, null(), 12, out, 4, null_mut()), PilqrBadPointer, "`state`");
        expect(
            pilqr_tracker_tick(all.tracker, 0, state.byte_add(1), 12, out, 4, null_mut()),
            PilqrBadPointer,
            "misaligned",
        );
        expect(pilqr_tracker_tick(all.tracker, 0, state, 12, null_mut(), 4, null_mut()), PilqrBadPointer, "`control`");
        expect(
            pilqr_tracker_tick(all.tracker, 0, state, usize::MAX, out, 4, null_mut()),
            PilqrBadLength,
            "needs dimension 12",
        );
        expect(pilqr_tracker_tick(all.tracker, 0, state, 12, out, 3, null_mut()), PilqrBadLength, "needs dimension 4");
        expect(pilqr_tracker_tick(all.tracker, usize::MAX, state, 12, out, 4, null_mut()), PilqrBadInput, "the tick");
        expect(pilqr_tracker_feedback(all.tracker, f64::NAN, state, 12, out, 4), PilqrBadInput, "elapsed");
        expect(pilqr_tracker_swap(all.tracker, all.tracker), PilqrBadInput, "the running one");
        expect(pilqr_tracker_new(all.plan, c"best".as_ptr(), &mut tracker), PilqrBadInput, "use feedback");
        expect(pilqr_plan_state(all.plan, 101, out, 12), PilqrBadInput, "out of range");
        expect(pilqr_scenario_load(c"gone.toml".as_ptr(), &mut scenario), PilqrBadFile, "gone.toml");
        expect(pilqr_scenario_load(c"\xff".as_ptr(), &mut scenario), PilqrBadInput, "UTF-8");
        expect(pilqr_scenario_bundled(c"panda".as_ptr(), null_mut()), PilqrBadPointer, "`scenario`");
        let unknown_shape = PilqrObstacle { shape: 99, ..Default::default() };
        expect(pilqr_tracker_add_obstacle(all.tracker, &unknown_shape, null_mut()), PilqrBadInput, "shape");
        assert!(scenario.is_null() && tracker.is_null());
        pilqr_scenario_free(scenario);

        std::fs::write(all.folder.path().join("short.toml"), format!("{TEXT}\n[solver]\nmax_iterations = 1")).unwrap();
        assert_eq!(pilqr_scenario_load(all.path("short.toml").as_ptr(), &mut scenario), PilqrOk);
        expect(pilqr_plan_solve(scenario, &mut null_mut()), PilqrNotConverged, "iteration limit");
        pilqr_scenario_free(scenario);
    }
    assert_eq!(control, [7.0; 4]);
}

#[test]
fn a_plan_carries_its_warnings() {
    let all = Handles::new();
    std::fs::write(all.folder.path().join("slow.toml"), format!("{TEXT}\n[limits]\nvelocity = 0.2")).unwrap();
    let (mut scenario, mut plan, mut text) = (null_mut(), null_mut(), null());
    unsafe {
        assert_eq!((pilqr_plan_warnings(all.plan, &mut text), CStr::from_ptr(text)), (PilqrOk, c""));
        assert_eq!(pilqr_scenario_load(all.path("slow.toml").as_ptr(), &mut scenario), PilqrOk);
        assert_eq!(pilqr_plan_solve(scenario, &mut plan), PilqrOk);
        assert_eq!(pilqr_plan_warnings(plan, &mut text), PilqrOk);
        assert!(CStr::from_ptr(text).to_str().unwrap().contains("misses its goal"));
        pilqr_plan_free(plan);
        pilqr_scenario_free(scenario);
    }
}

#[test]
fn a_moved_goal_is_followed_as_in_rust() {
    let (all, scenario) = (Handles::new(), Scenario::parse("fly.toml", TEXT).unwrap());
    let mut own = scenario.tracker(&scenario.solve().unwrap(), Strategy::Value).unwrap();
    let (place, state, mut control) = ([3.0, 1.0, 0.5], [0.1; 12], [0.0; 4]);
    own.move_goal(mpc_track::Goal::at(place)).unwrap();
    unsafe {
        assert_ne!(pilqr_tracker_move_goal(all.tracker, null(), null(), null(), null()), PilqrOk);
        assert_eq!(pilqr_tracker_move_goal(all.tracker, place.as_ptr(), null(), null(), null()), PilqrOk);
        assert_eq!(
            pilqr_tracker_tick(all.tracker, 0, state.as_ptr(), 12, control.as_mut_ptr(), 4, null_mut()),
            PilqrOk
        );
        assert_eq!(pilqr_tracker_report_applied(all.tracker, control.as_ptr(), 4), PilqrOk);
        assert_ne!(pilqr_tracker_estimate(all.tracker, c"wind".as_ptr(), [0.0; 3].as_mut_ptr(), 3), PilqrOk);
    }
    assert!(message().contains("adapt"));
    assert_eq!(control, own.tick(0, &state).unwrap().control);
}

#[test]
fn a_tracker_refuses_its_arguments_with_no_allocation() {
    let (all, mut other, mut scenario, mut plan) = (Handles::new(), null_mut(), null_mut(), null_mut());
    let broken = [f64::NAN; 12];
    let (tracker, nan, mut out) = (all.tracker, broken.as_ptr(), [0.0; 12]);
    let ball = PilqrObstacle { shape: PILQR_SPHERE, size: [0.2; 3], position: [9.0; 3], ..Default::default() };
    unsafe {
        assert_eq!(
            pilqr_scenario_parse(c"[robot]\nmodel = 'unicycle'\n[goal]\nposition = [1, 0]".as_ptr(), &mut scenario),
            PilqrOk
        );
        assert_eq!(pilqr_plan_solve(scenario, &mut plan), PilqrOk);
        assert_eq!(pilqr_tracker_new(plan, c"value".as_ptr(), &mut other), PilqrOk);
        assert_eq!(pilqr_tracker_add_obstacle(tracker, &ball, null_mut()), PilqrOk);
        let counted = allocation_counter::measure(|| {
            let statuses = [
                pilqr_tracker_tick(tracker, 0, nan, 12, out.as_mut_ptr(), 4, null_mut()),
                pilqr_tracker_feedback(tracker, 0.0, nan, 12, out.as_mut_ptr(), 4),
                pilqr_tracker_move_goal(tracker, nan, null(), null(), null()),
                pilqr_tracker_steer(tracker, 1.0, 0.0, 0.0),
                pilqr_tracker_report_applied(tracker, nan, 4),
                pilqr_tracker_estimate(tracker, c"wind".as_ptr(), out.as_mut_ptr(), 3),
                pilqr_tracker_swap(tracker, other),
                pilqr_tracker_add_obstacle(tracker, &ball, null_mut()),
                pilqr_tracker_add_obstacle(tracker, &PilqrObstacle { size: [-1.0; 3], ..ball }, null_mut()),
                pilqr_tracker_obstacle_id(tracker, 5, &mut 0),
                pilqr_tracker_replace_obstacle(tracker, 0, &ball),
                pilqr_tracker_remove_obstacle(tracker, 0),
                pilqr_tracker_copy_obstacles(tracker, scenario),
            ];
            assert!(!statuses.contains(&PilqrOk));
        });
        assert_eq!(counted.count_total, 0);
        pilqr_tracker_free(other);
        pilqr_plan_free(plan);
        pilqr_scenario_free(scenario);
    }
}

#[test]
fn a_wild_measurement_shows_in_the_ticks_alarm() {
    let (all, mut state, mut control, mut info) = (Handles::new(), [0.0; 12], [0.0; 4], PilqrTickInfo::default());
    for tick in 0..12 {
        let (measured, out) = (if tick == 10 { [5.0; 12] } else { state }, control.as_mut_ptr());
        unsafe {
            assert_eq!(pilqr_tracker_tick(all.tracker, tick, measured.as_ptr(), 12, out, 4, &mut info), PilqrOk);
            let state = state.as_mut_ptr();
            assert_eq!(pilqr_scenario_step(all.scenario, state, 12, out, 4, state), PilqrOk);
        }
        assert_eq!(info.alarm, if tick == 10 { PilqrAlarm::PilqrAlarmSensor } else { PilqrAlarm::PilqrAlarmNone });
    }
}

#[test]
fn a_gait_that_is_stepped_by_its_ticks_walks_as_planned() {
    let text = "[robot]\nmodel = 'quadruped'\n[gait]\ncycles = 1";
    let (all, plan) = (Handles::of(text), Scenario::parse("trot.toml", text).unwrap().solve().unwrap());
    for tick in 0..plan.horizon() {
        let (state, control, mut next) = (plan.trajectory.state(tick), plan.trajectory.control(tick), [0.0; 37]);
        let status = unsafe {
            pilqr_scenario_step_at(all.scenario, tick, state.as_ptr(), 37, control.as_ptr(), 12, next.as_mut_ptr())
        };
        assert_eq!(status, PilqrOk);
        assert!(
            next.iter().zip(plan.trajectory.state(tick + 1)).all(|(found, planned)| (found - planned).abs() < 1e-6)
        );
    }
}
