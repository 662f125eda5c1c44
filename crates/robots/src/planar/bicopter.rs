//! The bicopter.

use std::sync::Arc;

use faer::MatMut;
use ocp_core::{Bounds, Corrections, ForceObserver, Knot, Ode, Scratch, Space, StateSpace, System};

use crate::point_mass::PointMass;

/// Two rotors 1 m apart in a vertical plane: 2.5 kg, 1.2 kg m², gravity 9.8. The state is x, height, tilt and their
/// rates. Each control is a rotor's thrust less the hover thrust, and so at least -12.25 N.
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

    fn control_bounds(&self) -> Option<Bounds> {
        Some(Bounds::new([-0.5 * Self::MASS * Self::GRAVITY; 2], [f64::INFINITY; 2]))
    }

    fn force_observer(&self) -> Option<Arc<dyn ForceObserver>> {
        PointMass::observer(Self::MASS, [Some(3), None, Some(4)])
    }

    fn corrections(&self) -> Corrections {
        let mut corrections = Corrections::default();
        corrections.limits = true;
        corrections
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
