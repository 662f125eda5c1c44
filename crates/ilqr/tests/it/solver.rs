use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use ilqr::{Backend, Ilqr, Options};
use ocp_core::*;
use robots::{Pendulum, Unicycle};

fn drive(start: [f64; 3], goal: [f64; 3]) -> ProblemBuilder {
    Problem::builder(Discretized::new(Unicycle::default(), 0.1, Integrator::Rk4).unwrap(), start, 40)
        .running_cost(ControlCost::new(0.1))
        .terminal_cost(StateCost::new(goal, 300.0))
}

fn parking() -> ProblemBuilder {
    drive([-1.0, -1.0, 1.0], [2.0, 2.0, 0.0])
}

fn cost_of(problem: &Problem, controls: &[Vec<f64>]) -> f64 {
    let mut plan = Plan::from_controls(problem, controls).unwrap();
    Ilqr::default().refine(&problem.window(), &mut plan, Budget::iterations(0)).unwrap();
    plan.outcome.cost
}

#[test]
fn no_control_of_a_converged_plan_can_lower_the_cost() {
    let problem = parking().build().unwrap();
    let plan = Ilqr::default().solve(&problem).unwrap().plan;
    let controls: Vec<Vec<f64>> = plan.trajectory.controls().map(Into::into).collect();
    assert!(plan.converged() && (cost_of(&problem, &controls) - plan.outcome.cost).abs() < 1e-12);
    for (index, nudge) in (0..80).flat_map(|index| [(index, 1e-3), (index, -1e-3)]) {
        let mut nudged = controls.clone();
        nudged[index / 2][index % 2] += nudge;
        assert!(cost_of(&problem, &nudged) > plan.outcome.cost);
    }
}

#[test]
fn the_value_function_predicts_the_cost_from_a_nearby_state() {
    let problem = parking().build().unwrap();
    let solution = Ilqr::default().solve(&problem).unwrap();
    let cost_from = |shift: f64| {
        Ilqr::default().solve(&problem.remainder(0, &[-1.0 + shift, -1.0, 1.0]).unwrap()).unwrap().plan.outcome.cost
    };
    assert!(((cost_from(1e-3) - cost_from(-1e-3)) / 2e-3 - solution.value.gradient(0)[0]).abs() < 1e-4);
}

#[test]
fn a_guess_of_states_has_its_gaps_closed() {
    let problem =
        Problem::builder(Discretized::new(Pendulum::default(), 0.05, Integrator::Euler).unwrap(), [PI, 0.0], 60)
            .running_cost(ControlCost::new(0.3))
            .terminal_cost(StateCost::new([0.0; 2], 300.0))
            .build()
            .unwrap();
    let line = Vec::from_iter((0..=60).map(|knot| [PI * (1.0 - f64::from(knot) / 60.0), 0.0]));
    let guess = Plan::from_trajectory(&problem, Trajectory::new(&line, &[[0.0]; 60]).unwrap()).unwrap();
    let plan = Ilqr::default().solve_from(&problem, guess).unwrap().plan;
    let controls: Vec<Vec<f64>> = plan.trajectory.controls().map(Into::into).collect();
    assert!(plan.converged() && plan.outcome.gap == 0.0 && plan.trajectory.final_state()[0].cos() > 0.95);
    assert!((cost_of(&problem, &controls) / plan.outcome.cost - 1.0).abs() < 1e-9);
}

#[test]
fn a_heading_that_crosses_pi_takes_the_short_way() {
    let plan = Ilqr::default().solve(&drive([0.0, 0.0, 3.0], [0.0, 0.0, -3.0]).build().unwrap()).unwrap().plan;
    assert!((plan.trajectory.final_state()[2] - (TAU - 3.0)).abs() < 1e-3);
}

#[test]
fn the_default_guess_leaves_a_saddle_point() {
    let beside = drive([0.0; 3], [0.0, 1.0, 0.0]).build().unwrap();
    let plan = Ilqr::default().solve(&beside).unwrap().plan;
    assert!(plan.converged() && (plan.trajectory.final_state()[1] - 1.0).abs() < 0.05);
}

