//! Arms: the Panda, or any URDF with a fixed base.

use std::path::Path;
use std::sync::Arc;

use ocp_core::{Axis, Body, Bounds, Dynamics, Integrator, Kinematics, Residual};
use robots::{Arm, ArmBuilder, BodyBuilder, JointLimits, Pose, Urdf};

use super::common::DEFAULT_DT;
use super::joints::{self, JointKeys};
use crate::{Context, Defaults, Family, Limits, Node, Outline, Part, Result, Sketch, keys};
use crate::{shapes, units};

const DEFAULT_TORQUE_DT: f64 = 0.02;
const MAX_TIPS: usize = 16;
const MAX_HELD: usize = 32;

keys! {
    /// Beside these, the table has the keys of any tree's joints.
    struct Keys { model, urdf, tip, all_joints, control, integrator, srdf, held, joint_limits }
}

keys! {
    /// Beside these, a held object has the keys of its shape.
    struct HeldKeys { shape, position, link }
}

keys! {
    struct LimitKeys { acceleration, torque_rate }
}

keys! {
    /// Under jerk control, the acceleration is a part of the state.
    struct JerkLimitKeys { jerk, torque, payload }
}

keys! {
    struct PlantKeys { friction }
}

#[derive(Clone, Copy, PartialEq)]
enum Control {
    Kinematic,
    Jerk,
    Torque,
    TorqueLessGravity,
}

/// The default is first.
const CONTROLS: [(&str, Control); 4] = [
    ("kinematic", Control::Kinematic),
    ("jerk", Control::Jerk),
    ("torque", Control::Torque),
    ("torque-less-gravity", Control::TorqueLessGravity),
];

impl Control {
    fn is_torque(self) -> bool {
        matches!(self, Self::Torque | Self::TorqueLessGravity)
    }

    fn dynamics(self, arm: &Arm, dt: f64, integrator: Integrator) -> robots::Result<Arc<dyn Dynamics>> {
        Ok(match self {
            Self::Kinematic => Arc::new(arm.kinematic(dt)?),
            Self::Jerk => Arc::new(arm.jerk(dt)?),
            Self::Torque => Arc::new(arm.torque(dt, integrator)?),
            Self::TorqueLessGravity => Arc::new(arm.torque_less_gravity(dt, integrator)?),
        })
    }
}

pub(crate) struct ArmFamily {
    builder: ArmBuilder,
    pub arm: Arm,
    shape: BodyBuilder,
    /// Why no robot could be as this one is, as with a joint that is locked beyond its limits.
    pub impossibility: Option<String>,
    /// The first is the robot's point.
    tips: Vec<String>,
    tip: String,
    tip_position: Arc<dyn Residual>,
    control: Control,
    control_name: &'static str,
    integrator: Integrator,
    dynamics: Arc<dyn Dynamics>,
}

impl ArmFamily {
    fn labels(&self, prefix: &str) -> Vec<String> {
        self.arm.joints().iter().map(|joint| format!("{prefix}_{}", joint.name)).collect()
    }

    fn limits_under_jerk_control(&self, table: &Node<'_>, common: &[&str]) -> Result<Limits> {
        let (keys, mut limits) = (JerkLimitKeys::read_beside(table, common)?, Limits::default());
        limits.control_bounds = sizes(&keys.jerk, &self.arm)?.map(symmetric);
        let (is_limited, torques) = match keys.torque.flag() {
            Ok(flag) => (flag == Some(true), None),
            Err(_) => (true, sizes(&keys.torque, &self.arm)?),
        };
        let payload = keys.payload.not_negative()?;
        if is_limited {
            limits
                .constraints
                .push(keys.torque.locate(self.arm.torque_limit(torques.as_deref(), payload.unwrap_or(0.0)))?);
        } else if payload.is_some() {
            return Err(keys.payload.error("it counts only toward a limit on the torque; add `torque = true`"));
        }
        Ok(limits)
    }

