//! Arms: the Panda, or any URDF with a fixed base.

use std::sync::Arc;

use ocp_core::{Body, Dynamics, Integrator, Residual};
use robots::{Arm, Pose, Urdf};

use super::DEFAULT_DT;
use crate::{Context, Defaults, Family, Node, Part, Result, Sketch, keys};

const DEFAULT_TORQUE_DT: f64 = 0.02;

keys! {
    struct Keys { model, urdf, tip, all_joints, locked, control, integrator, damping, rotor_inertia, gravity }
}

pub(crate) struct ArmFamily {
    pub arm: Arm,
    tip: String,
    tip_position: Arc<dyn Residual>,
    by_torque: bool,
    dynamics: Arc<dyn Dynamics>,
}

impl ArmFamily {
    fn labels(&self, prefix: &str) -> Vec<String> {
        self.arm.joints().iter().map(|joint| format!("{prefix}_{}", joint.name)).collect()
    }

    fn positions<'a>(&self, state: &'a [f64]) -> &'a [f64] {
        &state[..self.arm.joints().len()]
    }
}

fn build(table: &Node<'_>, keys: &Keys<'_>, urdf: &Urdf, tip: &str) -> Result<Arm> {
    // Each choice is tried by itself first, so that an error has its line.
    keys.tip.locate(urdf.arm().chain_to(tip).build())?;
    let mut builder = urdf.arm();
    if keys.all_joints.flag()? != Some(true) {
        builder = builder.chain_to(tip);
    }
    for (joint, value) in keys.locked.entries()? {
        let position = value.required(value.number()?)?;
        value.locate(urdf.arm().lock(joint, position).build())?;
        builder = builder.lock(joint, position);
    }
    for (joint, value) in keys.rotor_inertia.entries()? {
        builder = builder.rotor_inertia(joint, value.required(value.not_negative()?)?);
        value.locate(builder.clone().build())?;
    }
    if let Some(gravity) = keys.gravity.array()? {
        builder = builder.gravity(gravity);
    }
    if keys.damping.flag()? == Some(true) {
        builder = builder.with_damping();
    }
    let arm = table.locate(builder.build())?;
    if arm.joints().is_empty() {
        return Err(keys
            .tip
            .error(format_args!("no free joint moves `{tip}`; choose another tip, or lock fewer joints")));
    }
    Ok(arm)
}

impl Family for ArmFamily {
    fn models() -> &'static [&'static str] {
        &["panda"]
    }

    fn takes_urdf(_: &Node<'_>) -> bool {
        true
    }

    fn read(table: &Node<'_>, context: &Context<'_>) -> Result<Self> {
        let keys = Keys::read(table)?;
        let (urdf, default_tip) = match keys.urdf.text()? {
            Some(path) => (keys.urdf.locate(Urdf::load(context.folder.join(path)))?, None),
            None => (Urdf::panda(), Some("panda_hand_tcp")),
        };
        let tip = keys.tip.required(keys.tip.text()?.or(default_tip))?;
        let arm = build(table, &keys, &urdf, tip)?;

        let by_torque = keys.control.choice(&[("kinematic", false), ("torque", true)])?.unwrap_or(false);
        let integrator = keys.integrator.integrator()?;
        let dynamics: Arc<dyn Dynamics> = if by_torque {
            let integrator = integrator.unwrap_or(Integrator::SemiImplicitEuler);
            Arc::new(keys.control.locate(arm.torque(context.dt.unwrap_or(DEFAULT_TORQUE_DT), integrator))?)
        } else if integrator.is_none_or(|chosen| chosen == Integrator::Euler) {
            Arc::new(keys.control.locate(arm.kinematic(context.dt.unwrap_or(DEFAULT_DT)))?)
        } else {
            return Err(keys
                .integrator
                .error("kinematic control always steps by Euler; remove it, or use torque control"));
        };
        Ok(Self { tip_position: Arc::new(arm.position(tip)?), arm, tip: tip.into(), by_torque, dynamics })
    }

    fn name(&self) -> String {
        let joints: Vec<&str> = self.arm.joints().iter().map(|joint| joint.name.as_str()).collect();
        let control = if self.by_torque { "torque" } else { "kinematic" };
        format!("{} ({control}: {})", self.arm.urdf().name(), joints.join(", "))
    }

    fn dynamics(&self) -> Arc<dyn Dynamics> {
        self.dynamics.clone()
    }

    fn parts(&self) -> Vec<Part> {
        vec![Part::posture("joints", self.labels("q")), Part::rate("velocity", self.labels("v"))]
    }

    fn control_labels(&self) -> Vec<String> {
        self.labels(if self.by_torque { "torque" } else { "acceleration" })
    }

    fn point(&self) -> Arc<dyn Residual> {
        self.tip_position.clone()
    }

    /// The root, the tip and the links of free joints, each joined to the nearest such link above it.
    fn sketch(&self, state: &[f64]) -> Sketch {
        let poses = self.arm.link_poses(self.positions(state)).unwrap_or_default();
        let (mut lines, mut nearest_drawn) = (Vec::new(), Vec::new());
        for (index, link) in self.arm.urdf().links().iter().enumerate() {
            let here = poses.get(index).map_or([0.0; 3], |pose| pose.position);
            let Some((parent, joint)) = &link.parent else {
                nearest_drawn.push(here);
                continue;
            };
            let above = nearest_drawn[*parent];
            if link.name == self.tip || self.arm.joints().contains(joint) {
                lines.push([above, here]);
                nearest_drawn.push(here);
            } else {
                nearest_drawn.push(above);
            }
        }
        Sketch::new(lines)
    }

    fn defaults(&self) -> Defaults {
        // An arm's targets are to the millimetre.
        let any_arm = Defaults { arrival_weight: 1e4, radius: 0.06, margin: 0.05, ..Defaults::default() };
        if self.by_torque {
            Defaults { horizon: 150, control_weight: 1e-3, control_from_rest: true, ..any_arm }
        } else {
            any_arm
        }
    }

    /// At rest, with each joint at zero or its nearest limit.
    fn start(&self) -> Vec<f64> {
        let joints = self.arm.joints();
        let positions = joints.iter().map(|joint| 0f64.clamp(joint.lower, joint.upper));
        positions.chain(vec![0.0; joints.len()]).collect()
    }

    fn body(&self, radius: f64) -> Result<Body> {
        Ok(self.arm.body(radius)?)
    }

    fn has_tip(&self) -> bool {
        true
    }

    fn tip_error(&self, target: Pose) -> Result<Arc<dyn Residual>> {
        Ok(Arc::new(self.arm.pose_error(&self.tip, target)?))
    }

    fn reach(&self, position: [f64; 3], orientation: Option<[f64; 4]>, from: &[f64]) -> Option<Vec<f64>> {
        let previous = self.positions(from);
        // A target out of reach leaves the arm where it was.
        let found = self.arm.inverse_kinematics(&self.tip, position, orientation, previous);
        self.arm.rest_state(found.as_deref().unwrap_or(previous)).ok()
    }

    fn warnings(&self) -> Vec<String> {
        match self.arm.urdf().warnings().len() {
            0 => Vec::new(),
            count => vec![format!("`pilqr inspect` has {count} warning(s) about this URDF")],
        }
    }
}