#[test]
fn one_slow_iteration_costs_one_solve_and_a_slow_model_is_seldom_tried() {
    let clock = SlowCost::default();
    let (slow, quick, mut solver) =
        (parking().terminal_cost(clock.clone()).build().unwrap(), parking().build().unwrap(), Ilqr::default());
    // As a tracker's set-up does. It evaluates the costs once.
    slow.cost_unit().unwrap();
    let mut iterations = |problem: &Problem| {
        let (mut plan, budget) =
            (Plan::at_rest(problem), Budget::iterations(2).until(&clock, clock.now() + Duration::from_micros(500)));
        solver.refine(&problem.window(), &mut plan, budget).unwrap();
        plan.outcome.iterations
    };
    assert_eq!([&slow, &quick, &quick].map(&mut iterations), [1, 0, 2]);
    assert!((0..200).map(|_| iterations(&slow)).sum::<usize>() <= 10);
}

#[test]
fn it_says_why_it_stopped() {
    let (problem, mut costs) = (parking().build().unwrap(), Vec::new());
    let observer = |iteration: &ilqr::Iteration| {
        costs.push(iteration.cost);
        if iteration.number == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let interrupted = Ilqr::default().solve_observed(&problem, Plan::at_rest(&problem), observer).unwrap().plan;
    assert_eq!((interrupted.outcome.stop, costs.len(), costs[2]), (Stop::Interrupted, 3, interrupted.outcome.cost));
    assert!(costs.is_sorted_by(|a, b| a > b));

    let mut options = Options::default();
    options.max_iterations = 2;
    assert_eq!(Ilqr::new(options).unwrap().solve(&problem).unwrap().plan.outcome.stop, Stop::IterationLimit);
    let finished = Ilqr::default().solve_from(&problem, interrupted).unwrap().plan;
    let again = Ilqr::default().solve_from(&problem, finished).unwrap().plan;
    assert_eq!((again.outcome.stop, again.outcome.iterations), (Stop::Converged, 1));
}

/// Its gradient is `slope`, and its value is `value`, whatever the knot.
struct Liar {
    value: f64,
    slope: f64,
}

impl Cost for Liar {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, _: &Knot<'_>, _: &mut Scratch) -> f64 {
        self.value
    }

    fn expand(&self, _: &Knot<'_>, sum: &mut Expansion<'_>, _: &mut Scratch) {
        sum.gradient_mut()[0] += self.slope;
    }
}

#[test]
fn bad_models_stall_or_fail_and_harm_no_later_solve() {
    let (good, mut solver) = (parking().build().unwrap(), Ilqr::default());
    let expected = solver.solve(&good).unwrap().plan;
    let mut with = |value, slope| solver.solve(&parking().cost(7..=7, Liar { value, slope }).build().unwrap());
    assert_eq!(with(0.0, 50.0).unwrap().plan.outcome.stop, Stop::Stalled);
    assert!(matches!(with(f64::NAN, 0.0), Err(Error::Diverged { knot: 7, .. })));
    assert!(matches!(with(0.0, f64::NAN), Err(Error::Diverged { knot: 7, .. })));
    assert_eq!(solver.solve(&good).unwrap().plan, expected);
}

/// A clock, and a cost whose every linearisation takes a millisecond by it.
#[derive(Clone, Default)]
struct SlowCost(Arc<AtomicU64>);

impl Clock for SlowCost {
    fn now(&self) -> Duration {
        Duration::from_millis(self.0.load(Ordering::Relaxed))
    }
}

impl Cost for SlowCost {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, _: &Knot<'_>, _: &mut Scratch) -> f64 {
        0.0
    }

    fn expand(&self, _: &Knot<'_>, _: &mut Expansion<'_>, _: &mut Scratch) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

#[test]
fn it_starts_no_iteration_that_would_miss_the_deadline() {
    let clock = SlowCost::default();
    let (problem, mut solver) = (parking().terminal_cost(clock.clone()).build().unwrap(), Ilqr::default());
    let mut limited = Plan::at_rest(&problem);
    solver.refine(&problem.window(), &mut limited, Budget::iterations(3)).unwrap();
    for (allowed, iterations) in [(3500, 3), (900, 0)] {
        let (mut plan, deadline) = (Plan::at_rest(&problem), clock.now() + Duration::from_micros(allowed));
        solver.refine(&problem.window(), &mut plan, Budget::iterations(99).until(&clock, deadline)).unwrap();
        assert_eq!((plan.outcome.stop, plan.outcome.iterations), (Stop::Deadline, iterations));
        assert!(clock.now() <= deadline);
        assert_eq!(plan.trajectory == limited.trajectory, iterations == 3);
    }
}

