//! From a URDF to an arm: which joints move, and what else acts on them.

use std::collections::HashMap;
use std::sync::Arc;

use ocp_core::validate::ensure_finite;

use super::{Arm, Model, joint_limits};
use crate::multibody::{Drive, Tree, flatten};
use crate::{Error, Joint, JointKind, JointLimits, Result, Urdf};

/// The choices for an [`Arm`]. Names are checked in [`build`](Self::build).
#[derive(Clone, Debug)]
#[must_use]
pub struct ArmBuilder {
    urdf: Urdf,
    tips: Vec<String>,
    locks: Vec<(String, f64)>,
    locks_anywhere: bool,
    is_soft: bool,
    from_file: Option<JointLimits>,
    rotors: Vec<(String, f64)>,
    frictions: Vec<(String, f64)>,
    payload_link: Option<String>,
    damped: bool,
    gravity: [f64; 3],
}

impl Urdf {
    /// Starts an [`Arm`] of this robot.
    pub fn arm(&self) -> ArmBuilder {
        let urdf = self.clone();
        ArmBuilder {
            urdf,
            tips: Vec::new(),
            locks_anywhere: false,
            is_soft: false,
            from_file: None,
            locks: Vec::new(),
            rotors: Vec::new(),
            frictions: Vec::new(),
            payload_link: None,
            damped: false,
            gravity: [0.0, 0.0, -9.81],
        }
    }
}

impl ArmBuilder {
    /// Locks every joint that does not move this link, at zero or its nearest limit.
    pub fn chain_to(self, link: &str) -> Self {
        self.chains_to([link])
    }

    /// Locks every joint that moves none of these links.
    pub fn chains_to<'a>(self, links: impl IntoIterator<Item = &'a str>) -> Self {
        Self { tips: links.into_iter().map(Into::into).collect(), ..self }
    }

    /// Keeps plans within the URDF's `safety_controller` limits too.
    pub fn soft_limits(self) -> Self {
        Self { is_soft: true, ..self }
    }

    /// Keeps plans within these limits too. Where the URDF's is tighter, that stands, with a [warning](Arm::warnings). A limit
    /// on the jerk holds only under [`jerk`](Arm::jerk) control.
    pub fn joint_limits(self, limits: JointLimits) -> Self {
        Self { from_file: Some(limits), ..self }
    }

    /// Makes a lock outside its joint's limits a [warning](Arm::warnings), and not an error.
    pub fn locks_anywhere(self) -> Self {
        Self { locks_anywhere: true, ..self }
    }

    /// Locks a joint at a value within its limits. Joints that mimic it stop too.
    pub fn lock(mut self, joint: &str, value: f64) -> Self {
        self.locks.push((joint.into(), value));
        self
    }

    /// Adds a rotor's inertia, as seen at the joint. There is none by default.
    pub fn rotor_inertia(mut self, joint: &str, inertia: f64) -> Self {
        self.rotors.push((joint.into(), inertia));
        self
    }

    /// Adds dry friction to a joint under torque control, for a simulated plant. There is none by default. It makes the
    /// dynamics kinked and their derivatives slow, so leave it out of the arm that you plan with.
    pub fn friction(mut self, joint: &str, torque: f64) -> Self {
        self.frictions.push((joint.into(), torque));
        self
    }

    /// Puts the parameter `payload` at this link's origin. The default is the link given to
    /// [`chain_to`](Self::chain_to), or else the last.
    pub fn payload_at(self, link: &str) -> Self {
        Self { payload_link: Some(link.into()), ..self }
    }

    /// Uses the URDF's viscous damping, which is left out by default.
    pub fn with_damping(self) -> Self {
        Self { damped: true, ..self }
    }

    /// Sets gravity in the root link's frame. The default is 9.81 along -z.
    pub fn gravity(self, gravity: [f64; 3]) -> Self {
        Self { gravity, ..self }
    }

    /// Fails on an unknown name, with the nearest known one, or on a bad number.
    pub fn build(self) -> Result<Arm> {
        ensure_finite("gravity", &self.gravity)?;
        let by_name: HashMap<&str, &Joint> = self.urdf.joints().map(|joint| (joint.name.as_str(), joint)).collect();
        let locks = self.all_locks(&by_name)?;
        let is_free = |joint: &&Joint| joint.is_independent() && !locks.contains_key(joint.name.as_str());
        let joints: Vec<Joint> = self.urdf.joints().filter(is_free).cloned().collect();
        let dofs: HashMap<&str, usize> =
            joints.iter().enumerate().map(|(dof, joint)| (joint.name.as_str(), dof)).collect();

        let drive = |joint| {
            let (source, multiplier, offset) = follow(joint, &by_name, &locks);
            let held = multiplier * locks.get(source.name.as_str()).unwrap_or(&0.0) + offset;
            ensure_finite("a chain of mimic joints", &[multiplier * multiplier, held])?;
            Ok(dofs.get(source.name.as_str()).map_or(Drive::Held(held), |&dof| Drive::Moved {
                dof,
                multiplier,
                offset,
            }))
        };
        let drives: Vec<Drive> =
            [Ok(Drive::Held(0.0))].into_iter().chain(self.urdf.joints().map(drive)).collect::<Result<_>>()?;

        let mut damping = vec![0.0; joints.len()];
        for (joint, drive) in self.urdf.joints().zip(&drives[1..]).filter(|_| self.damped) {
            if let Drive::Moved { dof, multiplier, .. } = *drive {
                damping[dof] += multiplier * multiplier * joint.damping;
            }
        }
        let rotor_inertia = by_dof("rotor inertia", &self.rotors, &joints)?;
        let friction = by_dof("friction", &self.frictions, &joints)?;
        let (bodies, mounts) = flatten(&self.urdf, &drives);
        let payload_mount = match self.payload_link.as_ref().or(self.tips.first()) {
            Some(link) => mounts[self.urdf.link_index(link)?],
            None => mounts[mounts.len() - 1],
        };
        let (id, gravity, damping_inertia) = (Tree::new_id(), self.gravity, vec![0.0; joints.len()]);
        let tree =
            Tree { id, bodies, mounts, damping, rotor_inertia, friction, damping_inertia, gravity, payload_mount };
        let mut stated = Vec::from_iter(self.urdf.joints().cloned());
        let of_file = self.from_file.as_ref().map(|limits| joint_limits::tighten(&mut stated, limits)).transpose()?;
        let (limits, mut warnings) = joint_limits::narrowed(&stated, &drives, &joints, self.is_soft);
        warnings.extend(of_file.into_iter().flatten());
        for error in self.locks.iter().filter_map(|(name, value)| check_lock(by_name[name.as_str()], *value).err()) {
            if !self.locks_anywhere {
                return Err(error);
            }
            warnings.push(error.to_string());
        }
        Ok(Arm(Arc::new(Model { urdf: self.urdf.clone(), drives, joints, limits, warnings, tree })))
    }

    /// The joints locked by name, and those off the chain to the tip.
    fn all_locks<'a>(&'a self, by_name: &HashMap<&'a str, &'a Joint>) -> Result<HashMap<&'a str, f64>> {
        let (mut locks, links) = (HashMap::new(), self.urdf.links());
        if !self.tips.is_empty() {
            let independent = self.urdf.joints().filter(|joint| joint.is_independent());
            locks.extend(independent.map(|joint| (joint.name.as_str(), 0f64.clamp(joint.lower, joint.upper))));
        }
        for tip in &self.tips {
            let mut link = &links[self.urdf.link_index(tip)?];
            while let Some((parent, joint)) = &link.parent {
                let (leader, ..) = follow(joint, by_name, &HashMap::new());
                locks.remove(leader.name.as_str());
                link = &links[*parent];
            }
        }
        for (name, value) in &self.locks {
            let moving =
                || self.urdf.joints().filter(|joint| joint.kind != JointKind::Fixed).map(|joint| joint.name.as_str());
            if !moving().any(|known| known == name) {
                return Err(Error::unknown("moving joint", name, moving()));
            }
            ensure_finite("the value of a locked joint", &[*value])?;
            locks.insert(name, *value);
        }
        Ok(locks)
    }
}

