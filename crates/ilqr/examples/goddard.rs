//! Goddard's rocket: burn the fuel so as to climb highest through the air. The cost is linear, and the best thrust has a
//! singular arc. The numbers are those of COPS 3.0 (Dolan, Moré and Munson, 2004), in Earth radii and launch masses.

use std::sync::Arc;

use ilqr::Optimizer;
use ocp_core::{
    Constraint, Coordinates, Cost, Expansion, GenericOde, Integrator, Knot, Plan, Problem, Scalar, Scratch, Space,
    StateSpace, System,
};

const STEPS: usize = 100;
const EMPTY_MASS: f64 = 0.6;

/// The state is the height, the speed and the mass. The control is the thrust.
struct Rocket;

impl System for Rocket {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(3))
    }

    fn control_dim(&self) -> usize {
        1
    }
}

impl GenericOde for Rocket {
    fn rate<S: Scalar>(&self, _knot: usize, state: &[S], control: &[S], rate: &mut [S]) {
        let (height, speed, mass, thrust) = (state[0], state[1], state[2], control[0]);
        let drag = speed * speed * ((height - 1.0) * -500.0).exp() * 310.0;
        let gravity = height.powi(-2);
        rate.copy_from_slice(&[speed, (thrust - drag) / mass - gravity, thrust * -2.0]);
    }
}

/// Falls as the rocket climbs.
struct Depth;

impl Cost for Depth {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, _: &mut Scratch) -> f64 {
        1.0 - at.state[0]
    }

    fn expand(&self, _: &Knot<'_>, sum: &mut Expansion<'_>, _: &mut Scratch) {
        sum.gradient_mut()[0] -= 1.0;
    }
}

fn main() -> ocp_core::Result<()> {
    let problem = Problem::builder(Rocket.discretize(0.002, Integrator::Rk4)?, [1.0, 0.0, 1.0], STEPS)
        .free_duration(0.05, 1.0)
        .terminal_cost(Depth)
        .control_bounds([0.0], [3.5])
        .constraint(.., Constraint::between("the ground", Coordinates::new([0]), [1.0], [f64::INFINITY]))
        .terminal_constraint(Constraint::equal("the fuel", Coordinates::new([2]), [EMPTY_MASS]))
        .build()?;
    let hovering = Plan::from_controls(&problem, &[[1.0]; STEPS])?;
    let plan = Optimizer::default().solve_from(&problem, hovering)?;

    let height = plan.trajectory.final_state()[0];
    println!("The rocket reaches {height:.5} at a time of {:.4}. COPS gives 1.01283", plan.duration());
    assert!(plan.converged() && (height - 1.01283).abs() < 2e-5);
    Ok(())
}
