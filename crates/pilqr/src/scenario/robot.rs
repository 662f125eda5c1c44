//! The `[robot]` table.

use std::path::Path;
use std::sync::Arc;

use ocp_core::{Discretized, Dynamics, Integrator, Ode};
use robots::{Arm, Attitude, Bicopter, Pendulum, Quadcopter, Unicycle, Urdf};

use super::node::Node;
use crate::Result;

const INTEGRATORS: [(&str, Integrator); 3] =
    [("euler", Integrator::Euler), ("semi-implicit-euler", Integrator::SemiImplicitEuler), ("rk4", Integrator::Rk4)];
const ATTITUDES: [(&str, Attitude); 3] =
    [("euler", Attitude::Euler), ("quaternion", Attitude::Quaternion), ("paper", Attitude::Paper)];
const ARM_KEYS: &[&str] =
    &["model", "urdf", "tip", "all_joints", "locked", "control", "integrator", "damping", "rotor_inertia", "gravity"];
const QUADCOPTER_KEYS: &[&str] =
    &["model", "attitude", "mass", "inertia", "gravity", "drag", "arm_length", "yaw_torque"];

#[derive(Clone)]
pub(crate) enum Kind {
    Arm { arm: Arm, tip: String, by_torque: bool },
    Quadcopter(Attitude),
    Pendulum,
    Unicycle,
    Bicopter,
}

#[derive(Clone)]
pub(crate) struct Robot {
    pub kind: Kind,
    pub dynamics: Arc<dyn Dynamics>,
    /// Tells it from other robots in a saved plan.
    pub name: String,
}

impl Robot {
    pub(super) fn read(node: &Node<'_>, dt: Option<f64>, folder: &Path) -> Result<Self> {
        node.with_keys(&[ARM_KEYS, &QUADCOPTER_KEYS[1..4], &QUADCOPTER_KEYS[5..]].concat())?;
        let models = ["panda", "quadcopter", "pendulum", "unicycle", "bicopter"].map(|name| (name, name));
        match (node.get("model").choice(&models)?, node.get("urdf").text()?) {
            (None, Some(path)) => arm(node, node.get("urdf").locate(Urdf::load(folder.join(path)))?, None, dt),
            (Some("panda"), None) => arm(node, Urdf::panda(), Some("panda_hand_tcp"), dt),
            (Some("quadcopter"), None) => quadcopter(node, dt),
            (Some(name @ "pendulum"), None) => planar(node, name, Kind::Pendulum, Pendulum::default(), dt),
            (Some(name @ "unicycle"), None) => planar(node, name, Kind::Unicycle, Unicycle::default(), dt),
            (Some(name), None) => planar(node, name, Kind::Bicopter, Bicopter::default(), dt),
            _ => Err(node.error("give either `model`, for a built-in robot, or `urdf`, for a file")),
        }
    }

    pub fn is_arm(&self) -> bool {
        matches!(self.kind, Kind::Arm { .. })
    }

    pub fn is_torque_controlled(&self) -> bool {
        matches!(self.kind, Kind::Arm { by_torque: true, .. })
    }
}

const DEFAULT_DT: f64 = 0.05;
const DEFAULT_TORQUE_DT: f64 = 0.02;

fn planar(node: &Node<'_>, name: &str, kind: Kind, model: impl Ode, dt: Option<f64>) -> Result<Robot> {
    let choice = node.with_keys(&["model", "integrator"])?.get("integrator");
    let dynamics =
        Discretized::new(model, dt.unwrap_or(DEFAULT_DT), choice.choice(&INTEGRATORS)?.unwrap_or(Integrator::Euler));
    Ok(Robot { kind, dynamics: Arc::new(choice.locate(dynamics)?), name: name.into() })
}

fn quadcopter(node: &Node<'_>, dt: Option<f64>) -> Result<Robot> {
    let named = ATTITUDES.map(|(name, attitude)| (name, (name, attitude)));
    let (name, attitude) = node.with_keys(QUADCOPTER_KEYS)?.get("attitude").choice(&named)?.unwrap_or(ATTITUDES[0]);
    let mut body = Quadcopter::default();
    body.mass = node.get("mass").positive()?.unwrap_or(body.mass);
    body.inertia = node.get("inertia").array()?.unwrap_or(body.inertia);
    body.gravity = node.get("gravity").number()?.unwrap_or(body.gravity);
    body.drag = node.get("drag").not_negative()?.unwrap_or(body.drag);
    body.arm_length = node.get("arm_length").positive()?.unwrap_or(body.arm_length);
    body.yaw_torque = node.get("yaw_torque").number()?.unwrap_or(body.yaw_torque);
    let dynamics = node.locate(body.dynamics(attitude, dt.unwrap_or(DEFAULT_DT)))?;
    Ok(Robot { kind: Kind::Quadcopter(attitude), dynamics: Arc::new(dynamics), name: format!("quadcopter ({name})") })
}

fn arm(node: &Node<'_>, urdf: Urdf, default_tip: Option<&str>, dt: Option<f64>) -> Result<Robot> {
    let tip_node = node.with_keys(ARM_KEYS)?.get("tip");
    let tip = tip_node.required(tip_node.text()?.or(default_tip))?;
    tip_node.locate(urdf.arm().chain_to(tip).build())?;
    let mut builder =
        if node.get("all_joints").flag()?.unwrap_or(false) { urdf.arm() } else { urdf.arm().chain_to(tip) };
    // Each entry is tried by itself, so that an error has its line.
    for (joint, value) in node.get("locked").entries()? {
        let position = value.required(value.number()?)?;
        value.locate(urdf.arm().lock(joint, position).build())?;
        builder = builder.lock(joint, position);
    }
    for (joint, value) in node.get("rotor_inertia").entries()? {
        builder = builder.rotor_inertia(joint, value.required(value.not_negative()?)?);
        value.locate(builder.clone().build())?;
    }
    if let Some(gravity) = node.get("gravity").array()? {
        builder = builder.gravity(gravity);
    }
    let arm = node
        .locate(if node.get("damping").flag()?.unwrap_or(false) { builder.with_damping() } else { builder }.build())?;
    if arm.joints().is_empty() {
        return Err(
            tip_node.error(format_args!("no free joint moves `{tip}`; choose another tip, or lock fewer joints"))
        );
    }

    let (control, integrator) = (node.get("control"), node.get("integrator"));
    let by_torque = control.choice(&[("kinematic", false), ("torque", true)])?.unwrap_or(false);
    let dynamics: Arc<dyn Dynamics> = match integrator.choice(&INTEGRATORS)? {
        chosen if by_torque => {
            let integrator = chosen.unwrap_or(Integrator::SemiImplicitEuler);
            Arc::new(control.locate(arm.torque(dt.unwrap_or(DEFAULT_TORQUE_DT), integrator))?)
        }
        None | Some(Integrator::Euler) => Arc::new(control.locate(arm.kinematic(dt.unwrap_or(DEFAULT_DT)))?),
        Some(_) => {
            return Err(integrator.error("kinematic control always steps by Euler; remove it, or use torque control"));
        }
    };
    let joints: Vec<&str> = arm.joints().iter().map(|joint| joint.name.as_str()).collect();
    let name = format!("{} ({}: {})", urdf.name(), if by_torque { "torque" } else { "kinematic" }, joints.join(", "));
    Ok(Robot { kind: Kind::Arm { arm, tip: tip.into(), by_torque }, dynamics, name })
}
