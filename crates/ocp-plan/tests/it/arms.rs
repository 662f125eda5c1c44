//! Requests for arms.

use std::ops::ControlFlow;

use ocp_core::{Bounds, Integrator, LinkTarget, Obstacle, Scratch};
use ocp_linalg::point::distance;
use ocp_plan::{Cause, Goal, Guess, Planner, Request, Stage};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::{Arm, Urdf};

use crate::{HAND, HOME, MARGIN, block, panda, sampled_clearance};

const ACROSS: [f64; 7] = [1.8, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8];

fn post() -> Obstacle {
    block([0.36, 0.45, 0.4], [0.03, 0.03, 0.4])
}

fn across(arm: &Arm) -> Request {
    Request::new(arm.rest_state(&HOME).unwrap(), Goal::state(arm.rest_state(&ACROSS).unwrap()), 4.0)
}

#[test]
fn random_goals_among_random_posts_are_met_within_every_limit() {
    let (mut random, mut searched) = (ChaCha8Rng::seed_from_u64(20), 0);
    let (arm, mut planner) = panda();
    for _ in 0..6 {
        let (angle, reach) = (random.random_range(0.6..5.7f64), random.random_range(0.45..0.7));
        planner.add_obstacle(block([reach * angle.cos(), reach * angle.sin(), 0.45], [0.03, 0.03, 0.45])).unwrap();
    }
    let first = planner
        .plan(&Request::new(arm.rest_state(&HOME).unwrap(), Goal::position(HAND, [0.5, 0.0, 0.4]), 2.0))
        .unwrap();
    let (problem, mut state) = (&first.problem, first.plan.trajectory.final_state().to_vec());
    let body = &problem.avoidances()[0].body;
    let mut draw_clear = || loop {
        let joints = Vec::from_iter(arm.limits().iter().map(|joint| random.random_range(joint.lower..joint.upper)));
        let state = arm.rest_state(&joints).unwrap();
        if body.is_way_clear(&problem.window().knot(0, &state, &[]), &state, 2.0 * MARGIN, &mut Scratch::new()) {
            return state;
        }
    };
    for number in 0..12 {
        let end = draw_clear();
        let wanted = arm.pose(HAND, &end[..7]).unwrap();
        let goals = [
            Goal::state(end),
            Goal::position(HAND, wanted.position),
            Goal::pose(HAND, wanted.position, wanted.orientation),
        ];
        let planned = planner.plan(&Request::new(state, goals[number % 3].clone(), 6.0)).unwrap();
        searched += usize::from(matches!(planned.guess, Guess::Search));

        let path = &planned.plan.trajectory;
        state = path.final_state().to_vec();
        let reached = arm.pose(HAND, &state[..7]).unwrap();
        assert!(distance(reached.position, wanted.position) < 1e-3);
        let alignment = ocp_linalg::dot(&reached.orientation, &wanted.orientation).abs().min(1.0);
        assert!(number % 3 == 1 || 2.0 * alignment.acos() < 1e-3);
        assert!(ocp_linalg::max_abs(&state[7..]) < 1e-6 && planned.faults.is_empty());
        assert!(sampled_clearance(&planned) > MARGIN - 2e-4);
        for (state, (dof, joint)) in
            path.states().flat_map(|state| arm.limits().iter().enumerate().map(move |joint| (state, joint)))
        {
            assert!(joint.lower - 1e-6 <= state[dof] && state[dof] <= joint.upper + 1e-6);
            assert!(state[7 + dof].abs() <= joint.velocity + 1e-6);
        }
    }
    assert!(searched >= 3, "only {searched} needed a search");
}

#[test]
fn each_request_sees_the_world_as_it_is_then_and_nothing_of_earlier_ones() {
    let (arm, mut planner) = panda();
    let free = planner.plan(&across(&arm)).unwrap();
    let id = planner.add_obstacle(post()).unwrap();
    let blocked = planner.plan(&across(&arm)).unwrap();
    assert!(matches!(blocked.guess, Guess::Search) && blocked.plan.outcome.cost > free.plan.outcome.cost + 0.1);
    assert!(sampled_clearance(&blocked) > MARGIN - 2e-4);
    assert!(blocked.problem.obstacles().id(id.number()).is_ok() && free.problem.obstacles().is_empty());

    let in_threads = std::thread::scope(|scope| {
        [(); 2].map(|()| scope.spawn(|| planner.plan(&across(&arm)).unwrap())).map(|thread| thread.join().unwrap())
    });
    assert!(in_threads.iter().all(|planned| planned.plan == blocked.plan));

    planner.replace_obstacle(id, Obstacle::sphere([3.0; 3], 0.1)).unwrap();
    assert_eq!(planner.plan(&across(&arm)).unwrap().plan.trajectory, free.plan.trajectory);
    planner.remove_obstacle(id).unwrap();
    assert_eq!(planner.plan(&across(&arm)).unwrap().plan.trajectory, free.plan.trajectory);
    assert!(planner.remove_obstacle(id).is_err());
}

