//! Fixed-base trees of links.

mod builder;
mod chain;
mod control;
mod dynamics;
mod lanes;
mod model;
mod queries;
mod spatial;
mod spheres;
mod task;

use std::sync::Arc;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use ocp_core::internal::{ensure_finite, ensure_vector};

pub use builder::ArmBuilder;

use crate::{Joint, Result, Urdf};

/// A position and an orientation, in the root link's frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    /// In metres.
    pub position: [f64; 3],
    /// A unit quaternion `[x, y, z, w]`. Its sign makes no difference.
    pub orientation: [f64; 4],
}

impl Pose {
    /// From roll, pitch and yaw, as in a URDF: `R = Rz(yaw) Ry(pitch) Rx(roll)`.
    pub fn from_rpy(position: [f64; 3], [roll, pitch, yaw]: [f64; 3]) -> Self {
        Self { position, orientation: UnitQuaternion::from_euler_angles(roll, pitch, yaw).coords.into() }
    }
    fn of(pose: Isometry3<f64>) -> Self {
        Self { position: pose.translation.vector.into(), orientation: pose.rotation.coords.into() }
    }

    fn checked(self) -> Result<Isometry3<f64>> {
        ensure_finite("the target position", &self.position)?;
        let orientation = Quaternion::from(self.orientation);
        let unit = (orientation.norm() - 1.0).abs() < 1e-2;
        if !unit {
            Err(ocp_core::Error::invalid("the target orientation", "give a unit quaternion, x y z w"))?;
        }
        Ok(Isometry3::from_parts(self.position.into(), UnitQuaternion::new_normalize(orientation)))
    }
}

/// A robot arm, or any tree with a fixed base. It is immutable, cheap to clone, and safe to share between threads.
///
/// Its state is the positions `q` of its [`joints`](Self::joints), then their velocities `v`.
#[derive(Clone)]
pub struct Arm(Arc<model::Model>);

impl Arm {
    /// The bundled Panda with its fingers closed: seven joints, and the tool point `panda_hand_tcp`.
    pub fn panda() -> Self {
        Urdf::panda().arm().chain_to("panda_hand_tcp").build().expect("the bundled model has that link")
    }

    /// The description that it was built from.
    pub fn urdf(&self) -> &Urdf {
        &self.0.urdf
    }

    /// Its degrees of freedom, in the order of the state.
    pub fn joints(&self) -> &[Joint] {
        &self.0.joints
    }

    /// The state of standing still at `q`.
    pub fn rest_state(&self, q: &[f64]) -> Result<Vec<f64>> {
        self.check("the list of joint positions", q)?;
        Ok(q.iter().copied().chain(q.iter().map(|_| 0.0)).collect())
    }

    fn check(&self, what: &'static str, values: &[f64]) -> Result<()> {
        Ok(ensure_vector(what, values, self.joints().len())?)
    }
}

impl std::fmt::Debug for Arm {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Arm")
            .field("name", &self.urdf().name())
            .field("joints", &self.joints().len())
            .finish_non_exhaustive()
    }
}