#[test]
fn a_warmed_up_solve_allocates_nothing() {
    let limit = Constraint::between("lane", Coordinates::new([1]), [-2.0], [1.5]);
    let problem = parking().control_bounds([-1.2; 2], [1.2; 2]).constraint(.., limit).build().unwrap();
    for backend in Backend::available() {
        let mut options = Options::default();
        options.backend = backend;
        let mut solver = Ilqr::new(options).unwrap();
        let guess = || Plan::from_trajectory(&problem, Trajectory::constant(40, &[0.5; 3], &[0.1; 2])).unwrap();
        solver.refine(&problem.window(), &mut guess(), Budget::iterations(500)).unwrap();
        let mut plan = guess();
        let counted = allocation_counter::measure(|| {
            solver.refine(&problem.window(), &mut plan, Budget::iterations(500)).unwrap()
        });
        assert!(plan.converged() && plan.outcome.iterations > 5);
        assert_eq!(counted.count_total, 0, "{backend:?}");
    }
}

fn swing_up() -> Problem {
    Problem::builder(Discretized::new(Pendulum::default(), 0.05, Integrator::Euler).unwrap(), [PI, 0.0], 200)
        .running_cost(ControlCost::new(0.3))
        .running_cost(StateCost::new([0.0; 2], 0.1))
        .terminal_cost(StateCost::new([0.0; 2], 300.0))
        .build()
        .unwrap()
}

#[test]
fn a_whole_solve_reaches_the_plain_iterations_optimum_far_sooner_and_its_iterations_allocate_nothing() {
    let (problem, mut solver) = (swing_up(), Ilqr::default());
    let mut plain = Plan::at_rest(&problem);
    solver.refine(&problem.window(), &mut plain, Budget::iterations(1000)).unwrap();
    let whole = solver.solve(&problem).unwrap().plan.outcome;
    assert!(
        plain.converged() && whole.stop == Stop::Converged && 3 * whole.iterations < plain.outcome.iterations,
        "{whole:?}"
    );
    assert!((-1e-6..=1e-9).contains(&(whole.cost - plain.outcome.cost)));

    let mut allocations = |iterations: usize| {
        let stop = |iteration: &ilqr::Iteration| {
            if iteration.number == iterations { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        allocation_counter::measure(|| drop(solver.solve_observed(&problem, Plan::at_rest(&problem), stop))).count_total
    };
    assert_eq!(allocations(2), allocations(25));
}

#[test]
fn a_batch_gives_what_single_solves_give_and_multi_start_the_best_of_them() {
    let problems = Vec::from_iter((0..7).map(|goal| drive([0.0; 3], [f64::from(goal), 1.0, 0.0]).build().unwrap()));
    let alone = problems.iter().map(|problem| Ilqr::default().solve(problem).map(|solution| solution.plan));
    assert_eq!(Ilqr::default().solve_all(problems.iter().map(|problem| (problem, None))), Vec::from_iter(alone));

    let problem = swing_up();
    let guesses = [6.0, 0.0, -1.0, 1e200].map(|torque| Plan::from_controls(&problem, &[[torque]; 200]).unwrap());
    let results = Ilqr::default().solve_all(guesses.clone().map(|guess| (&problem, Some(guess))));
    let costs = Vec::from_iter(results.iter().flatten().map(|plan| plan.outcome.cost));
    assert!(results[3].is_err() && costs.iter().any(|cost| (cost - costs[0]).abs() > 1.0), "{costs:?}");
    let best = Ilqr::default().solve_best(&problem, guesses).unwrap();
    assert_eq!(best.outcome.cost, costs.into_iter().fold(f64::INFINITY, f64::min));
    assert!(Ilqr::default().solve_best(&problem, []).is_err());
}
