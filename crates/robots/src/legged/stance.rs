//! Finds a robot's feet, and a pose to stand in.

use nalgebra::Vector3;
use ocp_core::{Knot, Residual, Scratch};

use super::feet::Sole;
use super::{Foot, Legged};
use crate::{Arm, Error, Joint, LinkTarget, Pose, Result};

/// Words that mark a foot, the likeliest last.
const FOOT_WORDS: [&str; 4] = ["ankle", "toe", "foot", "sole"];
/// A leg with this many joints can set a sole flat.
const JOINTS_FOR_A_SOLE: usize = 5;
/// A sole's half length and half width, over the length of its leg.
const SOLE_SIZE: [f64; 2] = [0.09, 0.045];
/// The height of a hip, over the length of its leg. The first for which the legs can be placed counts.
const POINT_CROUCHES: [f64; 4] = [0.7, 0.8, 0.6, 0.9];
const FLAT_CROUCHES: [f64; 4] = [0.93, 0.88, 0.97, 0.8];
/// How far from its limits a joint should stand, in radians.
const CLEAR_OF_LIMITS: f64 = 0.2;

/// The joints that move a link, from the base outward, each with the link that it carries.
fn leg(arm: &Arm, mut link: usize) -> Vec<(usize, usize)> {
    let mut joints = Vec::new();
    while let Some((parent, joint)) = &arm.urdf().links()[link].parent {
        joints.extend(arm.joints().iter().position(|free| free.name == joint.name).map(|dof| (dof, link)));
        link = *parent;
    }
    joints.reverse();
    joints
}

/// From a leg's first joint to its foot, with every joint at zero.
fn leg_length(straight: &[Pose], hip: usize, foot: usize) -> f64 {
    let [hip, foot] = [hip, foot].map(|link| Vector3::from(straight[link].position));
    (hip.z - foot.z).max(0.8 * (hip - foot).norm())
}

impl Foot {
    /// The likely feet of a robot: on each limb, the link that is named as a foot. If none is, the ends of the limbs that
    /// hang below the base. A leg of five joints or more gets a flat foot, whose size is a guess.
    pub fn find(arm: &Arm) -> Result<Vec<Self>> {
        let (links, straight) = (arm.urdf().links(), arm.link_poses(&vec![0.0; arm.joints().len()])?);
        let legs = Vec::from_iter((0..links.len()).map(|link| leg(arm, link)));
        let word = |link: usize| FOOT_WORDS.iter().rposition(|word| links[link].name.to_lowercase().contains(word));
        let depth = |link: usize| straight[legs[link][0].1].position[2] - straight[link].position[2];
        let on_limbs = || (0..links.len()).filter(|&link| legs[link].len() >= 2);
        let has_names = on_limbs().any(|link| word(link).is_some());
        let is_likely = |&link: &usize| {
            if has_names { word(link).is_some() } else { depth(link) > 0.0 && straight[link].position[2] < 0.0 }
        };

        let mut feet: Vec<usize> = Vec::new();
        for link in on_limbs().filter(is_likely) {
            let rank = |link: usize| (word(link), legs[link].len(), depth(link));
            match feet.iter_mut().find(|foot| legs[**foot][0] == legs[link][0]) {
                Some(foot) if rank(link) > rank(*foot) => *foot = link,
                Some(_) => {}
                None => feet.push(link),
            }
        }
        if feet.len() < 2 {
            Err(ocp_core::Error::invalid("no pair of legs was found", "name the links that are its feet"))?;
        }
        let foot = |link: usize| {
            let length = leg_length(&straight, legs[link][0].1, link);
            let mut half_size = SOLE_SIZE.map(|share| (1e3 * share * length).round() / 1e3);
            if Sole::new(straight[link].orientation).lies_across() {
                half_size.reverse();
            }
            let sole = (legs[link].len() >= JOINTS_FOR_A_SOLE).then_some(half_size);
            Self { link: links[link].name.clone(), sole }
        };
        Ok(feet.into_iter().map(foot).collect())
    }
}

/// Zero, or as near as the limits allow with some room.
fn comfortable(joint: &Joint, wanted: f64) -> f64 {
    let room = CLEAR_OF_LIMITS.min(0.25 * (joint.upper - joint.lower));
    wanted.clamp(joint.lower + room, joint.upper - room)
}

impl Legged {
    /// A state of standing at the origin: level, on bent legs, with the feet at z = 0 and the weight between them.
    ///
    /// Fails if the limits allow no such pose.
    pub fn standing_state(&self) -> Result<Vec<f64>> {
        let has_soles = self.feet().iter().any(|foot| foot.sole.is_some());
        let mut failure = ocp_core::Error::invalid("the robot has no feet", "give it some, or name its start").into();
        for crouch in if has_soles { FLAT_CROUCHES } else { POINT_CROUCHES }.iter().filter(|_| !self.feet().is_empty())
        {
            match self.stand(*crouch) {
                Ok(state) => return Ok(state),
                Err(Error::Unreachable { link }) => {
                    let what =
                        format!("no way to stand was found, since `{link}` cannot be put on the ground below its hip");
                    failure = ocp_core::Error::invalid(what, "check that the base's z points up, and the legs' limits")
                        .into();
                }
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    fn stand(&self, crouch: f64) -> Result<Vec<f64>> {
        let (arm, count) = (self.arm(), self.feet().len() as f64);
        let straight = arm.link_poses(&vec![0.0; self.joint_count()])?;
        let mut joints = Vec::from_iter(arm.limits().iter().map(|joint| comfortable(joint, 0.0)));
        let (mut places, mut floor) = (Vec::new(), f64::NEG_INFINITY);
        for foot in self.feet() {
            let link = arm.urdf().link_index(&foot.link)?;
            let (leg, [x, y, _]) = (leg(arm, link), straight[link].position);
            let Some(&(_, hip)) = leg.first() else { return Err(Error::Unreachable { link: foot.link.clone() }) };
            floor = floor.max(straight[hip].position[2] - crouch * leg_length(&straight, hip, link));
            places.push(Vector3::new(x, y, 0.0));
            // Where the limits leave a choice, a quadruped's knees point toward its middle.
            if let (None, [.., (thigh, _), (knee, _)]) = (foot.sole, &leg[..]) {
                joints[*thigh] = comfortable(&arm.limits()[*thigh], 0.8f64.copysign(x));
                joints[*knee] = comfortable(&arm.limits()[*knee], -1.6f64.copysign(x));
            }
        }
        let (middle, base) =
            (places.iter().sum::<Vector3<f64>>() / count, Pose::from_rpy([0.0, 0.0, -floor], [0.0; 3]));
        let mut ahead = 0.0;
        // Moving the feet moves the centre of mass a little too.
        for _ in 0..3 {
            for ((foot, sole), place) in self.feet().iter().zip(&self.0.soles).zip(&places) {
                let (position, orientation) =
                    (Some([place.x + ahead, place.y, floor]), foot.sole.map(|_| sole.flat.coords.into()));
                let found = arm.reach(&[LinkTarget { link: &foot.link, position, orientation }], &joints, 1)?;
                joints = found.into_iter().next().ok_or_else(|| Error::Unreachable { link: foot.link.clone() })?;
            }
            let (state, mut centre) = (self.rest_state(base, &joints)?, [0.0; 3]);
            self.centre_of_mass().evaluate(&Knot::new(&*self.space(), &state, &[]), &mut centre, &mut Scratch::new());
            ahead = centre[0] - middle.x;
        }
        self.rest_state(base, &joints)
    }
}
