//! From a link's collision elements to spheres that contain them.
//!
//! `solids` makes triangles of those that are no mesh. `voxels` finds the solid within the
//! triangles, and `cover` picks its spheres.

mod cover;
mod primitives;
mod solids;
mod voxels;

use nalgebra::Point3;
use ocp_core::{Shape, Surface};
use ocp_files::Cause;
use ocp_linalg::point::{Point, plus_scaled};
use ocp_linalg::rotation::rotate;
pub(crate) use primitives::Sphere;
use primitives::Triangle;

use crate::package::Finder;
use crate::urdf::{Collision, Geometry};
use crate::{Error, Link, Result, Urdf};
use ocp_files::xml::Fault;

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
    /// Of an obstacle's kind of shape, at a position in a link's frame.
    pub fn of_object(shape: Shape, position: Point) -> Result<Self> {
        shape.validate()?;
        ocp_core::validate::ensure_finite("the held object's position", &position)?;
        let (Shape::Surface { orientation, .. }, Some(surface)) = (shape, Surface::of(shape)) else {
            return Self::of_link("", &[solids::collision_of(shape, position)?], &Finder::default());
        };
        let placed = |point: Point| plus_scaled(position, 1.0, rotate(orientation, point));
        let (points, radius) = surface.balls();
        let pieces = surface.triangles().iter().copied().chain(points.iter().map(|point| [*point; 3]));
        let triangles = Vec::from_iter(pieces.map(|triangle| triangle.map(placed)));
        if triangles.is_empty() {
            Err(ocp_core::Error::invalid("the held object has no point", "give it some, or leave it out"))?;
        }
        let (mut spheres, slack) = cover::around(&triangles);
        spheres.iter_mut().for_each(|sphere| sphere.1 += radius);
        Ok(Self { spheres, slack, missing: Vec::new() })
    }

    fn of_link(link: &str, collisions: &[Collision], finder: &Finder) -> Result<Self> {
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
                Geometry::Mesh { ref filename, scale } => match read(link, finder, filename, scale)? {
                    Ok(found) => triangles = found,
                    Err(cause) => cover.missing.push(format!("the mesh `{}` {cause}", filename.escape_debug())),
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

/// A mesh's triangles, or else why something must stand in for it. It fails on a file of a known format that cannot be used.
fn read(link: &str, finder: &Finder, filename: &str, scale: Point) -> Result<Result<Vec<Triangle>, &'static str>> {
    let Some(path) = finder.find(filename) else { return Ok(Err("was not found")) };
    match ocp_files::read_mesh(&path, Some(scale)) {
        Ok(triangles) => Ok(Ok(triangles)),
        // A URDF hides a mesh by a scale of zero.
        Err(ocp_files::Error { cause: Cause::BadScale, .. }) => Ok(Ok(vec![[[0.0; 3]; 3]])),
        Err(ocp_files::Error { cause: Cause::UnknownFormat(_), .. }) => Ok(Err("is not STL, OBJ, DAE, PLY or GLB")),
        Err(ocp_files::Error { file, cause, .. }) => {
            Err(Error::Mesh { link: link.into(), file, message: cause.to_string() })
        }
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
        Cover::of_link(name, collisions.as_ref().map_err(|fault| located(fault.clone()))?, &self.finder)
    }
}
