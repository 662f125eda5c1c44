//! The quadcopter: its parameters, and the physics that every form of its attitude shares.

mod euler;
mod quaternion;

use std::sync::Arc;

use faer::MatMut;
use nalgebra::{Matrix3, Matrix3x4, SMatrix, Vector3};
use ocp_core::validate::{ensure_finite, ensure_not_negative, ensure_positive};
use ocp_core::{
    AutoDiff, Bounds, Constraint, Corrections, Dynamics, GenericResidual, Knot, Mechanics, Parameters, Result, Scalar,
    Scratch, Space, StateSpace, System, Uncertain,
};

use crate::damping::euler_inertia;

/// How a quadcopter's state holds its attitude.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attitude {
    /// Roll, pitch and yaw, with `R = Rz(yaw) Ry(pitch) Rx(roll)`: 12 numbers. Singular at a pitch of 90 degrees.
    Euler,
    /// A unit quaternion `[x, y, z, w]`: 13 numbers, and 12 tangent dimensions.
    Quaternion,
    /// The model in Lembono and Calinon's code, with angle rates in place of body rates. It mixes two Euler conventions,
    /// so roll does not tilt its thrust. Use it only to reproduce their tables.
    Paper,
}

/// A rigid body with four rotors in a plus. The defaults are the paper's. Start from them, and change fields.
///
/// The state is position, velocity, [`Attitude`] and body rates. Each control is a rotor's thrust less the hover thrust.
/// A rotor cannot pull, so that is at least `-mass · gravity / 4`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quadcopter {
    /// In kg. The default is 1.
    pub mass: f64,
    /// The principal moments, in kg m². The default is (2, 2, 4).
    pub inertia: [f64; 3],
    /// In m/s², along -z. The default is 9.81.
    pub gravity: f64,
    /// Force per speed. The default is 1.
    pub drag: f64,
    /// From the centre to a rotor, in m. The default is 0.3.
    pub arm_length: f64,
    /// Yaw torque per thrust, in m. The default is 1.
    pub yaw_torque: f64,
}

impl Default for Quadcopter {
    fn default() -> Self {
        Self { mass: 1.0, inertia: [2.0, 2.0, 4.0], gravity: 9.81, drag: 1.0, arm_length: 0.3, yaw_torque: 1.0 }
    }
}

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

    /// Keeps the thrust axis within `angle` radians of the vertical. Violations are in its cosine.
    pub fn tilt_limit(angle: f64) -> Constraint {
        Constraint::between(
            "tilt",
            AutoDiff(Uprightness),
            [angle.clamp(0.0, std::f64::consts::PI).cos()],
            [f64::INFINITY],
        )
    }
}

/// The vertical part of the thrust axis.
struct Uprightness;

impl GenericResidual for Uprightness {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        1
    }

    fn evaluate<S: Scalar>(&self, _: usize, state: &[S], _: &[S], value: &mut [S]) {
        let (a, b) = (state[6], state[7]);
        value[0] = if state.len() == 13 { S::from(1.0) - (a * a + b * b) * 2.0 } else { a.cos() * b.cos() };
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> Result<()> {
        ocp_core::validate::ensure_len("a quadcopter's tangent", space.tangent_dim(), 12)
    }
}

/// Where each part starts among the rows and columns of a Jacobian.
const VELOCITY: usize = 3;
const ATTITUDE: usize = 6;
const RATES: usize = 9;
const CONTROL: usize = 12;

struct Model {
    attitude: Attitude,
    dt: f64,
    body: Quadcopter,
    nominal: Flight,
    spin_per_thrust: Matrix3x4<f64>,
    /// The coefficients of Euler's equations, times the step.
    gyroscopic: Vector3<f64>,
}

const MASS: &str = "mass";
const WIND: &str = "wind";

/// What the mass and the wind decide.
#[derive(Clone, Copy)]
struct Flight {
    per_mass: f64,
    /// The acceleration that the hover thrust gives.
    hover_lift: f64,
    /// The share of the velocity that drag leaves after a step.
    retained: f64,
    /// The acceleration with no thrust and no drag.
    fall: Vector3<f64>,
}

