//! Plans among obstacles, judged by dense samples of kinematics and distances that the solver does not use.

mod random;
mod scenes;

use nalgebra::{Point3, Quaternion, UnitQuaternion, Vector3};
use ocp_core::{Obstacle, Shape, Trajectory};
use pilqr::Scenario;

const SAMPLES: usize = 100;

fn distance(obstacle: &Obstacle, point: Vector3<f64>, time: f64) -> f64 {
    let offset = point - Vector3::from(obstacle.position(time));
    let of_box = |excess: Vector3<f64>| excess.sup(&Vector3::zeros()).norm() + excess.max().min(0.0);
    match obstacle.shape() {
        Shape::Sphere { radius } => offset.norm() - radius,
        Shape::HalfSpace { normal } => offset.dot(&Vector3::from(normal).normalize()),
        Shape::Box { half_size, orientation } => {
            let turn = UnitQuaternion::new_normalize(Quaternion::from(orientation));
            of_box((turn.inverse() * offset).abs() - Vector3::from(half_size))
        }
        Shape::Capsule { half_axis, radius } => {
            let axis = Vector3::from(half_axis);
            (offset - axis * (offset.dot(&axis) / axis.norm_squared()).clamp(-1.0, 1.0)).norm() - radius
        }
        Shape::Cylinder { half_axis, radius } => {
            let (axis, half) = (Vector3::from(half_axis).normalize(), Vector3::from(half_axis).norm());
            of_box(Vector3::new(offset.cross(&axis).norm() - radius, offset.dot(&axis).abs() - half, -1e9))
        }
        other => panic!("{other:?}"),
    }
}

type Spheres = Vec<(Vector3<f64>, f64)>;

/// The least clearance at 100 points of each step. `spheres` places the robot.
fn sampled_clearance(scenario: &Scenario, path: &Trajectory, spheres: impl Fn(&[f64]) -> Spheres) -> f64 {
    let (mut least, world) = (f64::INFINITY, scenario.world());
    for knot in 0..path.horizon() {
        for share in (0..=SAMPLES).map(|sample| sample as f64 / SAMPLES as f64) {
            let state =
                Vec::from_iter(path.state(knot).iter().zip(path.state(knot + 1)).map(|(a, b)| a + share * (b - a)));
            for (centre, radius) in spheres(&state) {
                for (_, obstacle) in world.obstacles().iter() {
                    least = least.min(distance(obstacle, centre, (knot as f64 + share) * world.time_step()) - radius);
                }
            }
        }
    }
    least
}

/// Places the spheres of every link below an arm's root through `k`.
fn through_k(scenario: &Scenario) -> impl Fn(&[f64]) -> Spheres {
    let arm = scenario.arm().unwrap().clone();
    let own: Vec<_> = arm.urdf().links().iter().map(|link| arm.urdf().spheres(&link.name).unwrap()).collect();
    move |state| {
        let mut placed = Vec::new();
        for (pose, spheres) in arm.link_poses(&state[..arm.joints().len()]).unwrap().iter().zip(&own).skip(1) {
            let turn = UnitQuaternion::new_normalize(Quaternion::from(pose.orientation));
            let place = |centre| (turn * Point3::from(centre)).coords + Vector3::from(pose.position);
            placed.extend(spheres.iter().map(|&(centre, radius)| (place(centre), radius)));
        }
        placed
    }
}
