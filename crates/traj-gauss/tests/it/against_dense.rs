//! Everything that the recursive form does, against the batch form on random models with cross terms.

use std::sync::Arc;

use ocp_core::faer::{Mat, MatRef, mat};
use ocp_core::{AutoDiff, Coordinates, GenericResidual, LqModel, Scalar, Space, Trajectory};
use ocp_linalg::{congruence, floored_inverse, product};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use traj_gauss::{BatchGaussian, Gaussian, Monitor, Observation, TrajectoryGaussian};

const T: usize = 10;
const N: usize = 4;
const M: usize = 2;

/// Both forms, about a mean of zero.
fn both(seed: u64, n: usize, m: usize) -> (TrajectoryGaussian, BatchGaussian) {
    let (mut random, mut model) = (ChaCha8Rng::seed_from_u64(seed), LqModel::zeros(T, n, m));
    let mut draw =
        |rows, columns| Mat::from_fn(rows, columns, |_, _| random.random_range(-1.6..1.6) / (columns as f64).sqrt());
    for knot in 0..=T {
        let size = model.gradient(knot).len();
        let root = draw(size, size);
        model
            .hessian_mut(knot)
            .copy_from(product(root.as_ref(), root.transpose()) + 0.1 * Mat::<f64>::identity(size, size));
        if knot < T {
            model.dynamics_mut(knot).copy_from(draw(n, n + m));
        }
    }
    let mean = Trajectory::constant(T, &vec![0.0; n], &vec![0.0; m]);
    (
        TrajectoryGaussian::from_model(Arc::new(Space::euclidean(n)), mean, &model).unwrap(),
        BatchGaussian::new(&model).unwrap(),
    )
}

