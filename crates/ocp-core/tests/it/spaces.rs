use std::f64::consts::{PI, TAU};

use ocp_core::{Space, StateSpace};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn difference(space: &Space, from: &[f64], to: &[f64]) -> Vec<f64> {
    let mut step = vec![0.0; space.tangent_dim()];
    space.difference(from, to, &mut step);
    step
}

#[test]
fn difference_undoes_integrate() {
    let (space, mut random) =
        (Space::euclidean(1).rotation().angle().rotation().vector(2), ChaCha8Rng::seed_from_u64(1));
    let mut from = space.neutral();
    for _ in 0..500 {
        let size = 10f64.powi(random.random_range(-9..=0));
        let (step, mut to) = (Vec::from_iter((0..10).map(|_| size * random.random_range(-1.7..1.7))), from.clone());
        space.integrate(&from, &step, &mut to);
        assert!(space.contains(&to));
        assert!(difference(&space, &from, &to).iter().zip(&step).all(|(found, step)| (found - step).abs() < 1e-13));
        from = to;
    }
}

#[test]
fn angles_take_the_short_way_and_plain_numbers_do_not() {
    let step = difference(&Space::euclidean(1).angle(), &[3.0, 3.0], &[-3.0, -3.0 - 2.0 * TAU]);
    assert_eq!(step[0], -6.0);
    assert!((step[1] - (TAU - 6.0)).abs() < 1e-14);
}

#[test]
fn a_quaternion_and_its_negative_are_one_attitude() {
    let (space, identity) = (Space::euclidean(0).rotation(), [0.0, 0.0, 0.0, 1.0]);
    for (turn, angle) in [([0.0, 0.6, 0.0, 0.8], 2.0 * 0.6f64.asin()), ([0.0, 1.0, 0.0, 0.0], PI)] {
        let step = difference(&space, &identity, &turn);
        assert_eq!(step, difference(&space, &identity, &turn.map(|part| -part)));
        assert!((step[1] - angle).abs() < 1e-15);
    }
}
