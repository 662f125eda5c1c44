use ocp_core::{Obstacle, Obstacles, Shape};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const QUARTER_TURN: [f64; 4] = [0.0, 0.0, std::f64::consts::FRAC_1_SQRT_2, std::f64::consts::FRAC_1_SQRT_2];
const SHAPES: [Shape; 5] = [
    Shape::Sphere { radius: 0.5 },
    Shape::Capsule { half_axis: [1.0, 0.0, 0.0], radius: 0.25 },
    Shape::Box { half_size: [1.0, 2.0, 0.5], orientation: QUARTER_TURN },
    Shape::HalfSpace { normal: [0.0, 3.0, 4.0] },
    Shape::Cylinder { half_axis: [0.0, 1.0, 0.0], radius: 2.0 },
];

#[test]
fn distances_match_closed_forms() {
    for (shape, expected) in SHAPES.into_iter().zip([
        [50f64.sqrt() - 0.5, -0.4],
        [41f64.sqrt() - 0.25, -0.15],
        [5.0, -0.4],
        [3.0, 0.08],
        [5.0, -1.0],
    ]) {
        let found =
            [[5.0, 5.0, 0.0], [0.0, 0.0, 0.1]].map(|point| Obstacle::fixed(shape, [0.0; 3]).distance(point, 0.0).0);
        assert!((0..2).all(|i| (found[i] - expected[i]).abs() < 1e-12), "{shape:?}: {found:?}");
    }
}

#[test]
fn the_normal_is_the_gradient_and_leads_to_the_surface() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for obstacle in SHAPES.repeat(100).into_iter().map(|shape| Obstacle::fixed(shape, [0.1, -0.2, 0.3])) {
        let point: [f64; 3] = std::array::from_fn(|_| random.random_range(-2.5..2.5));
        let (distance, normal) = obstacle.distance(point, 0.0);
        let moved = |direction: [f64; 3], by: f64| {
            obstacle.distance(std::array::from_fn(|i| point[i] + by * direction[i]), 0.0).0
        };
        assert!(moved(normal, -distance).abs() < 1e-12);
        for (i, axis) in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].into_iter().enumerate() {
            assert!(((moved(axis, 1e-6) - moved(axis, -1e-6)) / 2e-6 - normal[i]).abs() < 1e-6);
        }
    }
}

#[test]
fn obstacles_follow_their_paths() {
    let obstacle = Obstacle::along(SHAPES[0], &[(1.0, [0.0; 3]), (3.0, [2.0, 4.0, 0.0])]).unwrap();
    assert_eq!([0.0, 2.0, 9.0].map(|time| obstacle.position(time)), [[0.0; 3], [1.0, 2.0, 0.0], [2.0, 4.0, 0.0]]);
    assert_eq!(Obstacle::moving(SHAPES[0], 1.0, [1.0; 3], [0.0, 2.0, 0.0]).position(3.0), [1.0, 5.0, 1.0]);
    assert!(Obstacle::along(SHAPES[0], &[(1.0, [0.0; 3]), (1.0, [0.0; 3])]).is_err());
}

#[test]
fn a_set_refuses_too_many_bad_and_stale_obstacles() {
    let (mut set, ball) = (Obstacles::with_capacity(1), Obstacle::sphere([0.0; 3], 1.0));
    assert!(set.add(Obstacle::sphere([f64::NAN; 3], 1.0)).unwrap_err().to_string().contains("not finite"));
    let first = set.add(ball).unwrap();
    assert!(set.add(ball).unwrap_err().to_string().contains("with_capacity"));
    set.remove(first).unwrap();
    let second = set.add(ball).unwrap();
    assert!(set.replace(first, ball).is_err() && set.replace(second, ball).is_ok());
}
