//! Tests of `ocp-plan`, in one program to keep the build short.

mod arms;
mod motions;
mod own_problems;
mod own_robots;
mod refusals;

use ocp_core::faer::Mat;
use ocp_core::{Axis, Body, Coordinates, LinearDynamics, Obstacle, Scratch, Shape};
use ocp_plan::{Planned, Planner};
use robots::Arm;

const HAND: &str = "panda_hand_tcp";
const HOME: [f64; 7] = [0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8];
const MARGIN: f64 = 0.01;

fn block(position: [f64; 3], half_size: [f64; 3]) -> Obstacle {
    Obstacle::fixed(Shape::Box { half_size, orientation: [0.0, 0.0, 0.0, 1.0] }, position)
}

fn panda() -> (Arm, Planner) {
    let arm = Arm::panda();
    let body = arm.shape().self_collision(0.005).build().unwrap().0;
    let planner = Planner::new(arm.kinematic(0.1).unwrap(), arm.clone()).with_body(body, MARGIN).unwrap();
    (arm, planner)
}

/// A mass in a plane, pushed by its accelerations. Its state is x, y and their rates.
fn puck(dt: f64) -> LinearDynamics {
    let a = Mat::from_fn(4, 4, |i, j| f64::from(i == j) + dt * f64::from(j == i + 2));
    LinearDynamics::new(a, Mat::from_fn(4, 2, |i, j| dt * f64::from(i == j + 2)), dt).unwrap()
}

fn puck_axes() -> Vec<Axis> {
    let axis = |index: usize| {
        let mut axis = Axis::new(index, f64::NEG_INFINITY, f64::INFINITY);
        axis.rate = Some(index + 2);
        axis
    };
    vec![axis(0), axis(1)]
}

fn disc(radius: f64) -> Body {
    Body::new().sphere(Coordinates::new(0..2), radius)
}

/// The least distance from an obstacle at 20 places on each step, by no sweep of the planner's.
fn sampled_clearance(planned: &Planned) -> f64 {
    let (problem, path) = (&planned.problem, &planned.plan.trajectory);
    let (window, body, mut least) = (problem.window(), &problem.avoidances()[0].body, f64::INFINITY);
    for knot in 0..path.horizon() {
        for share in (0..=20).map(|sample| f64::from(sample) / 20.0) {
            let ends = path.state(knot).iter().zip(path.state(knot + 1));
            let state = Vec::from_iter(ends.map(|(from, to)| from + share * (to - from)));
            let at = window.knot(knot, &state, &[]);
            for (centre, radius) in body.spheres(&at, &mut Scratch::new()) {
                let time = at.time + share * problem.time_step();
                let distances = problem.obstacles().iter().map(|(_, obstacle)| obstacle.distance(centre, time).0);
                least = distances.fold(least, |least, distance| least.min(distance - radius));
            }
        }
    }
    least
}
