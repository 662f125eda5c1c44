//! A tracker does not depend on how its problem is written down.

use mpc_track::{Controller, Disturbance, Options, Strategy, Tracker, simulate};
use ocp_core::faer::Mat;
use ocp_core::*;

/// A cart with a speed limit. `[position, speed]` are the places of those in its state.
fn cart([position, speed]: [usize; 2], weight_scale: f64) -> (Problem, Plan) {
    let (mut transition, mut effect, mut goal) = (Mat::identity(2, 2), Mat::zeros(2, 1), [0.0; 2]);
    transition[(position, speed)] = 0.1;
    effect[(speed, 0)] = 0.1;
    goal[position] = 1.0;
    let problem = Problem::builder(LinearDynamics::new(transition, effect, 0.1).unwrap(), [0.0; 2], 30)
        .running_cost(ControlCost::new(0.1 * weight_scale))
        .terminal_cost(StateCost::new(goal, 1e3 * weight_scale))
        .constraint(.., Constraint::between("speed", Coordinates::new(speed..speed + 1), [-0.45], [0.45]));
    let problem = problem.build().unwrap();
    let plan = ilqr::solve(&problem).unwrap();
    (problem, plan)
}

#[test]
fn scaling_every_weight_scales_a_runs_cost_alike() {
    let cost = |scale: f64| {
        let (problem, plan) = cart([0, 1], scale);
        let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default()).unwrap();
        let run = |trial| simulate(&problem, &mut tracker, &Disturbance::impulse(10, 1..2, 0.3).seeded(0, trial));
        (0..8).map(run).map(|run| run.unwrap().cost.unwrap()).sum::<f64>() / scale
    };
    let usual = cost(1.0);
    for scale in [1e-6, 1e-3, 1e4] {
        assert!((cost(scale) / usual - 1.0).abs() < 0.1, "{} at a scale of {scale}, and {usual}", cost(scale));
    }
}

#[test]
fn the_velocities_floor_finds_them_anywhere_in_the_state() {
    for strategy in [Strategy::Marginal, Strategy::Conditional] {
        let control = |places: [usize; 2], factor: f64| {
            let ((problem, plan), mut options, mut state) = (cart(places, 1.0), Options::default(), [0.0; 2]);
            options.velocity_floor_factor = factor;
            state[places[1]] = -0.2;
            Tracker::new(&problem, &plan, strategy, options).unwrap().tick(0, &state).unwrap().control[0]
        };
        let (usual, swapped) = (control([0, 1], 300.0), control([1, 0], 300.0));
        assert!((usual - swapped).abs() < 1e-6 && (usual - control([0, 1], 1.0)).abs() > 1e-3, "{usual} {swapped}");
    }
}
