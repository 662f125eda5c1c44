//! Seeded scenes round a Panda.

use std::f64::consts::TAU;

use ocp_core::{Obstacle, Obstacles, Result, Shape};
use ocp_linalg::point::{cross, length, minus, plus_scaled};
use ocp_linalg::rotation::rotate;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::{Arm, Pose};

/// The joints at which every motion starts.
pub const START: [f64; 7] = [0.0, -0.8, 0.0, -2.3, 0.0, 1.6, 0.8];
/// In metres.
pub const MARGIN: f64 = 0.01;

/// Twenty boards and posts within reach, and some balls far away.
pub fn scene(seed: u64, far: usize) -> Result<Obstacles> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut obstacles = Obstacles::with_capacity(20 + far);
    for number in 0..20 {
        let (angle, reach) = (random.random_range(0.0..TAU), random.random_range(0.55..0.95));
        let shape = if number % 2 == 0 {
            let orientation = Pose::from_rpy([0.0; 3], [0.0, 0.0, angle]).orientation;
            Shape::Box { half_size: [0.12, 0.2, 0.01], orientation }
        } else {
            Shape::Cylinder { half_axis: [0.0, 0.0, 0.15], radius: 0.03 }
        };
        obstacles
            .add(Obstacle::fixed(shape, [reach * angle.cos(), reach * angle.sin(), random.random_range(0.0..1.0)]))?;
    }
    for number in 0..far {
        obstacles.add(Obstacle::sphere([number as f64, 5.0, 0.0], 0.2))?;
    }
    Ok(obstacles)
}

/// A state of rest anywhere within an arm's limits.
pub fn goal(arm: &Arm, seed: u64) -> robots::Result<Vec<f64>> {
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    arm.rest_state(&Vec::from_iter(arm.joints().iter().map(|joint| random.random_range(joint.lower..joint.upper))))
}

/// The obstacles of a [`scene`] with none far away, as one mesh. A post has 64 sides.
pub fn triangles(obstacles: &Obstacles) -> Vec<[[f64; 3]; 3]> {
    let mut all = Vec::new();
    for (_, obstacle) in obstacles.iter() {
        let (outline, top, orientation) = match obstacle.shape() {
            Shape::Box { half_size: [x, y, z], orientation } => {
                (vec![[x, y], [-x, y], [-x, -y], [x, -y]], z, orientation)
            }
            Shape::Cylinder { half_axis, radius } => {
                let angles = (0..64).map(|side| TAU * f64::from(side) / 64.0);
                (
                    angles.map(|angle| [radius * angle.cos(), radius * angle.sin()]).collect(),
                    half_axis[2],
                    [0.0, 0.0, 0.0, 1.0],
                )
            }
            _ => continue,
        };
        let placed = |corner| plus_scaled(obstacle.position(0.0), 1.0, rotate(orientation, corner));
        for (side, &[x, y]) in outline.iter().enumerate() {
            let [u, v] = outline[(side + 1) % outline.len()];
            let [a, b, c, d] = [[x, y, -top], [u, v, -top], [u, v, top], [x, y, top]].map(placed);
            all.extend([[a, b, c], [a, c, d], [placed([0.0, 0.0, top]), d, c], [placed([0.0, 0.0, -top]), b, a]]);
        }
    }
    all
}

/// Points spread evenly over some triangles.
pub fn sampled(triangles: &[[[f64; 3]; 3]], count: usize) -> Vec<[f64; 3]> {
    let (mut random, mut total) = (ChaCha8Rng::seed_from_u64(0), 0.0);
    let add_area = |&[a, b, c]: &[[f64; 3]; 3]| {
        total += length(cross(minus(b, a), minus(c, a)));
        total
    };
    let areas_so_far = Vec::from_iter(triangles.iter().map(add_area));
    let draw = |_| {
        let area = random.random_range(0.0..total);
        let [a, b, c] = triangles[areas_so_far.partition_point(|so_far| *so_far < area)];
        plus_scaled(a, random.random::<f64>().sqrt(), plus_scaled(minus(b, a), random.random(), minus(c, b)))
    };
    (0..count).map(draw).collect()
}
