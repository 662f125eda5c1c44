//! A tracker in a loop of your own: a deadline, an obstacle that appears, and a new plan from another thread.

use std::time::Duration;

use ilqr::Ilqr;
use mpc_track::{Controller, Options, Strategy, Tracker};
use ocp_core::{Body, ControlCost, Coordinates, Obstacle, ObstacleCost, Obstacles, Problem, Scratch, StateCost};
use robots::{Attitude, Quadcopter};

fn tracker_for(problem: &Problem) -> ocp_core::Result<Tracker> {
    let mut options = Options::default();
    options.deadline = Some(Duration::from_millis(10));
    Tracker::new(problem, &Ilqr::default().solve(problem)?.plan, Strategy::Value, options)
}

fn main() -> ocp_core::Result<()> {
    let goal = [4.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    let problem = Problem::builder(Quadcopter::default().dynamics(Attitude::Euler, 0.05)?, [0.0; 12], 120)
        .running_cost(ControlCost::new(0.1))
        .running_cost(StateCost::new(goal, 0.1))
        .terminal_cost(StateCost::new(goal, 1000.0))
        .cost(.., ObstacleCost::new(Body::new().sphere(Coordinates::new(0..3), 0.3), 0.2, 1000.0))
        .obstacles(Obstacles::with_capacity(4))
        .build()?;
    let mut tracker = tracker_for(&problem)?;

    let (mut state, mut next, mut scratch) = ([0.0; 12], [0.0; 12], Scratch::new());
    let mut planner = None;
    for tick in 0..200 {
        if tick == 10 {
            tracker.obstacles_mut().add(Obstacle::sphere([2.5, 0.1, 0.9], 0.3))?;
            // The tracker avoids it at once. A new plan also takes it into account beyond the short horizon.
            let rest = problem.with_obstacles(tracker.obstacles())?.remainder(tick, &state)?;
            planner = Some(std::thread::spawn(move || tracker_for(&rest)));
        }
        if let Some(finished) = planner.take_if(|planner| planner.is_finished()) {
            match tracker.swap(&mut finished.join().expect("the planner does not panic")?) {
                Ok(()) => println!("tick {tick}: took over a new plan"),
                Err(refusal) => println!("tick {tick}: kept the old plan ({refusal})"),
            }
        }

        let command = tracker.tick(tick, &state)?;
        if command.timed_out() || command.fallback {
            println!("tick {tick}: the control is usable, but not the best");
        }
        // A robot would take `command.control` here, and give the next state.
        problem.window().step(0, &state, command.control, &mut next, &mut scratch);
        state = next;
        std::thread::sleep(Duration::from_millis(5));
    }
    println!("Holding at {:.3?}", &state[..3]);
    assert!((0..3).all(|i| (state[i] - goal[i]).abs() < 0.05));
    Ok(())
}