    fn positions<'a>(&self, state: &'a [f64]) -> &'a [f64] {
        &state[..self.arm.joints().len()]
    }
}

/// A limit for each joint.
fn sizes(node: &Node<'_>, arm: &Arm) -> Result<Option<Vec<f64>>> {
    let sizes = node.each(arm.joints().len(), Node::bound)?;
    if sizes.iter().flatten().any(|limit| *limit <= 0.0) {
        return Err(node.error("it must be positive; `inf` is no limit"));
    }
    Ok(sizes)
}

fn symmetric(most: Vec<f64>) -> Bounds {
    Bounds::new(Vec::from_iter(most.iter().map(|limit| -limit)), most)
}

fn build(table: &Node<'_>, keys: &Keys<'_>, urdf: &Urdf, tips: &[&str], folder: &Path) -> Result<(ArmBuilder, Arm)> {
    let tip = tips[0];
    keys.tip.locate(urdf.arm().chains_to(tips.iter().copied()).build())?;
    // A scenario with a bad lock still opens, for the plans that were saved with it. Planning refuses it.
    let mut builder = urdf.arm().payload_at(tip).locks_anywhere();
    if keys.all_joints.flag()? != Some(true) {
        builder = builder.chains_to(tips.iter().copied());
    }
    if let Some(file) = keys.joint_limits.text()? {
        builder = builder.joint_limits(keys.joint_limits.locate(JointLimits::load(folder.join(file)))?);
        keys.joint_limits.locate(builder.clone().build())?;
    }
    let builder = joints::read(table, urdf, builder)?;
    let arm = table.locate(builder.clone().build())?;
    if arm.joints().is_empty() {
        return Err(keys
            .tip
            .error(format_args!("no free joint moves `{tip}`; choose another tip, or lock fewer joints")));
    }
    Ok((builder, arm))
}

fn bad_lock(keys: &JointKeys<'_>, urdf: &Urdf) -> Result<Option<String>> {
    for (joint, value) in keys.locked.entries()? {
        if let Err(error) = value.locate(urdf.arm().lock(joint, value.required(value.number()?)?).build()) {
            return Ok(Some(error.to_string()));
        }
    }
    Ok(None)
}

/// No mesh is read yet, since a scenario with nothing to avoid needs none. Also says if a held object seems to be in millimetres.
fn read_shape(keys: &Keys<'_>, arm: &Arm, tip: &str, context: &Context<'_>) -> Result<(BodyBuilder, Option<String>)> {
    let (mut shape, mut doubt) = (arm.shape(), None);
    if let Some(given) = keys.srdf.path_or_xml()? {
        shape = shape.srdf(keys.srdf.locate(joints::srdf(given, context))?);
    }
    for table in keys.held.items(MAX_HELD)? {
        let (held, form) =
            (HeldKeys::unchecked(&table), shapes::read(&table, HeldKeys::NAMES, context.folder, &|_, _, _| Ok(()))?);
        let link = held.link.text()?.unwrap_or(tip);
        held.link.locate(arm.position(link))?;
        let position = held.position.array()?.unwrap_or_default();
        shape = shape.hold(link, form.shape, position);
        let extent = units::size(form.shape) + ocp_linalg::point::length(position);
        let cause = units::doubt("it extends for", extent, units::reach(arm));
        doubt = doubt.or(cause.map(|cause| table.error(cause).to_string()));
    }
    Ok((shape, doubt))
}

