use ocp_core::Shape;
use ocp_plan::{Cause, Goal, Request, Straight, Upright};

use super::*;
use crate::block;

#[test]
fn of_a_set_of_grasps_it_names_one_that_is_clear_and_within_reach() {
    let (arm, planner) = cell(&[ball()]);
    let grasps = [[2.0, 0.0, 0.0], [0.45, 0.25, 0.35], PLACE].map(|place| Goal::pose(HAND, place, DOWN));
    let planned = planner.plan(&limited(Request::shortest(HOME, Goal::any_of(grasps)))).unwrap();
    assert_eq!(planned.chosen, 2);
    assert!(distance(hand_poses(&arm, &planned).pop().unwrap().position, PLACE) < 1e-4);
}

#[test]
fn a_free_axis_saves_the_turn_about_it() {
    let ((arm, planner), mut free) = (cell(&[]), reach());
    free.goal = free.goal.free_axis([0.0, 0.0, 1.0]);
    let [fixed, free] = [reach(), free].map(|request| planner.plan(&request).unwrap());
    assert!(free.plan.duration() < 0.9 * fixed.plan.duration());
    let end = hand_poses(&arm, &free).pop().unwrap();
    assert!(tilt(&end) < 1e-3 && distance(end.position, PLACE) < 1e-4);
}

#[test]
fn the_hand_leaves_and_arrives_straight_and_stays_upright() {
    let ((arm, planner), mut request) = (cell(&[ball()]), reach());
    let most_tilt = |planned: &Planned| hand_poses(&arm, planned).iter().map(tilt).fold(0.0, f64::max);
    assert!(most_tilt(&planner.plan(&request).unwrap()) > 0.05);
    request.retreat = Some(Straight::in_world(HAND, [0.0, 0.0, 0.1]));
    request.approach = Some(Straight::in_link(HAND, [0.0, 0.0, 0.08]));
    request.limits.upright = Some(Upright::new(HAND, 0.03));
    let planned = planner.plan(&request).unwrap();
    assert_fit_to_run(&arm, &planned);
    assert!(most_tilt(&planned) < 0.03 + 1e-4);

    let mut poses = hand_poses(&arm, &planned);
    for height in [0.1, 0.08] {
        let [x, y, z] = poses[0].position;
        let on_line = Vec::from_iter(poses.iter().take_while(|pose| pose.position[2] < z + height - 1e-3));
        assert!(on_line.iter().all(|pose| distance(pose.position, [x, y, pose.position[2]]) < 8e-4));
        poses.reverse();
    }
}

#[test]
fn what_cannot_be_met_is_refused_for_its_true_cause() {
    let cause = |obstacles: &[Obstacle], request: &Request| *cell(obstacles).1.plan(request).unwrap_err().cause;
    let to = |goal: Goal| limited(Request::shortest(HOME, goal));
    assert!(matches!(cause(&[], &to(Goal::pose(HAND, [2.0, 0.0, 0.0], DOWN))), Cause::OutOfReach { .. }));
    assert!(matches!(cause(&[Obstacle::sphere(PLACE, 0.05)], &reach()), Cause::InCollision { end: "goal", .. }));
    assert!(matches!(cause(&[block([0.1, 0.5, 0.2], [0.2, 0.2, 0.08])], &reach()), Cause::WithinMargin { .. }));

    let mut from_above = reach();
    from_above.approach = Some(Straight::in_world(HAND, [0.0, 0.0, -0.3]));
    assert!(matches!(cause(&[block([0.1, 0.5, 0.75], [0.1, 0.1, 0.01])], &from_above), Cause::NotStraight { .. }));

    let mut tipped = to(Goal::pose(HAND, PLACE, Pose::from_rpy([0.0; 3], [2.0, 0.0, 0.0]).orientation));
    tipped.limits.upright = Some(Upright::new(HAND, 0.1));
    let Cause::OutsideLimit { violation, .. } = cause(&[], &tipped) else { panic!("another cause") };
    assert!((violation.amount - (std::f64::consts::PI - 2.1)).abs() < 1e-3, "{violation}");

    let [left, right] = [0.7, -0.7].map(|y| block([0.0, y, 0.9], [0.02, 0.5, 0.9]));
    let wall = [left, right, block([0.0, 0.0, 1.3], [0.02, 1.0, 0.6])];
    let [front, behind] = [0.0, 2.8].map(|turn| [turn, 0.5, 0.0, -1.5, 0.0, 2.0, 0.8]);
    assert!(matches!(cause(&wall, &limited(Request::shortest(front, Goal::state(behind)))), Cause::NoPath { .. }));
}

#[test]
fn a_refusal_names_the_goal_of_a_set_and_an_obstacle_that_comes_to_stay() {
    let goals = Goal::any_of([[2.0, 0.0, 0.0], PLACE].map(|place| Goal::pose(HAND, place, DOWN)));
    let parking = Obstacle::along(Shape::Sphere { radius: 0.08 }, &[(0.0, [0.1, 0.5, 1.0]), (0.3, PLACE)]).unwrap();
    for obstacle in [Obstacle::sphere(PLACE, 0.08), parking] {
        let failure = cell(&[obstacle]).1.plan(&limited(Request::shortest(HOME, goals.clone()))).unwrap_err();
        assert!(matches!(*failure.cause, Cause::InCollision { end: "goal", .. }), "{failure}");
        assert!(failure.to_string().contains("number 2"), "{failure}");
    }
}
