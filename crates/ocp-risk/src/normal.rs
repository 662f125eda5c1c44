//! The upper tail of the standard normal distribution.

use std::f64::consts::{SQRT_2, TAU};

/// The probability of more than `z`.
pub(crate) fn tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / SQRT_2)
}

/// The mean of what is more than `z`.
pub(crate) fn mean_of_tail(z: f64) -> f64 {
    (-0.5 * z * z).exp() / (TAU.sqrt() * tail(z))
}

/// The inverse of [`tail`], by bisection.
pub(crate) fn quantile_of_tail(probability: f64) -> f64 {
    let (mut low, mut high) = (-40.0, 40.0);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        *if tail(middle) > probability { &mut low } else { &mut high } = middle;
    }
    0.5 * (low + high)
}
