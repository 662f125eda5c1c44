//! Robots that the planner has never heard of.

use std::sync::Arc;

use ocp_core::faer::Mat;
use ocp_core::{
    AutoDiff, Axis, GenericResidual, Kinematics, KinematicsError, LinearDynamics, LinkTarget, Obstacle, Residual,
    Scalar,
};
use ocp_plan::{Cause, Goal, Guess, Planner, Request};

use crate::{block, disc, puck, puck_axes, sampled_clearance};

#[test]
fn with_nothing_in_the_way_the_plan_is_near_the_cubic_of_least_effort() {
    let request = Request::new([0.0; 4], Goal::state([2.0, -1.0, 0.0, 0.0]), 1.0);
    let planned = Planner::new(puck(0.002), Vec::new()).plan(&request).unwrap();
    assert_eq!(planned.plan.horizon(), 500);
    for (knot, state) in planned.plan.trajectory.states().enumerate() {
        let time = knot as f64 / 500.0;
        // The light weights on the way bend it by under 1%.
        assert!((state[0] - 2.0 * time * time * (3.0 - 2.0 * time)).abs() < 0.02);
    }
}

#[test]
fn a_puck_leaves_a_dead_end_of_any_size_at_any_step() {
    for (size, dt) in [(0.02, 0.1), (1.0, 0.1), (1.0, 0.025), (50.0, 0.1)] {
        let mut planner = Planner::new(puck(dt), puck_axes()).with_body(disc(0.1 * size), 0.05 * size).unwrap();
        for (position, half_size) in
            [([1.0, 0.0], [0.05, 1.0]), ([0.2, 1.0], [0.85, 0.05]), ([0.2, -1.0], [0.85, 0.05])]
        {
            let scaled = |[x, y]: [f64; 2], z| [size * x, size * y, size * z];
            planner.add_obstacle(block(scaled(position, 0.0), scaled(half_size, 9.0))).unwrap();
        }
        let planned = planner.plan(&Request::new([0.0; 4], Goal::state([2.0 * size, 0.0, 0.0, 0.0]), 6.0));
        let planned = planned.unwrap_or_else(|failure| panic!("{size}, {dt}: {failure}\n{}", failure.log));
        assert!(sampled_clearance(&planned) > 0.05 * size - 2e-4);
        assert!(planned.plan.trajectory.states().any(|state| state[0] < -0.65 * size));
    }
}

/// Two links of unit length in a plane. Its joints move as the puck's x and y do.
struct TwoLinks;

/// A point along its links, which is the end at 2.
struct Along(f64);

impl GenericResidual for Along {
    fn dim(&self) -> usize {
        3
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate<S: Scalar>(&self, _: usize, q: &[S], _: &[S], value: &mut [S]) {
        let (first, second) = (self.0.min(1.0), (self.0 - 1.0).max(0.0));
        value[0] = q[0].cos() * first + (q[0] + q[1]).cos() * second;
        value[1] = q[0].sin() * first + (q[0] + q[1]).sin() * second;
        value[2] = S::from(0.0);
    }
}

impl Kinematics for TwoLinks {
    fn axes(&self) -> Vec<Axis> {
        let mut axes = puck_axes();
        axes.iter_mut().for_each(|axis| (axis.lower, axis.upper) = (-3.0, 3.0));
        axes
    }

    fn link_position(&self, link: &str) -> Result<Arc<dyn Residual>, KinematicsError> {
        if link == "end" { Ok(Arc::new(AutoDiff(Along(2.0)))) } else { Err(Box::new(std::fmt::Error)) }
    }

