use std::time::Duration;

use super::*;

/// Each joint is a double integrator, so its motion under late controls has a closed form.
fn kinematic_reach() -> Task {
    Task::new(&format!("dt = 0.05\n{}", REACH.replace("'torque'", "'kinematic'")))
}

fn coast(state: &mut [f64], acceleration: &[f64], seconds: f64) {
    for joint in 0..7 {
        state[joint] += (state[7 + joint] + 0.5 * acceleration[joint] * seconds) * seconds;
        state[7 + joint] += acceleration[joint] * seconds;
    }
}

#[test]
fn the_short_plan_starts_where_the_applied_controls_lead() {
    let task = kinematic_reach();
    let mut tracker = task.tracker(Strategy::Value, |options| options.delay = 0.1);
    let (mut state, mut sent) = (task.start(), vec![vec![0.0; 7]; 2]);
    for tick in 0..20 {
        let mut applied = tracker.tick(tick, &state).unwrap().control.to_vec();
        let mut expected = state.clone();
        sent[tick..].iter().for_each(|control| task.step(&mut expected, control));
        assert!(distance(tracker.short_plan().unwrap().trajectory.state(0), &expected) < 1e-9, "tick {tick}");
        applied[1] += 0.5;
        tracker.report_applied(&applied).unwrap();
        sent.push(applied);
        task.step(&mut state, &sent[tick]);
    }
}

#[test]
fn a_delay_of_part_of_a_step_is_predicted() {
    let task = kinematic_reach();
    let mut tracker = task.tracker(Strategy::Value, |options| options.delay = 0.02);
    let mut state = task.start();
    state[7..].fill(0.3);
    tracker.tick(0, &state).unwrap();
    tracker.report_applied(&[1.0; 7]).unwrap();
    task.step(&mut state, &[1.0; 7]);
    tracker.tick(1, &state).unwrap();
    coast(&mut state, &[1.0; 7], 0.02);
    // The model's own step is Euler's, which is off by `a t (dt - t) / 2` at the most in each position.
    let predicted = tracker.short_plan().unwrap().trajectory.state(0);
    assert!(distance(&predicted[7..], &state[7..]) < 1e-9 && distance(&predicted[..7], &state[..7]) < 1e-3);
}

#[test]
fn every_tracker_bears_a_long_delay_only_when_told() {
    let task = Task::new(&format!("{REACH}[plant]\ndelay = 0.11\nsubsteps = 4"));
    let miss = |strategy, delay| {
        let mut tracker = task.tracker(strategy, |options| (options.delay, options.horizon) = (delay, 10));
        let run = task.run(&mut tracker, 250);
        run.cost.map_or(f64::INFINITY, |_| distance(&tip(run.trajectory.final_state()), &tip(task.end())))
    };
    for &strategy in Strategy::ALL {
        assert!(miss(strategy, 0.11) < 2e-3, "{strategy:?}: {}", miss(strategy, 0.11));
    }
    assert!(miss(Strategy::Feedback, 0.0) > 0.02);
}

#[test]
fn feedback_between_ticks_predicts_too() {
    let task = kinematic_reach();
    let mut tracker = task.tracker(Strategy::Value, |options| options.delay = 0.1);
    let mut state = task.start();
    state[7..].fill(0.3);
    let control = tracker.tick(0, &state).unwrap().control.to_vec();
    assert!(distance(tracker.feedback(Duration::ZERO, &state).unwrap(), &control) < 1e-9);
    state[0] += 0.1;
    assert!(tracker.feedback(Duration::ZERO, &state).unwrap()[0] < control[0] - 1e-3);
}

#[test]
fn a_bad_delay_or_report_is_an_error() {
    let task = kinematic_reach();
    for delay in [-0.01, f64::NAN, f64::INFINITY, 1.51] {
        let mut options = Options::default();
        options.delay = delay;
        let error = task.scenario.tracker_with(&task.plan, Strategy::Value, options).err().unwrap();
        assert!(error.to_string().contains("delay"), "{error}");
        let text = format!("{FLIGHT}[tracker]\ndelay = {}", delay.to_string().to_lowercase());
        assert!(Scenario::parse("late.toml", &text).err().unwrap().to_string().contains("delay"));
    }
    let mut tracker = task.tracker(Strategy::Value, |_| ());
    assert!(tracker.report_applied(&[0.0; 7]).is_err());
    tracker.tick(0, &task.start()).unwrap();
    assert!(tracker.report_applied(&[0.0; 6]).is_err() && tracker.report_applied(&[f64::NAN; 7]).is_err());
}
