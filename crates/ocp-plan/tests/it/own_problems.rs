//! Problems that the caller has built.

use ocp_core::{Constraint, ControlCost, ObstacleCost, Obstacles, Problem, ProblemBuilder, StateCost};
use ocp_plan::{Cause, Fault, Goal, Guess, Options, Planner, Stage};

use crate::{block, disc, puck, puck_axes, sampled_clearance};

const END: [f64; 4] = [2.0, 0.0, 0.0, 0.0];

fn behind_a_wall(weight: f64) -> ProblemBuilder {
    let mut obstacles = Obstacles::with_capacity(1);
    obstacles.add(block([1.0, 0.0, 0.0], [0.05, 1.0, 9.0])).unwrap();
    let builder = Problem::builder(puck(0.1), [0.0; 4], 50).running_cost(ControlCost::new(0.1));
    builder.terminal_cost(StateCost::new(END, weight)).obstacles(obstacles)
}

fn route() -> [(usize, Goal); 1] {
    [(50, Goal::state(END).tolerance(0.01))]
}

fn planner() -> Planner {
    Planner::new(puck(0.1), puck_axes())
}

#[test]
fn a_problem_that_stops_the_solver_at_a_wall_gets_round_it() {
    let problem = behind_a_wall(1e4).constraint(.., Constraint::clearance(disc(0.1), 0.05)).build().unwrap();
    let alone = ilqr::Ilqr::default().solve(&problem).unwrap().plan;
    assert!(!alone.converged() || alone.trajectory.final_state()[0] < 1.0);

    let planned = planner().solve(&problem, &route(), &Options::default()).unwrap();
    assert!((planned.plan.trajectory.final_state()[0] - 2.0).abs() < 0.01 && sampled_clearance(&planned) > 0.0498);
}

#[test]
fn the_line_goes_through_a_waypoint() {
    let mut options = Options::default();
    options.guesses = vec![vec![Guess::Line]];
    for side in [-1.0, 1.0] {
        let waypoint = [1.0, 2.0 * side, 0.0, 0.0];
        let problem = behind_a_wall(1e4).cost(25..=25, StateCost::new(waypoint, [1e3, 1e3, 0.0, 0.0]));
        let problem = problem.constraint(.., Constraint::clearance(disc(0.1), 0.05)).build().unwrap();
        let route = [(25, Goal::state(waypoint)), route()[0].clone()];
        let planned = planner().solve(&problem, &route, &options).unwrap();
        assert!((planned.plan.trajectory.state(25)[1] - waypoint[1]).abs() < 0.01);

        // With no iteration, the best plan is the guess itself.
        let mut unsolved = options.clone();
        unsolved.solver.max_iterations = 0;
        let guess = planner().solve(&problem, &route, &unsolved).unwrap_err().best.unwrap();
        assert_eq!(guess.trajectory.state(25), waypoint);
    }
}

#[test]
fn the_last_check_refuses_what_soft_terms_allow() {
    let colliding = behind_a_wall(1e4).cost(.., ObstacleCost::new(disc(0.1), 0.05, 0.01)).build().unwrap();
    let short = behind_a_wall(0.1).obstacles(Obstacles::default()).build().unwrap();
    let mut options = Options::default();
    options.guesses = vec![vec![Guess::Line]];
    let failure = planner().solve(&colliding, &route(), &options).unwrap_err();
    assert!(failure.stage == Stage::CheckResult && matches!(*failure.cause, Cause::Collides { .. }), "{failure}");
    assert!(failure.best.unwrap().converged());
    let failure = planner().solve(&short, &route(), &options).unwrap_err();
    assert!(failure.stage == Stage::CheckResult && matches!(*failure.cause, Cause::MissesGoal { .. }), "{failure}");

    options.best_effort = true;
    assert_eq!(planner().solve(&colliding, &route(), &options).unwrap().faults, [Fault::Collides]);
    assert_eq!(planner().solve(&short, &route(), &options).unwrap().faults, [Fault::MissesGoal]);
}

#[test]
fn a_problem_may_not_ignore_the_planners_world_or_miss_its_route() {
    let refusal = |planner: &Planner, problem: ProblemBuilder, route: &[(usize, Goal)]| {
        planner.solve(&problem.build().unwrap(), route, &Options::default()).unwrap_err().to_string()
    };
    let mut with_shape = planner().with_body(disc(0.1), 0.05).unwrap();
    assert!(refusal(&with_shape, behind_a_wall(1e4), &route()).contains("avoids nothing"));
    assert!(refusal(&planner(), behind_a_wall(1e4), &route()).contains("avoids nothing"));
    with_shape.add_obstacle(block([5.0; 3], [0.1; 3])).unwrap();
    assert!(refusal(&with_shape, behind_a_wall(1e4), &route()).contains("lacks one of the planner's obstacles"));
    for knots in [&[][..], &[49], &[30, 20, 50], &[0, 50]] {
        let route = Vec::from_iter(knots.iter().map(|knot| (*knot, Goal::state(END))));
        assert!(refusal(&planner(), behind_a_wall(1e4).obstacles(Obstacles::default()), &route).contains("must rise"));
    }
}

#[test]
fn a_clearance_at_some_knots_does_not_excuse_a_collision_at_the_others() {
    for knots in [0..=5, 45..=50] {
        let problem = behind_a_wall(1e4).constraint(knots, Constraint::clearance(disc(0.1), 0.05)).build().unwrap();
        let failure = planner().solve(&problem, &route(), &Options::default()).unwrap_err();
        assert!(matches!(*failure.cause, Cause::Collides { .. }), "{failure}");
    }
}
