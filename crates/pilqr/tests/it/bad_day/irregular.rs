//! Trouble in a loop that does more than tick once after another.

use std::time::Duration;

use super::*;

/// An arm whose sensor froze on its way, a second ago. Also returns what that says.
fn blind_arm() -> (Rig, Vec<f64>) {
    let mut rig = Rig::new(ARM, Strategy::Value, |_| ());
    rig.substep = rig.tracker.problem().time_step();
    rig.run(0.8);
    let last = rig.state().to_vec();
    rig.run_with(1.0, |measured| measured.copy_from_slice(&last), None);
    (rig, last)
}

#[test]
fn between_ticks_the_same_state_gets_the_control_that_was_checked() {
    for (text, velocity) in [(ARM, 7), (QUADCOPTER, 4)] {
        let mut rig = Rig::new(text, Strategy::Value, |_| ());
        rig.run(0.5);
        rig.states.last_mut().unwrap()[velocity] = 3.5;
        for _ in 0..30 {
            let (mut twin, state) = (rig.tracker.clone(), rig.state().to_vec());
            let sent = twin.tick(rig.alarms.len(), &state).unwrap().control.to_vec();
            for _ in 0..3 {
                let gap = distance(twin.feedback(Duration::ZERO, &state).unwrap(), &sent);
                assert!(gap < 0.01 * ocp_linalg::norm(&sent), "at tick {}: {gap} from {sent:?}", rig.alarms.len());
            }
            rig.run(0.0);
        }
        assert!(rig.has_raised(Alarm::Limit));
    }
}

#[test]
fn a_wild_measurement_is_refused_under_a_repeated_tick_too() {
    let mut rig = Rig::new(ARM, Strategy::Value, |_| ());
    rig.run(0.8);
    let state = rig.state().to_vec();
    let good = rig.tracker.tick(40, &state).unwrap().control.to_vec();
    let again = rig.tracker.tick(40, &[0.0; 14]).unwrap();
    assert_eq!(again.alarm, Some(Alarm::Sensor));
    assert!(distance(again.control, &good) < 0.1, "{:?} for {good:?}", again.control);
    assert_eq!(rig.tracker.tick(40, &state).unwrap().alarm, None);
}

#[test]
fn a_plan_that_waits_also_waits_through_skipped_ticks() {
    let (mut rig, last) = blind_arm();
    for tick in (rig.alarms.len()..600).step_by(3) {
        let command = rig.tracker.tick(tick, &last).unwrap();
        assert_eq!((command.holding, command.alarm), (false, Some(Alarm::Sensor)), "at tick {tick}");
    }
}

#[test]
fn a_swap_does_not_jolt_a_robot_that_brakes() {
    let (mut rig, last) = blind_arm();
    let (mut unswapped, tick) = (rig.tracker.clone(), rig.alarms.len());
    rig.tracker.swap(&mut rig.scenario.tracker(&rig.plan, Strategy::Value).unwrap()).unwrap();
    let gap = distance(rig.tracker.tick(tick, &last).unwrap().control, unswapped.tick(tick, &last).unwrap().control);
    assert!(gap < 0.05, "{gap}");
}

#[test]
fn an_emergency_ends_though_the_obstacle_that_caused_it_is_removed() {
    let scenario = Scenario::bundled("quadcopter-crossing").unwrap();
    let (problem, plan) = (scenario.problem(), scenario.solve().unwrap());
    let fresh = scenario.tracker(&plan, Strategy::Value).unwrap();
    let (ball, _) = fresh.obstacles().iter().find(|(_, obstacle)| !obstacle.is_still()).unwrap();
    for (knot, push) in [(50, [3.0, 3.0, 0.0]), (85, [0.0, 3.0, 0.0])] {
        let (mut tracker, mut state) = (fresh.clone(), problem.initial_state().to_vec());
        let (mut alarms, mut scratch) = (0, Scratch::new());
        for tick in 0..400 {
            if tick == knot {
                ocp_linalg::add_scaled(&mut state[3..6], 1.0, &push);
            }
            let (command, before) = (tracker.tick(tick, &state).unwrap(), state.clone());
            problem.dynamics().step(&Knot::new(problem.space(), &before, command.control), &mut state, &mut scratch);
            alarms += usize::from(command.alarm == Some(Alarm::Collision));
            if alarms == 2 {
                tracker.obstacles_mut().remove(ball).ok();
            }
        }
        let miss = distance(&state[..3], &plan.trajectory.final_state()[..3]);
        assert!(alarms >= 2 && miss < 0.02, "pushed at knot {knot}, it ends {miss} m off, after {alarms} alarms");
    }
}
