//! Bad requests get their true cause, and its remedy works.

use ocp_core::{Axis, Bounds, Error, Obstacle};
use ocp_plan::{Cause, Failure, Goal, Guess, Planner, Request, Stage};

use crate::{HAND, HOME, block, disc, panda, puck, puck_axes};

fn to(x: f64, duration: f64) -> Request {
    Request::new([0.0; 4], Goal::state([x, 0.0, 0.0, 0.0]), duration)
}

/// A puck of radius 0.1, and a ball whose surface is at x = 2.
fn beside_a_ball(margin: f64) -> Planner {
    let mut planner = Planner::new(puck(0.1), puck_axes()).with_body(disc(0.1), margin).unwrap();
    planner.add_obstacle(Obstacle::sphere([2.5, 0.0, 0.0], 0.5)).unwrap();
    planner
}

/// It must come before any solve.
fn at_once(planner: &Planner, request: &Request) -> Failure {
    let failure = planner.plan(request).unwrap_err();
    assert!(failure.stage == Stage::CheckEnds && failure.log.steps().len() == 1 && failure.best.is_none(), "{failure}");
    failure
}

#[test]
fn an_end_in_collision_or_within_the_margin() {
    let planner = beside_a_ball(0.2);
    assert!(matches!(*at_once(&planner, &to(1.95, 3.0)).cause, Cause::InCollision { end: "goal", .. }));
    let within = at_once(&planner, &to(1.85, 3.0));
    assert!(matches!(&*within.cause, Cause::WithinMargin { violation, .. } if (violation.amount - 0.15).abs() < 1e-9));
    assert!(within.to_string().contains("lower the `margin`"));
    beside_a_ball(0.04).plan(&to(1.85, 3.0)).unwrap();

    let mut touching = Request::new([1.902, 0.0, 0.0, 0.0], Goal::state([0.0; 4]), 3.0);
    assert!(matches!(*at_once(&planner, &touching).cause, Cause::InCollision { end: "start", .. }));
    touching.options.start_overlap = 0.005;
    assert!(planner.plan(&touching).unwrap().plan.outcome.recovery.is_some());
}

#[test]
fn a_goal_outside_a_limit_out_of_reach_or_buried() {
    let (arm, mut planner) = panda();
    let request = |goal| Request::new(arm.rest_state(&HOME).unwrap(), goal, 3.0);
    let outside =
        at_once(&planner, &request(Goal::state(arm.rest_state(&[0.0, 0.0, 0.0, 0.5, 0.0, 2.0, 0.8]).unwrap())));
    assert!(matches!(*outside.cause, Cause::OutsideLimit { .. }) && outside.to_string().contains("panda_joint4"));
    assert!(matches!(
        *at_once(&planner, &request(Goal::position(HAND, [2.0, 0.0, 0.5]))).cause,
        Cause::OutOfReach { .. }
    ));
    assert!(
        at_once(&planner, &request(Goal::position("panda_hnd", [0.4; 3])))
            .to_string()
            .contains("nearest is `panda_hand`")
    );

    planner.add_obstacle(block([0.3, 0.5, 0.3], [0.1; 3])).unwrap();
    for position in [[0.3, 0.5, 0.3], [0.3, 0.5, 0.402]] {
        let buried = at_once(&planner, &request(Goal::position(HAND, position)));
        assert!(
            matches!(*buried.cause, Cause::InCollision { end: "goal", .. } | Cause::WithinMargin { .. }),
            "{buried}"
        );
    }
    planner.plan(&request(Goal::position(HAND, [0.3, 0.5, 0.48]))).unwrap();
}

#[test]
fn too_little_time_or_too_few_iterations() {
    // From rest to rest at an acceleration of 1, a metre takes two seconds.
    let within = |duration| {
        let mut request = to(1.0, duration);
        request.limits.control = Some(Bounds::new([-1.0; 2], [1.0; 2]));
        request
    };
    let hurried = beside_a_ball(0.2).plan(&within(1.9)).unwrap_err();
    assert!(hurried.stage == Stage::Solve && hurried.to_string().contains("lengthen the `duration`"), "{hurried}");
    let mut request = within(2.1);
    beside_a_ball(0.2).plan(&request).unwrap();
    request.options.solver.max_iterations = 1;
    assert!(beside_a_ball(0.2).plan(&request).unwrap_err().to_string().contains("raise `max_iterations`"));
}