#[test]
fn the_log_has_the_stages_in_order_and_the_guesses_can_be_reordered() {
    let (arm, mut planner) = panda();
    planner.add_obstacle(post()).unwrap();
    let planned = planner.plan(&across(&arm)).unwrap();
    let stages = Vec::from_iter(planned.log.steps().iter().map(|step| step.stage));
    assert_eq!(stages, [Stage::CheckEnds, Stage::Guess, Stage::Guess, Stage::Solve, Stage::CheckResult]);
    assert_eq!(
        Stage::ALL.iter().map(|stage| planned.log.time(*stage)).sum::<std::time::Duration>(),
        planned.log.total()
    );

    let (mut again, earlier) = (across(&arm), planned.plan.clone());
    again.options.guesses = vec![vec![Guess::given(move |_| Ok(earlier.clone()))], vec![Guess::Search]];
    let replanned = planner.plan(&again).unwrap();
    assert!(replanned.plan.outcome.iterations <= 2);
    assert!(replanned.log.steps().iter().flat_map(|step| &step.guess).all(|guess| guess.name() == "given"));

    let stopped = planner.plan_observed(&across(&arm), |_| ControlFlow::Break(())).unwrap_err();
    assert!(matches!(*stopped.cause, Cause::Interrupted) && stopped.best.unwrap().outcome.iterations == 1);
}

#[test]
fn a_requests_limits_hold_from_a_moving_start() {
    let (arm, mut planner) = panda();
    planner.add_obstacle(post()).unwrap();
    let mut request = across(&arm);
    request.start[7] = -0.3;
    let peaks = |request: &Request| {
        let path = planner.plan(request).unwrap().plan.trajectory;
        let speed = path.states().map(|state| ocp_linalg::max_abs(&state[7..])).fold(0.0, f64::max);
        (speed, path.controls().map(ocp_linalg::max_abs).fold(0.0, f64::max))
    };
    let (speed, acceleration) = peaks(&request);
    let fastest = [[f64::INFINITY; 7], [0.9 * speed; 7]].concat();
    request.limits.state = Some(Bounds::new(Vec::from_iter(fastest.iter().map(|most| -most)), fastest));
    request.limits.control = Some(Bounds::new([-0.9 * acceleration; 7], [0.9 * acceleration; 7]));
    let limited = peaks(&request);
    assert!(limited.0 <= 0.9 * speed + 1e-6 && limited.1 <= 0.9 * acceleration);
}

#[test]
fn an_obstacle_that_moves_is_avoided_on_the_clock_of_the_start_tick() {
    let (arm, mut planner) = panda();
    let ball = ocp_core::Shape::Sphere { radius: 0.08 };
    planner.add_obstacle(Obstacle::moving(ball, 10.0, [0.35, 0.45, 2.4], [0.0, 0.0, -1.0])).unwrap();
    let (early, mut request) = (planner.plan(&across(&arm)).unwrap(), across(&arm));
    request.start_tick = 100;
    let late = planner.plan(&request).unwrap();
    assert!(late.plan.outcome.cost > early.plan.outcome.cost + 0.01 && sampled_clearance(&late) > MARGIN - 2e-4);
}

#[test]
fn a_torque_controlled_arm_goes_round_too() {
    let arm = Arm::panda();
    let planner = Planner::new(arm.torque(0.02, Integrator::SemiImplicitEuler).unwrap(), arm.clone());
    let mut planner = planner.with_body(arm.shape().build().unwrap().0, MARGIN).unwrap();
    planner.add_obstacle(post()).unwrap();
    let planned = planner
        .plan(&Request::new(arm.rest_state(&HOME).unwrap(), Goal::position(HAND, [-0.1, 0.55, 0.4]), 2.0))
        .unwrap();
    let reached = arm.pose(HAND, &planned.plan.trajectory.final_state()[..7]).unwrap().position;
    assert!(distance(reached, [-0.1, 0.55, 0.4]) < 1e-3 && sampled_clearance(&planned) > MARGIN - 2e-4);
    assert_eq!(planned.plan.first_departure(&planned.problem, 1e-9), Ok(None));
}

#[test]
fn several_links_of_a_tree_and_a_rounded_pose_of_few_joints_are_met() {
    let arm = Urdf::quadruped().arm().build().unwrap();
    let planner = Planner::new(arm.kinematic(0.05).unwrap(), arm.clone());
    let (start, end) = ([0.0, 0.8, -1.6].repeat(4), [0.2, 0.5, -1.1].repeat(4));
    let feet = Vec::from_iter(robots::Legged::quadruped().feet().iter().map(|foot| foot.link.clone()));
    // Three joints cannot meet six numbers that have been rounded, but for the tolerance.
    let rounded = |number: f64| (number * 1e5).round() / 1e5;
    let poses = Vec::from_iter(feet.iter().map(|foot| arm.pose(foot, &end).unwrap()));
    let targets = feet.iter().zip(&poses).map(|(link, pose)| LinkTarget {
        link,
        position: Some(pose.position.map(rounded)),
        orientation: Some(pose.orientation.map(rounded)),
    });
    let planned = planner.plan(&Request::new(arm.rest_state(&start).unwrap(), Goal::links(targets), 1.5)).unwrap();
    for (foot, pose) in feet.iter().zip(&poses) {
        let reached = arm.pose(foot, &planned.plan.trajectory.final_state()[..12]).unwrap();
        assert!(distance(reached.position, pose.position) < 1e-3);
    }
}
