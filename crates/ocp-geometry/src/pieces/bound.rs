//! What holds some pieces: a box, and a disc with a thickness.
//!
//! The disc fits a tilted patch of surface, where a box leaves so much room that a query would visit ever more nodes as the surface
//! gets finer.

use std::array::from_fn;

use ocp_linalg::point::{Point, corners, cross, inner, length, minus, plus_scaled, scaled};

use crate::polar::polar;

#[derive(Clone, Copy, Default)]
pub(super) struct Bound {
    pub centre: Point,
    pub half_size: Point,
    /// The disc's: its radius, and from where to where it lies along its normal.
    pub radius: f64,
    pub normal: Point,
    pub heights: [f64; 2],
}

/// The sums from which a plane is fitted to some points.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    count: f64,
    sum: Point,
    squares: [Point; 3],
}

/// Unlike `f64::min`, it is one instruction.
#[inline(always)]
pub(super) fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn most(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The least and the most corner of a box round another and a point.
#[inline(always)]
pub(super) fn widened([low, high]: [Point; 2], point: Point) -> [Point; 2] {
    [from_fn(|i| least(low[i], point[i])), from_fn(|i| most(high[i], point[i]))]
}

pub(super) const NO_BOX: [Point; 2] = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];

impl Bound {
    /// The moments are about `origin`. With a point of the surface, they keep their digits however far away that is.
    pub fn around_points(points: &[Point], origin: Point) -> (Self, Moments) {
        let (mut moments, mut ends) = (Moments::default(), NO_BOX);
        for point in points {
            moments = moments.plus(Moments::of(minus(*point, origin)));
            ends = widened(ends, *point);
        }
        let (mut bound, mut squared_radius) = (Self::boxed(ends, moments.normal()), 0.0);
        for offset in points.iter().map(|point| minus(*point, bound.centre)) {
            let height = inner(bound.normal, offset);
            bound.heights = [least(bound.heights[0], height), most(bound.heights[1], height)];
            squared_radius = most(squared_radius, inner(offset, offset));
        }
        (Self { radius: squared_radius.sqrt(), ..bound }, moments)
    }

    pub fn around_others(others: &[Self], moments: &Moments) -> Self {
        let ends =
            others.iter().flat_map(|other| [-1.0, 1.0].map(|side| plus_scaled(other.centre, side, other.half_size)));
        let normal = moments.normal();
        let mut bound = Self::boxed(corners(ends), normal);
        for other in others {
            let (middle, cosine) = (inner(normal, minus(other.centre, bound.centre)), inner(normal, other.normal));
            let tilt = other.radius * length(cross(normal, other.normal));
            for height in other.heights.map(|height| middle + cosine * height) {
                bound.heights = [least(bound.heights[0], height - tilt), most(bound.heights[1], height + tilt)];
            }
        }
        bound
    }

    /// With no heights yet.
    fn boxed([low, high]: [Point; 2], normal: Point) -> Self {
        let half_size = scaled(0.5, minus(high, low));
        let (centre, heights) = (plus_scaled(low, 1.0, half_size), [f64::INFINITY, f64::NEG_INFINITY]);
        Self { centre, half_size, radius: length(half_size), normal, heights }
    }
}

impl Moments {
    #[inline]
    fn of(point: Point) -> Self {
        Self { count: 1.0, sum: point, squares: from_fn(|i| from_fn(|j| point[i] * point[j])) }
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        let squares = from_fn(|i| from_fn(|j| self.squares[i][j] + other.squares[i][j]));
        Self { count: self.count + other.count, sum: from_fn(|i| self.sum[i] + other.sum[i]), squares }
    }

    /// About the direction in which the points spread least: the longest column of their covariance's adjugate. Any would be right.
    fn normal(&self) -> Point {
        let [x, y, z] = from_fn(|i| plus_scaled(self.squares[i], -self.sum[i] / self.count, self.sum));
        let columns = [cross(y, z), cross(z, x), cross(x, y)];
        let longest = columns.into_iter().fold([0.0; 3], |a, b| if inner(b, b) > inner(a, a) { b } else { a });
        polar(if inner(longest, longest).is_normal() { longest } else { [0.0; 3] }).1
    }
}
