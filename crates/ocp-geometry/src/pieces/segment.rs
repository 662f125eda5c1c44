//! What a piece is measured from.

use ocp_linalg::point::{Point, inner, minus, plus_scaled, scaled};

/// From `middle - half` to `middle + half`.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub(super) middle: Point,
    pub(super) half: Point,
    /// One over the square of `half`, or zero for a point.
    pub(super) scale: f64,
}

impl Segment {
    #[inline]
    pub fn between(from: Point, to: Point) -> Self {
        let half = scaled(0.5, minus(to, from));
        let square = inner(half, half);
        Self {
            middle: plus_scaled(from, 1.0, half),
            half,
            scale: if square.is_normal() { square.recip() } else { 0.0 },
        }
    }

    #[inline]
    pub fn at(point: Point) -> Self {
        Self { middle: point, half: [0.0; 3], scale: 0.0 }
    }

    /// From its nearest point to a point.
    #[inline]
    pub(super) fn offset_to(&self, point: Point) -> Point {
        let offset = minus(point, self.middle);
        plus_scaled(offset, -(self.scale * inner(offset, self.half)).clamp(-1.0, 1.0), self.half)
    }
}
