//! Distances to one triangle, after Ericson, "Real-Time Collision Detection", 2005.

use ocp_linalg::point::{Point, cross, inner, minus, plus_scaled};

use super::Segment;

/// From the nearest point of a triangle to a point.
#[inline]
pub(super) fn offset_from_triangle(triangle: &[Point; 3], point: Point) -> Point {
    let (normal, mut nearest) = (normal_of(triangle), None::<Point>);
    let is_flat = !inner(normal, normal).is_normal();
    for edge in 0..3 {
        let (from, to) = (triangle[edge], triangle[(edge + 1) % 3]);
        if is_flat || inner(cross(minus(to, from), minus(point, from)), normal) < 0.0 {
            let offset = Segment::between(from, to).offset_to(point);
            nearest = Some(nearest.filter(|known| inner(*known, *known) < inner(offset, offset)).unwrap_or(offset));
        }
    }
    nearest.unwrap_or_else(|| {
        plus_scaled([0.0; 3], inner(minus(point, triangle[0]), normal) / inner(normal, normal), normal)
    })
}

/// Not of unit length.
#[inline]
pub(super) fn normal_of([a, b, c]: &[Point; 3]) -> Point {
    cross(minus(*b, *a), minus(*c, *a))
}

/// Of the cone from an apex to a triangle. It is positive if the triangle faces away.
pub(super) fn volume(triangle: &[Point; 3], apex: Point) -> f64 {
    inner(normal_of(triangle), minus(triangle[0], apex)) / 6.0
}

/// Where a line goes through a triangle, as a multiple of its direction (Möller and Trumbore, 1997).
#[inline]
pub(super) fn crossing([a, b, c]: &[Point; 3], origin: Point, direction: Point) -> Option<f64> {
    let (first, second, offset) = (minus(*b, *a), minus(*c, *a), minus(origin, *a));
    let (across, turned) = (cross(direction, second), cross(offset, first));
    let scale = inner(first, across).recip();
    let (u, v) = (scale * inner(offset, across), scale * inner(direction, turned));
    (u >= 0.0 && v >= 0.0 && u + v <= 1.0).then(|| scale * inner(second, turned))
}
