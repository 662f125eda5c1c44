//! A robot from outside the workspace's own, through the planner.

use std::f64::consts::PI;

use ocp_core::{GenericOde, Integrator, Obstacle};
use ocp_plan::{Cause, Goal, Planner, Request};
use robot_cartpole::CartPole;

fn planner() -> Planner {
    let robot = CartPole::default();
    let dynamics = robot.clone().discretize(0.02, Integrator::Rk4).unwrap();
    Planner::new(dynamics, robot.clone()).with_body(robot.body(0.05), 0.02).unwrap()
}

#[test]
fn it_swings_up_to_a_goal_for_its_pole() {
    let request = Request::new([0.0, PI, 0.0, 0.0], Goal::position("pole_end", [1.0, 0.5, 0.0]), 3.0);
    let planned = planner().plan(&request).unwrap();
    let end = planned.plan.trajectory.final_state();
    assert!((end[0] + 0.5 * end[1].sin() - 1.0).abs() < 1e-3 && 0.5 * end[1].cos() > 0.499);
    assert!(planned.plan.trajectory.controls().all(|force| force[0].abs() <= 15.0));

    let too_high = Request::new([0.0; 4], Goal::position("pole_end", [1.0, 0.6, 0.0]), 3.0);
    assert!(matches!(*planner().plan(&too_high).unwrap_err().cause, Cause::OutOfReach { .. }));
}

/// At its full height the pole's goal has no slope, and the cost has a long flat valley.
#[test]
fn the_interior_point_method_swings_up_to_goals_along_the_rail() {
    for along in [-0.9, -0.3, 0.35, 0.7, 1.2] {
        let mut request = Request::new([0.0, PI, 0.0, 0.0], Goal::position("pole_end", [along, 0.5, 0.0]), 3.0);
        request.options.solver.method = ilqr::Method::InteriorPoint;
        let planned = planner().plan(&request).unwrap();
        let end = planned.plan.trajectory.final_state();
        assert!((end[0] + 0.5 * end[1].sin() - along).abs() < 1e-3 && 0.5 * end[1].cos() > 0.499);
    }
}

#[test]
fn it_ducks_under_a_beam() {
    let mut planner = planner();
    planner.add_obstacle(Obstacle::sphere([1.0, 0.6, 0.0], 0.1)).unwrap();
    let planned = planner.plan(&Request::new([0.0; 4], Goal::state([2.0, 0.0, 0.0, 0.0]), 3.0)).unwrap();
    let from_beam = |state: &[f64]| (state[0] + 0.5 * state[1].sin() - 1.0).hypot(0.5 * state[1].cos() - 0.6);
    let nearest = planned.plan.trajectory.states().map(from_beam).fold(f64::INFINITY, f64::min);
    assert!((0.1699..0.2).contains(&nearest), "{nearest}");
}
