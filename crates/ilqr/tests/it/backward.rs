use std::sync::Arc;

use ilqr::{Backend, Riccati, batch_lqr};
use ocp_core::faer::{Mat, MatMut};
use ocp_core::{
    Dynamics, Error, Knot, LinearDynamics, LqModel, Mechanics, Plan, Problem, QuadraticCost, Scratch, Space, StateCost,
    StateSpace, System, Trajectory, check_dynamics,
};
use ocp_linalg::{column, max_abs, product};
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
    let mut model = with_random_costs(random, dynamics, horizon, bound);
    (0..horizon).for_each(|knot| model.dynamics_mut(knot).copy_from(1.5 * matrix(random, n, n + m)));
    model
}

fn with_random_costs(random: &mut ChaCha8Rng, dynamics: impl Dynamics, horizon: usize, bound: f64) -> LqModel {
    let (n, m) = (dynamics.space().dim(), dynamics.control_dim());
    let upper = Vec::from_iter((0..m).map(|i| [bound, f64::INFINITY, 0.0][if bound.is_finite() { i % 3 } else { 0 }]));
    let problem =
        Problem::builder(dynamics, vec![0.0; n], horizon).control_bounds(vec![-bound; m], upper).build().unwrap();
    let mut model = problem.linearize(&Plan::at_rest(&problem)).unwrap();
    for knot in 0..=horizon {
        let size = model.gradient(knot).len();
        model.hessian_mut(knot).copy_from(definite(random, size));
        model.gradient_mut(knot).fill_with(|| random.random_range(-1.0..1.0));
        if knot < horizon {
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
    sizes.extend([(48, 18), (57, 7), (76, 32)]);
    let sizes = sizes.into_iter().flat_map(|size| [(size, f64::INFINITY), (size, 0.4)]);
    assert_all_agree(sizes.map(|(size, bound)| model(&mut random, size, 6, bound)), 1e-10);
}

/// The tolerance is relative to the size of what is compared.
fn assert_all_agree(models: impl Iterator<Item = LqModel>, tolerance: f64) {
    // One workspace serves every size, so anything left over from the last would show.
    let mut passes =
        Vec::from_iter(Backend::available().into_iter().map(|backend| (backend, Riccati::new(backend).unwrap())));
    let mut plain = Riccati::new(Backend::Plain).unwrap();
    for model in models {
        let (path, value, gains) =
            (plain.solve(&model).unwrap(), plain.value_function(&model).unwrap(), plain.gains(&model).unwrap());
        let longest = path.states().chain(path.controls()).map(max_abs).fold(1.0, f64::max);
        for (backend, pass) in &mut passes {
            let case =
                format!("{backend:?} at ({}, {}), {:?}", model.tangent_dim(), model.control_dim(), model.mechanics());
            assert!(distance(&pass.solve(&model).unwrap(), &path) < tolerance * longest, "{case}");
            let theirs = pass.value_function(&model).unwrap();
            for knot in 0..model.horizon() {
                let allowed = tolerance * value.hessian(knot).norm_max().max(1.0);
                assert!((theirs.hessian(knot) - value.hessian(knot)).norm_l2() < allowed, "{case}");
                assert!(
                    theirs.gradient(knot).iter().zip(value.gradient(knot)).all(|(a, b)| (a - b).abs() < allowed),
                    "{case}"
                );
            }
            let error = (pass.gains(&model).unwrap().at(0) - gains.at(0)).norm_l2();
            assert!(error < tolerance * gains.at(0).norm_max().max(1.0), "{case}");
        }
    }
}

/// Linear dynamics that claim some mechanics.
struct Declared(Mat<f64>, Mechanics);

const DT: f64 = 0.1;

impl System for Declared {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(self.0.nrows()))
    }

    fn control_dim(&self) -> usize {
        self.0.ncols() - self.0.nrows()
    }
}

impl Dynamics for Declared {
    fn time_step(&self) -> f64 {
        DT
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], _: &mut Scratch) {
        next.copy_from_slice(product(self.0.as_ref(), column(&[at.state, at.control].concat())).col_as_slice(0));
    }

    fn linearize(&self, _: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        jacobian.copy_from(&self.0);
    }

    fn mechanics(&self) -> Option<Mechanics> {
        Some(self.1.clone())
    }
}

