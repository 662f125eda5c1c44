use ilqr::{Ilqr, batch_lqr};
use mpc_track::{Controller, Options, Strategy, Tracker};
use ocp_core::faer::{Mat, mat};
use ocp_core::*;
use traj_gauss::BatchGaussian;

fn linear_quadratic(cross: f64) -> (Problem, Plan) {
    let dynamics = LinearDynamics::new(
        mat![[1.0, 0.1, 0.0], [0.0, 1.0, 0.1], [0.1, 0.0, 0.9]],
        mat![[0.0, 0.0], [0.1, 0.0], [0.0, 0.2]],
        0.1,
    );
    let mut builder = Problem::builder(dynamics.unwrap(), [1.0, 0.0, -1.0], 50)
        .running_cost(ControlCost::new(0.2))
        .cost(.., StateCost::new([0.5; 3], 0.1))
        .cost(35..=35, StateCost::new([2.0, 0.0, 1.0], 50.0))
        .terminal_cost(StateCost::new([-1.0, 0.0, 0.0], 100.0));
    if cross > 0.0 {
        builder = builder
            .running_cost(QuadraticCost::new(Mat::from_fn(5, 5, |i, j| cross * (1.0 + f64::from(i == j))), [0.1; 5]));
    }
    let problem = builder.build().unwrap();
    let plan = Ilqr::default().solve(&problem).unwrap().plan;
    (problem, plan)
}

fn optimal_control(problem: &Problem) -> Vec<f64> {
    let mut guess = Plan::from_controls(problem, &vec![[0.0; 2]; problem.horizon()]).unwrap();
    Ilqr::default().refine(&problem.window(), &mut guess, Budget::iterations(0)).unwrap();
    batch_lqr(&problem.linearize(&guess).unwrap()).unwrap().control(0).to_vec()
}

fn with_horizon(horizon: usize) -> Options {
    let mut options = Options::default();
    options.horizon = horizon;
    options
}

#[test]
fn value_and_replan_give_the_optimal_control_of_a_linear_quadratic_problem() {
    let (problem, mut plan) = linear_quadratic(0.05);
    // With the right gains the warm start alone would be optimal, whatever the tail.
    (0..50).for_each(|knot| plan.gains.at_mut(knot).fill(0.0));
    for (strategy, horizon) in
        [(Strategy::Value, 1), (Strategy::Value, 5), (Strategy::Value, 30), (Strategy::Replan, 1)]
    {
        // These states are no run, so a supervised tracker would not believe them.
        let mut options = with_horizon(horizon);
        options.supervise = false;
        let mut tracker = Tracker::new(&problem, &plan, strategy, options).unwrap();
        for knot in 0..50 {
            let state = [(knot as f64).sin(), 0.3, (knot as f64).cos()];
            let (found, best) = (
                tracker.tick(knot, &state).unwrap().control,
                optimal_control(&problem.remainder(knot, &state).unwrap()),
            );
            assert!((0..2).all(|i| (found[i] - best[i]).abs() < 1e-9), "{strategy}, Ts = {horizon}, knot {knot}");
        }
    }
}

#[test]
fn with_no_push_value_stays_on_a_plan_that_touches_a_constraint() {
    let (panda, mut obstacles) = (robots::Arm::panda(), Obstacles::with_capacity(1));
    let (start, goal) = (panda.rest_state(&[0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.0]).unwrap(), [0.3, 0.5, 0.3]);
    let hand =
        panda.pose_error("panda_hand_tcp", robots::Pose::from_rpy(goal, [std::f64::consts::PI, 0.0, 0.0])).unwrap();
    obstacles.add(Obstacle::sphere([0.5, 0.27, 0.35], 0.07)).unwrap();
    let problem = Problem::builder(panda.kinematic(0.05).unwrap(), start.clone(), 80)
        .running_cost(ControlCost::new(0.1))
        .terminal_cost(StateCost::new(start, [[0.0; 7], [100.0; 7]].concat()))
        .terminal_cost(ResidualCost::new(hand, 1e4))
        .constraint(.., Constraint::clearance(panda.body(0.06).unwrap(), 0.03))
        .obstacles(obstacles)
        .build()
        .unwrap();
    let plan = Ilqr::default().solve(&problem).unwrap().plan;
    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default()).unwrap();
    let run = mpc_track::simulate(&problem, &mut tracker, &mpc_track::Disturbance::none()).unwrap();
    assert!(
        plan.converged()
            && plan.multipliers.penalty > 1e3
            && (run.cost.unwrap() / plan.outcome.cost - 1.0).abs() < 1e-4
    );
}

#[test]
fn the_papers_trackers_solve_the_short_problem_built_from_the_dense_gaussian() {
    let ((problem, plan), knot, state) = (linear_quadratic(0.0), 20, [0.4, -0.3, 0.9]);
    let batch = BatchGaussian::new(&problem.linearize(&plan).unwrap()).unwrap();
    let deviation: Vec<f64> = state.iter().zip(plan.trajectory.state(knot)).map(|(x, planned)| x - planned).collect();
    let conditioned = batch.deviations().condition(batch.state_indices(knot).unwrap(), &deviation).unwrap();
    for (strategy, gaussian) in [
        (Strategy::Mean, batch.deviations()),
        (Strategy::Marginal, batch.deviations()),
        (Strategy::Conditional, &conditioned),
    ] {
        let dynamics = problem.linearize(&plan).unwrap().dynamics(0).to_owned();
        let dynamics =
            LinearDynamics::new(dynamics.subcols(0, 3).to_owned(), dynamics.subcols(3, 2).to_owned(), 0.1).unwrap();
        let short =
            (1..=8).fold(Problem::builder(dynamics, state, 8).running_cost(ControlCost::new(0.2)), |short, k| {
                let marginal = gaussian.marginal(batch.state_indices(knot + k).unwrap()).unwrap();
                let target = Vec::from_iter(
                    marginal.mean().iter().zip(plan.trajectory.state(knot + k)).map(|(shift, x)| x + shift),
                );
                let precision = ocp_linalg::floored_inverse(marginal.covariance(), 0.01).unwrap();
                short.cost(
                    k..=k,
                    StateCost::new(target, if strategy == Strategy::Mean { Mat::identity(3, 3) } else { precision }),
                )
            });
        let (best, mut tracker) = (
            optimal_control(&short.build().unwrap()),
            Tracker::new(&problem, &plan, strategy, with_horizon(8)).unwrap(),
        );
        let found = tracker.tick(knot, &state).unwrap().control;
        assert!((0..2).all(|i| (found[i] - best[i]).abs() < 1e-7), "{strategy}: {found:?} is not {best:?}");
    }
}