#[test]
fn a_goal_that_is_walled_in_or_a_robot_with_no_axes() {
    let walled = |axes: Vec<Axis>, walls: usize| {
        let mut planner = Planner::new(puck(0.1), axes).with_body(disc(0.1), 0.05).unwrap();
        for (x, y) in [(-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (1.0, 0.0)].into_iter().take(walls) {
            planner.add_obstacle(block([3.0 + x, y, 0.0], [1.05 - f64::abs(x), 1.05 - f64::abs(y), 9.0])).unwrap();
        }
        let mut request = to(3.0, 6.0);
        request.options.guesses = vec![vec![Guess::Search]];
        planner.plan(&request)
    };
    let shut = walled(puck_axes(), 4).unwrap_err();
    assert!(
        shut.stage == Stage::Guess
            && matches!(*shut.cause, Cause::NoPath { .. })
            && shut.to_string().contains("make room")
    );
    assert!(walled(Vec::new(), 3).unwrap_err().to_string().contains("no axes"));
    walled(puck_axes(), 3).unwrap();
}

#[test]
fn bad_sizes_and_numbers() {
    let planner = beside_a_ball(0.2);
    let changed = |change: fn(&mut Request)| {
        let mut request = to(1.0, 3.0);
        change(&mut request);
        request
    };
    for (request, words) in [
        (changed(|request| request.start.push(0.0)), "has 5 numbers and needs 4"),
        (changed(|request| request.start[1] = f64::NAN), "the start is not finite"),
        (changed(|request| request.goal = Goal::state([0.0; 2])), "the goal's state has dimension 2"),
        (changed(|request| request.goal = Goal::links([])), "it is empty"),
        (changed(|request| request.goal = Goal::state([0.0; 4]).tolerance(0.0)), "tolerance is 0"),
        (changed(|request| request.goal = Goal::state([0.0; 4]).only([(3..5, 0.1)])), "a part of the goal"),
        (changed(|request| request.limits.state = Some(Bounds::new([0.0], [1.0]))), "the state bounds"),
        (changed(|request| request.limits.control = Some(Bounds::new([1.0; 2], [0.0; 2]))), "the control bounds"),
        (changed(|request| request.options.start_overlap = -1.0), "`start_overlap`"),
        (changed(|request| request.options.solver.tolerance = f64::NAN), "the tolerance"),
        (to(1.0, 0.0), "the duration is 0"),
        (to(1.0, f64::INFINITY), "the duration is inf"),
        (to(1.0, 1e300), "in seconds"),
    ] {
        let failure = at_once(&planner, &request);
        assert!(matches!(*failure.cause, Cause::Problem(_)) && failure.to_string().contains(words), "{failure}");
    }
    assert!(
        at_once(&planner, &changed(|request| request.goal = Goal::position("tip", [0.0; 3])))
            .to_string()
            .contains("no links")
    );
    for axis in [Axis::new(4, 0.0, 1.0), Axis::new(0, f64::NAN, 1.0), Axis::new(0, 1.0, 0.0)] {
        assert!(at_once(&Planner::new(puck(0.1), vec![axis]), &to(1.0, 3.0)).to_string().contains("axis"));
    }
    let shapeless = Planner::new(puck(0.1), Vec::new()).add_obstacle(block([0.0; 3], [1.0; 3]));
    assert!(matches!(shapeless, Err(Error::Invalid { remedy: "give the planner a body", .. })));
}

#[test]
fn a_start_in_degrees_is_refused_and_one_just_past_a_limit_comes_back() {
    let (arm, planner) = panda();
    let from = |joints: [f64; 7]| Request::new(arm.rest_state(&joints).unwrap(), Goal::position(HAND, [0.4; 3]), 3.0);
    let failure = at_once(&planner, &from(HOME.map(f64::to_degrees)));
    assert!(matches!(*failure.cause, Cause::StartOutsideLimit { .. }) && failure.to_string().contains("radians"));

    let plan = planner.plan(&from([2.95, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8])).unwrap().plan;
    let last_outside = (0..=plan.horizon()).rfind(|knot| plan.trajectory.state(*knot)[0] > 2.8973 + 1e-7);
    assert_eq!(plan.outcome.recovery.unwrap().knot, last_outside.unwrap() + 1);
}

#[test]
fn a_guess_of_another_duration_a_tick_before_zero_and_a_goal_at_odds_with_itself() {
    let planner = beside_a_ball(0.2);
    let (shorter, mut request) = (planner.plan(&to(1.0, 3.0)).unwrap().plan, to(1.0, 4.0));
    request.options.guesses = vec![vec![Guess::given(move |_| Ok(shorter.clone()))]];
    let failure = planner.plan(&request).unwrap_err();
    assert!(failure.stage == Stage::Guess && failure.to_string().contains("same duration"), "{failure}");
    request.start_tick = usize::MAX;
    assert!(at_once(&planner, &request).to_string().contains("`start_tick`"));

    let (arm, planner) = panda();
    let (home, position) = (arm.rest_state(&HOME).unwrap(), Some([0.3; 3]));
    let goal = Goal::state(home.clone()).and_links([ocp_core::LinkTarget { link: HAND, position, orientation: None }]);
    assert!(at_once(&planner, &Request::new(home, goal, 3.0)).to_string().contains("only one of the two"));
}

#[test]
fn a_wide_margin_between_links_hides_no_collision() {
    let arm = robots::Arm::panda();
    let (home, folded) =
        (arm.rest_state(&HOME).unwrap(), arm.rest_state(&[0.0, 0.0, 0.0, -0.1, 0.0, 0.0, 0.0]).unwrap());
    let depth = |margin| {
        let body = arm.shape().self_collision(margin).build().unwrap().0;
        let planner = Planner::new(arm.kinematic(0.1).unwrap(), arm.clone()).with_body(body, 0.0).unwrap();
        match *at_once(&planner, &Request::new(home.clone(), Goal::state(folded.clone()), 3.0)).cause {
            Cause::InCollision { approach, .. } => -approach.clearance,
            other => panic!("{other}"),
        }
    };
    assert!(depth(0.005) > 0.05 && [0.1, 1.0].iter().all(|margin| depth(*margin) == depth(0.005)));
}
