//! Where a link is.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use ocp_core::validate::ensure_finite;

use crate::Result;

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

    pub(crate) fn of(pose: Isometry3<f64>) -> Self {
        Self { position: pose.translation.vector.into(), orientation: pose.rotation.coords.into() }
    }

    pub(crate) fn checked(self) -> Result<Isometry3<f64>> {
        ensure_finite("the target position", &self.position)?;
        let orientation = Quaternion::from(self.orientation);
        let unit = (orientation.norm() - 1.0).abs() < 1e-2;
        if !unit {
            Err(ocp_core::Error::invalid("the target orientation", "give a unit quaternion, x y z w"))?;
        }
        Ok(Isometry3::from_parts(self.position.into(), UnitQuaternion::new_normalize(orientation)))
    }
}
