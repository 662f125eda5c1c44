//! The brake under jerk control, where each joint is a triple integrator.
//!
//! It is the proximate time-optimal servo (Workman, 1987), on each joint's speed. The joint decelerates at its limit, eases
//! off at the last moment that its jerk allows, and takes the last of its speed away linearly.

use std::sync::Arc;

use ocp_core::{Bounds, Problem, StateSpace};

use super::manner::{AT_REST, FASTEST_HOMING, LONGEST_STOP, Manner, UNBOUNDED_STRENGTH, braking_rate, homing_rate};
use crate::model::Model;
use crate::structure::Structure;

#[derive(Clone)]
pub(crate) struct CubicBrake {
    structure: Arc<Structure>,
    dt: f64,
    /// In seconds: the time constant of the linear part.
    settling_time: f64,
    /// The most of each joint, whichever way.
    accelerations: Vec<f64>,
    /// In seconds: by how long a speed follows the one that is wanted.
    pub lag: f64,
    way: Vec<f64>,
}

impl CubicBrake {
    pub fn new(problem: &Problem, structure: Arc<Structure>) -> Self {
        let (joints, dt) = (problem.control_dim(), problem.time_step());
        let acceleration = |joint: usize| {
            let [lower, upper] = structure.limits[2 * joints + joint];
            let of_plan = structure.top_rate[joints + joint];
            Some(upper.min(-lower)).filter(|most| most.is_finite()).unwrap_or(of_plan.max(UNBOUNDED_STRENGTH))
        };
        let accelerations = Vec::from_iter((0..joints).map(acceleration));
        let rise_time = |joint: usize| accelerations[joint] / most_jerk(problem.control_bounds(), joint);
        let settling_time = 0.5 / braking_rate(dt);
        let lag = settling_time + 0.5 * (dt + (0..joints).map(rise_time).fold(0.0, f64::max));
        Self { structure, dt, settling_time, accelerations, lag, way: vec![0.0; 3 * joints] }
    }

    /// Returns the fastest speed that there is to take away, as a share of its unit, or None if the robot is at rest already.
    pub fn write_jerks(
        &mut self,
        (model, bounds): (&Model<'_>, Option<&Bounds>),
        state: &[f64],
        manner: Manner<'_>,
        jerks: &mut [f64],
    ) -> Option<f64> {
        let joints = jerks.len();
        let rate = manner.anchor.map_or(0.0, |anchor| self.aim_at(anchor, (model.problem.space(), bounds), state));
        let (velocities, accelerations) = (&state[joints..], &state[2 * joints..]);
        let too_fast_by = |joint: usize| velocities[joint] - rate * self.way[joint];
        let surplus = |joint: usize| self.surplus(too_fast_by(joint), accelerations[joint]);
        let speed = (0..joints).map(|joint| surplus(joint).abs() / self.structure.unit[joint]).fold(0.0, f64::max);
        let firmness = (manner.most_speed / speed).min(1.0);

        for (joint, jerk) in jerks.iter_mut().enumerate() {
            let limits = (firmness * self.accelerations[joint], most_jerk(bounds, joint));
            *jerk = self.jerk(too_fast_by(joint), accelerations[joint], limits);
        }
        let is_moving = |joint: usize| self.is_moving(joint, velocities[joint], accelerations[joint]);
        (speed > AT_REST || (0..joints).any(is_moving)).then_some(speed)
    }

    /// Sets the way to an anchor from where the joints would stop, so that they do not overshoot it. Returns the rate at which to
    /// close in. One rate for all joints keeps their way straight.
    fn aim_at(&mut self, anchor: &[f64], (space, bounds): (&dyn StateSpace, Option<&Bounds>), state: &[f64]) -> f64 {
        let joints = self.accelerations.len();
        space.difference(state, anchor, &mut self.way);
        for joint in 0..joints {
            let (velocity, acceleration) = (state[joints + joint], state[2 * joints + joint]);
            self.way[joint] -= self.stopping_distance(joint, velocity, acceleration, most_jerk(bounds, joint));
        }
        homing_rate(self.lag).min(FASTEST_HOMING / self.structure.calm_duration(&self.way))
    }

    /// How far a joint goes under this brake when it has no anchor.
    fn stopping_distance(&self, joint: usize, mut velocity: f64, mut acceleration: f64, most_jerk: f64) -> f64 {
        let (dt, mut distance) = (self.dt, 0.0);
        for _ in 0..LONGEST_STOP.1 {
            if !self.is_moving(joint, velocity, acceleration) {
                break;
            }
            let jerk = self.jerk(velocity, acceleration, (self.accelerations[joint], most_jerk));
            distance += dt * (velocity + dt * (acceleration / 2.0 + dt * jerk / 6.0));
            velocity += dt * (acceleration + dt * jerk / 2.0);
            acceleration += dt * jerk;
        }
        // The last of the speed decays exponentially.
        distance + velocity * self.settling_time
    }

    /// The jerk that takes a velocity away, under limits on the acceleration and the jerk.
    fn jerk(&self, velocity: f64, acceleration: f64, (most_acceleration, most_jerk): (f64, f64)) -> f64 {
        let surplus = self.surplus(velocity, acceleration);
        let wanted = -self.easable(surplus.abs(), most_jerk).min(most_acceleration).copysign(surplus);
        ((wanted - acceleration) / self.dt).max(-most_jerk).min(most_jerk)
    }

    /// What is left of a velocity, if the acceleration falls to zero in this step.
    fn surplus(&self, velocity: f64, acceleration: f64) -> f64 {
        velocity + 0.5 * self.dt * acceleration
    }

    fn is_moving(&self, joint: usize, velocity: f64, acceleration: f64) -> bool {
        let to_come = acceleration.abs() * self.settling_time;
        (velocity.abs() + to_come) / self.structure.unit[joint] > AT_REST
    }

    /// The greatest deceleration at the step's end from which the joint can ease off before it has lost a speed.
    fn easable(&self, speed: f64, jerk: f64) -> f64 {
        let half_step = 0.5 * self.dt;
        // The root of `speed = half_step a + a² / (2 jerk)`, in a form that holds with no limit on the jerk.
        let by_jerk = 2.0 * speed / (half_step + (half_step * half_step + 2.0 * speed / jerk).sqrt());
        by_jerk.min(speed / (half_step + self.settling_time))
    }
}

fn most_jerk(bounds: Option<&Bounds>, joint: usize) -> f64 {
    bounds.map_or(f64::INFINITY, |bounds| bounds.upper()[joint].min(-bounds.lower()[joint]))
}
