//! Featherstone's spatial algebra, in world axes about the world's origin, over any [`Real`].

use std::ops::{Add, Sub};

use ocp_linalg::Real;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Vec3<T>(pub T, pub T, pub T);

impl<T: Real> Vec3<T> {
    #[inline(always)]
    pub fn constant(like: T, [x, y, z]: [f64; 3]) -> Self {
        Self(like.constant(x), like.constant(y), like.constant(z))
    }

    #[inline(always)]
    pub fn scale(self, by: T) -> Self {
        Self(self.0 * by, self.1 * by, self.2 * by)
    }

    /// `self + other · by`.
    #[inline(always)]
    pub fn add_scaled(self, other: Self, by: T) -> Self {
        Self(self.0.add_product(other.0, by), self.1.add_product(other.1, by), self.2.add_product(other.2, by))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        (self.0 * other.0).add_product(self.1, other.1).add_product(self.2, other.2)
    }

    #[inline(always)]
    pub fn cross(self, b: Self) -> Self {
        Self(
            (self.1 * b.2).add_product(-self.2, b.1),
            (self.2 * b.0).add_product(-self.0, b.2),
            (self.0 * b.1).add_product(-self.1, b.0),
        )
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, to: Vec3<f64>) {
        self.0.set_lane(lane, to.0);
        self.1.set_lane(lane, to.1);
        self.2.set_lane(lane, to.2);
    }

    #[inline(always)]
    fn spread(&self, lane: usize) -> Self {
        Self(self.0.spread(lane), self.1.spread(lane), self.2.spread(lane))
    }

    #[inline(always)]
    pub fn to_array(self) -> [T; 3] {
        [self.0, self.1, self.2]
    }
}

/// A matrix, as its three columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mat3<T>(pub Vec3<T>, pub Vec3<T>, pub Vec3<T>);

impl<T: Real> Mat3<T> {
    #[inline(always)]
    pub fn constant(like: T, [x, y, z]: [[f64; 3]; 3]) -> Self {
        Self(Vec3::constant(like, x), Vec3::constant(like, y), Vec3::constant(like, z))
    }

    #[inline(always)]
    pub fn apply(self, v: Vec3<T>) -> Vec3<T> {
        self.0.scale(v.0).add_scaled(self.1, v.1).add_scaled(self.2, v.2)
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, to: Mat3<f64>) {
        self.0.set_lane(lane, to.0);
        self.1.set_lane(lane, to.1);
        self.2.set_lane(lane, to.2);
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self(self.apply(other.0), self.apply(other.1), self.apply(other.2))
    }

    #[inline(always)]
    pub fn transpose(self) -> Self {
        let Self(a, b, c) = self;
        Self(Vec3(a.0, b.0, c.0), Vec3(a.1, b.1, c.1), Vec3(a.2, b.2, c.2))
    }

    /// `self + (a · b) I - a b'`.
    #[inline(always)]
    fn add_offset(self, a: Vec3<T>, b: Vec3<T>) -> Self {
        let (Self(x, y, z), along) = (self - Self(a.scale(b.0), a.scale(b.1), a.scale(b.2)), a.dot(b));
        Self(Vec3(x.0 + along, x.1, x.2), Vec3(y.0, y.1 + along, y.2), Vec3(z.0, z.1, z.2 + along))
    }

    /// Mirrors the lower triangle, which spares the work of the upper.
    #[inline(always)]
    fn symmetric(self) -> Self {
        let Self(x, y, z) = self;
        Self(x, Vec3(x.1, y.1, y.2), Vec3(x.2, y.2, z.2))
    }
}

/// A motion or a force: its angular part, then its linear part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spatial<T>(pub Vec3<T>, pub Vec3<T>);

impl<T: Real> Spatial<T> {
    #[inline(always)]
    pub fn linear(like: T, linear: [f64; 3]) -> Self {
        Self(Vec3::constant(like, [0.0; 3]), Vec3::constant(like, linear))
    }

    #[inline(always)]
    pub fn add_scaled(self, other: Self, by: T) -> Self {
        Self(self.0.add_scaled(other.0, by), self.1.add_scaled(other.1, by))
    }

