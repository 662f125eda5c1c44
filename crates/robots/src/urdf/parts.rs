//! The links and joints of a URDF.

use super::Collision;
use ocp_files::xml::Fault;

/// How a joint moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JointKind {
    /// Not at all.
    Fixed,
    /// It turns, within limits.
    Revolute,
    /// It turns without end.
    Continuous,
    /// It slides.
    Prismatic,
}

/// A joint of a URDF. A limit that the file does not give is infinite, but the other side of a one-sided range is zero.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Joint {
    /// Its name.
    pub name: String,
    /// How it moves.
    pub kind: JointKind,
    /// The lowest position.
    pub lower: f64,
    /// The highest position.
    pub upper: f64,
    /// The highest speed.
    pub velocity: f64,
    /// The highest acceleration. A URDF has none, but an arm's [limits](crate::Arm::limits) may.
    pub acceleration: f64,
    /// The highest jerk, likewise.
    pub jerk: f64,
    /// The highest torque or force.
    pub effort: f64,
    /// The lowest and highest position of its `safety_controller`, if that gives any.
    pub soft_limits: Option<[f64; 2]>,
    /// The joint that it mimics, if any.
    pub leader: Option<String>,
    /// Whether the file gave one position limit only.
    pub(crate) was_one_sided: bool,
    pub(crate) multiplier: f64,
    pub(crate) offset: f64,
    pub(crate) damping: f64,
    pub(crate) origin: nalgebra::Isometry3<f64>,
    pub(crate) axis: [f64; 3],
}

impl Joint {
    /// Whether it is a degree of freedom: neither fixed nor a mimic.
    pub fn is_independent(&self) -> bool {
        self.kind != JointKind::Fixed && self.leader.is_none()
    }

    /// From its parent link's origin, in metres.
    #[doc(hidden)]
    pub fn distance_from_parent(&self) -> f64 {
        self.origin.translation.vector.norm()
    }
}

/// A link of a URDF.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// Its name.
    pub name: String,
    /// In kilograms.
    pub mass: f64,
    /// Its parent's index in [`Urdf::links`](crate::Urdf::links), and the joint from there. None for the root.
    pub parent: Option<(usize, Joint)>,
    pub(crate) centre: nalgebra::Vector3<f64>,
    /// About the centre of mass, in the link's axes.
    pub(crate) inertia: nalgebra::Matrix3<f64>,
    /// A fault here is an error only for those who use the shape.
    pub(crate) collisions: Result<Vec<Collision>, Fault>,
}
