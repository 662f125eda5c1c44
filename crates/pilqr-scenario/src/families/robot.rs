//! One robot of a family, with what the readers ask of it often.

use std::any::Any;
use std::sync::Arc;

use ocp_core::validate::{ensure_len, ensure_state};
use ocp_core::{Dynamics, Error, Kinematics, Residual};

use super::arm::ArmFamily;
use super::kinematics::OfFamily;
use super::legged::LeggedFamily;
use crate::part::{ORIENTATION, POSITION, lay_out};
use crate::{Defaults, Family, Part};

#[derive(Clone)]
pub(crate) struct Robot {
    pub family: Arc<dyn Family>,
    pub name: String,
    pub dynamics: Arc<dyn Dynamics>,
    pub kinematics: Arc<dyn Kinematics>,
    pub tips: Vec<String>,
    pub point: Arc<dyn Residual>,
    pub parts: Vec<Part>,
    pub defaults: Defaults,
}

impl Robot {
    /// Refuses a family whose description does not fit its own dynamics.
    pub fn new(family: Arc<dyn Family>) -> ocp_core::Result<Self> {
        let (dynamics, point, parts) = (family.dynamics(), family.point(), lay_out(family.parts()));
        let space = dynamics.space();
        let (numbers, freedoms) = parts.last().map_or((0, 0), |last| (last.state.end, last.tangent.end));
        ensure_len("the state that the family's `parts` describe", numbers, space.dim())?;
        ensure_len("the tangent that the family's `parts` describe", freedoms, space.tangent_dim())?;
        ensure_len("the family's list of `control_labels`", family.control_labels().len(), dynamics.control_dim())?;
        ensure_state("the family's `start`", &family.start(), &*space)?;
        let is_planar = point.dim() == 2 && !family.has_tip();
        if !is_planar {
            ensure_len("the family's `point`", point.dim(), 3)?;
        }
        point.validate(&*space, dynamics.control_dim())?;
        let tips = family.tips();
        if !tips.is_empty() && (!family.has_tip() || family.kinematics().is_none()) {
            return Err(Error::invalid("the family's `tips`", "implement `has_tip` and `kinematics` too"));
        }
        let kinematics = family.kinematics().unwrap_or_else(|| Arc::new(OfFamily::new(family.clone(), &parts)));
        Ok(Self { name: family.name(), defaults: family.defaults(), family, dynamics, kinematics, tips, point, parts })
    }

    /// Its family, if it is an arm.
    pub fn as_arm(&self) -> Option<&ArmFamily> {
        let family: &dyn Any = &*self.family;
        family.downcast_ref()
    }

    pub fn has_jerk_control(&self) -> bool {
        self.dynamics.mechanics() == Some(ocp_core::Mechanics::Jerk)
    }

    pub fn as_legged(&self) -> Option<&LeggedFamily> {
        let family: &dyn Any = &*self.family;
        family.downcast_ref()
    }

    /// A legged robot, with another schedule or step.
    pub fn with_contacts(&self, contacts: robots::Contacts) -> ocp_core::Result<Self> {
        let refusal = Error::invalid("the family has `contacts`", "implement `with_contacts` too");
        Self::new(self.family.with_contacts(contacts).ok_or(refusal)?)
    }

    /// The link of its point. It is empty if that has no name.
    pub fn first_tip(&self) -> &str {
        self.tips.first().map_or("", String::as_str)
    }

    /// Refuses a robot that a file can describe, but that cannot be built.
    pub fn ensure_possible(&self) -> crate::Result<()> {
        let impossibility = self.as_arm().and_then(|family| family.impossibility.clone());
        impossibility.map_or(Ok(()), |message| Err(crate::Error::Impossible { message }))
    }

    pub fn part(&self, name: &str) -> Option<&Part> {
        self.parts.iter().find(|part| part.name == name)
    }

    pub fn part_names(&self) -> Vec<&'static str> {
        self.parts.iter().map(|part| part.name).collect()
    }

    /// What a target can name: the pose of any tip, and the parts of the state.
    pub fn target_names(&self) -> Vec<&'static str> {
        let of_tip = if self.family.has_tip() { vec![POSITION, ORIENTATION] } else { Vec::new() };
        [of_tip, self.part_names()].concat()
    }

    /// Whether its `orientation` is a rotation in space, and not one angle.
    pub fn is_spatial(&self) -> bool {
        self.family.has_tip() || self.parts.iter().any(Part::is_rotation)
    }
}
