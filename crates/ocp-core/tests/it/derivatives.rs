use std::sync::Arc;

use ocp_core::faer::{Mat, MatMut, mat};
use ocp_core::*;

/// A damped spring. Its hand-written derivative is off by `mistake`.
struct Spring {
    mistake: f64,
}

impl System for Spring {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(2))
    }

    fn control_dim(&self) -> usize {
        1
    }
}

impl Ode for Spring {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], _: &mut Scratch) {
        rate.copy_from_slice(&[at.state[1], at.control[0] - at.state[0]]);
    }

    fn linearize(&self, _: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        jacobian.copy_from(mat![[0.0, 1.0, 0.0], [-1.0, self.mistake, 1.0]]);
    }
}

/// A body that turns at the rates that it is given, and moves along its own x axis.
struct Spinner;

impl System for Spinner {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(0).rotation().vector(1))
    }

    fn control_dim(&self) -> usize {
        3
    }
}

impl GenericOde for Spinner {
    fn rate<S: Scalar>(&self, _: usize, q: &[S], w: &[S], rate: &mut [S]) {
        (0..3).for_each(|i| {
            rate[i] = (q[3] * w[i] + q[(i + 1) % 3] * w[(i + 2) % 3] - q[(i + 2) % 3] * w[(i + 1) % 3]) * 0.5
        });
        rate[3] = (q[0] * w[0] + q[1] * w[1] + q[2] * w[2]) * -0.5;
        rate[4] = (q[0] * q[1] + q[2] * q[3]) * 2.0;
    }
}

struct Wave;

impl GenericResidual for Wave {
    fn dim(&self) -> usize {
        2
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate<S: Scalar>(&self, knot: usize, x: &[S], u: &[S], value: &mut [S]) {
        value.copy_from_slice(&[x[0].sin() * u[1] + knot as f64, x[4].exp() * x[3]]);
    }
}

/// A simulator that gives no derivative.
struct BlackBox;

impl System for BlackBox {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(1))
    }

    fn control_dim(&self) -> usize {
        1
    }
}

impl Dynamics for BlackBox {
    fn time_step(&self) -> f64 {
        1.0
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], _: &mut Scratch) {
        next[0] = at.state[0].sin() * at.control[0].exp();
    }
}

#[test]
fn the_checker_names_a_wrong_entry() {
    for integrator in [Integrator::Euler, Integrator::SemiImplicitEuler, Integrator::Rk4] {
        check_dynamics(Discretized::new(Spring { mistake: 0.0 }, 0.1, integrator).unwrap()).unwrap();
    }
    let wrong = check_dynamics(Discretized::new(Spring { mistake: 0.01 }, 0.1, Integrator::Euler).unwrap());
    assert!(matches!(wrong, Err(Error::Mismatch { row: 1, column: 1, .. })), "{wrong:?}");
}

#[test]
fn the_checker_finds_a_space_that_contradicts_itself() {
    struct Doubling;
    impl StateSpace for Doubling {
        fn dim(&self) -> usize {
            1
        }
        fn integrate(&self, from: &[f64], step: &[f64], to: &mut [f64]) {
            to[0] = from[0] + 2.0 * step[0];
        }
    }
    struct Still;
    impl System for Still {
        fn space(&self) -> Arc<dyn StateSpace> {
            Arc::new(Doubling)
        }
        fn control_dim(&self) -> usize {
            1
        }
    }
    impl GenericOde for Still {
        fn rate<S: Scalar>(&self, _: usize, _: &[S], _: &[S], _: &mut [S]) {}
    }
    let message = check_dynamics(Still.discretize(0.1, Integrator::Euler).unwrap()).unwrap_err().to_string();
    assert!(message.contains("`difference` after `integrate`"), "{message}");
}

#[test]
fn integrators_have_their_order() {
    for (integrator, order) in [(Integrator::Euler, 1.0), (Integrator::SemiImplicitEuler, 1.0), (Integrator::Rk4, 4.0)]
    {
        let error = |steps: usize| {
            let dynamics = Discretized::new(Spring { mistake: 0.0 }, 1.0 / steps as f64, integrator).unwrap();
            let end = (0..steps).fold([1.0, 0.0], |state, _| {
                let mut next = [0.0; 2];
                dynamics.step(&Knot::new(&*dynamics.space(), &state, &[0.0]), &mut next, &mut Scratch::new());
                next
            });
            (end[0] - 1f64.cos()).hypot(end[1] + 1f64.sin())
        };
        assert!(((error(40) / error(80)).log2() - order).abs() < 0.05, "{integrator:?}");
    }
}

#[test]
fn every_kind_of_term_has_the_right_derivative_on_a_curved_space() {
    let (start, target) = ([0.0, 0.0, 0.0, 1.0, 0.0], [0.6, 0.0, 0.0, -0.8, 1.0]);
    let dense = |size| Mat::from_fn(size, size, |i, j| if i == j { 2.0 } else { 0.3 });
    let (mut obstacles, body) = (Obstacles::with_capacity(2), Body::new().sphere(Coordinates::new([4, 0, 1]), 0.2));
    obstacles.add(Obstacle::moving(Shape::Sphere { radius: 0.5 }, 0.0, [0.3; 3], [0.1; 3])).unwrap();
    for integrator in [Integrator::Euler, Integrator::Rk4] {
        let problem = Problem::builder(Spinner.discretize(0.3, integrator).unwrap(), start, 9)
            .waypoints(Waypoints::new().then(4, StateCost::new(target, 0.5), StateCost::new(target, dense(4))))
            .running_cost(ControlCost::new(dense(3)).target([0.1, 0.2, 0.3]))
            .cost(2.., ResidualCost::new(AutoDiff(Wave), dense(2)).target([1.0, 2.0]))
            .cost(.., ObstacleCost::new(body.clone(), 1.0, 10.0))
            .constraint(.., Constraint::clearance(body.clone(), 0.1))
            .constraint(.., Constraint::equal("wave", AutoDiff(Wave), [0.0; 2]))
            .obstacles(obstacles.clone());
        check_problem(&problem.build().unwrap()).unwrap();
    }
}

#[test]
fn a_black_box_gets_finite_differences() {
    let mut jacobian = Mat::zeros(1, 2);
    BlackBox.linearize(&Knot::new(&*BlackBox.space(), &[0.4], &[0.7]), jacobian.as_mut(), &mut Scratch::new());
    assert!((jacobian - 0.7f64.exp() * mat![[0.4f64.cos(), 0.4f64.sin()]]).norm_max() < 1e-9);
}
