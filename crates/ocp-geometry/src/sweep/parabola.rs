//! Where a point on a parabola is nearest to a convex shape.

use ocp_linalg::point::{Point, inner, length, minus, plus_scaled, scaled};

/// The search ends when the distance is known this well, in metres.
const PRECISION: f64 = 1e-14;
const MOST_ROUNDS: usize = 40;

/// A convex shape, as the distance from it to a point and that distance's gradient.
pub(super) trait Convex: Fn(Point) -> (f64, Point) {}
impl<F: Fn(Point) -> (f64, Point)> Convex for F {}

/// `start + u · velocity + u² · bend`, for `u` from zero to one.
#[derive(Clone, Copy)]
pub(super) struct Parabola {
    start: Point,
    velocity: Point,
    bend: Point,
}

/// The distance at one place of a parabola.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub place: f64,
    pub distance: f64,
    pub normal: Point,
    slope: f64,
}

impl Parabola {
    /// Through three points, at zero, a half and one.
    #[inline]
    pub fn through([start, middle, end]: [Point; 3]) -> Self {
        let chord = minus(end, start);
        let bend = plus_scaled(scaled(2.0, chord), -4.0, minus(middle, start));
        Self { start, velocity: minus(chord, bend), bend }
    }

    /// As seen from a point that starts at `origin`, and moves by `velocity` over the parabola.
    #[inline]
    pub fn seen_from(self, origin: Point, velocity: Point) -> Self {
        Self { start: minus(self.start, origin), velocity: minus(self.velocity, velocity), ..self }
    }

    #[inline]
    pub fn at(&self, u: f64) -> Point {
        plus_scaled(self.start, u, plus_scaled(self.velocity, u, self.bend))
    }

    /// The most that it strays from the chord between two places.
    pub fn sag(&self, from: f64, to: f64) -> f64 {
        0.25 * length(self.bend) * (to - from).powi(2)
    }

    #[inline]
    pub fn probe(&self, shape: &impl Convex, u: f64) -> Probe {
        let (distance, normal) = shape(self.at(u));
        Probe { place: u, distance, normal, slope: inner(normal, plus_scaled(self.velocity, 2.0 * u, self.bend)) }
    }

    /// A distance that no place between two probes is below. The shape lies behind each probe's tangent plane.
    #[inline]
    fn floor(&self, low: &Probe, high: &Probe) -> f64 {
        let width = high.place - low.place;
        let sag = length(self.bend) * width * width;
        (low.distance + width * low.slope.min(0.0)).max(high.distance - width * high.slope.max(0.0)) - sag
    }

    /// The nearest place from one probe to another. If that is no nearer than `enough`, it may be any that is not.
    #[inline]
    pub fn nearest(&self, shape: &impl Convex, low: Probe, high: Probe, enough: f64) -> Probe {
        if self.floor(&low, &high) >= enough {
            return low.nearer(high);
        }
        // An arc can pass a shape twice, but hardly twice in one half.
        let middle = self.probe(shape, 0.5 * (low.place + high.place));
        self.local_minimum(shape, low, middle, enough).nearer(self.local_minimum(shape, middle, high, enough))
    }

    fn local_minimum(&self, shape: &impl Convex, mut low: Probe, mut high: Probe, enough: f64) -> Probe {
        let has_minimum = low.slope < 0.0 && high.slope > 0.0;
        if !has_minimum {
            return low.nearer(high);
        }
        for round in 0..MOST_ROUNDS {
            let floor = self.floor(&low, &high);
            if floor >= enough || low.distance.min(high.distance) - floor < PRECISION {
                break;
            }
            // The secant finds a smooth minimum, and the crossing of the tangents a sharp one, as inside a thin wall.
            let (width, rise) = (high.place - low.place, high.slope - low.slope);
            let secant = -low.slope * width / rise;
            let crossing = (low.distance - high.distance + high.slope * width) / rise;
            let offset = if round % 3 == 1 { crossing } else { secant };
            let probe = self.probe(shape, low.place + offset.clamp(1e-9 * width, (1.0 - 1e-9) * width));
            if probe.slope < 0.0 {
                low = probe;
            } else {
                high = probe;
            }
        }
        // The gradient of the least distance is the mix of the two sides' that has no slope along the path.
        let share = low.slope / (low.slope - high.slope);
        Probe { normal: plus_scaled(low.normal, share, minus(high.normal, low.normal)), ..low.nearer(high) }
    }
}

impl Probe {
    pub fn moved_by(self, pieces: f64) -> Self {
        Self { place: self.place + pieces, ..self }
    }

    #[inline]
    pub fn nearer(self, other: Self) -> Self {
        if other.distance < self.distance { other } else { self }
    }
}

/// The share of each of the three points that a parabola goes through, in its point at a place.
#[inline]
pub fn sample_shares(u: f64) -> [f64; 3] {
    [(1.0 - u) * (1.0 - 2.0 * u), 4.0 * u * (1.0 - u), u * (2.0 * u - 1.0)]
}
