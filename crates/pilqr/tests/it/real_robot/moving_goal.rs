use mpc_track::Goal;
use nalgebra::{UnitQuaternion, Vector3};

use super::*;

#[test]
fn every_tracker_follows_a_conveyor_from_within_the_plan() {
    let task = Task::new(REACH);
    for &strategy in Strategy::ALL {
        let (mut tracker, mut state) = (task.tracker(strategy, |options| options.horizon = 10), task.start());
        for tick in 0..300 {
            let mut goal = Goal::at([0.3, 0.5 - 0.001 * tick as f64, 0.3]);
            goal.velocity = [0.0, -0.05, 0.0];
            if tick >= 50 {
                tracker.move_goal(goal).unwrap();
            }
            let miss = distance(&tip(&state), &goal.position);
            assert!(tick < 220 || miss < 3e-3, "{strategy:?} at tick {tick}: {miss}");
            let command = tracker.tick(tick, &state).unwrap();
            task.step(&mut state, command.control);
        }
    }
}

/// The Panda's.
const SPEED_LIMITS: [f64; 7] = [2.175, 2.175, 2.175, 2.175, 2.61, 2.61, 2.61];

fn settle(task: &Task, goal: Goal) -> Vec<f64> {
    let (mut tracker, mut state) = (task.tracker(Strategy::Value, |_| ()), task.end().to_vec());
    tracker.move_goal(goal).unwrap();
    for tick in 150..450 {
        let control = tracker.tick(tick, &state).unwrap().control.to_vec();
        task.step(&mut state, &control);
        assert!(state[7..].iter().zip(SPEED_LIMITS).all(|(speed, limit)| speed.abs() < 1.01 * limit), "{state:?}");
    }
    state
}

#[test]
fn the_hand_turns_to_a_moved_orientation() {
    let (task, arm) = (Task::new(REACH), Arm::panda());
    let attitude =
        |state: &[f64]| UnitQuaternion::new_normalize(arm.pose(TCP, &state[..7]).unwrap().orientation.into());
    let wanted = UnitQuaternion::from_scaled_axis(Vector3::new(0.3, -0.2, 0.4)) * attitude(task.end());
    let mut goal = Goal::at([0.4, 0.35, 0.4]);
    goal.orientation = Some(wanted.coords.into());
    let state = settle(&task, goal);
    assert!(distance(&tip(&state), &goal.position) < 1e-3 && attitude(&state).angle_to(&wanted) < 0.01);
}

#[test]
fn an_arm_comes_to_rest_short_of_a_goal_out_of_reach() {
    let (task, goal) = (Task::new(REACH), Goal::at([1.0, 1.5, 0.5]));
    let state = settle(&task, goal);
    assert!(distance(&tip(&state), &goal.position) < distance(&tip(task.end()), &goal.position) - 0.1);
    assert!(state[7..].iter().all(|speed| speed.abs() < 0.1), "{state:?}");
}

#[test]
fn a_goal_that_is_no_pose_is_refused() {
    let mut tracker = Task::new(REACH).tracker(Strategy::Value, |_| ());
    let mut no_rotation = Goal::at([0.3; 3]);
    no_rotation.orientation = Some([0.0; 4]);
    assert!(tracker.move_goal(Goal::at([f64::NAN; 3])).is_err() && tracker.move_goal(no_rotation).is_err());
}
