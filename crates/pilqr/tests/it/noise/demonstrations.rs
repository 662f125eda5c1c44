use ocp_core::{Plan, Scratch};
use ocp_linalg::point::distance;
use ocp_plan::{Demonstration, Demonstrations, Motion};
use pilqr::Scenario;

use super::{arm, drone};
use crate::solved;

/// Some, each of which has been checked.
fn valid(scenario: &Scenario, plan: &Plan, ways: usize, count: u64) -> Vec<Demonstration> {
    let mut options = scenario.demonstration_options();
    options.ways = ways;
    let all = Demonstrations::new(scenario.problem(), plan, &options).unwrap();
    let some = all.many(0..count).unwrap();
    assert_eq!(all.get(count - 1).unwrap(), some[count as usize - 1]);
    for Demonstration { plan: one, way, .. } in &some {
        let (problem, path) = (all.problem(*way), &one.trajectory);
        assert_eq!((one.first_departure(problem, 1e-12), path.state(0)), (Ok(None), problem.initial_state()));
        let worst = problem.window().worst_violation(path, &mut Scratch::new());
        assert!(worst.as_ref().is_none_or(|worst| worst.amount < 1e-6), "{worst:?}");
        assert!(path.controls().all(|control| problem.control_bounds().is_none_or(|bounds| bounds.contains(control))));
        assert!(problem.control_rate_violation(path).is_none());
        assert!(scenario.min_clearance(problem, path).is_none_or(|clearance| clearance > 0.0));
        assert_eq!(one.horizon(), some[0].plan.horizon());
        let miss = |plan: &Plan| scenario.goal_distance(plan.trajectory.final_state()).unwrap();
        assert!(ways > 1 || miss(one) < miss(plan) + 1e-3);
    }
    some
}

/// The largest root-mean-square distance of the robot's point from its mean.
fn spread(scenario: &Scenario, some: &[Demonstration]) -> f64 {
    let at = |knot: usize| {
        let points = Vec::from_iter(some.iter().map(|one| scenario.point_at(one.plan.trajectory.state(knot))));
        let squares = points.iter().flat_map(|a| points.iter().map(|b| distance(*a, *b).powi(2)));
        (0.5 * squares.sum::<f64>()).sqrt() / points.len() as f64
    };
    (0..some[0].plan.horizon()).map(at).fold(0.0, f64::max)
}

#[test]
fn every_kind_of_robot_gets_valid_motions_that_vary_smoothly() {
    for name in ["pendulum", "unicycle", "quadcopter-flip", "quadcopter-limits", "panda", "panda-torque"] {
        let (scenario, plan) = solved(name);
        let some = valid(&scenario, &plan, 1, 40);
        assert!((0.025..0.075).contains(&spread(&scenario, &some)), "{name}: {}", spread(&scenario, &some));
        let roughness = |plan: &Plan| {
            let controls = Vec::from_iter(plan.trajectory.controls());
            controls
                .windows(2)
                .flat_map(|pair| pair[0].iter().zip(pair[1]).map(|(a, b)| (a - b).powi(2)))
                .sum::<f64>()
                .sqrt()
        };
        let mean = some.iter().map(|one| roughness(&one.plan)).sum::<f64>() / some.len() as f64;
        assert!(mean < 2.0 * roughness(&plan), "{name}: {mean} and {}", roughness(&plan));
    }
    let (scenario, plan) = solved("quadruped-turn");
    assert!(spread(&scenario, &valid(&scenario, &plan, 1, 4)) > 0.003);
}

#[test]
fn they_keep_a_rate_of_torque_and_a_free_duration() {
    let scenario = arm("horizon = 80", "control = 'torque'", "margin = 0.01\n[limits]\ntorque_rate = 150");
    assert!(spread(&scenario, &valid(&scenario, &scenario.solve().unwrap(), 1, 12)) > 0.015);

    let scenario = arm(
        "horizon = 40\nfree_duration = [0.2, 5]\nduration_weight = 1000",
        "",
        "margin = 0.01\n[limits]\ncontrol = 8",
    );
    let plan = scenario.solve().unwrap();
    let some = valid(&scenario, &plan, 1, 12);
    assert!(spread(&scenario, &some) > 0.015 && (some[0].plan.duration() / plan.duration() - 1.1).abs() < 1e-9);
}

#[test]
fn their_gains_bring_a_pushed_robot_back_to_them() {
    let scenario = drone("", "");
    let one = valid(&scenario, &scenario.solve().unwrap(), 1, 1).remove(0).plan;
    let (space, mut error) = (scenario.problem().space(), [0.0; 12]);
    let mut state = one.trajectory.state(0).to_vec();
    state[1] += 0.2;
    for knot in 0..one.horizon() {
        let mut control = one.trajectory.control(knot).to_vec();
        space.difference(one.trajectory.state(knot), &state, &mut error);
        one.gains.add_feedback(knot, &error, &mut control);
        state = scenario.problem().step(knot, &state, &control).unwrap();
    }
    assert!(distance(scenario.point_at(&state), scenario.point_at(one.trajectory.final_state())) < 0.02);
}

