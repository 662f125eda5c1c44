//! Boxes, cylinders and capsules.

use std::f64::consts::{PI, TAU};

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use ocp_core::Shape;
use ocp_linalg::point::Point;

use super::cover::{MOST_SPHERES, slack_for};
use super::primitives::{Sphere, Triangle};
use crate::Result;
use crate::urdf::{Collision, Geometry};

const CYLINDER_SIDES: usize = 32;

pub(super) fn cuboid([x, y, z]: Point) -> Vec<Triangle> {
    prism(&[[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]].map(|[i, j]| [0.5 * i * x, 0.5 * j * y]), z)
}

/// A prism whose faces touch the cylinder from outside.
pub(super) fn cylinder(radius: f64, length: f64) -> Vec<Triangle> {
    let to_corner = radius / (PI / CYLINDER_SIDES as f64).cos();
    let corner = |side: usize| {
        let (sin, cos) = (TAU * side as f64 / CYLINDER_SIDES as f64).sin_cos();
        [to_corner * cos, to_corner * sin]
    };
    prism(&Vec::from_iter((0..CYLINDER_SIDES).map(corner)), length)
}

fn prism(outline: &[[f64; 2]], height: f64) -> Vec<Triangle> {
    let (mut triangles, top) = (Vec::new(), 0.5 * height);
    for (i, &[x, y]) in outline.iter().enumerate() {
        let [u, v] = outline[(i + 1) % outline.len()];
        triangles.push([[x, y, -top], [u, v, -top], [u, v, top]]);
        triangles.push([[x, y, -top], [u, v, top], [x, y, top]]);
        triangles.extend([-top, top].map(|z| [[0.0, 0.0, z], [x, y, z], [u, v, z]]));
    }
    triangles
}

/// A row of spheres, each wide enough to meet its neighbours on the capsule's surface.
pub(super) fn capsule(radius: f64, length: f64) -> Vec<Sphere> {
    if length == 0.0 {
        return vec![([0.0; 3], radius)];
    }
    let widest = radius + 0.5 * slack_for(length + 2.0 * radius);
    let spacing = 2.0 * (widest * widest - radius * radius).sqrt();
    let gaps = ((length / spacing).ceil() as usize).clamp(1, MOST_SPHERES - 1);
    let radius = radius.hypot(0.5 * length / gaps as f64);
    (0..=gaps).map(|i| ([0.0, 0.0, length * (i as f64 / gaps as f64 - 0.5)], radius)).collect()
}

/// An obstacle's kind of shape, at a position in a link's frame.
pub(super) fn collision_of(shape: Shape, position: Point) -> Result<Collision> {
    let along =
        |half_axis: Point| UnitQuaternion::rotation_between(&Vector3::z(), &half_axis.into()).unwrap_or_default();
    let length = |half_axis: Point| 2.0 * Vector3::from(half_axis).norm();
    let (rotation, geometry) = match shape {
        Shape::Sphere { radius } => (UnitQuaternion::identity(), Geometry::Sphere { radius, slack: 0.0 }),
        Shape::Capsule { half_axis, radius } => {
            (along(half_axis), Geometry::Capsule { radius, length: length(half_axis) })
        }
        Shape::Cylinder { half_axis, radius } => {
            (along(half_axis), Geometry::Cylinder { radius, length: length(half_axis) })
        }
        Shape::Box { half_size, orientation } => (
            UnitQuaternion::new_normalize(Quaternion::from(orientation)),
            Geometry::Box { size: half_size.map(|half| 2.0 * half) },
        ),
        _ => Err(ocp_core::Error::invalid(
            "the held object",
            "it has no end; use a sphere, capsule, cylinder, box or mesh",
        ))?,
    };
    Ok(Collision { origin: Isometry3::from_parts(position.into(), rotation), geometry })
}
