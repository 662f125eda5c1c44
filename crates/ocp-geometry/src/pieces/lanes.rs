//! The distances from a segment to several bounds, triangles or points at once. Each loop has no branch, and becomes SIMD.

use std::array::from_fn;

use ocp_linalg::point::{Point, cross, inner, minus, plus_scaled};

use super::Segment;
use super::bound::{Bound, least, most};

pub(super) const LANES: usize = 8;
pub(super) type Lanes = [f64; LANES];

/// NaN becomes the lower end. It comes of 0 / 0, where any place is as near as another.
#[inline(always)]
fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    least(most(value, lower), upper)
}

#[inline(always)]
fn point_in(parts: &[Lanes; 3], lane: usize) -> Point {
    [parts[0][lane], parts[1][lane], parts[2][lane]]
}

/// A [`Bound`] in each lane.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Bounds {
    centre: [Lanes; 3],
    half_size: [Lanes; 3],
    radius: Lanes,
    normal: [Lanes; 3],
    heights: [Lanes; 2],
}

impl Bounds {
    /// Any lanes that are left over are infinitely far from everything.
    pub fn new(bounds: &[Bound]) -> Self {
        let nothing = Bound { half_size: [f64::NEG_INFINITY; 3], ..Bound::default() };
        let lanes = |part: &dyn Fn(&Bound) -> f64| from_fn(|lane| part(bounds.get(lane).unwrap_or(&nothing)));
        Self {
            centre: from_fn(|i| lanes(&|bound| bound.centre[i])),
            half_size: from_fn(|i| lanes(&|bound| bound.half_size[i])),
            radius: lanes(&|bound| bound.radius),
            normal: from_fn(|i| lanes(&|bound| bound.normal[i])),
            heights: from_fn(|i| lanes(&|bound| bound.heights[i])),
        }
    }

    #[inline]
    pub fn get(&self, lane: usize) -> Bound {
        Bound {
            centre: point_in(&self.centre, lane),
            half_size: point_in(&self.half_size, lane),
            radius: self.radius[lane],
            normal: point_in(&self.normal, lane),
            heights: [self.heights[0][lane], self.heights[1][lane]],
        }
    }

    /// For each, the square of a distance that nothing within it is nearer than.
    #[inline(always)]
    pub fn squared_floors(&self, segment: &Segment) -> Lanes {
        let mut floors = [0.0; LANES];
        for lane in 0..LANES {
            let (offset, mut of_box) = (minus(segment.middle, point_in(&self.centre, lane)), 0.0);
            for i in 0..3 {
                let gap = most(offset[i].abs() - segment.half[i].abs() - self.half_size[i][lane], 0.0);
                of_box += gap * gap;
            }
            let normal = point_in(&self.normal, lane);
            let (height, rise) = (inner(normal, offset), inner(normal, segment.half));
            let above = most(most(self.heights[0][lane] - height, height - self.heights[1][lane]) - rise.abs(), 0.0);
            let (across, along) = (plus_scaled(offset, -height, normal), plus_scaled(segment.half, -rise, normal));
            let nearest = plus_scaled(across, clamp(-inner(across, along) / inner(along, along), -1.0, 1.0), along);
            let beside = most(inner(nearest, nearest).sqrt() - self.radius[lane], 0.0);
            floors[lane] = most(above * above + beside * beside, of_box);
        }
        floors
    }
}

/// The corners of a triangle in each lane.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Triangles([[Lanes; 3]; 3]);

impl Triangles {
    /// Any lanes that are left over repeat the last.
    pub fn new(triangles: &[[Point; 3]]) -> Self {
        Self(from_fn(|corner| from_fn(|i| from_fn(|lane| triangles[lane.min(triangles.len() - 1)][corner][i]))))
    }

    /// The segment is nearest to an edge, or else its point that is nearest to the plane lies over the face.
    #[inline(always)]
    pub fn squared_distances(&self, segment: &Segment) -> Lanes {
        let mut squares = [0.0; LANES];
        for lane in 0..LANES {
            let [a, b, c] = [point_in(&self.0[0], lane), point_in(&self.0[1], lane), point_in(&self.0[2], lane)];
            let (normal, offset) = (cross(minus(b, a), minus(c, a)), minus(segment.middle, a));
            let place = clamp(-inner(normal, offset) / inner(normal, segment.half), -1.0, 1.0);
            let point = plus_scaled(segment.middle, place, segment.half);
            let inward = least(least(side(a, b, normal, point), side(b, c, normal, point)), side(c, a, normal, point));
            let height = inner(normal, minus(point, a));
            let of_face = if inward > 0.0 { height * height / inner(normal, normal) } else { f64::INFINITY };
            let of_edges = least(least(to_edge(a, b, segment), to_edge(b, c, segment)), to_edge(c, a, segment));
            squares[lane] = least(of_face, of_edges);
        }
        squares
    }
}

/// Positive on the side of an edge where its triangle is.
#[inline(always)]
fn side(from: Point, to: Point, normal: Point, point: Point) -> f64 {
    inner(cross(minus(to, from), minus(point, from)), normal)
}

/// The square of the distance between two segments, after Ericson, "Real-Time Collision Detection", 2005.
#[inline(always)]
fn to_edge(from: Point, to: Point, segment: &Segment) -> f64 {
    let (edge, offset) = (minus(to, from), minus(from, segment.middle));
    let common = cross(segment.half, edge);
    let first_guess = clamp(inner(cross(offset, edge), common) / inner(common, common), -1.0, 1.0);
    let along_edge = (first_guess * inner(segment.half, edge) - inner(offset, edge)) / inner(edge, edge);
    to_point(plus_scaled(offset, clamp(along_edge, 0.0, 1.0), edge), segment)
}

/// The square of the distance to a point, which is given from the segment's middle.
#[inline(always)]
fn to_point(offset: Point, segment: &Segment) -> f64 {
    let apart = plus_scaled(offset, -clamp(segment.scale * inner(offset, segment.half), -1.0, 1.0), segment.half);
    inner(apart, apart)
}

#[inline(always)]
pub(super) fn squared_distances(points: &[Point; LANES], segment: &Segment) -> Lanes {
    let mut squares = [0.0; LANES];
    for lane in 0..LANES {
        squares[lane] = to_point(minus(points[lane], segment.middle), segment);
    }
    squares
}

/// A bit for each lane that is below a limit.
#[inline(always)]
pub(super) fn below(values: &Lanes, limit: f64) -> u32 {
    let mut bits = 0;
    for lane in 0..LANES {
        bits |= u32::from(values[lane] < limit) << lane;
    }
    bits
}