fn check_lock(joint: &Joint, value: f64) -> Result<()> {
    /// A limit that was typed with few digits may lie this far beyond it.
    const ROUNDING: f64 = 1e-3;
    let Joint { name, lower, upper, .. } = joint;
    if (lower - ROUNDING..=upper + ROUNDING).contains(&value) {
        return Ok(());
    }
    let what = format!("joint `{name}` is locked at {value}, outside its limits of {lower} to {upper}");
    Err(ocp_core::Error::invalid(what, "lock it within them").into())
}

/// A value for each free joint, which is zero unless it is named.
fn by_dof(what: &str, named: &[(String, f64)], joints: &[Joint]) -> Result<Vec<f64>> {
    let names = || joints.iter().map(|joint| joint.name.as_str());
    let mut values = vec![0.0; joints.len()];
    for (name, value) in named {
        if !(0.0..f64::INFINITY).contains(value) {
            Err(ocp_core::Error::invalid(format!("the {what} of `{name}`"), "use a finite number, zero or more"))?;
        }
        let dof = names().position(|known| known == name).ok_or_else(|| Error::unknown("free joint", name, names()))?;
        values[dof] = *value;
    }
    Ok(values)
}

/// The locked or independent joint that a chain of mimics ends at, and the multiplier and offset on the way.
fn follow<'a>(
    mut joint: &'a Joint,
    by_name: &HashMap<&str, &'a Joint>,
    locks: &HashMap<&str, f64>,
) -> (&'a Joint, f64, f64) {
    let (mut multiplier, mut offset) = (1.0, 0.0);
    while let Some(leader) = joint.leader.as_ref().filter(|_| !locks.contains_key(joint.name.as_str())) {
        offset += multiplier * joint.offset;
        multiplier *= joint.multiplier;
        joint = by_name[leader.as_str()];
    }
    (joint, multiplier, offset)
}
