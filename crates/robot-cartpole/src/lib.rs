//! A pole on a cart, and the template for a robot crate: write the dynamics once, over any scalar, and get exact
//! derivatives. Its [`Kinematics`](ocp_core::Kinematics) let a planner search for it. It depends on `ocp-core` alone.
//! The feature `scenario` adds scenario files and reports.
//!
//! ```
//! use ocp_core::{GenericOde, Integrator, check_dynamics};
//! use robot_cartpole::CartPole;
//!
//! check_dynamics(CartPole::default().discretize(0.02, Integrator::Rk4)?)?;
//! # Ok::<(), ocp_core::Error>(())
//! ```

#[cfg(feature = "scenario")]
mod family;
mod kinematics;

use std::sync::Arc;

#[cfg(feature = "scenario")]
pub use family::CartPoleFamily;
use ocp_core::{Bounds, GenericOde, Scalar, Space, StateSpace, System};

const GRAVITY: f64 = 9.81;

/// The state is the cart's position, the pole's angle from upright, and their rates. The control is the force on the cart.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CartPole {
    /// In kg. The default is 1.
    pub cart_mass: f64,
    /// A point mass at the pole's end, in kg. The default is 0.2.
    pub pole_mass: f64,
    /// In m. The default is 0.5.
    pub length: f64,
    /// In N. The default is 15.
    pub max_force: f64,
}

impl Default for CartPole {
    fn default() -> Self {
        Self { cart_mass: 1.0, pole_mass: 0.2, length: 0.5, max_force: 15.0 }
    }
}

impl System for CartPole {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(1).angle().vector(2))
    }

    fn control_dim(&self) -> usize {
        1
    }

    fn control_bounds(&self) -> Option<Bounds> {
        Some(Bounds::new([-self.max_force], [self.max_force]))
    }
}

impl GenericOde for CartPole {
    fn rate<S: Scalar>(&self, _knot: usize, state: &[S], control: &[S], rate: &mut [S]) {
        let ((sin, cos), speed, spin) = (state[1].sin_cos(), state[2], state[3]);
        let from_pole = sin * (spin * spin * self.length - cos * GRAVITY) * self.pole_mass;
        let acceleration = (control[0] + from_pole) / (sin * sin * self.pole_mass + self.cart_mass);
        rate.copy_from_slice(&[speed, spin, acceleration, (sin * GRAVITY - cos * acceleration) / self.length]);
    }
}
