//! The quadcopter.

use std::f64::consts::PI;
use std::sync::Arc;

use nalgebra::{Quaternion, UnitQuaternion};
use ocp_core::{Coordinates, Dynamics, Residual};
use robots::{Attitude, Quadcopter};

use super::common::{DEFAULT_DT, rigid_sketch};
use crate::{Context, Family, Limits, Node, Part, Result, Sketch, keys};

/// The default is first.
const ATTITUDES: [(&str, Attitude); 3] =
    [("euler", Attitude::Euler), ("quaternion", Attitude::Quaternion), ("paper", Attitude::Paper)];

keys! {
    struct Keys { model, attitude, mass, inertia, gravity, drag, arm_length, yaw_torque }
}

keys! {
    struct LimitKeys { tilt }
}

pub(super) struct QuadcopterFamily {
    attitude: Attitude,
    attitude_name: &'static str,
    dynamics: Arc<dyn Dynamics>,
}

impl Family for QuadcopterFamily {
    fn models() -> &'static [&'static str] {
        &["quadcopter"]
    }

    fn read(table: &Node<'_>, context: &Context<'_>) -> Result<Self> {
        let keys = Keys::read(table)?;
        let choices = ATTITUDES.map(|entry| (entry.0, entry));
        let (attitude_name, attitude) = keys.attitude.choice(&choices)?.unwrap_or(ATTITUDES[0]);
        let mut body = Quadcopter::default();
        body.mass = keys.mass.positive()?.unwrap_or(body.mass);
        body.inertia = keys.inertia.array()?.unwrap_or(body.inertia);
        body.gravity = keys.gravity.number()?.unwrap_or(body.gravity);
        body.drag = keys.drag.not_negative()?.unwrap_or(body.drag);
        body.arm_length = keys.arm_length.positive()?.unwrap_or(body.arm_length);
        body.yaw_torque = keys.yaw_torque.number()?.unwrap_or(body.yaw_torque);
        let dynamics = table.locate(body.dynamics(attitude, context.dt.unwrap_or(DEFAULT_DT)))?;
        Ok(Self { attitude, attitude_name, dynamics: Arc::new(dynamics) })
    }

    fn name(&self) -> String {
        format!("quadcopter ({})", self.attitude_name)
    }

    fn dynamics(&self) -> Arc<dyn Dynamics> {
        self.dynamics.clone()
    }

    fn parts(&self) -> Vec<Part> {
        let orientation = if self.attitude == Attitude::Quaternion { Part::quaternion() } else { Part::euler_angles() };
        let rates = match self.attitude {
            Attitude::Paper => ["roll_rate", "pitch_rate", "yaw_rate"],
            _ => ["wx", "wy", "wz"],
        };
        vec![
            Part::new("position", ["x", "y", "z"]),
            Part::rate("velocity", ["vx", "vy", "vz"]),
            orientation,
            Part::rate("angular_velocity", rates),
        ]
    }

    fn control_labels(&self) -> Vec<String> {
        (0..4).map(|rotor| format!("thrust_{rotor}")).collect()
    }

    fn hover_thrust(&self) -> Option<f64> {
        self.dynamics.control_bounds().map(|bounds| -bounds.lower()[0])
    }

    fn point(&self) -> Arc<dyn Residual> {
        Arc::new(Coordinates::new(0..3))
    }

    fn sketch(&self, state: &[f64]) -> Sketch {
        let turn = match self.attitude {
            Attitude::Quaternion => {
                UnitQuaternion::new_normalize(Quaternion::new(state[9], state[6], state[7], state[8]))
            }
            _ => UnitQuaternion::from_euler_angles(state[6], state[7], state[8]),
        };
        let arms_and_mast =
            [[[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]], [[0.0, 1.0, 0.0], [0.0, -1.0, 0.0]], [[0.0; 3], [0.0, 0.0, 0.6]]];
        rigid_sketch([state[0], state[1], state[2]], turn, &arms_and_mast)
    }

    fn limits(&self, table: &Node<'_>, common: &[&str]) -> Result<Limits> {
        let tilt = LimitKeys::read_beside(table, common)?.tilt;
        match tilt.positive()? {
            Some(angle) if angle >= PI => Err(tilt.error("it limits nothing; give it in radians, below pi")),
            Some(angle) => Ok(Limits { constraints: vec![Quadcopter::tilt_limit(angle)], ..Limits::default() }),
            None => Ok(Limits::default()),
        }
    }
}
