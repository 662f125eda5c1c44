//! The unicycle.

use std::sync::Arc;

use faer::MatMut;
use ocp_core::{Knot, Ode, Scratch, Space, StateSpace, System};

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
