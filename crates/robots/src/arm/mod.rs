//! Fixed-base trees of links.

mod body;
mod builder;
mod control;
mod force;
mod in_lanes;
mod inverse;
mod jerk;
mod joint_limits;
mod kinematics;
mod limits;
mod queries;
mod skeleton;
mod stand_ins;
mod task;
mod torque;
mod torque_limit;
mod uncertainty;

use std::sync::Arc;

pub use body::BodyBuilder;
pub use builder::ArmBuilder;
use ocp_core::validate::{ensure_len, ensure_vector};

use crate::multibody::{Drive, Tree};
use crate::{Error, Joint, Result, Urdf};

#[derive(Clone)]
struct Model {
    urdf: Urdf,
    /// One for each link.
    drives: Vec<Drive>,
    joints: Vec<Joint>,
    /// The same joints, each with the limits that hold for it.
    limits: Vec<Joint>,
    warnings: Vec<String>,
    tree: Tree,
}

/// A robot arm, or any tree with a fixed base. It is immutable, cheap to clone, and safe to share between threads.
///
/// Its state is the positions `q` of its [`joints`](Self::joints), then their velocities `v`. Under
/// [`jerk`](Self::jerk) control, their accelerations follow.
#[derive(Clone)]
pub struct Arm(Arc<Model>);

impl Arm {
    /// The bundled Panda with its fingers closed: seven joints, and the tool point `panda_hand_tcp`.
    pub fn panda() -> Self {
        Urdf::panda().arm().chain_to("panda_hand_tcp").build().expect("the bundled model has that link")
    }

    /// The description that it was built from.
    pub fn urdf(&self) -> &Urdf {
        &self.0.urdf
    }

    /// Its degrees of freedom, in the order of the state.
    pub fn joints(&self) -> &[Joint] {
        &self.0.joints
    }

    /// The same joints with the limits that plans keep: narrowed by those of the joints that mimic them, and by any
    /// [soft limits](ArmBuilder::soft_limits) or [limits from a file](ArmBuilder::joint_limits).
    pub fn limits(&self) -> &[Joint] {
        &self.0.limits
    }

    /// What is suspect in the way it was built, beside the [URDF's warnings](Urdf::warnings).
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Puts a value for each joint, given by name, in the order of the state. Other libraries may order the same URDF
    /// differently. Fails on a name that is unknown, repeated or missing.
    pub fn in_joint_order<'a>(&self, named: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Vec<f64>> {
        let names = || self.joints().iter().map(|joint| joint.name.as_str());
        let refusal = |name: &str, remedy| ocp_core::Error::invalid(format!("the joint `{name}`"), remedy);
        let mut values = vec![None; self.joints().len()];
        for (name, value) in named {
            let dof =
                names().position(|known| known == name).ok_or_else(|| Error::unknown("free joint", name, names()))?;
            if values[dof].replace(value).is_some() {
                return Err(refusal(name, "it has two values; keep one").into());
            }
        }
        names()
            .zip(values)
            .map(|(name, value)| Ok(value.ok_or_else(|| refusal(name, "it has no value; add one"))?))
            .collect()
    }

    /// The state of standing still at `q`.
    pub fn rest_state(&self, q: &[f64]) -> Result<Vec<f64>> {
        self.check("the list of joint positions", q)?;
        Ok(q.iter().copied().chain(q.iter().map(|_| 0.0)).collect())
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.0.tree
    }

    /// Refuses a state that is not this arm's. Under jerk control, that has the accelerations too.
    fn ensure_own_state(&self, len: usize) -> ocp_core::Result<()> {
        let joints = self.joints().len();
        if len == 3 * joints { Ok(()) } else { ensure_len("the state, for this arm,", len, 2 * joints) }
    }

    fn check(&self, what: &'static str, values: &[f64]) -> Result<()> {
        Ok(ensure_vector(what, values, self.joints().len())?)
    }
}

impl std::fmt::Debug for Arm {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Arm")
            .field("name", &self.urdf().name())
            .field("joints", &self.joints().len())
            .finish_non_exhaustive()
    }
}
