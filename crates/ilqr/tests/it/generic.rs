//! Generic dynamics give the interior-point method a tape. Hidden behind a plain `Ode`, the same ones are differenced.

use std::f64::consts::PI;
use std::sync::Arc;

use ilqr::{InteriorPoint, Method, Optimizer};
use ocp_core::faer::MatMut;
use ocp_core::*;

/// A pendulum on a cart, whose motor fades along the knots.
struct Crane;

/// A bead whose motor grows with the time.
struct Bead;

struct Hidden<M>(AutoDiff<M>);

macro_rules! system {
    ($model:ty, $states:literal) => {
        impl System for $model {
            fn space(&self) -> Arc<dyn StateSpace> {
                Arc::new(Space::euclidean($states))
            }

            fn control_dim(&self) -> usize {
                1
            }
        }
    };
}
system!(Crane, 4);
system!(Hidden<Crane>, 4);
system!(Bead, 1);

impl GenericOde for Crane {
    fn rate<S: Scalar>(&self, knot: usize, x: &[S], u: &[S], rate: &mut [S]) {
        let (push, (sin, cos)) = (u[0] * (1.0 - 0.004 * knot as f64), x[1].sin_cos());
        rate.copy_from_slice(&[x[2], x[3], push, -(sin * 9.81 + push * cos) / 2.0]);
    }
}

impl Ode for Hidden<Crane> {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], scratch: &mut Scratch) {
        Ode::rate(&self.0, at, rate, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        Ode::linearize(&self.0, at, jacobian, scratch);
    }
}

impl GenericOde for Bead {
    fn rate<S: Scalar>(&self, _: usize, _: &[S], _: &[S], _: &mut [S]) {
        unreachable!("the library calls `rate_at`");
    }

    fn rate_at<S: Scalar>(&self, at: &GenericKnot<'_, S>, rate: &mut [S]) {
        rate[0] = at.control[0] * at.time;
    }
}

fn carry(model: impl Ode, is_free: bool) -> Problem {
    let builder = Problem::builder(Discretized::new(model, 0.1, Integrator::Rk4).unwrap(), [0.0; 4], 45)
        .cost_per_second(.., ControlCost::new(0.3))
        .control_bounds([-1.5], [1.5])
        .constraint(.., Constraint::between("swing", Coordinates::new([1]), [-PI / 20.0], [PI / 20.0]))
        .terminal_constraint(Constraint::equal("end", Coordinates::new(0..4), [3.0, 0.0, 0.0, 0.0]));
    if is_free { builder.free_duration(1.0, 20.0).duration_cost(1.0) } else { builder }.build().unwrap()
}

#[test]
fn a_tape_and_differences_take_the_same_way_to_one_plan() {
    let mut solver = Optimizer::default();
    for is_free in [false, true] {
        let taped = solver.solve(&carry(AutoDiff(Crane), is_free)).unwrap();
        let plain = solver.solve(&carry(Hidden(AutoDiff(Crane)), is_free)).unwrap();
        let (ours, theirs) = (&taped.outcome, &plain.outcome);
        assert!(taped.converged() && plain.converged() && ours.iterations.abs_diff(theirs.iterations) <= 1);
        assert!((ours.cost / theirs.cost - 1.0).abs() < 1e-7 && (taped.duration() - plain.duration()).abs() < 1e-5);
    }
}

#[test]
fn a_warmed_up_solve_on_a_tape_allocates_nothing() {
    let (problem, mut solver) = (carry(AutoDiff(Crane), true), InteriorPoint::default());
    let mut plans = [Plan::at_rest(&problem), Plan::at_rest(&problem)];
    let [_, warm] = plans.each_mut().map(|plan| {
        allocation_counter::measure(|| solver.refine(&problem.window(), plan, Budget::iterations(200)).unwrap())
    });
    assert!(plans[1].converged() && warm.count_total == 0, "{warm:?}");
}

