//! The three small systems of the paper's Figure 2. [`Discretized`](ocp_core::Discretized) makes dynamics of them.

use std::sync::Arc;

use faer::MatMut;
use ocp_core::{Knot, Ode, Scratch, Space, StateSpace, System};

/// `a'' = 4.9 sin a - 0.01 a' + u`. The state is the angle from upright, which does not wrap, and its rate.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Pendulum;

impl Pendulum {
    const GRAVITY_OVER_LENGTH: f64 = 4.9;
    const DAMPING: f64 = 0.01;
}

impl System for Pendulum {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(2))
    }

    fn control_dim(&self) -> usize {
        1
    }

    fn rest_control(&self, state: &[f64], control: &mut [f64]) {
        control[0] = -Self::GRAVITY_OVER_LENGTH * state[0].sin();
    }
}

impl Ode for Pendulum {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], _: &mut Scratch) {
        rate[0] = at.state[1];
        rate[1] = Self::GRAVITY_OVER_LENGTH * at.state[0].sin() - Self::DAMPING * at.state[1] + at.control[0];
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        jacobian[(0, 1)] = 1.0;
        jacobian[(1, 0)] = Self::GRAVITY_OVER_LENGTH * at.state[0].cos();
        jacobian[(1, 1)] = -Self::DAMPING;
        jacobian[(1, 2)] = 1.0;
    }
}

/// A wheeled robot. The state is x, y and a heading that wraps; the controls are speed and turn rate.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Unicycle;

impl System for Unicycle {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(2).angle())
    }

    fn control_dim(&self) -> usize {
        2
    }
}

impl Ode for Unicycle {
    #[inline]
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], _: &mut Scratch) {
        let ((sin, cos), speed) = (at.state[2].sin_cos(), at.control[0]);
        rate.copy_from_slice(&[speed * cos, speed * sin, at.control[1]]);
    }

    #[inline]
    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        let ((sin, cos), speed) = (at.state[2].sin_cos(), at.control[0]);
        (jacobian[(0, 2)], jacobian[(0, 3)]) = (-speed * sin, cos);
        (jacobian[(1, 2)], jacobian[(1, 3)]) = (speed * cos, sin);
        jacobian[(2, 4)] = 1.0;
    }
}

/// Two rotors 1 m apart in a vertical plane: 2.5 kg, 1.2 kg m², gravity 9.8. The state is x, height, tilt and their
/// rates. Each control is a rotor's thrust less the hover thrust.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Bicopter;

impl Bicopter {
    const MASS: f64 = 2.5;
    const GRAVITY: f64 = 9.8;
    /// Half the distance between the rotors, over the inertia.
    const TURN_PER_THRUST: f64 = 0.5 / 1.2;

    fn lift(control: &[f64]) -> f64 {
        Self::GRAVITY + (control[0] + control[1]) / Self::MASS
    }
}

impl System for Bicopter {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(2).angle().vector(3))
    }

    fn control_dim(&self) -> usize {
        2
    }
}

impl Ode for Bicopter {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], _: &mut Scratch) {
        let ((sin, cos), lift) = (at.state[2].sin_cos(), Self::lift(at.control));
        rate[..3].copy_from_slice(&at.state[3..]);
        rate[3..].copy_from_slice(&[
            -lift * sin,
            lift * cos - Self::GRAVITY,
            Self::TURN_PER_THRUST * (at.control[0] - at.control[1]),
        ]);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        let ((sin, cos), lift) = (at.state[2].sin_cos(), Self::lift(at.control));
        (0..3).for_each(|i| jacobian[(i, 3 + i)] = 1.0);
        (jacobian[(3, 2)], jacobian[(4, 2)]) = (-lift * cos, -lift * sin);
        for (column, side) in [(6, 1.0), (7, -1.0)] {
            (jacobian[(3, column)], jacobian[(4, column)]) = (-sin / Self::MASS, cos / Self::MASS);
            jacobian[(5, column)] = side * Self::TURN_PER_THRUST;
        }
    }
}
