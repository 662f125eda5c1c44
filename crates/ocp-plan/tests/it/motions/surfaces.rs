//! Meshes and point clouds, judged by the primitives that they stand for.

use ocp_core::Surface;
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

#[test]
fn a_cloud_is_as_near_as_its_nearest_ball() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for count in [1, 7, 3000] {
        let points = Vec::from_iter((0..count).map(|_| draw(&mut random, 0.5)));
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
