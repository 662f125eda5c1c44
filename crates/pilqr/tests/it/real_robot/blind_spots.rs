use std::time::Duration;

use mpc_track::simulate;
use ocp_core::*;
use robots::{Attitude, Quadcopter, Unicycle};

use super::*;

fn solve(problem: &Problem) -> Plan {
    ilqr::Ilqr::default().solve(problem).unwrap().plan
}

#[test]
fn a_ball_that_arrives_just_after_the_plan_is_avoided() {
    let body = Body::new().sphere(Coordinates::new(0..3), 0.2);
    let ball = Obstacle::moving(Shape::Sphere { radius: 0.2 }, 0.0, [-3.0 * 104.0 * 0.05, 0.05, 0.05], [3.0, 0.0, 0.0]);
    let problem = Problem::builder(Quadcopter::default().dynamics(Attitude::Euler, 0.05).unwrap(), [0.0; 12], 100)
        .running_cost(ControlCost::new(0.1))
        .running_cost(StateCost::new([0.0; 12], 0.1))
        .terminal_cost(StateCost::new([0.0; 12], 1000.0))
        .constraint(.., Constraint::clearance(body, 0.1))
        .obstacles(Obstacles::with_capacity(1));
    let problem = problem.build().unwrap();
    let plan = solve(&problem);
    let clearance = |strategy, stop_at_end| {
        let mut options = Options::default();
        options.stop_at_end = stop_at_end;
        let mut tracker = Tracker::new(&problem, &plan, strategy, options).unwrap();
        tracker.obstacles_mut().add(ball).unwrap();
        let run = simulate_on(&Default::default(), &problem, &mut tracker, &Disturbance::none(), 130).unwrap();
        let gap = |(tick, x): (usize, &[f64])| ball.distance([x[0], x[1], x[2]], tick as f64 * 0.05).0 - 0.2;
        run.trajectory.states().enumerate().map(gap).fold(f64::INFINITY, f64::min)
    };
    for &strategy in &Strategy::ALL[1..] {
        assert!(clearance(strategy, false) > 0.0, "{strategy:?}: {}", clearance(strategy, false));
    }
    assert!(clearance(Strategy::Value, true) < 0.0);
}

fn crossing() -> Task {
    let (scenario, plan) = crate::solved("panda-crossing");
    Task { scenario, plan }
}

#[test]
fn with_refreshing_value_costs_about_as_little_as_replan() {
    let task = crossing();
    let cost = |strategy, refresh| -> f64 {
        let trial = |trial| {
            let mut tracker = task.tracker(strategy, |options| options.refresh = refresh);
            let push = task.scenario.trials().cases[0].push.seeded(0, trial);
            simulate(task.scenario.world(), &mut tracker, &push).unwrap().cost.unwrap()
        };
        (0..4).map(trial).sum()
    };
    let [replan, stale, fresh] =
        [cost(Strategy::Replan, false), cost(Strategy::Value, false), cost(Strategy::Value, true)];
    assert!(fresh < 1.1 * replan && stale > 1.3 * replan, "{replan} {stale} {fresh}");
}

#[test]
fn under_a_deadline_a_thread_refreshes_the_plan() {
    let task = crossing();
    let mut tracker = task.tracker(Strategy::Feedback, |options| {
        (options.refresh, options.deadline) = (true, Some(Duration::from_secs(10)));
    });
    // The plan's gains know no obstacle, so only a new plan can change their control.
    let has_changed = (0..10_000).any(|_| {
        std::thread::sleep(Duration::from_millis(2));
        let control = tracker.tick(0, &task.start()).unwrap().control;
        distance(control, task.plan.trajectory.control(0)) > 1e-3
    });
    assert!(has_changed);
}

#[test]
fn the_hold_bears_a_delay_that_the_plan_bears() {
    let task = Task::new(&format!("{REACH}[plant]\ndelay = 0.02\nsubsteps = 1"));
    let run = task.run(&mut task.tracker(Strategy::Feedback, |_| ()), 500);
    assert!(run.cost.is_some() && run.trajectory.final_state()[7..].iter().all(|speed| speed.abs() < 1e-3));
}

#[test]
fn a_limit_on_an_angle_does_not_care_how_it_is_written() {
    let problem =
        Problem::builder(Discretized::new(Unicycle::default(), 0.1, Integrator::Euler).unwrap(), [0.0, 0.0, 3.0], 30)
            .running_cost(ControlCost::new(1.0))
            .cost(.., StateCost::new([-2.0, 0.0, 3.1], 1.0))
            .constraint(.., Constraint::between("heading", Coordinates::new(2..3), [2.5], [3.8]));
    let problem = problem.build().unwrap();
    let plan = solve(&problem);
    for &strategy in Strategy::ALL {
        let control = |heading: f64| {
            let mut tracker = Tracker::new(&problem, &plan, strategy, Options::default()).unwrap();
            tracker.tick(0, &[0.0, 0.0, heading]).unwrap().control.to_vec()
        };
        assert!(distance(&control(-3.0), &control(std::f64::consts::TAU - 3.0)) < 1e-6, "{strategy:?}");
    }
}

#[test]
fn an_unsolved_plan_is_refused() {
    let scenario = Scenario::parse("reach.toml", REACH).unwrap();
    let plan = Plan::at_rest(scenario.problem());
    assert!(scenario.tracker(&plan, Strategy::Feedback).err().unwrap().to_string().contains("solve"));
}
