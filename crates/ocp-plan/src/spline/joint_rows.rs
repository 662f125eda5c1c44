//! The bounds on the differences of a spline's control points.
//!
//! A B-spline stays within its control points, and so does each of its derivatives. The first three points belong to the start,
//! which may be outside a limit, or too fast to stay within it. A bound then gives way as far as the hardest way back needs.

use super::curve::Spline;
use super::limits::{Braking, JointLimits, ORDERS};

/// The share of a limit on speed, acceleration or jerk that is left unused, for the rounding of a driver that differentiates.
pub(crate) const RESERVE: f64 = 1e-3;
/// The share of those limits that the hardest way back uses. It leaves the solver some room.
const HARDEST: f64 = 1.0 - 3.0 * RESERVE;
/// It brakes toward this share of the opposite speed limit, which leaves room to ease off.
const RETURN_SPEED: f64 = 0.5;
/// Stands for no limit where a difference of two must stay a number.
const HUGE: f64 = 1e12;

/// One side of the bounds on one difference.
#[derive(Clone, Copy)]
pub(super) struct JointRow {
    /// Before the bound, in radians or metres.
    pub room: f64,
    /// How the bound grows with the logarithm of the step.
    pub growth: f64,
    /// The bound's size. It is zero for a position.
    pub size: f64,
    /// Its place among the [`JointLimits`], and its knot.
    pub limit: usize,
    pub knot: usize,
}

/// In the order of a program's rows. Those that only the ends decide have infinite room.
pub(super) fn rows(
    spline: &Spline,
    (usual, braking): (&JointLimits, Braking<'_>),
    start: &[f64],
    is_end_pinned: bool,
) -> Vec<JointRow> {
    let (n, last) = (spline.joints, spline.intervals());
    let ways_back = [1.0, -1.0].map(|sign| hardest_way_back(spline, braking.limits, sign));
    let mut rows = Vec::with_capacity(2 * ORDERS * spline.points.len());
    for order in 0..ORDERS {
        let (differences, power) = (spline.differences(order), spline.step.powi(order as i32));
        for (sign, way_back) in [1.0, -1.0].into_iter().zip(&ways_back) {
            let least = way_back.differences(order);
            for (index, difference) in differences.iter().enumerate() {
                let (point, joint) = (index / n, index % n);
                let limits = if order >= 2 && point < braking.intervals { braking.limits } else { usual };
                let mut bound = bound_toward(limits, order, joint, sign);
                if (order, point) == (3, 0) {
                    bound = bound.min(first_jerk(spline, limits, start, joint, sign));
                }
                let is_of_an_end = point + order < 3 || (is_end_pinned && point >= last && (order, point) != (1, last));
                let (bound, size) = (bound * power, if order == 0 { 0.0 } else { (bound * power).abs() });
                let mut allowed = bound.max(sign * least[index] + RESERVE * size.min(HUGE));
                if order == 3 {
                    // The jerk is the control, so no start can force it past its limit.
                    allowed = allowed.min(power * bound_toward(limits, order, joint, sign));
                }
                let room = if is_of_an_end { f64::INFINITY } else { allowed - sign * difference };
                let knot = (point + order / 2).saturating_sub(1).min(last);
                rows.push(JointRow { room, growth: order as f64 * bound, size, limit: order * n + joint, knot });
            }
        }
    }
    rows
}

/// The bound on `sign` times a derivative.
fn bound_toward(limits: &JointLimits, order: usize, joint: usize, sign: f64) -> f64 {
    sign * limits.range(order, joint)[usize::from(sign > 0.0)]
}

/// The spline from the same start that stays furthest from the limits on the side of `sign`.
fn hardest_way_back(spline: &Spline, limits: &JointLimits, sign: f64) -> Spline {
    let (n, mut way_back) = (spline.joints, spline.clone());
    for joint in 0..n {
        let opposite = |order: usize| bound_toward(limits, order, joint, -sign) * spline.step.powi(order as i32);
        let [speed, acceleration, jerk] = [1, 2, 3].map(|order| -HARDEST * opposite(order).min(HUGE));
        let [first, second, mut place] = [0, 1, 2].map(|point| sign * spline.points[point * n + joint]);
        let (mut rate, mut change) = (place - second, place - 2.0 * second + first);
        for point in 3..spline.intervals() + 3 {
            change = (change + jerk).max(acceleration).max((RETURN_SPEED * speed - rate).min(0.0));
            rate += change;
            place += rate;
            way_back.points[point * n + joint] = sign * place;
        }
    }
    way_back
}

/// The first interval's speed has a control point that the start decides. If that is past the limit, this bound on the jerk
/// keeps the speed itself within it.
fn first_jerk(spline: &Spline, limits: &JointLimits, start: &[f64], joint: usize, sign: f64) -> f64 {
    let (n, step) = (spline.joints, spline.step);
    let acceleration = sign * start[2 * n + joint];
    let spare_speed = bound_toward(limits, 1, joint, sign) - sign * start[n + joint];
    if acceleration <= 0.0 || 0.5 * acceleration * step <= spare_speed {
        return f64::INFINITY;
    }
    let by_acceleration = (bound_toward(limits, 2, joint, -sign) + acceleration) / step;
    let hardest = HARDEST * bound_toward(limits, 3, joint, -sign).min(by_acceleration).min(HUGE);
    let needed = acceleration * acceleration / (2.0 * spare_speed.max(0.0));
    // A start that is past the limit already need only stop gaining speed.
    -hardest.min(if spare_speed > 0.0 { needed } else { 2.0 * acceleration / step })
}
