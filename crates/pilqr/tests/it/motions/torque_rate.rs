use mpc_track::{Alarm, Controller, Strategy, Tracker};
use ocp_core::faer::Mat;
use ocp_core::{Constraint, ControlCost, Coordinates, LinearDynamics, Problem, StateCost};
use pilqr::Scenario;

use super::run;

fn reach(rate: f64, more: &str) -> Scenario {
    let text = format!(
        "dt = 0.02\nhorizon = 50\n[robot]\nmodel = 'panda'\ncontrol = 'torque'\n[start]\njoints = [0.3, 0, 0.3, -1.6, 0.2, 1.7, 0]\n\
         [goal]\nposition = [0.3, 0.5, 0.3]\n[limits]\ntorque_rate = {rate}\n{more}"
    );
    Scenario::parse("reach.toml", &text).unwrap()
}

fn fastest(controls: &[Vec<f64>], dt: f64) -> f64 {
    let changes = controls.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1]).map(|(a, b)| (b - a).abs()));
    changes.fold(0.0, f64::max) / dt
}

#[test]
fn the_plan_is_that_of_a_mass_whose_force_is_a_state() {
    let (dt, steps, most_change) = (0.1, 25, 0.999 * 2.0 * 0.1);
    let mass = LinearDynamics::new(
        Mat::from_fn(2, 2, |i, j| [[1.0, dt], [0.0, 1.0]][i][j]),
        Mat::from_fn(2, 1, |i, _| [0.0, dt][i]),
        dt,
    );
    let limited = Problem::builder(mass.unwrap(), [1.0, 0.0], steps)
        .cost(.., StateCost::new([0.0; 2], vec![10.0, 0.1]))
        .running_cost(ControlCost::new(0.05))
        .control_rate([2.0]);

    // Its control is the change of the force, which has plain bounds.
    let a = Mat::from_fn(3, 3, |i, j| [[1.0, dt, 0.0], [0.0, 1.0, dt], [0.0, 0.0, 1.0]][i][j]);
    let driven = LinearDynamics::new(a, Mat::from_fn(3, 1, |i, _| [0.0, dt, 1.0][i]), dt);
    let by_hand = Problem::builder(driven.unwrap(), [1.0, 0.0, 0.0], steps)
        .cost(.., StateCost::new([0.0; 3], vec![10.0, 0.1, 0.05]))
        .running_cost(ControlCost::new(1e-9))
        .control_bounds([-most_change], [most_change])
        .constraint(1..=1, Constraint::equal("rest", Coordinates::new([2]), [0.0]))
        .terminal_constraint(Constraint::between("hold", Coordinates::new([2]), [-most_change], [most_change]));

    let limited = limited.build().unwrap();
    let [plan, expected] = [&limited, &by_hand.build().unwrap()].map(|problem| ilqr::solve(problem).unwrap());
    assert!(plan.converged() && expected.converged());
    for knot in 0..steps {
        assert!((plan.trajectory.control(knot)[0] - expected.trajectory.state(knot + 1)[2]).abs() < 2e-3, "{knot}");
    }
    assert!(fastest(&Vec::from_iter(plan.trajectory.controls().map(<[f64]>::to_vec)), dt) > 1.99);
}

#[test]
fn plans_and_trackers_keep_it_from_rest_into_the_hold() {
    let ball = "[avoidance]\nhard = true\n[[obstacle]]\nradius = 0.05\nposition = [0.45, 0.45, 0.45]\n";
    for (rate, more) in [(1000.0, ""), (200.0, ball), (80.0, "")] {
        let scenario = reach(rate, more);
        let (problem, plan) = (scenario.problem(), scenario.solve().unwrap());
        assert!(plan.converged(), "{rate}");
        let [first, last] =
            [problem.initial_state(), plan.trajectory.final_state()].map(|state| problem.rest_control(state));
        let planned =
            [vec![first.clone()], plan.trajectory.controls().map(<[f64]>::to_vec).collect(), vec![last]].concat();
        assert!(fastest(&planned, 0.02) <= rate);

        for &strategy in Strategy::ALL {
            let mut tracker = Tracker::new(problem, &plan, strategy, scenario.tracker_options().clone()).unwrap();
            let (sent, end) = run(problem, &mut tracker, 250, (20, 0.3));
            assert!(sent[0] == first && fastest(&sent, 0.02) <= rate, "{rate}, {strategy}");
            assert!(scenario.goal_distance(&end).unwrap() < 0.01, "{rate}, {strategy}");
        }
    }
}

#[test]
fn a_tracker_that_the_rate_holds_far_back_says_so() {
    let alarm_after_a_push = |rate: f64| {
        let scenario = reach(rate, "");
        let (problem, plan) = (scenario.problem(), scenario.solve().unwrap());
        let mut tracker = Tracker::new(problem, &plan, Strategy::Feedback, Default::default()).unwrap();
        for (tick, state) in plan.trajectory.states().enumerate().take(45) {
            assert_eq!(tracker.tick(tick, state).unwrap().alarm, None);
        }
        let mut pushed = plan.trajectory.state(45).to_vec();
        pushed[8] += 0.5;
        tracker.tick(45, &pushed).unwrap().alarm
    };
    assert_eq!([1000.0, 80.0].map(alarm_after_a_push), [None, Some(Alarm::Limit)]);
}

#[test]
fn a_saved_plan_is_refused_under_a_tighter_rate() {
    let (folder, scenario) = (tempfile::tempdir().unwrap(), reach(200.0, ""));
    let (path, plan) = (folder.path().join("plan.json"), scenario.solve().unwrap());
    pilqr::save_plan(&path, scenario.robot_name(), scenario.problem(), &plan).unwrap();
    assert_eq!(scenario.load_plan(&path).unwrap().0.trajectory, plan.trajectory);
    assert!(reach(100.0, "").load_plan(&path).unwrap_err().to_string().contains("control rate"));
}
