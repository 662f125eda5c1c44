//! What the brakes have in common.

/// Per second: the rate at which a speed decays, where the controls allow. It is at most this share of the tick rate.
const BRAKING_RATE: f64 = 25.0;
const MOST_PER_STEP: f64 = 0.5;
/// In m/s or rad/s: a speed that counts as rest.
pub(super) const AT_REST: f64 = 0.04;
/// In m/s² or rad/s²: a control with no bound counts as strong enough for this.
pub(super) const UNBOUNDED_STRENGTH: f64 = 10.0;
/// Of a calm speed: the most with which a brake heads for an anchor.
pub(super) const FASTEST_HOMING: f64 = 1.5;
/// In seconds and in steps: a brake that takes longer does not work from that state.
pub(crate) const LONGEST_STOP: (f64, usize) = (5.0, 400);

/// How to brake.
#[derive(Clone, Copy)]
pub(crate) struct Manner<'a> {
    /// It reacts to at most this share of a unit speed, which caps its deceleration.
    pub most_speed: f64,
    /// Where to stay. With none, any place will do, and an error of the model makes the robot creep.
    pub anchor: Option<&'a [f64]>,
}

pub(super) fn braking_rate(time_step: f64) -> f64 {
    BRAKING_RATE.min(MOST_PER_STEP / time_step)
}

/// For a robot whose speed lags by so many seconds. Up to this rate, even a pure delay does not overshoot.
pub(super) fn homing_rate(lag: f64) -> f64 {
    (std::f64::consts::E * lag).recip()
}
