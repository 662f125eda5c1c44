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

/// The square of the least distance from a segment to a triangle.
#[inline]
pub(super) fn squared_distance(triangle: &[Point; 3], segment: &Segment) -> f64 {
    let of_end = |side: f64| {
        let offset = offset_from_triangle(triangle, plus_scaled(segment.middle, side, segment.half));
        inner(offset, offset)
    };
    if segment.half == [0.0; 3] {
        return of_end(0.0);
    }
    if crossing(triangle, segment.middle, segment.half).is_some_and(|along| along.abs() <= 1.0) {
        return 0.0;
    }
    let of_edge = |edge: usize| between_segments(segment, &Segment::between(triangle[edge], triangle[(edge + 1) % 3]));
    (0..3).map(of_edge).fold(of_end(-1.0).min(of_end(1.0)), f64::min)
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

/// The square of their distance.
#[inline]
fn between_segments(a: &Segment, b: &Segment) -> f64 {
    let (apart, common) = (minus(b.middle, a.middle), cross(a.half, b.half));
    let along_a = inner(cross(apart, b.half), common) / inner(common, common);
    let on_a = plus_scaled(a.middle, if along_a.is_nan() { 0.0 } else { along_a.clamp(-1.0, 1.0) }, a.half);
    let offset = a.offset_to(minus(on_a, b.offset_to(on_a)));
    inner(offset, offset)
}
