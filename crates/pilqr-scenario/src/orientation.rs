//! The part `orientation` of a state, as a quaternion.

use std::sync::Arc;

use ocp_core::{AutoDiff, Coordinates, GenericResidual, Residual, Scalar};

use crate::Part;
use crate::part::Role;

pub(crate) fn of_part(part: &Part) -> Option<Arc<dyn Residual>> {
    match (part.role, part.state.len()) {
        (Role::Quaternion, _) => Some(Arc::new(Coordinates::new(part.state.clone()))),
        (Role::EulerAngles, _) | (_, 1) => Some(Arc::new(AutoDiff(FromAngles(part.state.clone())))),
        _ => None,
    }
}

/// From roll, pitch and yaw, or from one angle about z.
struct FromAngles(std::ops::Range<usize>);

impl GenericResidual for FromAngles {
    fn dim(&self) -> usize {
        4
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate<S: Scalar>(&self, _: usize, state: &[S], _: &[S], value: &mut [S]) {
        let mut angles = [S::from(0.0); 3];
        angles[3 - self.0.len()..].copy_from_slice(&state[self.0.clone()]);
        let [(sr, cr), (sp, cp), (sy, cy)] = angles.map(|angle| (angle * 0.5).sin_cos());
        value[0] = sr * cp * cy - cr * sp * sy;
        value[1] = cr * sp * cy + sr * cp * sy;
        value[2] = cr * cp * sy - sr * sp * cy;
        value[3] = cr * cp * cy + sr * sp * sy;
    }
}
