//! Where the spheres of a robot are along a plan.

use ocp_core::{Body, Plan, Problem, Scratch};
use ocp_linalg::point::{Point, distance};

pub(super) fn centres(body: &Body, problem: &Problem, knot: usize, state: &[f64], scratch: &mut Scratch) -> Vec<Point> {
    body.spheres(&problem.window().knot(knot, state, &[]), scratch).into_iter().map(|(centre, _)| centre).collect()
}

/// The furthest that any sphere of the robot gets from where it starts. Zero if the problem has no body.
pub(super) fn furthest_travel(problem: &Problem, plan: &Plan) -> f64 {
    let Some(avoidance) = problem.avoidances().first() else { return 0.0 };
    let mut scratch = Scratch::new();
    let mut places = |knot: usize| centres(&avoidance.body, problem, knot, plan.trajectory.state(knot), &mut scratch);
    let start = places(0);
    let of_knot = |knot: usize| places(knot).into_iter().zip(&start).map(|(to, from)| distance(*from, to));
    (1..=plan.horizon()).flat_map(of_knot).fold(0.0, f64::max)
}