#[test]
fn they_pass_on_both_sides_of_a_post() {
    let scenario = drone("", "");
    let some = valid(&scenario, &scenario.solve().unwrap(), 2, 6);
    let sides = Vec::from_iter(some.iter().map(|one| one.plan.trajectory.states().any(|state| state[1] > 0.7)));
    assert_eq!(sides, [false, true, false, true, false, true]);
}

#[test]
fn shortest_motions_reach_every_grasp_within_their_limits_at_every_instant() {
    let grasp = |y: f64| format!("[[goal.grasp]]\nposition = [0.4, {y}, 0.25]\norientation = [1, 0, 0, 0]\n");
    for top in ["duration = 'shortest'", "duration = 'shortest'\ndt = 0.03"] {
        let text = format!(
            "{top}\n[robot]\nmodel = 'panda'\n[start]\njoints = [-0.8, 0, 0, -2, 0, 2, 0.8]\n{}{}\
             [approach]\ndisplacement = [0, 0, -0.05]\n[limits]\nacceleration = 10\njerk = 300\nupright = 0.1\n",
            grasp(0.2),
            grasp(0.4)
        );
        let scenario = Scenario::parse("grasps.toml", &text).unwrap();
        let some = valid(&scenario, &scenario.solve().unwrap(), 2, 12);
        assert_ne!(scenario.chosen_grasp(&some[0].plan), scenario.chosen_grasp(&some[1].plan));
        assert!(spread(&scenario, &Vec::from_iter(some.iter().step_by(2).cloned())) > 0.01);
        assert!(!top.contains("dt") || some.iter().all(|one| one.plan.time_step == 0.03));
        for Demonstration { plan, .. } in &some {
            let motion = Motion::new(scenario.problem(), plan).unwrap();
            for time in motion.times(2000.0).unwrap() {
                let (sample, arm) = (motion.at(time), scenario.arm().unwrap());
                assert!(
                    sample.velocities().iter().zip(arm.joints()).all(|(speed, joint)| speed.abs() <= joint.velocity)
                );
                assert!(ocp_linalg::max_abs(sample.accelerations()) <= 10.0);
                let hand = arm.pose("panda_hand_tcp", sample.positions()).unwrap();
                assert!(ocp_linalg::rotation::rotate(hand.orientation, [0.0, 0.0, -1.0])[2] > f64::cos(0.1 + 1e-4));
                let end = scenario.point_at(plan.trajectory.final_state());
                let off_the_line = (hand.position[0] - end[0]).hypot(hand.position[1] - end[1]);
                assert!(distance(hand.position, end) > 0.04 || off_the_line < 1e-3);
            }
        }
    }
}

#[test]
fn what_cannot_be_varied_is_refused() {
    let (scenario, plan) = solved("unicycle");
    let refusal = |plan: &Plan, change: fn(&mut ocp_plan::DemonstrationOptions)| {
        let mut options = scenario.demonstration_options();
        change(&mut options);
        Demonstrations::new(scenario.problem(), plan, &options).unwrap_err().to_string()
    };
    assert!(refusal(&plan, |options| options.spread = f64::NAN).contains("`spread`"));
    assert!(refusal(&plan, |options| options.ways = 0).contains("`ways`"));
    assert!(refusal(&plan, |options| options.point = None).contains("`point`"));
    assert!(refusal(&Plan::at_rest(scenario.problem()), |_| ()).contains("not converged"));
}

#[test]
fn a_draw_that_the_linear_model_cannot_describe_is_made_smaller() {
    // Steps of several metres, about which the plan's gains are unstable.
    let text = "dt = 1\nhorizon = 60\nrobot.model = 'unicycle'\ngoal.position = [400, 0]\n\
                avoidance = { radius = 2, hard = true, margin = 0.05 }\nobstacle = [{ radius = 40, position = [200, 10, 0] }]";
    let scenario = Scenario::parse("coarse.toml", text).unwrap();
    let (plan, mut options) = (scenario.solve().unwrap(), scenario.demonstration_options());
    options.spread = 2.0;
    for one in Demonstrations::new(scenario.problem(), &plan, &options).unwrap().many(0..40).unwrap() {
        for (state, planned) in one.plan.trajectory.states().zip(plan.trajectory.states()) {
            assert!(distance(scenario.point_at(state), scenario.point_at(planned)) < 10.0 * options.spread);
        }
    }
}
