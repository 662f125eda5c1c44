//! Seeded scenes round a Panda.

use std::f64::consts::TAU;

use ocp_core::{Obstacle, Obstacles, Result, Shape};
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
