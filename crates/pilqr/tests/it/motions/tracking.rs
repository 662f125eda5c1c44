//! The supervisor under jerk control.

use mpc_track::{Alarm, Controller, Strategy, Tracker};
use ocp_core::Scratch;
use pilqr::Scenario;

/// The alarms and the states of a run of `value` on the model. `measure` may push the robot, and returns what the sensor reads.
fn run(scenario: &Scenario, seconds: f64, mut measure: impl FnMut(f64, &mut [f64]) -> Vec<f64>) -> Run {
    let plan = scenario.solve().unwrap();
    let problem = scenario.problem().fixed_for(&plan).unwrap();
    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, scenario.tracker_options().clone()).unwrap();
    let mut run = Run { step: problem.time_step(), alarms: Vec::new(), states: Vec::new() };
    let mut state = problem.initial_state().to_vec();
    for tick in 0..(seconds / run.step) as usize {
        let command = tracker.tick(tick, &measure(tick as f64 * run.step, &mut state)).unwrap();
        let knot = problem.acting_knot(tick);
        problem.window().step(knot, &state.clone(), command.control, &mut state, &mut Scratch::new());
        run.alarms.push(command.alarm);
        run.states.push(state.clone());
    }
    run
}

struct Run {
    step: f64,
    alarms: Vec<Option<Alarm>>,
    states: Vec<Vec<f64>>,
}

/// The first joint turns by 4 rad. The second is as slow as a torso's lift.
fn swing(acceleration: f64, jerk: f64) -> Scenario {
    let text = format!(
        "duration = 'shortest'\nspeed_scale = 0.8\n[robot]\nmodel = 'panda'\n[start]\njoints = [-2, 0, 0, -2, 0, 2, 0.8]\n\
         [goal]\njoints = [2, 0.1, 0, -2, 0, 2, 0.8]\n[limits]\nvelocity = [2, 0.07, 2, 2, 2, 2, 2]\n\
         acceleration = {acceleration}\njerk = {jerk}\n"
    );
    Scenario::parse("swing.toml", &text).unwrap()
}

#[test]
fn a_push_that_leaves_room_is_no_cause_to_brake() {
    for (acceleration, jerk) in [(2.0, 50.0), (10.0, 500.0)] {
        let (scenario, mut is_pushed) = (swing(acceleration, jerk), false);
        let run = run(&scenario, 4.5, |time, state| {
            if time > 1.0 && !std::mem::replace(&mut is_pushed, true) {
                state[7..14].iter_mut().for_each(|velocity| *velocity *= 0.9);
            }
            state.to_vec()
        });
        assert!(run.alarms.iter().all(Option::is_none));
        assert!(run.states.iter().all(|state| state[7].abs() <= 2.0 && state[8].abs() <= 0.07));
        assert!(scenario.goal_distance(run.states.last().unwrap()).unwrap() < 0.01);
    }
}

#[test]
fn a_blind_arm_stops_about_as_soon_as_its_limits_allow() {
    for (acceleration, jerk) in [(3.0, 10.0), (3.0, 100.0), (10.0, 500.0)] {
        let mut frozen = Vec::new();
        let run = run(&swing(acceleration, jerk), 4.0, |time, state| {
            if time < 1.3 {
                frozen = state.to_vec();
            }
            frozen.clone()
        });
        let speeds = Vec::from_iter(run.states.iter().map(|state| state[7]));
        let braking = speeds.iter().rposition(|speed| *speed > 0.99 * 1.6).unwrap();
        let stopped = braking + speeds[braking..].iter().position(|speed| *speed < 0.04).unwrap();
        assert_eq!(run.alarms[stopped], Some(Alarm::Sensor));
        // From a steady speed, the acceleration rises to its limit, stays, and falls.
        let least = 1.6 / acceleration + acceleration / jerk;
        assert!(((stopped - braking) as f64 - 4.0) * run.step < least, "{acceleration}, {jerk}");
        assert!(run.states.iter().all(|state| state[14].abs() <= acceleration));
        assert!(run.states.last().unwrap()[0] < 1.5 && speeds.last().unwrap().abs() < 0.01);
    }
}
