//! A tape's steps and derivatives, against the model's own numbers, dual numbers, and differences of those.

use std::sync::Arc;

use ocp_core::*;
use ocp_linalg::Blocks;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const FUNCTIONS: usize = 38;

/// Its rate is a random formula. Each operation has its kind, and two earlier results for operands.
#[derive(Clone)]
struct Formula {
    n: usize,
    m: usize,
    operations: Vec<[usize; 3]>,
    branches: bool,
}

impl Formula {
    fn new(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (n, m) = (2 * random.random_range(1..6), random.random_range(1..4));
        let mut operation = |known| [FUNCTIONS, known, known].map(|count| random.random_range(0..count));
        Self { n, m, operations: (n + m + 1..n + m + 30).map(&mut operation).collect(), branches: false }
    }
}

/// Operands of about one give a result of about one.
fn operate<S: Scalar>(kind: usize, a: S, b: S, knot: usize) -> S {
    let (positive, small) = (a * a + 0.5, a.sin() * 0.7);
    match kind {
        0 => a + b,
        1 => a - b * 0.5,
        2 => a * b,
        3 => b / positive,
        4 => -a,
        5 => a.cos(),
        6 => small.exp(),
        7 => positive.sqrt(),
        8 => a.tanh(),
        9 => positive.powf(-0.7),
        10 => small.powi(5) + positive.powi(-2) + b.powi(0),
        11 => b.atan2(-positive) * 0.1 * b,
        12 => positive.recip(),
        13 => positive.cbrt(),
        14 => small.exp2(),
        15 => small.exp_m1(),
        16 => positive.ln(),
        17 => positive.log2(),
        18 => positive.log10(),
        19 => positive.log(3.0),
        20 => positive.ln_1p(),
        21 => small.tan(),
        22 => small.asin(),
        23 => small.acos(),
        24 => a.atan(),
        25 => small.sinh(),
        26 => small.cosh(),
        27 => a.asinh(),
        28 => (positive + 1.0).acosh(),
        29 => small.atanh(),
        30 => positive.sph_j0() + positive.sph_j1() + positive.sph_j2(),
        31 => (-positive).abs() * (-positive).signum(),
        32 => positive.powd(small),
        33 => a.sin_cos().0 * b.sin_cos().1,
        34 => a * (0.1 * knot as f64).cos(),
        35 => [a, b, small].into_iter().product::<S>() + [a, b].into_iter().sum::<S>(),
        36 => positive.abs_sub(&small.powi(2).mul_add(S::from(0.1), S::from(0.0))),
        _ => S::from(2.0).sqrt() / positive,
    }
}

impl System for Formula {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(self.n))
    }

    fn control_dim(&self) -> usize {
        self.m
    }
}

impl GenericOde for Formula {
    fn rate<S: Scalar>(&self, knot: usize, state: &[S], control: &[S], rate: &mut [S]) {
        let mut known = [state, control, &[S::from(0.3)]].concat();
        for &[kind, a, b] in &self.operations {
            known.push(operate(kind, known[a], known[b], knot));
        }
        let (of_positions, of_speeds) = rate.split_at_mut(self.n / 2);
        of_positions.copy_from_slice(&state[self.n / 2..]);
        of_speeds.copy_from_slice(&known[known.len() - self.n / 2..]);
        if self.branches && state[0] > 10.0 {
            of_speeds[0] *= 2.0;
        }
    }
}

/// The same, and a push that grows with the time.
struct Gust(Formula);

impl System for Gust {
    fn space(&self) -> Arc<dyn StateSpace> {
        self.0.space()
    }

    fn control_dim(&self) -> usize {
        self.0.m
    }
}

impl GenericOde for Gust {
    fn rate<S: Scalar>(&self, _: usize, _: &[S], _: &[S], _: &mut [S]) {
        unreachable!("the library calls `rate_at`");
    }

    fn rate_at<S: Scalar>(&self, at: &GenericKnot<'_, S>, rate: &mut [S]) {
        self.0.rate_at(at, rate);
        rate[self.0.n - 1] += at.control[0] * at.time;
    }
}

const STEP: f64 = 0.05;

fn problem_of(model: impl GenericOde, integrator: Integrator, horizon: usize) -> Problem {
    let start = vec![0.0; model.space().dim()];
    Problem::builder(model.discretize(STEP, integrator).unwrap(), start, horizon).build().unwrap()
}

fn random_path(problem: &Problem, random: &mut ChaCha8Rng) -> Trajectory {
    let mut draw = |count, len| {
        vec![vec![0.0; len]; count]
            .into_iter()
            .map(|zeros: Vec<f64>| Vec::from_iter(zeros.iter().map(|_| random.random_range(-1.0..1.0))))
            .collect::<Vec<_>>()
    };
    let states = draw(problem.horizon() + 1, problem.space().dim());
    Trajectory::new(&states, &draw(problem.horizon(), problem.control_dim())).unwrap()
}

