use ilqr::{Backend, Riccati, batch_lqr};
use ocp_core::faer::Mat;
use ocp_core::{Error, LinearDynamics, LqModel, Plan, Problem, QuadraticCost, StateCost, Trajectory};
use ocp_linalg::product;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn matrix(random: &mut ChaCha8Rng, rows: usize, columns: usize) -> Mat<f64> {
    Mat::from_fn(rows, columns, |_, _| random.random_range(-1.0..1.0) / (columns as f64).sqrt())
}

fn definite(random: &mut ChaCha8Rng, size: usize) -> Mat<f64> {
    let root = matrix(random, size, size);
    product(root.as_ref(), root.transpose()) + 0.1 * Mat::<f64>::identity(size, size)
}

/// Time-varying, with cross terms, gradients and gaps, and with bounds if `bound` is finite.
fn model(random: &mut ChaCha8Rng, (n, m): (usize, usize), horizon: usize, bound: f64) -> LqModel {
    let dynamics = LinearDynamics::new(Mat::zeros(n, n), Mat::zeros(n, m), 1.0).unwrap();
    let upper = Vec::from_iter((0..m).map(|i| [bound, f64::INFINITY, 0.0][if bound.is_finite() { i % 3 } else { 0 }]));
    let problem =
        Problem::builder(dynamics, vec![0.0; n], horizon).control_bounds(vec![-bound; m], upper).build().unwrap();
    let mut model = problem.linearize(&Plan::at_rest(&problem)).unwrap();
    for knot in 0..=horizon {
        let size = model.gradient(knot).len();
        model.hessian_mut(knot).copy_from(definite(random, size));
        model.gradient_mut(knot).fill_with(|| random.random_range(-1.0..1.0));
        if knot < horizon {
            model.dynamics_mut(knot).copy_from(1.5 * matrix(random, n, n + m));
            model.gap_mut(knot).fill_with(|| random.random_range(-0.3..0.3));
        }
    }
    model
}

fn distance(a: &Trajectory, b: &Trajectory) -> f64 {
    let numbers = |path: &Trajectory| Vec::from_iter(path.states().chain(path.controls()).flatten().copied());
    numbers(a).iter().zip(numbers(b)).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[test]
fn every_instruction_set_agrees_with_the_plain_pass() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let mut sizes = vec![(1, 1), (2, 1), (3, 2), (4, 1), (4, 2), (6, 2), (12, 4), (12, 6), (14, 7), (8, 8), (36, 12)];
    sizes.extend((0..60).map(|_| (random.random_range(1..34), random.random_range(1..14))));
    // One workspace serves every size, so anything left over from the last would show.
    let mut passes =
        Vec::from_iter(Backend::available().into_iter().map(|backend| (backend, Riccati::new(backend).unwrap())));
    let mut plain = Riccati::new(Backend::Plain).unwrap();
    for (size, bound) in sizes.into_iter().flat_map(|size| [(size, f64::INFINITY), (size, 0.4)]) {
        let model = model(&mut random, size, 6, bound);
        let (path, value, gains) =
            (plain.solve(&model).unwrap(), plain.value_function(&model).unwrap(), plain.gains(&model).unwrap());
        for (backend, pass) in &mut passes {
            assert!(distance(&pass.solve(&model).unwrap(), &path) < 1e-10, "{backend:?} at {size:?}");
            let theirs = pass.value_function(&model).unwrap();
            for knot in 0..6 {
                assert!((theirs.hessian(knot) - value.hessian(knot)).norm_l2() < 1e-10);
                assert!(theirs.gradient(knot).iter().zip(value.gradient(knot)).all(|(a, b)| (a - b).abs() < 1e-10));
            }
            assert!((pass.gains(&model).unwrap().at(0) - gains.at(0)).norm_l2() < 1e-10);
        }
    }
}

#[test]
fn the_recursion_agrees_with_the_batch_least_squares() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for _ in 0..30 {
        let (size, horizon) = ((random.random_range(1..9), random.random_range(1..5)), random.random_range(1..15));
        let model = model(&mut random, size, horizon, f64::INFINITY);
        assert!(distance(&Riccati::default().solve(&model).unwrap(), &batch_lqr(&model).unwrap()) < 1e-9);
    }
}

#[test]
fn a_bounded_step_meets_the_optimality_conditions() {
    let (mut random, mut clamped) = (ChaCha8Rng::seed_from_u64(5), 0);
    for m in (1..9).cycle().take(200) {
        let mut model = model(&mut random, (1, m), 1, 0.4);
        model.dynamics_mut(0).fill(0.0);
        let (path, (lower, upper)) = (Riccati::default().solve(&model).unwrap(), model.bounds(0).unwrap());
        for (i, &u) in path.control(0).iter().enumerate() {
            let slope = model.gradient(0)[1 + i]
                + (0..m).map(|j| model.hessian(0)[(1 + i, 1 + j)] * path.control(0)[j]).sum::<f64>();
            assert!(((u - slope).clamp(lower[i], upper[i]) - u).abs() < 1e-12);
            clamped += usize::from(u == lower[i] || u == upper[i]);
        }
    }
    assert!(clamped > 200);
}

#[test]
fn a_failed_pass_names_its_knot_and_harms_no_later_one() {
    let good = model(&mut ChaCha8Rng::seed_from_u64(6), (5, 2), 8, f64::INFINITY);
    let (mut indefinite, mut broken) = (good.clone(), good.clone());
    indefinite.hessian_mut(3)[(6, 6)] = -1e3;
    broken.dynamics_mut(5)[(0, 0)] = f64::NAN;
    for mut pass in Backend::available().into_iter().map(|backend| Riccati::new(backend).unwrap()) {
        let expected = pass.solve(&good).unwrap();
        assert_eq!(pass.solve(&indefinite), Err(Error::Improper { knot: 3 }));
        assert!(matches!(pass.solve(&broken), Err(Error::Diverged { knot: 5, .. })));
        assert_eq!(pass.solve(&good).unwrap(), expected);
    }
}

#[test]
fn one_step_solves_a_linear_quadratic_problem_from_any_guess() {
    let random = &mut ChaCha8Rng::seed_from_u64(7);
    let dynamics = LinearDynamics::new(matrix(random, 5, 5), matrix(random, 5, 3), 0.1).unwrap();
    let builder =
        Problem::builder(dynamics, [0.0; 5], 12).running_cost(QuadraticCost::new(definite(random, 8), [0.5; 8]));
    let problem = builder.terminal_cost(StateCost::new([1.0; 5], 3.0)).build().unwrap();
    let optimum = batch_lqr(&problem.linearize(&Plan::at_rest(&problem)).unwrap()).unwrap();
    let off_the_dynamics = Plan::from_trajectory(&problem, Trajectory::constant(12, &[7.0; 5], &[-3.0; 3])).unwrap();
    for guess in [Plan::at_rest(&problem), off_the_dynamics] {
        let plan = ilqr::Ilqr::default().solve_from(&problem, guess).unwrap().plan;
        assert!(plan.converged() && plan.outcome.iterations == 2 && plan.outcome.gap == 0.0);
        assert!(distance(&plan.trajectory, &optimum) < 1e-10);
    }
}