impl Family for ArmFamily {
    fn models() -> &'static [&'static str] {
        &["panda"]
    }

    fn takes_urdf(_: &Node<'_>) -> bool {
        true
    }

    fn read(table: &Node<'_>, context: &Context<'_>) -> Result<Self> {
        let keys = Keys::read_beside(table, JointKeys::NAMES)?;
        let (urdf, default_tip) = match keys.urdf.path_or_xml()? {
            Some(given) => (keys.urdf.locate(joints::urdf(given, context))?, None),
            None => (Urdf::panda(), Some("panda_hand_tcp")),
        };
        let mut tips = Vec::new();
        for item in keys.tip.items(MAX_TIPS)? {
            tips.extend(item.text()?);
        }
        tips.extend(default_tip.filter(|_| tips.is_empty()));
        let tip = *keys.tip.required(tips.first())?;
        let (builder, arm) = build(table, &keys, &urdf, &tips, context.folder)?;
        let bad_lock = bad_lock(&JointKeys::unchecked(table), &urdf)?;
        let tips = tips.into_iter().map(Into::into).collect();

        let stated = keys.control.choice(&CONTROLS.map(|entry| (entry.0, entry)))?.unwrap_or(CONTROLS[0]);
        let (is_kinematic, chosen) = (!stated.1.is_torque(), keys.integrator.integrator()?);
        let jerk_step = context.jerk_step.filter(|_| is_kinematic);
        let (control_name, control) = if jerk_step.is_some() { CONTROLS[1] } else { stated };
        if is_kinematic && chosen.is_some_and(|chosen| chosen != Integrator::Euler) {
            return Err(keys
                .integrator
                .error("kinematic control always steps by Euler; remove it, or use torque control"));
        }
        let integrator = chosen.unwrap_or(Integrator::SemiImplicitEuler);
        let dt = context.dt.or(jerk_step).unwrap_or(if is_kinematic { DEFAULT_DT } else { DEFAULT_TORQUE_DT });
        let dynamics = keys.control.locate(control.dynamics(&arm, dt, integrator))?;
        let tip_position = Arc::new(arm.position(tip)?);
        let (shape, in_millimetres) = read_shape(&keys, &arm, tip, context)?;
        Ok(Self {
            builder,
            arm,
            shape,
            impossibility: bad_lock.or(in_millimetres),
            tips,
            tip: tip.into(),
            tip_position,
            control,
            control_name,
            integrator,
            dynamics,
        })
    }

    fn name(&self) -> String {
        let joints: Vec<&str> = self.arm.joints().iter().map(|joint| joint.name.as_str()).collect();
        format!("{} ({}: {})", self.arm.urdf().name(), self.control_name, joints.join(", "))
    }

    fn dynamics(&self) -> Arc<dyn Dynamics> {
        self.dynamics.clone()
    }

    fn parts(&self) -> Vec<Part> {
        let names = || self.arm.joints().iter().map(|joint| joint.name.as_str());
        let mut parts = vec![
            Part::posture("joints", self.labels("q")).by_name(names()),
            Part::rate("velocity", self.labels("v")).by_name(names()),
        ];
        if self.control == Control::Jerk {
            parts.push(Part::rate("acceleration", self.labels("a")).by_name(names()));
        }
        parts
    }

    fn control_labels(&self) -> Vec<String> {
        self.labels(match self.control {
            Control::Kinematic => "acceleration",
            Control::Jerk => "jerk",
            Control::Torque | Control::TorqueLessGravity => "torque",
        })
    }

    fn point(&self) -> Arc<dyn Residual> {
        self.tip_position.clone()
    }

    fn sketch(&self, state: &[f64]) -> Sketch {
        Sketch::new(joints::lines(&self.arm, self.positions(state), |link| self.tips.iter().any(|tip| tip == link)))
    }

    fn defaults(&self) -> Defaults {
        // An arm's targets are to the millimetre.
        let any_arm =
            Defaults { arrival_weight: 1e4, radius: 0.06, margin: 0.05, goal_tolerance: 0.01, ..Defaults::default() };
        if self.control.is_torque() {
            Defaults {
                horizon: 150,
                control_weight: 1e-3,
                control_from_rest: true,
                time_step: DEFAULT_TORQUE_DT,
                ..any_arm
            }
        } else {
            any_arm
        }
    }

    /// At rest, with each joint at zero or its nearest limit.
    fn start(&self) -> Vec<f64> {
        let joints = self.arm.limits();
        let positions = joints.iter().map(|joint| 0f64.clamp(joint.lower, joint.upper));
        positions.chain(vec![0.0; self.dynamics.space().dim() - joints.len()]).collect()
    }

    fn body(&self, radius: f64) -> Result<Body> {
        Ok(self.arm.body(radius)?)
    }

    fn shape(&self, outline: &Outline) -> Result<(Body, Vec<String>)> {
        let mut shape = self.shape.clone();
        if let Some(radius) = outline.radius {
            shape = shape.radius(radius);
        }
        if let Some(margin) = outline.own_margin {
            shape = shape.self_collision(margin);
        }
        Ok(shape.build()?)
    }

    fn axes(&self) -> Vec<Axis> {
        self.arm.axes()
    }

    fn kinematics(&self) -> Option<Arc<dyn Kinematics>> {
        Some(Arc::new(self.arm.clone()))
    }

    fn tips(&self) -> Vec<String> {
        self.tips.clone()
    }

    fn limits(&self, table: &Node<'_>, common: &[&str]) -> Result<Limits> {
        let torque_rate = LimitKeys::unchecked(table).torque_rate;
        if torque_rate.is_present() && !self.control.is_torque() {
            return Err(torque_rate.error("it acts only under torque control; remove it, or set `robot.control`"));
        }
        if self.control == Control::Jerk {
            return self.limits_under_jerk_control(table, common);
        }
        let (LimitKeys { acceleration, .. }, mut limits) = (LimitKeys::read_beside(table, common)?, Limits::default());
        limits.control_rate = torque_rate.each(self.arm.joints().len(), Node::positive)?.unwrap_or_default();
        let Some(most) = sizes(&acceleration, &self.arm)? else { return Ok(limits) };
        limits.accelerations.clone_from(&most);
        if self.control == Control::Kinematic {
            limits.control_bounds = Some(symmetric(most));
        } else {
            limits.constraints.push(self.arm.acceleration_limit(&most, self.control == Control::TorqueLessGravity));
        }
        Ok(limits)
    }

    fn plant(&self, table: &Node<'_>, common: &[&str]) -> Result<Arc<dyn Dynamics>> {
        let friction = PlantKeys::read_beside(table, common)?.friction;
        let Some(torques) = friction.each(self.arm.joints().len(), Node::not_negative)? else {
            return Ok(self.dynamics());
        };
        if !self.control.is_torque() {
            return Err(friction.error("it acts only under torque control; remove it, or set `robot.control`"));
        }
        let mut builder = self.builder.clone();
        for (joint, torque) in self.arm.joints().iter().zip(torques) {
            builder = builder.friction(&joint.name, torque);
        }
        friction.locate(self.control.dynamics(&builder.build()?, self.dynamics.time_step(), self.integrator))
    }

    fn orientation(&self) -> Option<Arc<dyn Residual>> {
        Some(Arc::new(self.arm.orientation(&self.tip).ok()?))
    }

    fn has_tip(&self) -> bool {
        true
    }

    fn tip_error(&self, target: Pose) -> Result<Arc<dyn Residual>> {
        Ok(Arc::new(self.arm.pose_error(&self.tip, target)?))
    }

    fn reach(&self, position: [f64; 3], orientation: Option<[f64; 4]>, from: &[f64]) -> Option<Vec<f64>> {
        let found = self.arm.inverse_kinematics(&self.tip, position, orientation, self.positions(from));
        let mut state = found.ok()?;
        state.resize(from.len(), 0.0);
        Some(state)
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = joints::warnings(&self.arm);
        if self.control != Control::Jerk && self.arm.limits().iter().any(|joint| joint.jerk.is_finite()) {
            warnings.push(
                "the jerk limits of `joint_limits` are not kept; use kinematic control, and give a `duration`".into(),
            );
        }
        warnings
    }
}
