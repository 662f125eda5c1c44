//! From a link's collision elements to spheres that contain them.
//!
//! `mesh` and `collada` read files, and `solids` makes triangles of the rest. `voxels` finds the solid within the
//! triangles, and `cover` picks its spheres.

mod collada;
mod cover;
mod mesh;
mod primitives;
mod solids;
mod voxels;

use std::path::Path;

use nalgebra::Point3;
use ocp_linalg::point::Point;
pub(crate) use primitives::Sphere;
use primitives::Triangle;
pub(crate) use solids::collision_of;

use crate::document::Fault;
use crate::urdf::{Collision, Geometry};
use crate::{Error, Link, Result, Urdf};

/// The spheres of one link, in its frame.
#[derive(Default)]
pub(crate) struct Cover {
    pub spheres: Vec<Sphere>,
    /// About the most by which they stick out.
    pub slack: f64,
    /// Why each mesh that is left out could not be read.
    pub missing: Vec<String>,
}

impl Cover {
    /// The paths of meshes start from `folder`.
    pub fn new(link: &str, collisions: &[Collision], folder: &Path) -> Result<Self> {
        let (mut cover, mut surface) = (Self::default(), Vec::<Triangle>::new());
        for Collision { origin, geometry } in collisions {
            let placed = |point: Point| Point::from(origin * Point3::from(point));
            let (mut spheres, mut triangles) = (Vec::new(), Vec::new());
            match *geometry {
                Geometry::Sphere { radius, slack } => {
                    spheres.push(([0.0; 3], radius));
                    cover.slack = cover.slack.max(slack);
                }
                Geometry::Capsule { radius, length } => spheres = solids::capsule(radius, length),
                Geometry::Box { size } => triangles = solids::cuboid(size),
                Geometry::Cylinder { radius, length } => triangles = solids::cylinder(radius, length),
                Geometry::Mesh { ref filename, scale } => match mesh::find(filename, folder) {
                    Err(cause) => cover.missing.push(cause),
                    Ok(path) => {
                        let unusable =
                            |message| Error::Mesh { link: link.into(), file: path.display().to_string(), message };
                        triangles = mesh::read(&path, scale).map_err(unusable)?;
                    }
                },
            }
            cover.spheres.extend(spheres.into_iter().map(|(centre, radius)| (placed(centre), radius)));
            surface.extend(triangles.into_iter().map(|triangle| triangle.map(placed)));
        }
        if !surface.is_empty() {
            let (spheres, slack) = cover::around(&surface);
            cover.spheres.extend(spheres);
            cover.slack = cover.slack.max(slack);
        }
        Ok(cover)
    }
}

impl Urdf {
    /// The spheres that contain a link's collision elements, each as a centre in the link's frame and a radius. It reads
    /// the link's meshes, leaves out any that is missing, and fails as [`BodyBuilder::build`](crate::BodyBuilder::build) does.
    pub fn spheres(&self, link: &str) -> Result<Vec<([f64; 3], f64)>> {
        Ok(self.cover(self.link_index(link)?)?.spheres)
    }

    pub(crate) fn cover(&self, link: usize) -> Result<Cover> {
        let Link { name, collisions, .. } = &self.links()[link];
        let located = |Fault { line, message }| Error::Urdf { file: self.file.clone(), line, message };
        Cover::new(name, collisions.as_ref().map_err(|fault| located(fault.clone()))?, &self.folder)
    }
}