/// At some variables, the first of which is the time step: the next state, and its gradients but for that step.
fn plain(problem: &Problem, knot: usize, variables: &[f64]) -> (Vec<f64>, faer::Mat<f64>) {
    let (n, window) = (problem.space().dim(), problem.window().with_time_step(variables[0]));
    let (at, mut scratch) = (window.knot(knot, &variables[1..=n], &variables[n + 1..]), Scratch::new());
    let (mut next, mut jacobian) = (vec![0.0; n], faer::Mat::zeros(n, at.variables()));
    problem.dynamics().step(&at, &mut next, &mut scratch);
    problem.dynamics().linearize(&at, jacobian.as_mut(), &mut scratch);
    (next, jacobian)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((found - expected).abs() <= tolerance * (1.0 + expected.abs()), "{what}: {found} for {expected}");
}

/// The tape is recorded on one trajectory, and tried on another.
fn check(problem: &Problem, is_free: bool, tape: &mut Tape, seed: u64) {
    let (mut random, mut scratch) = (ChaCha8Rng::seed_from_u64(seed), Scratch::new());
    assert!(problem.window().record_steps(&random_path(problem, &mut random), is_free, tape));
    let (path, step) = (random_path(problem, &mut random), if is_free { 0.7 * STEP } else { STEP });
    let (window, horizon, n) = (problem.window().with_time_step(step), problem.horizon(), problem.space().dim());
    let (first, size) = (usize::from(is_free), usize::from(is_free) + n + problem.control_dim());
    let costates = Vec::from_iter((0..horizon * n).map(|_| random.random_range(-1.0..1.0)));
    let mut next = vec![0.0; horizon * n];
    let (mut jacobians, mut hessians) = (Blocks::zeros(horizon, size, first + n), Blocks::zeros(horizon, size, size));
    window.replay_steps(tape, &path, &mut next, &mut scratch);
    window.differentiate_steps(tape, (&path, &costates), [&mut jacobians, &mut hessians], &mut scratch);

    for knot in [0, horizon / 2, horizon - 1] {
        let (variables, costate) =
            ([&[step], path.state(knot), path.control(knot)].concat(), &costates[knot * n..][..n]);
        let (expected, by_duals) = plain(problem, knot, &variables);
        let (jacobian, hessian) = (jacobians.mat(knot), hessians.mat(knot));
        (0..n).for_each(|i| assert_near(next[knot * n + i], expected[i], 1e-13, "a step"));
        assert_eq!(hessian, hessian.transpose());
        for j in 0..size {
            const NUDGE: f64 = 1e-5;
            let [below, above] = [-NUDGE, NUDGE].map(|nudge| {
                let mut nudged = variables.clone();
                nudged[j + 1 - first] += nudge;
                plain(problem, knot, &nudged)
            });
            let weighed = |of: &dyn Fn(usize) -> f64| (0..n).map(|i| costate[i] * of(i)).sum::<f64>();
            for i in 0..n {
                match j.checked_sub(first) {
                    Some(own) => assert_near(jacobian[(j, first + i)], by_duals[(i, own)], 1e-11, "a slope"),
                    None => {
                        assert_near(jacobian[(0, 1 + i)], (above.0[i] - below.0[i]) / (2.0 * NUDGE), 1e-6, "a rate")
                    }
                }
            }
            for own in 0..size - first {
                let change = weighed(&|i| above.1[(i, own)] - below.1[(i, own)]);
                assert_near(hessian[(first + own, j)], change / (2.0 * NUDGE), 1e-6, "a curvature");
            }
            if j < first {
                let bend = weighed(&|i| above.0[i] - 2.0 * expected[i] + below.0[i]);
                assert_near(hessian[(0, 0)], bend / (NUDGE * NUDGE), 1e-4, "the curvature in time");
            }
        }
    }
}

#[test]
fn random_formulas_have_the_same_steps_and_derivatives_on_a_tape() {
    let mut tape = Tape::default();
    for seed in 0..120 {
        let integrator = [Integrator::Euler, Integrator::SemiImplicitEuler, Integrator::Rk4][seed as usize % 3];
        let horizon = [1, 15, 16, 17, 35][seed as usize % 5];
        check(&problem_of(Formula::new(seed), integrator, horizon), seed % 2 == 0, &mut tape, seed);
    }
}

#[test]
fn each_function_has_them_by_itself() {
    for kind in 0..FUNCTIONS {
        let formula = Formula { n: 2, m: 1, operations: vec![[kind, 0, 2]], branches: false };
        check(&problem_of(formula, Integrator::Euler, 3), false, &mut Tape::default(), kind as u64);
    }
}

#[test]
fn a_model_has_no_tape_if_that_could_be_wrong_elsewhere() {
    let is_recorded = |problem: &Problem, is_free: bool| {
        problem.window().record_steps(&Plan::at_rest(problem).trajectory, is_free, &mut Tape::default())
    };
    let branching = problem_of(Formula { branches: true, ..Formula::new(1) }, Integrator::Rk4, 5);
    assert!(!is_recorded(&branching, false));
    let gusty = problem_of(Gust(Formula::new(1)), Integrator::Rk4, 20);
    assert!(!is_recorded(&gusty, true));
    check(&gusty, false, &mut Tape::default(), 0);
}
