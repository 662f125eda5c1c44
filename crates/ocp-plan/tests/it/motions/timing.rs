use ocp_core::Obstacle;
use ocp_plan::{Cause, Goal, Request, Straight};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

#[test]
fn any_start_within_the_limits_is_continued_smoothly() {
    let ((arm, planner), mut random) = (cell(&[ball()]), ChaCha8Rng::seed_from_u64(3));
    for _ in 0..12 {
        let mut request = reach();
        request.start.extend([1.2; 7].into_iter().chain([8.0; 7]).map(|most: f64| random.random_range(-most..most)));
        let planned = planner.plan(&request).unwrap();
        assert_fit_to_run(&arm, &planned);
        assert_eq!(planned.motion().unwrap().at(0.0).state(), request.start);
        assert!(planned.plan.outcome.recovery.is_none());
    }
}

#[test]
fn samples_are_the_derivatives_of_one_curve() {
    let motion = cell(&[ball()]).1.plan(&reach()).unwrap().motion().unwrap();
    for time in (1..200).map(|part| motion.duration() * part as f64 / 200.0) {
        let [before, now, after] = [-1e-6, 0.0, 1e-6].map(|shift| motion.at(time + shift));
        for index in 0..14 {
            let slope = (after.state()[index] - before.state()[index]) / 2e-6;
            assert!((slope - now.state()[7 + index]).abs() < 1e-3, "{time} s, entry {index}");
        }
    }
}

#[test]
fn a_speed_scale_slows_the_same_motion() {
    let ((arm, planner), mut slow) = (cell(&[ball()]), reach());
    slow.speed_scale = 0.5;
    let [full, half] = [reach(), slow].map(|request| planner.plan(&request).unwrap());
    assert!((half.plan.duration() / full.plan.duration() - 2.0).abs() < 0.04);
    let [speed, acceleration, jerk] = shares_of_limits(&arm, &half);
    assert!(speed <= 0.5 && acceleration <= 0.25 && jerk <= 0.125);
}

#[test]
fn a_start_that_is_too_fast_for_the_scale_brakes_under_the_full_limits() {
    let (arm, planner) = cell(&[]);
    for (position, speed, scale) in [(2.6, 2.0, 0.5), (2.6, 2.0, 0.1), (-2.7, -0.9, 0.3), (0.0, 2.0, 0.25)] {
        let mut request = limited(Request::shortest([HOME, [0.0; 7]].concat(), Goal::state(HOME)));
        (request.start[0], request.start[7], request.speed_scale) = (position, speed, scale);
        let planned = planner.plan(&request).unwrap();
        assert_fit_to_run(&arm, &planned);
        assert!(planned.plan.outcome.recovery.is_none());
        let motion = planned.motion().unwrap();
        for sample in motion.times(RATE).unwrap().filter(|time| *time > 0.5).map(|time| motion.at(time)) {
            assert!(sample.velocities()[0].abs() <= scale * arm.limits()[0].velocity);
            assert!(sample.accelerations()[0].abs() <= scale * scale * ACCELERATION);
        }
    }
}

#[test]
fn the_least_duration_does_not_depend_on_the_one_that_was_refused() {
    let (_, planner) = cell(&[]);
    let from_above = |request: Request| {
        let mut request = limited(request);
        request.approach = Some(Straight::in_world(HAND, [0.0, 0.0, -0.08]));
        planner.plan(&request)
    };
    let shortest = from_above(reach()).unwrap().plan.duration();
    for seconds in [0.1, 0.2, 0.5] {
        let failure = from_above(Request::new(HOME, Goal::pose(HAND, PLACE, DOWN), seconds)).unwrap_err();
        let Cause::TooShort { needed, .. } = *failure.cause else { panic!("{failure}") };
        assert!((needed / shortest - 1.0).abs() < 0.1, "{needed} s, against {shortest} s");
    }
}

#[test]
fn a_given_duration_is_kept_or_refused_with_the_least() {
    let (arm, planner) = cell(&[ball()]);
    let lasting = |seconds: f64| planner.plan(&limited(Request::new(HOME, Goal::pose(HAND, PLACE, DOWN), seconds)));
    let Cause::TooShort { needed, .. } = *lasting(0.3).unwrap_err().cause else { panic!("another cause") };
    for seconds in [(needed / 0.02).ceil() * 0.02, 3.0] {
        let planned = lasting(seconds).unwrap();
        assert!((planned.plan.duration() - seconds).abs() < 1e-9);
        assert_fit_to_run(&arm, &planned);
    }
}

#[test]
fn an_obstacle_that_crosses_the_way_is_avoided_at_every_instant() {
    let (arm, empty) = cell(&[]);
    let unhindered = empty.plan(&reach()).unwrap();
    let (poses, half_time) = (hand_poses(&arm, &unhindered), 0.5 * unhindered.plan.duration());
    let [x, y, z] = poses[poses.len() / 2].position;
    let rising = Obstacle::moving(ocp_core::Shape::Sphere { radius: 0.06 }, half_time, [x, y, z], [0.0, 0.0, 1.0]);
    assert_fit_to_run(&arm, &cell(&[rising]).1.plan(&reach()).unwrap());
}

#[test]
fn a_limit_on_the_torque_holds_between_the_knots() {
    let ((arm, planner), mut request) = (cell(&[]), reach());
    let limits = [12.0, 45.0, 12.0, 30.0, 12.0, 12.0, 12.0];
    let largest_share = |planned: &Planned| {
        let motion = planned.motion().unwrap();
        let samples = motion.times(RATE).unwrap().map(|time| motion.at(time));
        let torques =
            samples.map(|at| arm.inverse_dynamics(at.positions(), at.velocities(), at.accelerations()).unwrap());
        torques.flat_map(|torques| (0..7).map(move |joint| torques[joint].abs() / limits[joint])).fold(0.0, f64::max)
    };
    assert!(largest_share(&planner.plan(&request).unwrap()) > 1.2);
    request.limits.constraints.push(arm.torque_limit(Some(&limits), 0.0).unwrap());
    let share = largest_share(&planner.plan(&request).unwrap());
    assert!((0.95..1.0001).contains(&share), "{share}");
}
