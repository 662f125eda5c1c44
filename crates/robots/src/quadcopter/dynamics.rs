//! A quadcopter as dynamics.

use std::sync::Arc;

use faer::MatMut;
use nalgebra::{Matrix3, Matrix3x4, Vector3};
use ocp_core::validate::{ensure_finite, ensure_not_negative, ensure_positive};
use ocp_core::{
    Bounds, Corrections, Dynamics, ForceObserver, Knot, Mechanics, Result, Scratch, Space, StateSpace, System,
    Uncertain,
};

use super::physics::{Flight, MASS, Model, VELOCITY, WIND};
use super::{Attitude, Quadcopter, euler, quaternion};
use crate::damping::euler_inertia;
use crate::point_mass::PointMass;

/// In m/s². No wind that a quadcopter can fly in is as strong as gravity.
const MOST_WIND: f64 = 9.81;

impl Quadcopter {
    /// Its dynamics, by semi-implicit Euler, with drag that is stable at any step. Fails on a parameter that no real quadcopter has.
    ///
    /// They read the [parameters](ocp_core::Parameters) `mass`, which leaves the hover thrust as it is, and `wind`, a force
    /// in the world. An adaptive tracker estimates both.
    pub fn dynamics(&self, attitude: Attitude, dt: f64) -> Result<impl Dynamics + use<>> {
        ensure_positive("the time step", dt)?;
        ensure_positive("the quadcopter's mass", self.mass)?;
        self.inertia.iter().try_for_each(|moment| ensure_positive("the quadcopter's inertia", *moment))?;
        ensure_positive("the quadcopter's arm length", self.arm_length)?;
        ensure_finite("the quadcopter's gravity, drag or yaw torque", &[self.gravity, self.drag, self.yaw_torque])?;
        ensure_not_negative("the quadcopter's drag", self.drag)?;
        let (arm, yaw, inertia) = (self.arm_length, self.yaw_torque, Vector3::from(self.inertia));
        let torques = Matrix3x4::new(arm, 0.0, -arm, 0.0, 0.0, arm, 0.0, -arm, yaw, -yaw, yaw, -yaw);
        let [a, b, c] = self.inertia;
        Ok(Model {
            attitude,
            dt,
            body: self.clone(),
            nominal: Flight::new(self, self.mass, dt),
            spin_per_thrust: Matrix3::from_diagonal(&inertia.map(|moment| dt / moment)) * torques,
            gyroscopic: dt * Vector3::new(b - c, c - a, a - b).component_div(&inertia),
        })
    }
}

impl System for Model {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(match self.attitude {
            Attitude::Euler => Space::euclidean(8).angle().vector(3),
            Attitude::Quaternion => Space::euclidean(6).rotation().vector(3),
            Attitude::Paper => Space::euclidean(12),
        })
    }

    fn control_dim(&self) -> usize {
        4
    }

    fn control_bounds(&self) -> Option<Bounds> {
        // With no weight to bear, its rotors are thrusters that work both ways.
        let hover_thrust = 0.25 * self.body.mass * self.body.gravity;
        (hover_thrust > 0.0).then(|| Bounds::new([-hover_thrust; 4], [f64::INFINITY; 4]))
    }

    fn corrections(&self) -> Corrections {
        let mut corrections = Corrections::default();
        corrections.steps = euler_inertia(self.dt * self.body.drag / self.body.mass) > 1.0;
        corrections.limits = true;
        corrections
    }

    fn uncertain_parameters(&self) -> Vec<Uncertain> {
        let mut mass = Uncertain::new(MASS, [self.body.mass], [0.3 * self.body.mass]);
        mass.bounds = Bounds::new([0.25 * self.body.mass], [4.0 * self.body.mass]);
        // In a hover, a downdraught and more mass look alike. We take the wind to be mostly level.
        let mut wind =
            Uncertain::new(WIND, [0.0; 3], [2.0, 2.0, 0.2].map(|acceleration| acceleration * self.body.mass));
        wind.drift = [0.1, 0.1, 0.01].map(|acceleration| acceleration * self.body.mass).to_vec();
        let strongest = MOST_WIND * self.body.mass;
        wind.bounds = Bounds::new([-strongest; 3], [strongest; 3]);
        vec![mass, wind]
    }

    fn force_observer(&self) -> Option<Arc<dyn ForceObserver>> {
        PointMass::observer(self.body.mass, [0, 1, 2].map(|axis| Some(VELOCITY + axis)))
    }
}

impl Dynamics for Model {
    fn time_step(&self) -> f64 {
        self.dt
    }

    fn mechanics(&self) -> Option<Mechanics> {
        Some(Mechanics::Integrated { positions: 0..VELOCITY, velocities: VELOCITY })
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], _: &mut Scratch) {
        let retimed = self.retimed(at);
        let model = retimed.as_ref().unwrap_or(self);
        if self.attitude == Attitude::Quaternion {
            quaternion::step(model, at, next)
        } else {
            euler::step(model, at, next)
        }
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        let retimed = self.retimed(at);
        let model = retimed.as_ref().unwrap_or(self);
        match self.attitude {
            Attitude::Quaternion => quaternion::linearize(model, at, &mut jacobian),
            Attitude::Euler | Attitude::Paper => euler::linearize(model, at, &mut jacobian),
        }
    }
}
