//! Bernoulli's brachistochrone: the slope on which a bead slides from one point to another in the least time.

use std::f64::consts::PI;
use std::sync::Arc;

use ocp_core::{Constraint, Coordinates, GenericOde, Integrator, Problem, Scalar, Space, StateSpace, System};

const GRAVITY: f64 = 9.81;

/// The state is how far along, how far down, and the speed. The control is the slope's angle from straight down.
struct Bead;

impl System for Bead {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(3))
    }

    fn control_dim(&self) -> usize {
        1
    }
}

impl GenericOde for Bead {
    fn rate<S: Scalar>(&self, _knot: usize, state: &[S], control: &[S], rate: &mut [S]) {
        let (speed, (sin, cos)) = (state[2], control[0].sin_cos());
        rate.copy_from_slice(&[speed * sin, speed * cos, cos * GRAVITY]);
    }
}

fn main() -> ocp_core::Result<()> {
    // Half an arch of a cycloid of radius 1 ends here.
    let end = [PI, 2.0];
    let problem = Problem::builder(Bead.discretize(0.05, Integrator::Rk4)?, [0.0; 3], 50)
        .free_duration(0.1, 10.0)
        .duration_cost(1.0)
        .control_bounds([0.0], [PI])
        .terminal_constraint(Constraint::equal("the end", Coordinates::new([0, 1]), end))
        .build()?;
    let plan = ilqr::solve(&problem)?;

    let cycloid = PI / GRAVITY.sqrt();
    println!("The bead takes {:.4} s, and on the cycloid {cycloid:.4} s", plan.duration());
    assert!(plan.converged() && (plan.duration() - cycloid).abs() < 1e-3);
    Ok(())
}
