//! Trees on a free base, with feet.

mod cone;
mod contacts;
mod dynamics;
mod feet;
mod footing;
mod gait;
mod in_lanes;
mod limits;
mod links;
mod space;
mod stance;
mod statics;
mod stride;

use std::sync::Arc;

pub use cone::FrictionCone;
pub use contacts::Contacts;
pub use feet::Foot;
pub use gait::{Footfall, Footsteps, Gait, GaitWeights};
use ocp_core::StateSpace;
use ocp_core::validate::{ensure_finite, ensure_len, ensure_not_negative, ensure_state};

use self::feet::Sole;
use self::space::{FloatingSpace, POSE};
use crate::multibody::{BASE, Contact, FloatingTree, base_body};
use crate::{Arm, Error, Pose, Result, Urdf};

const MOST_FEET: usize = 64;

#[derive(Clone)]
struct Model {
    arm: Arm,
    feet: Vec<Foot>,
    /// For each foot. It matters only to a flat one.
    soles: Vec<Sole>,
    floating: FloatingTree,
    contact_damping: Option<f64>,
}

/// A tree whose root link, the base, is free. It is immutable, cheap to clone, and safe to share between threads.
///
/// | Its state | Numbers | Their tangent |
/// |---|---|---|
/// | The base's position in the world | 3 | A step in the base's axes |
/// | Its quaternion x y z w | 4 | A rotation vector in the same |
/// | The joints' positions | One each | |
/// | The base's linear and angular velocity, in its own axes | 6 | |
/// | The joints' velocities | One each | |
///
/// Its controls are the joints' torques.
///
/// ```
/// use robots::{Gait, GaitWeights, Legged};
///
/// let robot = Legged::quadruped();
/// let start = robot.standing_state()?;
/// let footsteps = robot.footsteps(&Gait::trot(), &start, 0.01)?;
/// let problem = footsteps.builder(&GaitWeights::default())?.build()?;
/// let plan = ilqr::Ilqr::default().solve_from(&problem, footsteps.guess(&problem)?)?.plan;
/// assert!(plan.converged() && plan.trajectory.final_state()[0] > 0.3);
/// # Ok::<(), robots::Error>(())
/// ```
#[derive(Clone)]
pub struct Legged(Arc<Model>);

impl Legged {
    /// Sets the root of an arm free. Its locks, rotor inertias, damping and limits carry over, and its gravity is now the
    /// world's. It may have no feet.
    ///
    /// Fails on an unknown or repeated foot, and if some motion meets no inertia.
    pub fn new(arm: Arm, feet: impl IntoIterator<Item = Foot>) -> Result<Self> {
        let feet: Vec<Foot> = feet.into_iter().collect();
        if arm.joints().is_empty() || feet.len() > MOST_FEET {
            Err(ocp_core::Error::invalid("the legged robot", "give it a free joint, and at most 64 feet"))?;
        }
        let mut contacts = Vec::new();
        for (index, foot) in feet.iter().enumerate() {
            let links = arm.urdf().links().iter().map(|link| link.name.as_str());
            let link = arm
                .urdf()
                .link_index(&foot.link)
                .map_err(|_| Error::unknown("link for the foot", &foot.link, links))?;
            let refuse = |remedy| ocp_core::Error::invalid(format!("the foot `{}`", foot.link), remedy);
            if feet[..index].iter().any(|other| other.link == foot.link) {
                Err(refuse("it is named twice; keep one"))?;
            }
            if foot.sole.iter().flatten().any(|size| !(*size > 0.0 && size.is_finite())) {
                Err(refuse("give its sole a positive length and width"))?;
            }
            contacts.push(Contact { mount: arm.tree().mounts[link], rows: if foot.sole.is_some() { 6 } else { 3 } });
        }
        let base = base_body(arm.urdf(), &arm.tree().mounts);
        let floating = FloatingTree::new(arm.tree().clone(), base, contacts, feet::compliances(&arm, &feet)?);
        let sole = |foot: &Foot| Ok(Sole::new(arm.pose(&foot.link, &vec![0.0; arm.joints().len()])?.orientation));
        let soles = feet.iter().map(sole).collect::<Result<_>>()?;
        let robot = Self(Arc::new(Model { arm, feet, soles, floating, contact_damping: None }));
        robot.check_inertia().map(|()| robot)
    }

    /// The bundled quadruped, which has the figures of Solo12: 2.5 kg, twelve joints and four point feet.
    pub fn quadruped() -> Self {
        let arm = Urdf::quadruped().arm().build().expect("the bundled model is valid");
        Self::new(arm, ["FL_FOOT", "FR_FOOT", "HL_FOOT", "HR_FOOT"].map(Foot::point)).expect("it has those feet")
    }

    /// Sets the rate at which a foot's velocity decays once it touches, per second. It stands in for an impact. The
    /// default is 50, or half the foot's velocity in a step if that is less.
    pub fn with_contact_damping(&self, rate: f64) -> Result<Self> {
        ensure_not_negative("the contact damping", rate)?;
        Ok(Self(Arc::new(Model { contact_damping: Some(rate), ..Model::clone(&self.0) })))
    }

    /// The same tree with its base held still. It has the joints, in the order of the state.
    pub fn arm(&self) -> &Arm {
        &self.0.arm
    }

    /// Its feet, in the order of a schedule and of the forces.
    pub fn feet(&self) -> &[Foot] {
        &self.0.feet
    }

    /// Where a foot's sole is in a state. Its z points up from the sole, whichever way the link's does.
    #[doc(hidden)]
    pub fn sole_pose(&self, foot: &str, state: &[f64]) -> Result<Pose> {
        let in_link = self.0.soles[self.foot_index(foot)?].in_link;
        Ok(Pose::of(self.pose(foot, state)?.checked()? * in_link))
    }

    /// In kilograms.
    pub fn mass(&self) -> f64 {
        self.arm().urdf().links().iter().map(|link| link.mass).sum()
    }

    /// The space of its states.
    pub fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(FloatingSpace::new(self.joint_count()))
    }

    /// The state of keeping still with the base at a pose.
    pub fn rest_state(&self, base: Pose, joints: &[f64]) -> Result<Vec<f64>> {
        ensure_len("the list of joint positions", joints.len(), self.joint_count())?;
        ensure_finite("the list of joint positions", joints)?;
        let Pose { position, orientation } = Pose::of(base.checked()?);
        Ok([&position[..], &orientation, joints, &vec![0.0; BASE + joints.len()]].concat())
    }

    #[inline]
    fn joint_count(&self) -> usize {
        self.0.floating.tree.dofs()
    }

    fn foot_index(&self, link: &str) -> Result<usize> {
        let names = || self.feet().iter().map(|foot| foot.link.as_str());
        names().position(|name| name == link).ok_or_else(|| Error::unknown("foot", link, names()))
    }

    fn check_state(&self, state: &[f64]) -> Result<()> {
        Ok(ensure_state("the legged robot's state", state, &*self.space())?)
    }

    fn ensure_fits(&self, space: &dyn StateSpace) -> ocp_core::Result<()> {
        ensure_len("the state, for this legged robot,", space.dim(), POSE + BASE + 2 * self.joint_count())
    }
}

impl std::fmt::Debug for Legged {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Legged").field("arm", self.arm()).field("feet", &self.0.feet).finish_non_exhaustive()
    }
}
