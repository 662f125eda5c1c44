//! The outside force that explains an arm's motion.
//!
//! The torques are those of De Luca and Mattone's momentum observer (2005), over one step. The point of contact is the tool,
//! or else the joint at which a force explains them best, as in Haddadin, De Luca and Albu-Schäffer's survey (2017).

use nalgebra::{Matrix3, Vector3};
use ocp_core::{ForceObserver, Knot, OutsideForce, Scratch};
use ocp_linalg::dot;

use super::uncertainty::{EARTH_GRAVITY, Scale, TORQUE_SPREAD};
use crate::Arm;
use crate::multibody::points::each_column;
use crate::multibody::{Frame, Mount, RigidBody, Tree};

/// Of the weight of the moving links: 50 N on a Panda.
const LIMIT_SHARE: f64 = 0.3;
/// Of the reach. A force with a shorter lever is mostly borne by the structure, and cannot be told.
const SHORTEST_LEVER: f64 = 0.05;
/// Of the weight times the reach: 3 N m on a Panda. Friction alone may leave this much torque unexplained.
const LEFT_BY_FRICTION: f64 = 0.015;

pub(super) struct ArmForces {
    arm: Arm,
    /// Under kinematic control the driver decides the torques, and this is the force that the model's motion would take.
    is_kinematic: bool,
    mass: f64,
    reach: f64,
    /// The change in a joint's torque when it turns round: twice the dry friction that adaptation expects.
    reversal: f64,
}

/// A force at one point, and the square of the torque that it leaves unexplained.
struct Fit {
    found: OutsideForce,
    left: f64,
}

impl ArmForces {
    pub fn new(arm: &Arm, is_kinematic: bool) -> Self {
        let Scale { mass, reach, .. } = Scale::of(&arm.0.tree);
        let reversal = 2.0 * TORQUE_SPREAD * mass * EARTH_GRAVITY * reach;
        Self { arm: arm.clone(), is_kinematic, mass, reach, reversal }
    }

    /// Damped least squares.
    fn fit(&self, mount: &Mount, frames: &[Frame<f64>], speeds: &[f64], torques: &[f64]) -> Fit {
        let mut normal = Matrix3::identity() * (SHORTEST_LEVER * self.reach).powi(2);
        let mut projected = Vector3::zeros();
        each_column(&self.arm.0.tree, mount, frames, |dof, linear, _| {
            let linear = Vector3::from(linear);
            normal += linear * linear.transpose();
            projected += torques[dof] * linear;
        });
        let inverse = normal.try_inverse().unwrap_or_default();
        let (force, velocity) = (inverse * projected, self.motion_of(mount, frames, speeds));
        let left = dot(torques, torques) - force.dot(&projected);
        // A few joints can explain any torques by a force, and leave nothing to judge it by.
        let spare_joints = torques.len().saturating_sub(3);
        let variance = if spare_joints > 0 { left.max(0.0) / spare_joints as f64 * inverse.trace() } else { 0.0 };
        // The shorter a force's lever, the larger friction seems.
        let direction = force.try_normalize(0.0).unwrap_or_default();
        let friction = self.reversal * direction.dot(&(inverse * direction)).sqrt();
        let found =
            OutsideForce { force: force.into(), velocity: velocity.into(), std_error: variance.sqrt(), friction };
        Fit { found, left }
    }

    fn motion_of(&self, mount: &Mount, frames: &[Frame<f64>], rates: &[f64]) -> Vector3<f64> {
        let mut sum = Vector3::zeros();
        each_column(&self.arm.0.tree, mount, frames, |dof, linear, _| sum += rates[dof] * Vector3::from(linear));
        sum
    }

    fn best_fit(&self, frames: &[Frame<f64>], speeds: &[f64], torques: &[f64]) -> OutsideForce {
        let tree = &self.arm.0.tree;
        let mut best = self.fit(&tree.payload_mount, frames, speeds, torques);
        let by_friction = (LEFT_BY_FRICTION * self.mass * EARTH_GRAVITY * self.reach).powi(2);
        if best.left <= by_friction {
            return best.found;
        }
        for body in 0..tree.bodies.len() {
            let at_joint = Mount { body: Some(body), placement: nalgebra::Isometry3::identity() };
            let other = self.fit(&at_joint, frames, speeds, torques);
            if other.left + by_friction < best.left {
                best = other;
            }
        }
        best.found
    }
}

fn write_torques(
    tree: &Tree,
    at: &Knot<'_>,
    frames: &[Frame<f64>],
    surplus: &[f64],
    torques: &mut [f64],
    scratch: &mut Scratch,
) {
    let n = tree.dofs();
    scratch.with_data(
        tree.id,
        || RigidBody::new(tree, 0.0),
        |workspace, _| {
            workspace.load.read(tree, at.parameters);
            workspace.set_state(tree, frames, &at.state[n..]);
            workspace.mass_matrix(tree);
            for (torque, inertias) in torques.iter_mut().zip(workspace.mass.chunks_exact(n)) {
                *torque = dot(inertias, surplus);
            }
        },
    );
}

impl ForceObserver for ArmForces {
    fn default_limit(&self) -> f64 {
        LIMIT_SHARE * self.mass * EARTH_GRAVITY
    }

    fn down(&self) -> [f64; 3] {
        Vector3::from(self.arm.0.tree.gravity).try_normalize(0.0).unwrap_or_default().into()
    }

    fn estimate(&self, at: &Knot<'_>, surplus: &[f64], scratch: &mut Scratch) -> OutsideForce {
        let (tree, n) = (&self.arm.0.tree, self.arm.joints().len());
        let (speeds, accelerations) = (&at.state[n..], &surplus[n..]);
        tree.with_frames(at.state, scratch, |frames, scratch| {
            if self.is_kinematic {
                let [acceleration, velocity] =
                    [accelerations, speeds].map(|rates| self.motion_of(&tree.payload_mount, frames, rates));
                return OutsideForce {
                    force: (self.mass * acceleration).into(),
                    velocity: velocity.into(),
                    ..OutsideForce::default()
                };
            }
            scratch.with_buffer(n, |torques, scratch| {
                write_torques(tree, at, frames, accelerations, torques, scratch);
                self.best_fit(frames, speeds, torques)
            })
        })
    }
}
