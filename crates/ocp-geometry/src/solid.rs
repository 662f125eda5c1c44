//! A shape that has a pose of its own, as a held object does.

use std::array::from_fn;
use std::f64::consts::TAU;

use ocp_linalg::point::{Point, axes_about, inner, length, plus_scaled, scaled};
use ocp_linalg::rotation::{multiply, rotate};

use crate::polar::polar;
use crate::{Obstacle, Placement, Shape};

const POINTS_ON_A_RIM: usize = 12;
/// Each cut leaves 84% of the volume, so these find a point to a millionth of the shape's size.
const CUTS: usize = 300;

impl Shape {
    /// The same shape, with the axes of a placement in place of the world's.
    pub(crate) fn turned(self, by: &Placement) -> Self {
        match self {
            Self::Sphere { .. } => self,
            Self::Capsule { half_axis, radius } => Self::Capsule { half_axis: by.vector(half_axis), radius },
            Self::Cylinder { half_axis, radius } => Self::Cylinder { half_axis: by.vector(half_axis), radius },
            Self::Box { half_size, orientation } => {
                Self::Box { half_size, orientation: multiply(by.quaternion(), orientation) }
            }
            Self::Surface { id, orientation } => {
                Self::Surface { id, orientation: multiply(by.quaternion(), orientation) }
            }
            Self::HalfSpace { normal } => Self::HalfSpace { normal: by.vector(normal) },
        }
    }

    /// A box's corners, points on a cylinder's rims, or a mesh's outermost vertices. Other shapes have none.
    pub(crate) fn corners(&self) -> Vec<Point> {
        match *self {
            Self::Box { half_size, orientation } => {
                let corner = |signs: usize| from_fn(|i| if signs >> i & 1 == 1 { half_size[i] } else { -half_size[i] });
                (0..8).map(|signs| rotate(orientation, corner(signs))).collect()
            }
            Self::Cylinder { half_axis, radius } => {
                let [x, y, _] = axes_about(polar(half_axis).1);
                let on_both_rims = |number: usize| {
                    let (sine, cosine) = (TAU * number as f64 / POINTS_ON_A_RIM as f64).sin_cos();
                    let outward = plus_scaled(scaled(radius * cosine, x), radius * sine, y);
                    [-1.0, 1.0].map(|end| plus_scaled(outward, end, half_axis))
                };
                (0..POINTS_ON_A_RIM).flat_map(on_both_rims).collect()
            }
            Self::Surface { id, orientation } => {
                // Toward the corners, edges and faces of a cube, which is a little askew so that no two vertices tie.
                let direction =
                    |number: usize| from_fn(|i| (number / [1, 3, 9][i] % 3) as f64 - 0.99 + 0.003 * i as f64);
                let extremes = id.with(|tree| tree.extremes((0..27).map(direction))).unwrap_or_default();
                extremes.into_iter().map(|corner| rotate(orientation, corner)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether some of it is more than `depth` inside an obstacle that stands still.
    pub(crate) fn sinks_into(&self, pose: &Placement, obstacle: &Obstacle, depth: f64) -> bool {
        let own = Obstacle::fixed(self.turned(pose), pose.origin);
        let dips_into = |surface: &Obstacle, other: &Obstacle| {
            let Self::Surface { id, orientation } = surface.shape() else { return None };
            let pose = Placement { origin: surface.position(0.0), ..Placement::turned_by(orientation) };
            id.with(|tree| tree.dips_below(&|point| other.distance(pose.point(point), 0.0).0, -depth, depth))
        };
        match [dips_into(&own, obstacle), dips_into(obstacle, &own)] {
            [None, None] => self.depth_in(pose, obstacle) > depth,
            // With no surface in it, it may still lie wholly within a mesh.
            [None, Some(false)] => obstacle.distance(pose.origin, 0.0).0 < -depth,
            either => either.contains(&Some(true)),
        }
    }

    /// How deep its deepest point is in an obstacle that stands still. It is negative if the two are apart.
    ///
    /// That is the least of a convex function over a convex set, which the ellipsoid method finds from the distances alone
    /// (Yudin and Nemirovski, 1976).
    fn depth_in(&self, pose: &Placement, obstacle: &Obstacle) -> f64 {
        let radius = match *self {
            Self::Sphere { radius } => radius,
            Self::Capsule { half_axis, radius } | Self::Cylinder { half_axis, radius } => length(half_axis) + radius,
            Self::Box { half_size, .. } => length(half_size),
            Self::HalfSpace { .. } | Self::Surface { .. } => return f64::INFINITY,
        };
        let (shape, mut point) = (self.turned(pose), [0.0; 3]);
        let mut spread = Placement::WORLD.axes.map(|row| scaled(radius * radius, row));
        let mut least = f64::INFINITY;
        for _ in 0..CUTS {
            let (outside, mut normal) = shape.distance(point);
            if outside <= 0.0 {
                let (distance, gradient) = obstacle.distance(plus_scaled(pose.origin, 1.0, point), 0.0);
                least = least.min(distance);
                normal = gradient;
            }
            let stretched = spread.map(|row| inner(row, normal));
            let width = inner(normal, stretched).sqrt();
            if !width.is_normal() {
                break;
            }
            let step = scaled(width.recip(), stretched);
            point = plus_scaled(point, -0.25, step);
            spread = from_fn(|i| scaled(9.0 / 8.0, plus_scaled(spread[i], -0.5 * step[i], step)));
        }
        -least
    }
}