#[track_caller]
fn assert_close(found: MatRef<'_, f64>, expected: MatRef<'_, f64>) {
    assert!((found - expected).norm_l2() <= 1e-8 * expected.norm_l2() + 1e-12, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_same(found: &Gaussian, expected: &Gaussian) {
    assert_close(found.covariance(), expected.covariance());
    assert!(found.mean().iter().zip(expected.mean()).all(|(a, b)| (a - b).abs() < 1e-8));
}

#[test]
fn marginals_windows_and_cross_covariances() {
    for (seed, (n, m)) in (0..).zip([(1, 1), (2, 3), (4, 2), (7, 3), (12, 4)].repeat(3)) {
        let (chain, batch) = both(seed, n, m);
        let dense = batch.deviations();
        assert_same(&chain.window(2..=7).unwrap(), &dense.marginal(2 * n..8 * n).unwrap());
        for knot in 0..T {
            assert_close(chain.covariance(knot + 1).unwrap(), batch.covariance(knot + 1).unwrap());
            let of_control = dense.marginal(batch.control_indices(knot).unwrap()).unwrap();
            assert_close(chain.control_covariance(knot).unwrap().as_ref(), of_control.covariance());
            assert_close(
                chain.cross_covariance(knot, 5).unwrap().as_ref(),
                dense.covariance().submatrix(knot * n, 5 * n, n, n),
            );
        }
    }
}

#[test]
fn conditioning_on_the_current_state() {
    let ((chain, batch), state) = (both(1, N, M), [0.3, -0.2, 0.5, 0.1]);
    let (rest, dense) = (
        chain.given_state(4, &state).unwrap(),
        batch.deviations().condition(batch.state_indices(4).unwrap(), &state).unwrap(),
    );
    assert_same(&rest.window(0..=T - 4).unwrap(), &dense.marginal(4 * N..(T + 1) * N).unwrap());
    assert_close(chain.conditional_covariances(4, 3).unwrap()[3].as_ref(), rest.covariance(3).unwrap());
    assert!((rest.mean().control(2)[1] - dense.mean()[batch.control_indices(6).unwrap().start + 1]).abs() < 1e-9);
}

/// `x0 + 2 u1`.
struct Mixed;

impl GenericResidual for Mixed {
    fn dim(&self) -> usize {
        1
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate<S: Scalar>(&self, _: usize, state: &[S], control: &[S], value: &mut [S]) {
        value[0] = state[0] + control[1] * 2.0;
    }
}

/// The dense Gaussian given `map · z + noise = value`, by appending the readings to it.
fn observe(prior: &Gaussian, map: &Mat<f64>, noise: Mat<f64>, value: &[f64]) -> Gaussian {
    let (size, count) = (prior.mean().len(), value.len());
    let stacked =
        Mat::from_fn(size + count, size, |i, j| if i < size { f64::from(i == j) } else { map[(i - size, j)] });
    let mut joint = congruence(stacked.as_ref(), prior.covariance());
    let mut corner = joint.submatrix_mut(size, size, count, count);
    corner += noise;
    Gaussian::new(vec![0.0; size + count], joint).unwrap().condition(size..size + count, value).unwrap()
}

#[test]
fn partial_noisy_and_future_observations_and_task_space() {
    let (chain, batch) = both(2, N, M);
    let mut map = Mat::zeros(4, batch.deviations().mean().len());
    (map[(0, T * N + 1)], map[(1, T * N + 3)], map[(2, 3 * N + 2)]) = (1.0, 1.0, 1.0);
    (map[(3, 3 * N)], map[(3, batch.control_indices(3).unwrap().start + 1)]) = (1.0, 2.0);
    let noise = mat![[0.02, 0.01, 0.0, 0.0], [0.01, 0.03, 0.0, 0.0], [0.0, 0.0, 0.01, 0.0], [0.0, 0.0, 0.0, 0.04]];
    let observations = [
        Observation::correlated(T, Coordinates::new([1, 3]), [0.5, -0.5], noise.submatrix(0, 0, 2, 2).to_owned()),
        Observation::new(3, Coordinates::new([2]), [1.0], 0.1),
        Observation::new(3, AutoDiff(Mixed), [-1.0], 0.2),
    ];
    let dense = observe(batch.deviations(), &map, noise, &[0.5, -0.5, 1.0, -1.0]);
    let in_turn = chain.condition(&observations[..1]).unwrap().condition(&observations[1..]).unwrap();
    for posterior in [chain.condition(&observations).unwrap(), in_turn] {
        assert_same(&posterior.window(0..=T).unwrap(), &dense.marginal(0..(T + 1) * N).unwrap());
        assert_close(
            posterior.control_covariance(3).unwrap().as_ref(),
            dense.marginal(batch.control_indices(3).unwrap()).unwrap().covariance(),
        );
    }
    let spread = congruence(map.subrows(3, 1), batch.deviations().covariance());
    assert_close(chain.task_space(3, &AutoDiff(Mixed)).unwrap().covariance(), spread.as_ref());
}

#[test]
fn an_uncertain_first_state_is_informed_by_later_observations() {
    // What follows a knot of the dense form is a distribution with an uncertain first state. At knot 1 it is singular.
    let (chain, batch) = both(3, N, M);
    let prior = batch.deviations().marginal(N..(T + 1) * N).unwrap();
    let uncertain =
        chain.given_state(1, &[0.0; N]).unwrap().with_initial_covariance(batch.covariance(1).unwrap()).unwrap();
    assert_same(&uncertain.window(0..=T - 1).unwrap(), &prior);
    let posterior = uncertain.condition(&[Observation::new(1, Coordinates::new([0]), [0.7], 0.1)]).unwrap();
    let dense = observe(&prior, &Mat::from_fn(1, T * N, |_, j| f64::from(j == N)), mat![[0.01]], &[0.7]);
    assert_same(&posterior.window(0..=T - 1).unwrap(), &dense.marginal(0..T * N).unwrap());
    assert!(posterior.mean().state(0)[0].abs() > 1e-3);
}

#[test]
fn samples_have_the_covariance_and_the_density() {
    let (chain, batch) = both(4, N, M);
    let draw = |seed, temperature, count| Vec::from_iter(chain.samples(seed, temperature).unwrap().take(count));
    assert!(
        draw(1, 1.0, 2) == draw(1, 1.0, 2) && draw(1, 1.0, 2) != draw(2, 1.0, 2) && draw(1, 0.0, 1)[0] == *chain.mean()
    );
    let samples = draw(1, 4.0, 20_000);
    let moment = Mat::from_fn(N, N, |i, j| {
        samples.iter().map(|path| path.state(6)[i] * path.state(6)[j]).sum::<f64>() / 80_000.0
    });
    assert!((moment - batch.covariance(6).unwrap()).norm_l2() < 0.03 * batch.covariance(6).unwrap().norm_l2());

    let of_controls = batch.deviations().marginal((T + 1) * N..(T + 1) * N + T * M).unwrap();
    for sample in &samples[..5] {
        let dense = of_controls.log_density(&Vec::from_iter(sample.controls().flatten().copied())).unwrap();
        assert!((chain.log_density(sample).unwrap() - dense).abs() < 1e-8);
    }
}

#[test]
fn the_mahalanobis_distance() {
    let ((chain, batch), state) = (both(5, N, M), mat![[0.3, -0.2, 0.5, 0.1]]);
    let mut monitor = Monitor::new(&chain, 0.01).unwrap();
    for knot in [0, 1, T] {
        let square =
            congruence(state.as_ref(), floored_inverse(batch.covariance(knot).unwrap(), 0.01).unwrap().as_ref())
                [(0, 0)];
        assert!((monitor.distance(knot, &[0.3, -0.2, 0.5, 0.1]).unwrap() - square.sqrt()).abs() < 1e-8);
    }
    assert!(monitor.distance(T + 1, &[0.0; N]).is_err() && monitor.distance(0, &[f64::NAN; N]).is_err());
}
