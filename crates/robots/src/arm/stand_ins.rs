//! Spheres of one radius along the links, for an arm whose true shape is not known.

use nalgebra::Vector3;
use ocp_core::validate::ensure_positive;

use super::skeleton::{ArmSkeleton, Stage};
use crate::{JointKind, Result};

const MAX_SPHERES: usize = 1000;
/// Between centres, in radii. Neighbours then cover a tube of two thirds of the radius.
const SPACING: f64 = 1.5;
/// In metres. A joint that slides further is taken for a way to move the base, with no boom behind it.
const LONGEST_BOOM: f64 = 5.0;

/// A sphere of a link, in one of the skeleton's frames.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub link: usize,
    pub frame: usize,
    pub centre: Vector3<f64>,
    pub radius: f64,
}

pub(super) struct StandIns<'a> {
    skeleton: &'a mut ArmSkeleton,
    radius: f64,
    /// For each link.
    is_wanted: &'a [bool],
    pub spheres: Vec<Placed>,
    /// Whether any lies along a sliding joint.
    pub has_booms: bool,
}

impl<'a> StandIns<'a> {
    /// Along each wanted link that moves, from its joint to those of its children, and over the travel of its slide.
    pub fn new(skeleton: &'a mut ArmSkeleton, radius: f64, is_wanted: &'a [bool]) -> Result<Self> {
        ensure_positive("the radius of the arm's spheres", radius)?;
        let arm = skeleton.arm.clone();
        let mut all = Self { skeleton, radius, is_wanted, spheres: Vec::new(), has_booms: false };
        for (index, (link, mount)) in arm.urdf().links().iter().zip(&arm.0.tree.mounts).enumerate() {
            let Some((parent, joint)) = &link.parent else { continue };
            let above = arm.0.tree.mounts[*parent];
            let at_joint = (above.placement * joint.origin).translation.vector;
            // The far end belongs to the child, which may slide away from it.
            all.add_between(*parent, above.body, above.placement.translation.vector, at_joint);
            all.add(index, mount.body, mount.placement.translation.vector);
            if joint.kind == JointKind::Prismatic && is_wanted[index] {
                let before = all.spheres.len();
                match mount.body {
                    Some(body) if mount.body != above.body => all.add_boom(index, body),
                    locked => all.add_between(index, locked, at_joint, mount.placement.translation.vector),
                }
                all.has_booms |= all.spheres.len() > before;
            }
            if all.spheres.len() > MAX_SPHERES {
                let (what, size, remedy) =
                    ("the number of the arm's spheres", all.spheres.len(), "use a larger radius");
                Err(ocp_core::Error::TooLarge { what, size, limit: MAX_SPHERES, remedy })?;
            }
        }
        Ok(all)
    }

    /// The places of the spheres within a length, as shares of it.
    fn shares(&self, length: f64) -> impl Iterator<Item = f64> + use<> {
        let count = (length / (SPACING * self.radius)).ceil().min(2.0 * MAX_SPHERES as f64) as usize;
        (1..count).map(move |i| i as f64 / count as f64)
    }

    fn add_between(&mut self, link: usize, body: Option<usize>, from: Vector3<f64>, to: Vector3<f64>) {
        self.shares((to - from).norm()).for_each(|share| self.add(link, body, from.lerp(&to, share)));
    }

    fn add(&mut self, link: usize, body: Option<usize>, centre: Vector3<f64>) {
        let Some(frame) = body.filter(|_| self.is_wanted[link]) else { return };
        let is_apart = |other: &Placed| other.frame != frame || (other.centre - centre).norm() > 0.25 * self.radius;
        if self.spheres.iter().all(is_apart) {
            self.spheres.push(Placed { link, frame, centre, radius: self.radius });
        }
    }

    fn add_boom(&mut self, link: usize, body: usize) {
        let arm = self.skeleton.arm.clone();
        let (slide, joint) = (&arm.0.tree.bodies[body], &arm.joints()[arm.0.tree.bodies[body].dof]);
        let [low, high] = [joint.lower, joint.upper].map(|limit| (slide.multiplier * limit + slide.offset).abs());
        let travel = low.max(high);
        if travel > LONGEST_BOOM || travel <= SPACING * self.radius {
            return;
        }
        for share in [0.0].into_iter().chain(self.shares(travel)) {
            // At the joint itself, a boom on a fixed base would be a fixed sphere.
            if share > 0.0 || slide.parent.is_some() {
                let frame = self.skeleton.add(Stage { body, share });
                self.spheres.push(Placed { link, frame, centre: Vector3::zeros(), radius: self.radius });
            }
        }
    }
}
