//! Diagonal costs are summed in one loop. The same weights as matrices take the general way.

use std::sync::Arc;

use ocp_core::faer::Mat;
use ocp_core::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

struct Turntable;

impl System for Turntable {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(2).angle())
    }

    fn control_dim(&self) -> usize {
        2
    }
}

impl GenericOde for Turntable {
    fn rate<S: Scalar>(&self, _: usize, _: &[S], control: &[S], rate: &mut [S]) {
        rate[1..].copy_from_slice(control);
    }
}

#[test]
fn diagonal_weights_give_what_their_matrices_do() {
    for seed in 0..50 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        // Some are zero, so that two costs may share a target or leave a variable to each other. Angles pass half a turn.
        let mut draw = |len: usize| Vec::from_iter((0..len).map(|_| random.random_range(-3.0..7f64).max(0.0)));
        let terms = [3, 3, 2].map(|len| (draw(len), draw(len)));
        let path = Trajectory::new(&[3; 7].map(&mut draw), &[2; 6].map(&mut draw)).unwrap();
        let [short, long] = [false, true].map(|as_matrix| {
            let weight = |diagonal: &Vec<f64>| match as_matrix {
                true => Mat::from_fn(diagonal.len(), diagonal.len(), |i, j| f64::from(i == j) * diagonal[i]).into(),
                false => Weight::from(diagonal.clone()),
            };
            let problem = Problem::builder(Turntable.discretize(0.1, Integrator::Euler).unwrap(), [0.0; 3], 6)
                .cost(1.., StateCost::new(terms[0].0.clone(), weight(&terms[0].1)))
                .cost(3..5, StateCost::new(terms[1].0.clone(), weight(&terms[1].1)))
                .running_cost(ControlCost::new(weight(&terms[2].1)).target(terms[2].0.clone()));
            let (problem, mut model) = (problem.build().unwrap(), LqModel::default());
            problem.window().linearize_with(&path, &mut model, &mut Scratch::new(), &mut |_, _, _| {});
            (problem.cost(&path).unwrap(), model)
        });
        assert!((short.0 - long.0).abs() <= 1e-13 * long.0, "{} {}", short.0, long.0);
        for knot in 0..=6 {
            assert!((short.1.hessian(knot) - long.1.hessian(knot)).norm_max() < 1e-13);
            assert!(short.1.gradient(knot).iter().zip(long.1.gradient(knot)).all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }
}
