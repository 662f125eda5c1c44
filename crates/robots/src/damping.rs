//! Damping that is stable at any step.
//!
//! An explicit step takes `ratio = dt · damping / inertia` of a speed away. That overshoots past 1, and explodes past 2.
//! The exact step is an explicit one with more inertia, so a model gets that inertia, and keeps its derivatives.

/// Up to this ratio Euler's step errs by under 5% of the inertia, and is left as it is.
const MILD: f64 = 0.1;
/// Runge-Kutta's step is accurate up to about this ratio, and damps most there.
const MOST_FOR_RK4: f64 = 1.6;

/// The factor on the inertia for an Euler step.
#[inline]
pub(crate) fn euler_inertia(ratio: f64) -> f64 {
    let exact = |ratio: f64| -ratio / (-ratio).exp_m1();
    // The difference fades as the ratio grows, so that a step never takes more than the whole speed.
    if ratio > MILD { exact(ratio) - (exact(MILD) - 1.0) * (MILD - ratio).exp() } else { 1.0 }
}

pub(crate) fn rk4_inertia(ratio: f64) -> f64 {
    (ratio / MOST_FOR_RK4).max(1.0)
}
