//! The pendulum.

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