/// Every third is under acceleration control, and of the rest half have other states around their positions.
fn declared(random: &mut ChaCha8Rng, case: usize) -> Declared {
    let count = if case < 12 { 6 + case % 2 } else { random.random_range(1..20) };
    let [first, between, after] = [(); 3].map(|()| if case % 3 == 2 { random.random_range(0..8) } else { 0 });
    let (velocities, n) = (first + count + between, first + 2 * count + between + after);
    if case.is_multiple_of(3) {
        return Declared(
            Mat::from_fn(n, n + count, |i, j| f64::from(i == j) + DT * f64::from(i + count == j)),
            Mechanics::Accelerated,
        );
    }
    let controls = if case < 12 { count } else { random.random_range(1..14) };
    let mut jacobian = 1.5 * matrix(random, n, n + controls);
    for (i, j) in (0..count).flat_map(|i| (0..n + controls).map(move |j| (i, j))) {
        jacobian[(first + i, j)] = f64::from(first + i == j) + DT * jacobian[(velocities + i, j)];
    }
    Declared(jacobian, Mechanics::Integrated { positions: first..first + count, velocities })
}

#[test]
fn declared_mechanics_change_no_result() {
    let random = &mut ChaCha8Rng::seed_from_u64(8);
    let models = (0..72).map(|case| {
        let dynamics = declared(random, case);
        let model = with_random_costs(random, dynamics, 8, [0.4, f64::INFINITY][case / 6 % 2]);
        assert!(model.mechanics().is_some());
        model
    });
    assert_all_agree(models, 1e-10);
}

#[test]
fn false_mechanics_are_found_and_edited_dynamics_forget_theirs() {
    let random = &mut ChaCha8Rng::seed_from_u64(9);
    check_dynamics(declared(random, 1)).unwrap();
    let mut liar = declared(random, 1);
    liar.0[(2, 5)] += 0.01;
    assert!(check_dynamics(liar).unwrap_err().to_string().contains("`mechanics` is wrong at row 2, column 5"));
    assert!(check_dynamics(Declared(Mat::zeros(3, 4), Mechanics::Accelerated)).is_err());

    let dynamics = declared(random, 1);
    let mut model = with_random_costs(random, dynamics, 3, f64::INFINITY);
    model.dynamics_mut(1)[(0, 0)] = 2.0;
    assert!(model.mechanics().is_none());
}

#[test]
fn semidefinite_and_ill_conditioned_models_agree_too() {
    let random = &mut ChaCha8Rng::seed_from_u64(10);
    let models = (0..36).map(|case| {
        let dynamics = declared(random, case);
        let mut model = with_random_costs(random, dynamics, 40, f64::INFINITY);
        let n = model.tangent_dim();
        // This makes it a dense model.
        if case % 4 < 2 {
            model.dynamics_mut(0);
        }
        for knot in 0..=40 {
            // The state has a weight of rank two, up to a million times the controls'.
            let (root, size) = ([1.0, 1e3][case % 2] * matrix(random, n, 2), model.gradient(knot).len());
            let weight = product(root.as_ref(), root.transpose());
            let entry = |i: usize, j: usize| if i < n && j < n { weight[(i, j)] } else { f64::from(i == j) };
            model.hessian_mut(knot).copy_from(Mat::from_fn(size, size, entry));
        }
        model
    });
    assert_all_agree(models, 1e-6);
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

/// The plain pass decides each knot's bounds as if its state stood still, and would need several steps here.
#[test]
fn a_whole_solve_meets_the_optimality_conditions_of_a_bounded_problem_in_few_steps() {
    let (random, mut held, mut iterations) = (&mut ChaCha8Rng::seed_from_u64(11), 0, 0);
    for _ in 0..30 {
        let dynamics = LinearDynamics::new(1.5 * matrix(random, 4, 4), matrix(random, 4, 3), 0.1).unwrap();
        let builder = Problem::builder(dynamics, [1.0; 4], 10).control_bounds([-0.3; 3], [0.3; 3]);
        let problem = builder.running_cost(QuadraticCost::new(definite(random, 7), [0.2; 7])).build().unwrap();
        let plan = ilqr::Ilqr::default().solve(&problem).unwrap().plan;
        let condensed = ocp_core::Condensed::new(&free_model(&problem, &plan)).unwrap();
        for (i, u) in plan.trajectory.controls().flatten().enumerate() {
            assert!(((u - condensed.gradient[(i, 0)]).clamp(-0.3, 0.3) - u).abs() < 1e-5);
            held += usize::from(u.abs() == 0.3);
        }
        iterations += plan.outcome.iterations;
    }
    assert!(held > 100 && iterations <= 75, "{held} {iterations}");
}

fn free_model(problem: &Problem, plan: &Plan) -> LqModel {
    let (mut model, window) = (LqModel::default(), problem.window().with_control_bounds(None).unwrap());
    window.linearize(&plan.trajectory, &plan.multipliers, &mut model, &mut Scratch::new());
    model
}