impl Flight {
    /// `mass` may differ from the one whose weight the hover thrust bears.
    fn new(body: &Quadcopter, mass: f64, dt: f64) -> Self {
        let lag = euler_inertia(dt * body.drag / mass);
        Self {
            per_mass: (lag * mass).recip(),
            hover_lift: body.gravity * (body.mass / mass) / lag,
            retained: 1.0 - dt * body.drag / (lag * mass),
            fall: -body.gravity / lag * Vector3::z(),
        }
    }

    fn lift(&self, control: &[f64]) -> f64 {
        self.hover_lift + self.per_mass * control.iter().sum::<f64>()
    }
}

impl Model {
    #[inline]
    fn flight(&self, parameters: &Parameters) -> Flight {
        let mut flight = self.nominal;
        if let Some(&[mass]) = parameters.get(MASS) {
            flight = Flight::new(&self.body, mass, self.dt);
        }
        if let Some(&[x, y, z]) = parameters.get(WIND) {
            flight.fall += flight.per_mass * Vector3::new(x, y, z);
        }
        flight
    }

    /// Steps the position and velocity, given the thrust axis.
    #[inline]
    fn translate(&self, at: &Knot<'_>, axis: Vector3<f64>, next: &mut [f64]) {
        let flight = self.flight(at.parameters);
        let acceleration = flight.lift(at.control) * axis + flight.fall;
        for i in 0..3 {
            next[VELOCITY + i] = flight.retained * at.state[VELOCITY + i] + self.dt * acceleration[i];
            next[i] = at.state[i] + self.dt * next[VELOCITY + i];
        }
    }

    /// The rows of the position and velocity, given the thrust axis and its derivative for the attitude.
    #[inline]
    fn translation_rows(&self, at: &Knot<'_>, axis: Vector3<f64>, turn: Matrix3<f64>, jacobian: &mut MatMut<'_, f64>) {
        let flight = self.flight(at.parameters);
        let by_attitude = self.dt * flight.lift(at.control) * turn;
        let by_thrust = Matrix3x4::from_columns(&[self.dt * flight.per_mass * axis; 4]);
        for (row, scale) in [(0, self.dt), (VELOCITY, 1.0)] {
            (0..3).for_each(|i| jacobian[(row + i, VELOCITY + i)] = scale * flight.retained);
            write(jacobian, row, ATTITUDE, scale * by_attitude);
            write(jacobian, row, CONTROL, scale * by_thrust);
        }
        (0..3).for_each(|i| jacobian[(i, i)] = 1.0);
    }

    /// The next body rates.
    #[inline]
    fn spin(&self, w: Vector3<f64>, control: &[f64]) -> Vector3<f64> {
        let thrusts = nalgebra::Vector4::new(control[0], control[1], control[2], control[3]);
        w + self.spin_per_thrust * thrusts
            + self.gyroscopic.component_mul(&Vector3::new(w.y * w.z, w.z * w.x, w.x * w.y))
    }

    /// Their derivative for the present ones.
    #[inline]
    fn spin_derivative(&self, w: Vector3<f64>) -> Matrix3<f64> {
        let g = self.gyroscopic;
        Matrix3::new(1.0, g.x * w.z, g.x * w.y, g.y * w.z, 1.0, g.y * w.x, g.z * w.y, g.z * w.x, 1.0)
    }
}

#[inline]
fn write<const COLUMNS: usize>(
    jacobian: &mut MatMut<'_, f64>,
    row: usize,
    column: usize,
    block: SMatrix<f64, 3, COLUMNS>,
) {
    let mut target = jacobian.as_mut().submatrix_mut(row, column, 3, COLUMNS);
    for i in 0..3 {
        (0..COLUMNS).for_each(|j| target[(i, j)] = block[(i, j)]);
    }
}

#[inline]
fn vector(numbers: &[f64]) -> Vector3<f64> {
    Vector3::new(numbers[0], numbers[1], numbers[2])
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
        vec![mass, wind]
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
        if self.attitude == Attitude::Quaternion {
            quaternion::step(self, at, next)
        } else {
            euler::step(self, at, next)
        }
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        match self.attitude {
            Attitude::Quaternion => quaternion::linearize(self, at, &mut jacobian),
            Attitude::Euler | Attitude::Paper => euler::linearize(self, at, &mut jacobian),
        }
    }
}
