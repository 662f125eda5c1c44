//! Quick tests of which spheres may be near a shape, several at a time.
//!
//! The loops run over fixed arrays with no branch, and become SIMD instructions once inlined into `pulp`'s dispatch.

use ocp_linalg::point::{Point, axes_about, inner, length};

use crate::Placement;
use crate::polar::polar;
use crate::shape::Shape;

pub(crate) const LANES: usize = 8;
const AXES: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// Spheres side by side. Bit `i` of a mask stands for lane `i`.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Balls {
    pub centres: [[f64; LANES]; 3],
    pub radii: [f64; LANES],
    /// The lanes that hold a sphere.
    pub used: u8,
}

impl Balls {
    #[inline(always)]
    pub fn set(&mut self, lane: usize, centre: Point, radius: f64) {
        for i in 0..3 {
            self.centres[i][lane] = centre[i];
        }
        self.radii[lane] = radius;
        self.used |= 1 << lane;
    }

    #[inline(always)]
    pub fn centre(&self, lane: usize) -> Point {
        [self.centres[0][lane], self.centres[1][lane], self.centres[2][lane]]
    }

    /// Those within `reach` of a point.
    #[inline(always)]
    pub fn near_point(&self, point: Point, reach: f64) -> u8 {
        let mut squares = [0.0; LANES];
        for i in 0..3 {
            for lane in 0..LANES {
                let apart = self.centres[i][lane] - point[i];
                squares[lane] += apart * apart;
            }
        }
        self.within(squares, reach)
    }

    /// Those within `reach` of an envelope at a position.
    #[inline(always)]
    pub fn near_envelope(&self, envelope: &Envelope, position: Point, reach: f64) -> u8 {
        let mut squares = [0.0; LANES];
        for (i, axis) in envelope.axes.iter().enumerate() {
            let middle = axis[0] * position[0] + axis[1] * position[1] + axis[2] * position[2];
            let (low, high) = (middle + envelope.low[i], middle + envelope.high[i]);
            for lane in 0..LANES {
                let [x, y, z] = self.centre(lane);
                let along = axis[0] * x + axis[1] * y + axis[2] * z;
                let outside = larger(larger(low - along, along - high), 0.0);
                squares[lane] += outside * outside;
            }
        }
        self.within(squares, reach + envelope.rounding)
    }

    /// NaN counts as near, so that it reaches the exact distance and is seen.
    #[inline(always)]
    fn within(&self, squares: [f64; LANES], reach: f64) -> u8 {
        let mut far = 0;
        for lane in 0..LANES {
            let limit = larger(0.0, self.radii[lane] + reach);
            far |= u64::from(squares[lane] > limit * limit) << lane;
        }
        !(far as u8) & self.used
    }
}

/// One instruction, which `f64::max` is not.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A rounded box that contains a shape, so that one test serves every kind.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Envelope {
    axes: [Point; 3],
    low: Point,
    high: Point,
    rounding: f64,
}

impl Envelope {
    pub fn of(shape: Shape) -> Self {
        let centred = |axes, high: Point, rounding| Self { axes, low: high.map(|half| -half), high, rounding };
        match shape {
            Shape::Sphere { radius } => centred(AXES, [0.0; 3], radius),
            Shape::Capsule { half_axis, radius } => {
                let (half_length, axis) = polar(half_axis);
                centred(axes_about(axis), [0.0, 0.0, half_length], radius)
            }
            Shape::Cylinder { half_axis, radius } => {
                let (half_length, axis) = polar(half_axis);
                centred(axes_about(axis), [radius, radius, half_length], 0.0)
            }
            Shape::Box { half_size, orientation } => centred(Placement::turned_by(orientation).axes, half_size, 0.0),
            Shape::Surface { id, orientation } => {
                let ([low, high], rounding) = id.with(|tree| tree.bounds()).unwrap_or_default();
                Self { axes: Placement::turned_by(orientation).axes, low, high, rounding }
            }
            Shape::HalfSpace { normal } => Self {
                axes: axes_about(polar(normal).1),
                low: [f64::NEG_INFINITY; 3],
                high: [f64::INFINITY, f64::INFINITY, 0.0],
                rounding: 0.0,
            },
        }
    }

    /// Whether a point, given from its centre, is further from it than `reach`. NaN is not.
    #[inline]
    pub fn is_beyond(&self, point: Point, reach: f64) -> bool {
        let mut square = 0.0;
        for (i, axis) in self.axes.iter().enumerate() {
            let along = inner(*axis, point);
            square += larger(larger(self.low[i] - along, along - self.high[i]), 0.0).powi(2);
        }
        square > (reach + self.rounding).powi(2)
    }

    /// A vector in its own axes.
    #[inline]
    pub fn in_own_axes(&self, vector: Point) -> Point {
        self.axes.map(|axis| inner(axis, vector))
    }

    /// Of the sphere around it.
    pub fn radius(&self) -> f64 {
        length([0, 1, 2].map(|i| self.low[i].abs().max(self.high[i].abs()))) + self.rounding
    }
}