#[test]
fn a_model_that_reads_the_clock_has_the_right_least_time() {
    let problem = Problem::builder(Bead.discretize(0.05, Integrator::Rk4).unwrap(), [0.0], 20)
        .control_bounds([-1.0], [1.0])
        .terminal_constraint(Constraint::equal("end", Coordinates::new([0]), [4.5]))
        .free_duration(0.1, 10.0)
        .duration_cost(1.0);
    let plan = ilqr::solve(&problem.build().unwrap()).unwrap();
    // At full thrust it has gone half the square of the time.
    assert!(plan.converged() && (plan.duration() - 3.0).abs() < 1e-5, "{:?}", plan.outcome);
}

/// A mass on a line, with one of some forces that have a slope where the chain rule finds none.
#[derive(Clone, Copy, Debug)]
enum Cart {
    Free,
    Drag,
    Power,
    Friction,
    Bearing,
    Logistic,
}
system!(Cart, 2);

impl GenericOde for Cart {
    fn rate<S: Scalar>(&self, _: usize, x: &[S], u: &[S], rate: &mut [S]) {
        let force = match self {
            Self::Free => S::from(0.0),
            Self::Drag => x[1] * (x[1] * x[1]).sqrt(),
            Self::Power => x[1].abs().powf(1.5),
            Self::Friction => (x[0] * 100.0 + 400.0).tanh(),
            Self::Bearing => S::from(1.0).atan2(x[0]),
            Self::Logistic => ((x[0] * 100.0 + 800.0).exp() + 1.0).recip(),
        };
        rate.copy_from_slice(&[x[1], u[0] - force * 0.2]);
    }
}

/// The same with differences for every derivative.
struct Differenced(Cart);
system!(Differenced, 2);

impl Ode for Differenced {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], _: &mut Scratch) {
        self.0.rate(at.index, at.state, at.control, rate);
    }
}

fn travel(model: impl Ode, integrator: Integrator, (dt, steps): (f64, usize), distance: f64) -> ProblemBuilder {
    Problem::builder(Discretized::new(model, dt, integrator).unwrap(), [0.0; 2], steps)
        .control_bounds([-distance], [distance])
        .terminal_constraint(Constraint::equal("end", Coordinates::new(0..2), [distance, 0.0]))
}

#[test]
fn from_rest_the_least_time_is_found_as_soon_in_any_unit_of_length() {
    for distance in [1e-3, 1.0, 30.0, 1e3, 1e5] {
        for (guess, steps) in [(1.0, 16), (3.0, 50), (1.0, 100), (3.0, 100)] {
            let builder = travel(AutoDiff(Cart::Free), Integrator::Rk4, (guess / steps as f64, steps), distance);
            let plan = ilqr::solve(&builder.free_duration(0.1, 10.0).duration_cost(1.0).build().unwrap()).unwrap();
            let is_right = plan.converged() && (plan.duration() - 2.0).abs() < 1e-3;
            assert!(is_right && plan.outcome.iterations <= 30, "{distance}, {guess}, {steps}: {:?}", plan.outcome);
        }
    }
}

#[test]
fn differences_stand_in_where_the_chain_rule_gives_no_number() {
    let solve = |builder: ProblemBuilder, method: Method, is_free: bool| {
        let builder = builder.cost_per_second(.., ControlCost::new(1.0));
        let builder = if is_free { builder.free_duration(1.0, 10.0).duration_cost(1.0) } else { builder };
        let mut options = ilqr::Options::default();
        options.method = method;
        let plan = Optimizer::new(options).unwrap().solve(&builder.build().unwrap()).unwrap();
        assert!(plan.converged(), "{:?}", plan.outcome);
        plan.outcome.cost
    };
    for cart in [Cart::Drag, Cart::Power, Cart::Friction, Cart::Bearing, Cart::Logistic] {
        for integrator in [Integrator::Euler, Integrator::Rk4] {
            for (method, is_free) in [(Method::Ilqr, false), (Method::InteriorPoint, false), (Method::Auto, true)] {
                let generic = solve(travel(AutoDiff(cart), integrator, (0.2, 20), 1.0), method, is_free);
                let plain = solve(travel(Differenced(cart), integrator, (0.2, 20), 1.0), method, is_free);
                assert!((generic / plain - 1.0).abs() < 1e-4, "{cart:?}, {method:?}: {generic} and {plain}");
            }
        }
    }
}