    #[inline(always)]
    pub fn scale(self, by: T) -> Self {
        Self(self.0.scale(by), self.1.scale(by))
    }

    #[inline(always)]
    pub fn spread(&self, lane: usize) -> Self {
        Self(self.0.spread(lane), self.1.spread(lane))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        self.0.dot(other.0) + self.1.dot(other.1)
    }

    /// A motion as it is seen at a point.
    #[inline(always)]
    pub fn at(self, point: Vec3<T>) -> Self {
        Self(self.0, self.1 + self.0.cross(point))
    }

    /// Its numbers in the order of a floating base's state.
    #[inline(always)]
    pub fn linear_first(self) -> [T; 6] {
        [self.1.0, self.1.1, self.1.2, self.0.0, self.0.1, self.0.2]
    }

    #[inline(always)]
    pub fn cross_motion(self, motion: Self) -> Self {
        Self(self.0.cross(motion.0), self.0.cross(motion.1) + self.1.cross(motion.0))
    }

    #[inline(always)]
    pub fn cross_force(self, force: Self) -> Self {
        Self(self.0.cross(force.0) + self.1.cross(force.1), self.0.cross(force.1))
    }
}

/// The mass, its first moment and its rotational inertia, or their rates of change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inertia<T>(pub T, pub Vec3<T>, pub Mat3<T>);

impl<T: Real> Inertia<T> {
    /// Of a mass at `centre`, with the inertia `own` about that point in the frame `axes`.
    #[inline(always)]
    pub fn new(mass: T, centre: Vec3<T>, axes: Mat3<T>, own: Mat3<T>) -> Self {
        let moment = centre.scale(mass);
        Self(mass, moment, axes.times(own).times(axes.transpose()).add_offset(moment, centre).symmetric())
    }

    #[inline(always)]
    pub fn apply(self, motion: Spatial<T>) -> Spatial<T> {
        Spatial(self.2.apply(motion.0) + self.1.cross(motion.1), motion.0.cross(self.1).add_scaled(motion.1, self.0))
    }

    #[inline(always)]
    pub fn scale(self, by: T) -> Self {
        let Self(mass, moment, Mat3(x, y, z)) = self;
        Self(mass * by, moment.scale(by), Mat3(x.scale(by), y.scale(by), z.scale(by)))
    }

    #[inline(always)]
    pub fn add_scaled(self, other: Self, by: T) -> Self {
        let (Mat3(x, y, z), turn) = (self.2, other.2);
        let sum = Mat3(x.add_scaled(turn.0, by), y.add_scaled(turn.1, by), z.add_scaled(turn.2, by));
        Self(self.0.add_product(other.0, by), self.1.add_scaled(other.1, by), sum.symmetric())
    }

    #[inline(always)]
    pub fn spread(&self, lane: usize) -> Self {
        let Self(mass, moment, Mat3(x, y, z)) = self;
        Self(mass.spread(lane), moment.spread(lane), Mat3(x.spread(lane), y.spread(lane), z.spread(lane)))
    }

    /// How fast it changes while its body moves at this velocity.
    #[inline(always)]
    pub fn rate(self, Spatial(w, v): Spatial<T>) -> Self {
        let Self(mass, moment, Mat3(x, y, z)) = self;
        let half = Mat3(w.cross(x), w.cross(y), w.cross(z)).add_offset(moment, v);
        Self(mass.constant(0.0), w.cross(moment).add_scaled(v, mass), (half + half.transpose()).symmetric())
    }
}

macro_rules! by_parts {
    ($($type:ident $name:ident $method:ident ($($part:tt)*),)*) => {$(
        impl<T: Real> $name for $type<T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self($(self.$part.$method(other.$part)),*)
            }
        }
    )*};
}
by_parts! {
    Vec3 Add add (0 1 2), Vec3 Sub sub (0 1 2),
    Mat3 Add add (0 1 2), Mat3 Sub sub (0 1 2),
    Spatial Add add (0 1), Spatial Sub sub (0 1),
    Inertia Add add (0 1 2),
}
