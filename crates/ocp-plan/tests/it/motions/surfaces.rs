//! Meshes and point clouds, judged by the primitives that they stand for.

use ocp_core::Surface;
use ocp_linalg::point::{inner, minus, plus_scaled};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::block;

/// A closed box, with each face cut into squares.
fn box_mesh(centre: [f64; 3], half_size: [f64; 3], cuts: usize) -> Vec<[[f64; 3]; 3]> {
    let mut triangles = Vec::new();
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, cuts)]) {
        for (row, column) in (0..cuts * cuts).map(|square| (square / cuts, square % cuts)) {
            let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(down, right)| {
                let mut counts = [side, row + down, column + right];
                counts.rotate_right(axis);
                [0, 1, 2].map(|i| centre[i] + half_size[i] * (2.0 * counts[i] as f64 / cuts as f64 - 1.0))
            });
            triangles.extend(if side > 0 { [[a, b, c], [a, c, d]] } else { [[a, c, b], [a, d, c]] });
        }
    }
    triangles
}

fn draw(random: &mut ChaCha8Rng, size: f64) -> [f64; 3] {
    [(); 3].map(|()| random.random_range(-size..size))
}

#[test]
fn a_closed_mesh_has_the_signed_distance_of_its_solid() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for cuts in [1, 3, 20] {
        let (centre, half_size) = (draw(&mut random, 0.2), draw(&mut random, 0.4).map(|half| half.abs() + 0.1));
        let surface = Surface::mesh(box_mesh([0.0; 3], half_size, cuts)).unwrap();
        let (mesh, solid) = (Obstacle::fixed(surface.shape(), centre), block(centre, half_size));
        for point in (0..500).map(|_| draw(&mut random, 0.7)) {
            let [(found, direction), (true_distance, normal)] = [mesh, solid].map(|shape| shape.distance(point, 0.0));
            assert!((found - true_distance).abs() < 1e-12 && distance(direction, normal) < 1e-6, "{point:?}");
        }
    }
}

/// By the nearest point of its plane if that is within it, and else by its edges.
fn to_triangle(point: [f64; 3], [a, b, c]: [[f64; 3]; 3]) -> f64 {
    let to_edge = |(from, to): ([f64; 3], [f64; 3])| {
        let share = inner(minus(point, from), minus(to, from)) / distance(from, to).powi(2).max(1e-300);
        distance(point, plus_scaled(from, share.clamp(0.0, 1.0), minus(to, from)))
    };
    let (u, v, offset) = (minus(b, a), minus(c, a), minus(point, a));
    let determinant = inner(u, u) * inner(v, v) - inner(u, v).powi(2);
    let s = (inner(v, v) * inner(offset, u) - inner(u, v) * inner(offset, v)) / determinant;
    let t = (inner(u, u) * inner(offset, v) - inner(u, v) * inner(offset, u)) / determinant;
    let of_face =
        (s >= 0.0 && t >= 0.0 && s + t <= 1.0).then(|| distance(offset, plus_scaled(u.map(|part| s * part), t, v)));
    [(a, b), (b, c), (c, a)].map(to_edge).into_iter().chain(of_face).fold(f64::INFINITY, f64::min)
}

#[test]
fn loose_triangles_of_any_size_are_as_near_as_the_nearest_to_a_point_and_to_a_motion() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for (count, unit) in [(1, 1.0), (9, 1e-2), (400, 1.0), (400, 1e2)] {
        let mut triangle = |number: usize| {
            let (centre, size) = (draw(&mut random, unit), unit * 10f64.powf(random.random_range(-3.0..-0.5)));
            let [a, b, c] = [(); 3].map(|()| plus_scaled(centre, 1.0, draw(&mut random, size)));
            // Some are lines, and some points.
            [[a, b, c], [a, b, b], [a, b, c], [a; 3], [a, b, c]][number % 5]
        };
        let triangles = Vec::from_iter((0..count).map(&mut triangle));
        let surface = Surface::mesh(triangles.clone()).unwrap();
        let mut obstacles = ocp_core::Obstacles::with_capacity(1);
        obstacles.add(Obstacle::fixed(surface.shape(), [0.0; 3])).unwrap();
        let identity = || ocp_core::faer::Mat::identity(3, 3);
        let free_point = ocp_core::LinearDynamics::new(identity(), identity(), 1.0).unwrap();
        let problem = ocp_core::Problem::builder(free_point, [0.0; 3], 1).obstacles(obstacles).build().unwrap();
        let body = ocp_core::Body::new().sphere(ocp_core::Coordinates::new(0..3), 1e-3 * unit);
        for _ in 0..30 {
            let (from, way) = (draw(&mut random, 1.2 * unit), draw(&mut random, 0.3 * unit));
            let nearest = triangles.iter().map(|triangle| to_triangle(from, *triangle)).fold(f64::INFINITY, f64::min);
            assert!((Obstacle::fixed(surface.shape(), [0.0; 3]).distance(from, 0.0).0 - nearest).abs() < 1e-11 * unit);

            // The distance from one triangle is convex along the way.
            let least_on_way = |triangle: &[[f64; 3]; 3]| {
                let (at, mut range) = (|share: f64| to_triangle(plus_scaled(from, share, way), *triangle), [0.0, 1.0]);
                for _ in 0..50 {
                    let [early, late] = [1.0, 2.0].map(|thirds| range[0] + thirds * (range[1] - range[0]) / 3.0);
                    range = if at(early) < at(late) { [range[0], late] } else { [early, range[1]] };
                }
                at(range[0])
            };
            let least = triangles.iter().map(least_on_way).fold(f64::INFINITY, f64::min) - 1e-3 * unit;
            let found = body.approaches(&problem.window(), 0, [&from[..], &plus_scaled(from, 1.0, way)]).unwrap();
            let tolerance = if least > -0.99e-3 * unit { 2e-6 } else { 2e-4 };
            assert!((found.obstacle.unwrap().clearance - least).abs() < tolerance, "{count} of {unit} m: {least}");
        }
    }
}

