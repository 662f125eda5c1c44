//! An arm's shape for avoiding obstacles.

use nalgebra::{Isometry3, Vector3};
use ocp_core::Body;
use ocp_core::validate::ensure_positive;

use super::task::Task;
use crate::multibody::Mount;
use crate::{Arm, Result};

const MAX_SPHERES: usize = 1000;
/// Between centres, in radii. Neighbours then cover a tube of two thirds of the radius.
const SPACING: f64 = 1.5;

impl Arm {
    /// Spheres of one radius along every link that moves, from its joint to those of its children. They follow the
    /// URDF's frames, not its meshes; for a closer fit, build a [`Body`] from [`point`](Self::point)s.
    pub fn body(&self, radius: f64) -> Result<Body> {
        ensure_positive("the radius of the arm's spheres", radius)?;
        let mut centres: Vec<(usize, Vector3<f64>)> = Vec::new();
        for (link, mount) in self.urdf().links().iter().zip(&self.0.tree.mounts) {
            let Some((parent, joint)) = &link.parent else { continue };
            let above = self.0.tree.mounts[*parent];
            let (from, to) = (above.placement.translation.vector, (above.placement * joint.origin).translation.vector);
            // The far end belongs to the child, which may slide away from it.
            let count = ((to - from).norm() / (SPACING * radius)).ceil().min(2.0 * MAX_SPHERES as f64) as usize;
            let along = (1..count).map(|i| (above.body, from.lerp(&to, i as f64 / count as f64)));
            for (body, centre) in along.chain([(mount.body, mount.placement.translation.vector)]) {
                let is_new = |body: &usize| {
                    centres.iter().all(|other| other.0 != *body || (other.1 - centre).norm() > 0.25 * radius)
                };
                centres.extend(body.filter(is_new).map(|body| (body, centre)));
            }
            if centres.len() > MAX_SPHERES {
                let (what, size, remedy) = ("the number of the arm's spheres", centres.len(), "use a larger radius");
                Err(ocp_core::Error::TooLarge { what, size, limit: MAX_SPHERES, remedy })?;
            }
        }
        Ok(centres.into_iter().fold(Body::new(), |all, (body, centre)| {
            let mount = Mount { body: Some(body), placement: Isometry3::from(centre) };
            all.sphere(Task { arm: self.clone(), mount, target: None }, radius)
        }))
    }
}
