//! The outside force on a robot that moves as one body.

use std::sync::Arc;

use ocp_core::{ForceObserver, Knot, OutsideForce, Scratch};

/// Of the weight on Earth, in newtons per kilogram. A flying robot tilts by 27° to push so hard.
const LIMIT: f64 = 0.5 * 9.81;

pub(crate) struct PointMass {
    mass: f64,
    /// The places of its velocities along x, y and z, in the state and in its tangent.
    velocities: [Option<usize>; 3],
}

impl PointMass {
    pub fn observer(mass: f64, velocities: [Option<usize>; 3]) -> Option<Arc<dyn ForceObserver>> {
        Some(Arc::new(Self { mass, velocities }))
    }
}

impl ForceObserver for PointMass {
    fn default_limit(&self) -> f64 {
        LIMIT * self.mass
    }

    fn estimate(&self, at: &Knot<'_>, surplus: &[f64], _: &mut Scratch) -> OutsideForce {
        OutsideForce {
            force: self.velocities.map(|place| place.map_or(0.0, |place| self.mass * surplus[place])),
            velocity: self.velocities.map(|place| place.map_or(0.0, |place| at.state[place])),
            ..OutsideForce::default()
        }
    }
}
