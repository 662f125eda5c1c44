//! The interior-point method, the choice of method, and what a whole solve promises whichever it takes.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use ilqr::{Cancel, Ilqr, InteriorPoint, Method, Optimizer, Options};
use ocp_core::*;
use robots::Unicycle;

const METHODS: [Method; 2] = [Method::Ilqr, Method::InteriorPoint];

fn optimizer(method: Method, change: impl FnOnce(&mut Options)) -> Optimizer {
    let mut options = Options::default();
    options.method = method;
    change(&mut options);
    Optimizer::new(options).unwrap()
}

/// A drive of four seconds whose sideways reach is limited.
fn drive(steps: usize) -> ProblemBuilder {
    let dt = 4.0 / steps as f64;
    Problem::builder(Discretized::new(Unicycle::default(), dt, Integrator::Rk4).unwrap(), [0.0, 0.0, 1.2], steps)
        .running_cost(ControlCost::new(10.0 * dt))
        .terminal_cost(StateCost::new([2.0, 0.0, 0.0], 100.0))
        .constraint(.., Constraint::between("kerb", Coordinates::new([1]), [-0.1], [0.1]))
}

fn largest_gain(plan: &Plan) -> f64 {
    (0..plan.horizon()).map(|knot| plan.gains.at(knot).norm_max()).fold(0.0, f64::max)
}

#[test]
fn both_methods_give_one_plan_and_gains_that_no_penalty_changes() {
    let problem = drive(40).build().unwrap();
    let newton = optimizer(Method::InteriorPoint, |_| {}).solve(&problem).unwrap();
    assert!(newton.converged() && (0..40).any(|knot| newton.multipliers.at(knot)[0] > 0.1));
    for penalty in [1.0, 1e3, 1e7] {
        let tighten = |options: &mut Options| (options.initial_penalty, options.tolerance) = (penalty, 1e-12);
        let plan = optimizer(Method::Ilqr, tighten).solve(&problem).unwrap();
        assert!(plan.converged() && (plan.outcome.cost / newton.outcome.cost - 1.0).abs() < 1e-4, "{:?}", plan.outcome);
        let differences = (0..40).map(|knot| (plan.gains.at(knot) - newton.gains.at(knot)).norm_max());
        assert!(differences.fold(0.0, f64::max) < 0.01 * largest_gain(&newton), "at a penalty of {penalty}");
    }
    assert!(largest_gain(&newton) < 100.0, "{}", largest_gain(&newton));
}

#[test]
fn a_problem_with_no_constraint_gets_ilqrs_plan() {
    let dynamics = Discretized::new(Unicycle::default(), 0.1, Integrator::Rk4).unwrap();
    let builder = Problem::builder(dynamics, [0.0; 3], 30).running_cost(ControlCost::new(1.0));
    let problem = builder.terminal_cost(StateCost::new([2.0, 1.0, 0.0], 100.0)).build().unwrap();
    assert_eq!(ilqr::solve(&problem).unwrap(), Ilqr::default().solve(&problem).unwrap().plan);
}

#[test]
fn a_warmed_up_solve_allocates_nothing_and_memory_is_linear_in_the_horizon() {
    let memory = |steps: usize| {
        let problem = drive(steps).free_duration(1.0, 9.0).duration_cost(1.0).build().unwrap();
        let (mut solver, mut plans) = (InteriorPoint::default(), [Plan::at_rest(&problem), Plan::at_rest(&problem)]);
        let [cold, warm] = plans.each_mut().map(|plan| {
            allocation_counter::measure(|| solver.refine(&problem.window(), plan, Budget::iterations(200)).unwrap())
        });
        assert!(plans[1].converged() && plans[1].outcome.iterations > 5, "{:?}", plans[1].outcome);
        assert_eq!(warm.count_total, 0);
        cold.bytes_max as f64
    };
    assert!(memory(400) < 10.0 * memory(40));
}

#[test]
fn a_free_plan_has_a_counterpart_at_another_tick() {
    let problem = drive(40).free_duration(1.0, 9.0).duration_cost(5.0).build().unwrap();
    let plan = ilqr::solve(&problem).unwrap();
    let (resampled, at_tick) = Optimizer::default().at_tick(&problem, &plan, 0.02).unwrap();
    assert!(at_tick.converged() && resampled.time_step() == 0.02);
    assert!((0.0..0.02).contains(&(at_tick.duration() - plan.duration())));
    let (ends, free_ends) = (at_tick.trajectory.final_state(), plan.trajectory.final_state());
    assert!(ends.iter().zip(free_ends).all(|(a, b)| (a - b).abs() < 0.01), "{ends:?} {free_ends:?}");
}

#[test]
fn a_free_duration_is_refused_where_it_cannot_work() {
    for (shortest, longest) in [(2.0, 1.0), (0.0, 1.0), (-1.0, 1.0), (f64::NAN, 1.0)] {
        assert!(drive(10).free_duration(shortest, longest).build().is_err(), "{shortest} to {longest}");
    }
    let free = drive(10).free_duration(1.0, 9.0).build().unwrap();
    assert!(Ilqr::default().solve(&free).unwrap_err().to_string().contains("cannot choose a duration"));
    let plan = ilqr::solve(&free).unwrap();
    let (state, path) = (plan.trajectory.state(3), &plan.trajectory);
    let refusals = [free.remainder(3, state).err(), free.cost(path).err(), free.step(3, state, path.control(3)).err()];
    assert!(refusals.iter().all(|error| error.as_ref().unwrap().to_string().contains("fixed_for")));
    let in_milliseconds = Optimizer::default().at_tick(&free, &plan, 20.0).err().unwrap();
    assert!(in_milliseconds.to_string().contains("in seconds"));
    let stepped = LinearDynamics::new(faer::mat![[1.0]], faer::mat![[1.0]], 1.0).unwrap();
    assert!(Problem::builder(stepped, [0.0], 5).free_duration(1.0, 9.0).build().is_err());
}

#[test]
fn a_solve_stops_for_its_time_limit_a_cancellation_or_its_observer() {
    let problem = drive(40).build().unwrap();
    for method in METHODS {
        let late = optimizer(method, |options| options.time_limit = Some(Duration::from_nanos(1)));
        assert_eq!(late.clone().solve(&problem).unwrap().outcome.stop, Stop::Deadline);

        let asked = Arc::new(AtomicUsize::new(0));
        let cancel = Cancel::when(move || asked.fetch_add(1, Ordering::Relaxed) >= 5);
        let outcome = optimizer(method, |options| options.cancel = cancel).solve(&problem).unwrap().outcome;
        assert!(outcome.stop == Stop::Interrupted && outcome.iterations <= 5, "{outcome:?}");

        let third =
            |step: &ilqr::Iteration| if step.number == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let outcome = optimizer(method, |_| {}).solve_observed(&problem, None, third).unwrap().outcome;
        assert_eq!((outcome.stop, outcome.iterations), (Stop::Interrupted, 3));
    }
}
