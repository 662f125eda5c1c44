//! The physics that every form of a quadcopter's attitude shares.

use faer::MatMut;
use nalgebra::{Matrix3, Matrix3x4, SMatrix, Vector3};
use ocp_core::{Knot, Parameters};

use super::{Attitude, Quadcopter};
use crate::damping::euler_inertia;

/// Where each part starts among the rows and columns of a Jacobian.
pub(super) const VELOCITY: usize = 3;
pub(super) const ATTITUDE: usize = 6;
pub(super) const RATES: usize = 9;
pub(super) const CONTROL: usize = 12;

pub(super) struct Model {
    pub attitude: Attitude,
    pub dt: f64,
    pub body: Quadcopter,
    pub nominal: Flight,
    pub spin_per_thrust: Matrix3x4<f64>,
    /// The coefficients of Euler's equations, times the step.
    pub gyroscopic: Vector3<f64>,
}

pub(super) const MASS: &str = "mass";

pub(super) const WIND: &str = "wind";

/// What the mass and the wind decide.
#[derive(Clone, Copy)]
pub(super) struct Flight {
    pub per_mass: f64,
    /// The acceleration that the hover thrust gives.
    pub hover_lift: f64,
    /// The share of the velocity that drag leaves after a step.
    pub retained: f64,
    /// The acceleration with no thrust and no drag.
    pub fall: Vector3<f64>,
}

impl Flight {
    /// `mass` may differ from the one whose weight the hover thrust bears.
    pub fn new(body: &Quadcopter, mass: f64, dt: f64) -> Self {
        let lag = euler_inertia(dt * body.drag / mass);
        Self {
            per_mass: (lag * mass).recip(),
            hover_lift: body.gravity * (body.mass / mass) / lag,
            retained: 1.0 - dt * body.drag / (lag * mass),
            fall: -body.gravity / lag * Vector3::z(),
        }
    }

    pub fn lift(&self, control: &[f64]) -> f64 {
        self.hover_lift + self.per_mass * control.iter().sum::<f64>()
    }
}

impl Model {
    /// The same model with the step that a knot asks for, if that is not its own.
    #[inline]
    pub fn retimed(&self, at: &Knot<'_>) -> Option<Self> {
        let dt = at.time_step?;
        Some(Self {
            attitude: self.attitude,
            dt,
            body: self.body.clone(),
            nominal: Flight::new(&self.body, self.body.mass, dt),
            spin_per_thrust: dt / self.dt * self.spin_per_thrust,
            gyroscopic: dt / self.dt * self.gyroscopic,
        })
    }

    #[inline]
    pub fn flight(&self, parameters: &Parameters) -> Flight {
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
    pub fn translate(&self, at: &Knot<'_>, axis: Vector3<f64>, next: &mut [f64]) {
        let flight = self.flight(at.parameters);
        let acceleration = flight.lift(at.control) * axis + flight.fall;
        for i in 0..3 {
            next[VELOCITY + i] = flight.retained * at.state[VELOCITY + i] + self.dt * acceleration[i];
            next[i] = at.state[i] + self.dt * next[VELOCITY + i];
        }
    }

    /// The rows of the position and velocity, given the thrust axis and its derivative for the attitude.
    #[inline]
    pub fn translation_rows(
        &self,
        at: &Knot<'_>,
        axis: Vector3<f64>,
        turn: Matrix3<f64>,
        jacobian: &mut MatMut<'_, f64>,
    ) {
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
    pub fn spin(&self, w: Vector3<f64>, control: &[f64]) -> Vector3<f64> {
        let thrusts = nalgebra::Vector4::new(control[0], control[1], control[2], control[3]);
        w + self.spin_per_thrust * thrusts
            + self.gyroscopic.component_mul(&Vector3::new(w.y * w.z, w.z * w.x, w.x * w.y))
    }

    /// Their derivative for the present ones.
    #[inline]
    pub fn spin_derivative(&self, w: Vector3<f64>) -> Matrix3<f64> {
        let g = self.gyroscopic;
        Matrix3::new(1.0, g.x * w.z, g.x * w.y, g.y * w.z, 1.0, g.y * w.x, g.z * w.y, g.z * w.x, 1.0)
    }
}

#[inline]
pub(super) fn write<const COLUMNS: usize>(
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
pub(super) fn vector(numbers: &[f64]) -> Vector3<f64> {
    Vector3::new(numbers[0], numbers[1], numbers[2])
}