    fn solutions(
        &self,
        targets: &[LinkTarget<'_>],
        _: &[f64],
        count: usize,
    ) -> Result<Option<Vec<Vec<f64>>>, KinematicsError> {
        let [x, y, _] = targets[0].position.unwrap();
        let bend = (0.5 * (x * x + y * y) - 1.0).acos();
        let both = [bend, -bend].map(|bend| vec![y.atan2(x) - 0.5 * bend, bend, 0.0, 0.0]);
        Ok(Some(both.into_iter().filter(|_| bend.is_finite()).take(count).collect()))
    }
}

#[test]
fn own_inverse_kinematics_give_the_posture_that_is_clear() {
    let body =
        (1..=10).fold(ocp_core::Body::new(), |body, part| body.sphere(AutoDiff(Along(0.2 * f64::from(part))), 0.1));
    let mut planner = Planner::new(puck(0.1), TwoLinks).with_body(body, 0.02).unwrap();
    let request = Request::new([2.5, 0.0, 0.0, 0.0], Goal::position("end", [1.0, 1.0, 0.0]), 4.0);
    // The first solution has its elbow here.
    let id = planner.add_obstacle(Obstacle::sphere([1.0, 0.0, 0.0], 0.1)).unwrap();
    let bend = planner.plan(&request).unwrap().plan.trajectory.final_state()[1];
    assert!((bend + std::f64::consts::FRAC_PI_2).abs() < 0.01);
    // The first link cannot pass this one, and both solutions lie beyond it.
    planner.replace_obstacle(id, Obstacle::sphere([-0.3, 0.6, 0.0], 0.1)).unwrap();
    let failure = planner.plan(&request).unwrap_err();
    assert!(matches!(*failure.cause, Cause::NoPath { .. }), "{failure}");

    let far = planner.plan(&Request::new([0.0; 4], Goal::position("end", [3.0, 0.0, 0.0]), 4.0)).unwrap_err();
    assert!(matches!(*far.cause, Cause::OutOfReach { .. }));
    let unknown = planner.plan(&Request::new([0.0; 4], Goal::position("elbow", [1.0, 0.0, 0.0]), 4.0)).unwrap_err();
    assert!(matches!(&*unknown.cause, Cause::Kinematics(own) if own.is::<std::fmt::Error>()));
}

#[test]
fn a_quadcopter_on_a_quaternion_flies_over_a_wall_to_a_position_alone() {
    let drone = robots::Quadcopter::default().dynamics(robots::Attitude::Quaternion, 0.1).unwrap();
    let start = ocp_core::System::space(&drone).neutral();
    let axes = Vec::from_iter((0..3).map(|index| Axis::new(index, f64::NEG_INFINITY, f64::INFINITY)));
    let ball = ocp_core::Body::new().sphere(ocp_core::Coordinates::new(0..3), 0.2);
    let mut planner = Planner::new(drone, axes).with_body(ball, 0.05).unwrap();
    planner.add_obstacle(block([1.5, 0.0, 0.0], [0.02, 1.0, 1.0])).unwrap();
    let mut end = start.clone();
    end[0] = 3.0;
    let mut request = Request::new(start, Goal::state(end).only([(0..6, 1e-3)]), 5.0);
    request.options.guesses = vec![vec![Guess::Search]];
    let planned = planner.plan(&request).unwrap();
    assert!((planned.plan.trajectory.final_state()[0] - 3.0).abs() < 1e-6 && sampled_clearance(&planned) > 0.0498);
}

#[test]
fn the_unit_of_the_controls_does_not_change_the_motion() {
    let of_mass = |mass: f64| {
        let a = Mat::from_fn(4, 4, |i, j| f64::from(i == j) + 0.1 * f64::from(j == i + 2));
        let pushed = LinearDynamics::new(a, Mat::from_fn(4, 2, |i, j| 0.1 / mass * f64::from(i == j + 2)), 0.1);
        let mut planner = Planner::new(pushed.unwrap(), puck_axes()).with_body(disc(0.1), 0.02).unwrap();
        planner.add_obstacle(block([1.0, 0.0, 0.0], [0.05, 1.0, 9.0])).unwrap();
        planner.plan(&Request::new([0.0; 4], Goal::state([2.0, 0.0, 0.0, 0.0]), 5.0)).unwrap().plan.trajectory
    };
    let expected = of_mass(1.0);
    for mass in [1e-3, 500.0, 1e4] {
        let same = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-3;
        assert!(of_mass(mass).states().flatten().zip(expected.states().flatten()).all(same), "{mass}");
    }
}

/// A robot whose first three numbers are its position. It does not say what the others are.
struct Centre;

impl Kinematics for Centre {
    fn axes(&self) -> Vec<Axis> {
        Vec::from_iter((0..3).map(|index| Axis::new(index, -5.0, 5.0)))
    }

    fn link_position(&self, _: &str) -> Result<Arc<dyn Residual>, KinematicsError> {
        Ok(Arc::new(ocp_core::Coordinates::new(0..3)))
    }
}

#[test]
fn a_drone_ends_a_flight_to_a_position_level_and_still() {
    for attitude in [robots::Attitude::Euler, robots::Attitude::Quaternion] {
        let drone = robots::Quadcopter::default().dynamics(attitude, 0.05).unwrap();
        let start = ocp_core::System::space(&drone).neutral();
        let request = Request::new(start, Goal::position("centre", [3.0, 0.0, 1.0]), 4.0);
        let planned = Planner::new(drone, Centre).plan(&request).unwrap();
        let end = planned.plan.trajectory.final_state();
        // The velocity and the two numbers of the tilt, and then the body rates.
        let moving = end[3..8].iter().chain(&end[end.len() - 3..]);
        assert!((end[0] - 3.0).abs() < 1e-3 && moving.clone().all(|number| number.abs() < 1e-5), "{end:?}");
    }
}
