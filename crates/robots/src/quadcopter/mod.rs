//! The quadcopter and its parameters.

mod dynamics;
mod euler;
mod physics;
mod quaternion;

use ocp_core::{AutoDiff, Constraint, GenericResidual, Result, Scalar, StateSpace};

/// How a quadcopter's state holds its attitude.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attitude {
    /// Roll, pitch and yaw, with `R = Rz(yaw) Ry(pitch) Rx(roll)`: 12 numbers. Singular at a pitch of 90 degrees.
    Euler,
    /// A unit quaternion `[x, y, z, w]`: 13 numbers, and 12 tangent dimensions.
    Quaternion,
    /// The model in Lembono and Calinon's code, with angle rates in place of body rates. It mixes two Euler conventions,
    /// so roll does not tilt its thrust. Use it only to reproduce their tables.
    Paper,
}

/// A rigid body with four rotors in a plus. The defaults are the paper's. Start from them, and change fields.
///
/// The state is position, velocity, [`Attitude`] and body rates. Each control is a rotor's thrust less the hover thrust.
/// A rotor cannot pull, so that is at least `-mass · gravity / 4`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quadcopter {
    /// In kg. The default is 1.
    pub mass: f64,
    /// The principal moments, in kg m². The default is (2, 2, 4).
    pub inertia: [f64; 3],
    /// In m/s², along -z. The default is 9.81.
    pub gravity: f64,
    /// Force per speed. The default is 1.
    pub drag: f64,
    /// From the centre to a rotor, in m. The default is 0.3.
    pub arm_length: f64,
    /// Yaw torque per thrust, in m. The default is 1.
    pub yaw_torque: f64,
}

impl Default for Quadcopter {
    fn default() -> Self {
        Self { mass: 1.0, inertia: [2.0, 2.0, 4.0], gravity: 9.81, drag: 1.0, arm_length: 0.3, yaw_torque: 1.0 }
    }
}

impl Quadcopter {
    /// Keeps the thrust axis within `angle` radians of the vertical. Violations are in its cosine.
    pub fn tilt_limit(angle: f64) -> Constraint {
        Constraint::between(
            "tilt",
            AutoDiff(Uprightness),
            [angle.clamp(0.0, std::f64::consts::PI).cos()],
            [f64::INFINITY],
        )
    }
}

/// The vertical part of the thrust axis.
struct Uprightness;

impl GenericResidual for Uprightness {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        1
    }

    fn evaluate<S: Scalar>(&self, _: usize, state: &[S], _: &[S], value: &mut [S]) {
        let (a, b) = (state[6], state[7]);
        value[0] = if state.len() == 13 { S::from(1.0) - (a * a + b * b) * 2.0 } else { a.cos() * b.cos() };
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> Result<()> {
        ocp_core::validate::ensure_len("a quadcopter's tangent", space.tangent_dim(), 12)
    }
}
