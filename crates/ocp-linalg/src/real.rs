//! A number that is one `f64`, or one for each SIMD lane, so that the same dynamics serve one knot or several.
//!
//! Code that is generic over [`Real`] must be inlined, and so free of closures: SIMD instructions exist only within the
//! function that `pulp` dispatches to.

use std::ops::{Add, Div, Mul, Neg, Sub};

#[allow(missing_docs)]
pub trait Real:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    const LANES: usize;

    fn lane(&self, lane: usize) -> f64;

    fn set_lane(&mut self, lane: usize, value: f64);

    /// A constant of the same kind as `self`.
    fn constant(self, value: f64) -> Self;

    /// One lane's number in every lane.
    #[inline(always)]
    fn spread(&self, lane: usize) -> Self {
        self.constant(self.lane(lane))
    }

    /// `self + a · b`.
    fn add_product(self, a: Self, b: Self) -> Self;

    fn sin_cos(self) -> (Self, Self);
}

impl Real for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        *self
    }

    #[inline(always)]
    fn set_lane(&mut self, _: usize, value: f64) {
        *self = value;
    }

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        f64::sin_cos(self)
    }
}