#[test]
fn a_mesh_is_solid_however_its_faces_are_turned_or_joined_but_not_with_a_hole() {
    let is_solid = |triangles: Vec<[[f64; 3]; 3]>| {
        let (surface, random) = (Surface::mesh(triangles).unwrap(), &mut ChaCha8Rng::seed_from_u64(3));
        let is_inside = |point| Obstacle::fixed(surface.shape(), [0.0; 3]).distance(point, 0.0).0 < 0.0;
        let answers = Vec::from_iter((0..50).map(|_| is_inside(draw(random, 0.4))));
        assert!(
            answers.iter().all(|answer| *answer == answers[0])
                && (0..50).all(|_| !is_inside(plus_scaled([-2.1; 3], 1.0, draw(random, 1.0))))
        );
        answers[0]
    };
    let (coarse, fine) = (box_mesh([0.0; 3], [1.0; 3], 1), box_mesh([0.0; 3], [1.0; 3], 3));
    let flipped = |triangles: &[[[f64; 3]; 3]], every: usize| {
        Vec::from_iter(
            triangles.iter().enumerate().map(|(i, &[a, b, c])| if i % every == 0 { [a, c, b] } else { [a, b, c] }),
        )
    };
    assert!(is_solid(flipped(&fine, 1)) && is_solid(flipped(&fine, 3)));
    assert!(is_solid([&coarse[..2], &fine[18..]].concat()), "corners that lie on a neighbour's edge");
    assert!(is_solid([coarse.clone(), box_mesh([0.1; 3], [0.9; 3], 2)].concat()), "parts that overlap");
    let (fin, partition) =
        ([fine[0][0], fine[0][1], [5.0; 3]], [[-1.0; 3], [-1.0, -1.0, 1.0], [1.0; 3], [1.0, 1.0, -1.0]]);
    for more in [vec![fine[7]], flipped(&fine, 1), vec![fin]] {
        assert!(is_solid([fine.clone(), more].concat()));
    }
    let [a, b, c, d] = partition;
    assert!(is_solid([coarse.clone(), vec![[a, b, c], [a, c, d]]].concat()), "a partition");
    assert!(
        is_solid([coarse.clone(), flipped(&box_mesh([0.4; 3], [0.9; 3], 1), 1)].concat()),
        "one of two is inside out"
    );
    let joined_at_a_corner = [flipped(&coarse, 1), box_mesh([3.0; 3], [2.0; 3], 1)].concat();
    assert!(is_solid(joined_at_a_corner), "the smaller of two is inside out");
    let random = &mut ChaCha8Rng::seed_from_u64(4);
    assert!(is_solid(fine.iter().map(|corners| corners.map(|at| plus_scaled(at, 1.0, draw(random, 1e-7)))).collect()));
    assert!(!is_solid([&fine[1..], &flipped(&fine[1..], 1)].concat()), "both sides of a box with a hole");
    assert!(!is_solid([coarse, flipped(&box_mesh([0.0; 3], [0.5; 3], 1), 1)].concat()), "a cavity");
    assert!(!is_solid(fine[1..].to_vec()), "a hole");
    let with_windows = fine.iter().enumerate().filter(|(i, _)| i / 2 % 9 != 4).map(|(_, triangle)| *triangle);
    assert!(!is_solid(with_windows.collect()), "a hole in each side");
}

#[test]
fn a_cloud_is_as_near_as_its_nearest_ball() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for count in [1, 7, 3000] {
        let mut points = Vec::from_iter((0..count).map(|_| draw(&mut random, 0.5)));
        // Many that coincide, a tight cluster, and one far off.
        points.extend(vec![points[0]; count / 10]);
        points.extend((0..count / 10).map(|_| draw(&mut random, 1e-6)));
        points.extend((count > 7).then_some([1e5; 3]));
        let surface = Surface::points(points.clone(), 0.01).unwrap();
        for probe in (0..200).map(|_| draw(&mut random, 1.0)) {
            let nearest = points.iter().map(|point| distance(*point, probe)).fold(f64::INFINITY, f64::min);
            let found = Obstacle::fixed(surface.shape(), [0.0; 3]).distance(probe, 0.0).0;
            assert!((found - (nearest - 0.01)).abs() < 1e-12);
        }
    }
}

#[test]
fn a_motion_goes_round_a_mesh_or_a_cloud_as_round_the_solid() {
    let (centre, half_size) = ([0.45, 0.25, 0.35], [0.06, 0.06, 0.1]);
    let triangles = box_mesh(centre, half_size, 12);
    let round_the_solid = cell(&[block(centre, half_size)]).1.plan(&reach()).unwrap().plan.duration();
    let free = cell(&[]).1.plan(&reach()).unwrap();
    assert!(hand_poses(&Arm::panda(), &free).iter().any(|pose| distance(pose.position, centre) < 0.12));

    for surface in [Surface::points(triangles.as_flattened(), 0.005), Surface::mesh(triangles.clone())] {
        let surface = surface.unwrap();
        let (arm, planner) = cell(&[Obstacle::fixed(surface.shape(), [0.0; 3])]);
        drop(surface);
        let planned = planner.plan(&reach()).unwrap();
        assert_fit_to_run(&arm, &planned);
        assert!(planned.plan.duration() < 1.1 * round_the_solid);
    }
}
