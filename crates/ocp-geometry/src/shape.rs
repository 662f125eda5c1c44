//! Signed distances to shapes.

use std::array::from_fn;
use std::sync::Arc;

use ocp_error::validate::{ensure_finite, ensure_not_negative, ensure_positive};
use ocp_error::{Error, Result};
use ocp_linalg::dot;
use ocp_linalg::norm;
use ocp_linalg::point::{axes_about, inner, length, plus_scaled, scaled};
use ocp_linalg::rotation::{conjugate, rotate};

use crate::pieces::{Segment, Tree};
use crate::polar::polar;
use crate::{Placement, SurfaceId};

/// The form of an obstacle, about its own position, in world axes and metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A ball.
    Sphere {
        /// Its radius.
        radius: f64,
    },
    /// Everything within `radius` of the segment from `-half_axis` to `half_axis`.
    Capsule {
        /// From the middle to one end of the segment.
        half_axis: [f64; 3],
        /// Its radius.
        radius: f64,
    },
    /// A can with flat ends.
    Cylinder {
        /// From the middle to the centre of one end. Any length but zero.
        half_axis: [f64; 3],
        /// Its radius.
        radius: f64,
    },
    /// A cuboid.
    Box {
        /// Half the length of each side.
        half_size: [f64; 3],
        /// A unit quaternion `[x, y, z, w]`.
        orientation: [f64; 4],
    },
    /// Everything behind a plane: a floor or a wall.
    HalfSpace {
        /// Points into free space. Any length but zero.
        normal: [f64; 3],
    },
    /// A mesh or a point cloud, as [`Surface::shape`](crate::Surface::shape) gives it.
    Surface {
        /// Which one.
        id: SurfaceId,
        /// A unit quaternion `[x, y, z, w]`.
        orientation: [f64; 4],
    },
}

impl Shape {
    /// The distance from the surface to a point, negative inside, and its gradient.
    #[inline]
    pub(crate) fn distance(&self, point: [f64; 3]) -> (f64, [f64; 3]) {
        match *self {
            Self::Sphere { radius } => {
                let (length, normal) = polar(point);
                (length - radius, normal)
            }
            Self::Capsule { half_axis, radius } => {
                let along = dot(&point, &half_axis) / dot(&half_axis, &half_axis).max(f64::MIN_POSITIVE);
                let (length, normal) = polar(from_fn(|i| point[i] - along.clamp(-1.0, 1.0) * half_axis[i]));
                (length - radius, normal)
            }
            Self::Cylinder { half_axis, radius } => cylinder_distance(half_axis, radius, point),
            Self::Box { half_size, orientation } => {
                let scale = norm(&orientation).recip();
                let orientation = orientation.map(|part| part * scale);
                let (distance, normal) = aligned_box_distance(half_size, rotate(conjugate(orientation), point));
                (distance, rotate(orientation, normal))
            }
            Self::HalfSpace { normal } => {
                let normal = polar(normal).1;
                (dot(&point, &normal), normal)
            }
            Self::Surface { id, orientation } => surface_distance(id, orientation, point),
        }
    }

    /// For a mesh or a cloud: the least distance from its surface to a segment, or `enough` if that is less. It knows no inside.
    pub(crate) fn surface_gap(&self, ends: [[f64; 3]; 2], enough: f64) -> Option<f64> {
        let Self::Surface { id, orientation } = *self else { return None };
        let to_own = Placement::turned_by(orientation).inverse();
        id.with(|tree| tree.gap(&Segment::between(to_own.vector(ends[0]), to_own.vector(ends[1])), enough))
    }

    /// The data of a mesh or a cloud, to keep it from being freed. Letting go of it never frees it.
    pub(crate) fn kept(&self) -> Option<Arc<Tree>> {
        if let Self::Surface { id, .. } = self { id.share() } else { None }
    }

    /// Refuses a size that is negative or not finite, and a direction or orientation that is none.
    pub fn validate(&self) -> Result<()> {
        match self {
            Self::Sphere { radius } => ensure_not_negative("the sphere's radius", *radius),
            Self::Capsule { half_axis, radius } => {
                ensure_finite("the capsule's axis", half_axis)?;
                ensure_not_negative("the capsule's radius", *radius)
            }
            Self::Cylinder { half_axis, radius } => {
                ensure_positive("the length of the cylinder's axis", norm(half_axis))?;
                ensure_not_negative("the cylinder's radius", *radius)
            }
            Self::Box { half_size, orientation } => {
                half_size.iter().try_for_each(|half| ensure_not_negative("the box's size", *half))?;
                ensure_unit("the box's orientation", orientation)
            }
            Self::Surface { id, orientation } => {
                let remedy = "keep its `Surface` until the obstacle has been added";
                id.with(|_| ()).ok_or(Error::invalid("the mesh or the cloud has been freed", remedy))?;
                ensure_unit("the orientation of the mesh or the cloud", orientation)
            }
            Self::HalfSpace { normal } => ensure_positive("the length of the half-space's normal", norm(normal)),
        }
    }
}

fn ensure_unit(what: &'static str, orientation: &[f64; 4]) -> Result<()> {
    let is_unit = (norm(orientation) - 1.0).abs() < 1e-3;
    is_unit.then_some(()).ok_or(Error::invalid(what, "give a unit quaternion, x y z w"))
}

/// Everywhere is inside a surface that has been freed.
#[inline(never)]
fn surface_distance(id: SurfaceId, orientation: [f64; 4], point: [f64; 3]) -> (f64, [f64; 3]) {
    let to_world = Placement::turned_by(orientation);
    let found = id.with(|tree| tree.distance(to_world.inverse().vector(point)));
    found.map_or((f64::NEG_INFINITY, [0.0, 0.0, 1.0]), |(distance, normal)| (distance, to_world.vector(normal)))
}

fn aligned_box_distance(half_size: [f64; 3], point: [f64; 3]) -> (f64, [f64; 3]) {
    let excess: [f64; 3] = from_fn(|i| point[i].abs() - half_size[i]);
    let face = (1..3).fold(0, |nearest, i| if excess[i] > excess[nearest] { i } else { nearest });
    if excess[face] > 0.0 {
        polar(from_fn(|i| excess[i].max(0.0).copysign(point[i])))
    } else {
        (excess[face], from_fn(|i| if i == face { 1f64.copysign(point[i]) } else { 0.0 }))
    }
}

/// In the plane through the axis and the point, a cylinder is a rectangle.
fn cylinder_distance(half_axis: [f64; 3], radius: f64, point: [f64; 3]) -> (f64, [f64; 3]) {
    let (half_length, axis) = polar(half_axis);
    let along = inner(point, axis);
    let across = plus_scaled(point, -along, axis);
    let from_axis = length(across);
    let is_on_axis = from_axis <= 1e-12 * along.abs();
    let outward = if is_on_axis { axes_about(axis)[0] } else { scaled(from_axis.recip(), across) };
    let (distance, normal) = aligned_box_distance([radius, half_length, f64::INFINITY], [from_axis, along, 0.0]);
    (distance, plus_scaled(scaled(normal[0], outward), normal[1], axis))
}
