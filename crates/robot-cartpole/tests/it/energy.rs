//! The model against a law that it does not use.

use ocp_core::{Dynamics, GenericOde, Integrator, Knot, Scratch, System};
use robot_cartpole::CartPole;

#[test]
fn the_energy_changes_by_the_work_of_the_force() {
    let CartPole { cart_mass, pole_mass, length, .. } = CartPole::default();
    let energy = |x: &[f64]| {
        let (across, up) = (x[2] + length * x[1].cos() * x[3], length * x[1].sin() * x[3]);
        0.5 * cart_mass * x[2] * x[2] + pole_mass * (0.5 * (across * across + up * up) + 9.81 * length * x[1].cos())
    };
    let dynamics = CartPole::default().discretize(1e-3, Integrator::Rk4).unwrap();
    let (space, start, force) = (dynamics.space(), [0.0, 1.0, 0.3, -0.5], 2.0);
    let end = (0..2000).fold(start, |state, _| {
        let mut next = [0.0; 4];
        dynamics.step(&Knot::new(&*space, &state, &[force]), &mut next, &mut Scratch::new());
        next
    });
    assert!((energy(&end) - energy(&start) - force * end[0]).abs() < 1e-7);
}
