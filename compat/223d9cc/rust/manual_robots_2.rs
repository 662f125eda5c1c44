use std::sync::Arc;

use ocp_core::{GenericOde, Integrator, Scalar, Space, StateSpace, System, check_dynamics};

/// Its state is x, y, heading and speed. Its controls are thrust and rudder.
struct Boat;

impl System for Boat {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(2).angle().vector(1))
    }

    fn control_dim(&self) -> usize {
        2
    }
}

impl GenericOde for Boat {
    fn rate<S: Scalar>(&self, _knot: usize, x: &[S], u: &[S], rate: &mut [S]) {
        rate.copy_from_slice(&[x[3] * x[2].cos(), x[3] * x[2].sin(), x[3] * u[1], u[0] - x[3] * 0.4]);
    }
}

fn main() -> ocp_core::Result<()> {
    check_dynamics(Boat.discretize(0.1, Integrator::Rk4)?)
}
