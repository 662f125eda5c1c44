//! A reference governor: a smooth motion toward a goal that may jump, for the robot to follow in its place.

use std::array::from_fn;

use ocp_linalg::norm;
use ocp_linalg::rotation::{Quaternion, conjugate, exp, log, multiply};

use crate::Goal;

/// The rate at which a small gap closes, per second.
const CLOSING_RATE: f64 = 8.0;
/// It gains on the goal no faster than its acceleration gives in these seconds, so that a far goal causes no rush.
const SPEEDING_UP: f64 = 0.2;
/// Radians that count as one metre in the limit on acceleration.
const RADIANS_PER_METRE: f64 = 3.0;
/// In seconds: the goal's acceleration is smoothed over this, and is trusted for this long.
const SMOOTHING: f64 = 0.05;
const TRUSTED_FOR: f64 = 0.2;

/// A linear part, then an angular one, in the world's axes.
pub(super) type Twist = [f64; 6];

#[derive(Clone, Copy, Default)]
pub(super) struct Pose {
    pub position: [f64; 3],
    pub orientation: Quaternion,
}

impl Pose {
    pub fn way_to(&self, other: &Self) -> Twist {
        let turn = log(multiply(other.orientation, conjugate(self.orientation)));
        from_fn(|i| if i < 3 { other.position[i] - self.position[i] } else { turn[i - 3] })
    }

    fn moved(&self, way: Twist) -> Self {
        let turned = multiply(exp([way[3], way[4], way[5]]), self.orientation);
        Self { position: from_fn(|i| self.position[i] + way[i]), orientation: turned.map(|part| part / norm(&turned)) }
    }
}

/// Something that moves, at one moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Motion {
    pub place: Pose,
    pub velocity: Twist,
    /// Over the step that follows.
    pub acceleration: Twist,
}

impl Motion {
    pub fn after(&self, time: f64) -> Self {
        let way = from_fn(|i| time * (self.velocity[i] + 0.5 * time * self.acceleration[i]));
        let velocity = from_fn(|i| self.velocity[i] + time * self.acceleration[i]);
        Self { place: self.place.moved(way), velocity, ..*self }
    }
}

/// The goal as it was last told.
#[derive(Clone, Copy)]
pub(super) struct Governor {
    goal: Motion,
    told_at: f64,
    dt: f64,
    most_acceleration: f64,
}

impl Governor {
    /// A goal that has always been at this place.
    pub fn new(place: Pose, time: f64, dt: f64, most_acceleration: f64) -> Self {
        Self { goal: Motion { place, ..Motion::default() }, told_at: time, dt, most_acceleration }
    }

    pub fn tell(&mut self, goal: &Goal, time: f64) {
        let orientation = goal.orientation.unwrap_or(self.goal_at(time, time).place.orientation);
        let velocity = from_fn(|i| if i < 3 { goal.velocity[i] } else { goal.angular_velocity[i - 3] });
        let since = time - self.told_at;
        let mut acceleration = [0.0; 6];
        if since > 0.0 && since <= TRUSTED_FOR.max(1.5 * self.dt) {
            let seen = self.limited(from_fn(|i| (velocity[i] - self.goal.velocity[i]) / since));
            let share = (since / SMOOTHING).min(1.0);
            acceleration = from_fn(|i| self.goal.acceleration[i] + share * (seen[i] - self.goal.acceleration[i]));
        }
        self.goal = Motion { place: Pose { position: goal.position, orientation }, velocity, acceleration };
        self.told_at = time;
    }

    /// Where the goal is expected at `time`, as seen from the tick at `now`.
    fn goal_at(&self, now: f64, time: f64) -> Motion {
        let since = time - self.told_at;
        // A goal that is no longer told keeps the velocity that it was last given.
        let accelerating = if now - self.told_at <= TRUSTED_FOR { since.min(TRUSTED_FOR) } else { 0.0 };
        let coasting = Motion { acceleration: [0.0; 6], ..self.goal.after(accelerating) };
        coasting.after(since - accelerating)
    }

    pub fn distance_from(&self, reference: &Motion, now: f64, time: f64) -> f64 {
        norm(&reference.place.way_to(&self.goal_at(now, time).place)[..3])
    }

    /// Sets the acceleration with which the reference at `time` gains on the goal, and can still stop there.
    pub fn steer(&self, reference: &mut Motion, now: f64, time: f64) {
        let gap = reference.place.way_to(&self.goal_at(now, time).place);
        let next_velocity = self.goal_at(now, time + self.dt).velocity;
        let wanted = from_fn(|i| {
            let (distance, most) = (norm(&gap[i / 3 * 3..][..3]), self.limit(i));
            // It brakes at half its limit, which leaves the rest for the goal's own acceleration.
            let rate = CLOSING_RATE.min(0.4 / self.dt).min((most / distance).sqrt()).min(SPEEDING_UP * most / distance);
            (next_velocity[i] + rate * gap[i] - reference.velocity[i]) / self.dt
        });
        reference.acceleration = self.limited(wanted);
    }

    fn limit(&self, index: usize) -> f64 {
        if index < 3 { self.most_acceleration } else { RADIANS_PER_METRE * self.most_acceleration }
    }

    fn limited(&self, acceleration: Twist) -> Twist {
        from_fn(|i| acceleration[i] * (self.limit(i) / norm(&acceleration[i / 3 * 3..][..3])).min(1.0))
    }
}
