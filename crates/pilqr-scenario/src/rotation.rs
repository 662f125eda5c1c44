//! A rotation in a scenario.

use nalgebra::{Quaternion, UnitQuaternion};

use crate::{Result, keys};

keys! {
    /// The two ways to give a rotation in space.
    pub(crate) struct Rotation { orientation, rpy }
}

impl Rotation<'_> {
    /// A unit quaternion, from either key.
    pub fn quaternion(&self) -> Result<Option<[f64; 4]>> {
        let rotation = match (self.orientation.array::<4>()?.map(Quaternion::from), self.rpy.array()?) {
            (None, None) => return Ok(None),
            (Some(_), Some(_)) => return Err(self.rpy.error("`orientation` is given too; keep one")),
            (Some(given), _) if (given.norm() - 1.0).abs() > 0.01 => {
                return Err(self.orientation.error("it must be a unit quaternion, x y z w; or give `rpy`"));
            }
            (Some(given), _) => UnitQuaternion::new_normalize(given),
            (_, Some([roll, pitch, yaw])) => UnitQuaternion::from_euler_angles(roll, pitch, yaw),
        };
        Ok(Some(rotation.coords.into()))
    }
}
