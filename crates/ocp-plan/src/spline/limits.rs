//! What a spline must keep to.

use std::ops::RangeInclusive;
use std::sync::Arc;

use ocp_core::{Bounds, Constraint, Residual};

/// Position, velocity, acceleration and jerk.
pub(crate) const ORDERS: usize = 4;
/// A joint with no limit on its acceleration is timed as if it had this one, in rad/s² or m/s².
const USUAL_ACCELERATION: f64 = 10.0;

/// Bounds on each joint's position and on its first three derivatives.
#[derive(Clone)]
pub(crate) struct JointLimits {
    pub joints: usize,
    /// The lower and upper bound of each number of a state, and then of a control.
    pub ranges: Vec<[f64; 2]>,
    /// As messages name those.
    pub names: Vec<Arc<str>>,
}

impl JointLimits {
    pub fn none(joints: usize) -> Self {
        let kinds = ["position", "velocity", "acceleration", "jerk"];
        let name = |index: usize| format!("joint {} (number {})", kinds[index / joints], index % joints + 1).into();
        let ranges = vec![[f64::NEG_INFINITY, f64::INFINITY]; ORDERS * joints];
        Self { joints, ranges, names: (0..ORDERS * joints).map(name).collect() }
    }

    pub fn range(&self, order: usize, joint: usize) -> [f64; 2] {
        self.ranges[order * self.joints + joint]
    }

    /// Narrows one range, which then goes by the name that is given, if any.
    pub fn narrow(&mut self, index: usize, [lower, upper]: [f64; 2], name: Option<&Arc<str>>) {
        let range = &mut self.ranges[index];
        if lower > range[0] || upper < range[1] {
            *range = [range[0].max(lower), range[1].min(upper)];
            name.inspect(|name| self.names[index] = Arc::clone(name));
        }
    }

    /// The limits of the same motions, played at a share of their speed.
    pub fn slowed(mut self, share: f64) -> Self {
        for (index, range) in self.ranges.iter_mut().enumerate() {
            *range = range.map(|bound| bound * share.powi((index / self.joints) as i32));
        }
        self
    }

    /// The lesser size of a derivative's two bounds.
    pub fn most(&self, order: usize, joint: usize) -> f64 {
        let [lower, upper] = self.range(order, joint);
        let most = upper.min(-lower);
        if order == 2 && most.is_infinite() { USUAL_ACCELERATION } else { most }
    }

    /// The seconds that a joint takes from rest to a speed.
    pub fn time_to_speed(&self, joint: usize, speed: f64) -> f64 {
        let jerk = self.most(3, joint);
        let acceleration = self.most(2, joint).min((speed * jerk).sqrt());
        if speed > 0.0 { speed / acceleration + acceleration / jerk } else { 0.0 }
    }

    /// About the seconds that a joint takes from a state to rest.
    pub fn time_to_stop(&self, joint: usize, state: &[f64]) -> f64 {
        let (velocity, acceleration) = (state[self.joints + joint], state[2 * self.joints + joint]);
        let easing = acceleration.abs() / self.most(3, joint);
        easing + self.time_to_speed(joint, (velocity + 0.5 * easing * acceleration).abs())
    }

    /// Whether a state is within them, with room for each joint to stop.
    pub fn can_go_on_from(&self, state: &[f64]) -> bool {
        let is_within = |index: usize, value: f64| (self.ranges[index][0]..=self.ranges[index][1]).contains(&value);
        let stop = |joint: usize| state[joint] + 0.5 * self.time_to_stop(joint, state) * state[self.joints + joint];
        let can_stop = |joint: usize| state[self.joints + joint] == 0.0 || is_within(joint, stop(joint));
        (self.joints..state.len()).all(|index| is_within(index, state[index])) && (0..self.joints).all(can_stop)
    }

    /// The greatest speed on a joint's quickest way over a distance, from rest to rest.
    pub fn top_speed(&self, joint: usize, distance: f64) -> f64 {
        let (acceleration, jerk) = (self.most(2, joint), self.most(3, joint));
        // The speed that the joint gains while its acceleration rises to the limit, and falls again.
        let of_ramps = acceleration * acceleration / jerk;
        let with_full_acceleration = 0.5 * ((of_ramps * of_ramps + 4.0 * acceleration * distance).sqrt() - of_ramps);
        let reaches_it = with_full_acceleration >= of_ramps;
        let unlimited = if reaches_it { with_full_acceleration } else { (0.25 * distance * distance * jerk).cbrt() };
        unlimited.min(self.most(1, joint))
    }

    /// The least time in which all joints go from rest at one place to rest at another, with nothing in their way.
    pub fn least_time(&self, from: &[f64], to: &[f64]) -> f64 {
        (0..self.joints).map(|joint| self.time_over(joint, (to[joint] - from[joint]).abs())).fold(0.0, f64::max)
    }

    /// That of one joint: the double S profile (Biagiotti and Melchiorri, 2008).
    pub fn time_over(&self, joint: usize, distance: f64) -> f64 {
        let speed = self.top_speed(joint, distance);
        if speed > 0.0 { distance / speed + self.time_to_speed(joint, speed) } else { 0.0 }
    }
}

/// The limits on acceleration and jerk that hold instead for a spline's first intervals.
#[derive(Clone, Copy)]
pub(crate) struct Braking<'a> {
    pub limits: &'a JointLimits,
    pub intervals: usize,
}

/// Bounds on any other function of the state, which hold from one knot to another.
#[derive(Clone)]
pub(crate) struct PathLimit {
    pub residual: Arc<dyn Residual>,
    pub bounds: Bounds,
    pub names: Vec<Arc<str>>,
    /// They may run past the last knot.
    pub knots: RangeInclusive<usize>,
}

impl PathLimit {
    /// None for a clearance.
    pub fn new(constraint: &Constraint, knots: RangeInclusive<usize>) -> Option<Self> {
        let (residual, bounds, names) = constraint.parts()?;
        Some(Self { residual: residual.clone(), bounds: bounds.clone(), names: names.to_vec(), knots })
    }
}
