//! Parameters, outputs and failures, from a model through the solver to a tracker.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ilqr::Ilqr;
use mpc_track::{Controller, Disturbance, Options, Strategy, Tracker, simulate};
use ocp_core::faer::{MatMut, MatRef};
use ocp_core::*;
use traj_gauss::TrajectoryGaussian;

const DT: f64 = 0.1;

/// A cart with the parameter `slope`, which accelerates it.
struct Cart;

impl System for Cart {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(2))
    }

    fn control_dim(&self) -> usize {
        1
    }
}

impl GenericOde for Cart {
    fn rate<S: Scalar>(&self, _: usize, state: &[S], control: &[S], rate: &mut [S]) {
        rate.copy_from_slice(&[state[1], control[0]]);
    }

    fn rate_at<S: Scalar>(&self, at: &GenericKnot<'_, S>, rate: &mut [S]) {
        self.rate(at.index, at.state, at.control, rate);
        rate[1] += at.parameters.get("slope").map_or(0.0, |slope| slope[0]);
    }
}

/// One number of the state, less a parameter.
struct Beyond(usize, &'static str);

impl GenericResidual for Beyond {
    fn dim(&self) -> usize {
        1
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate<S: Scalar>(&self, _: usize, state: &[S], _: &[S], value: &mut [S]) {
        value[0] = state[self.0];
    }

    fn evaluate_at<S: Scalar>(&self, at: &GenericKnot<'_, S>, value: &mut [S]) {
        value[0] = at.state[self.0] - at.parameters.get(self.1).map_or(0.0, |offset| offset[0]);
    }
}

fn drive([slope, goal, speed]: [f64; 3]) -> Problem {
    let builder = Problem::builder(Cart.discretize(DT, Integrator::Rk4).unwrap(), [0.0, 0.0], 30)
        .parameter("slope", [slope])
        .parameter("goal", [goal])
        .parameter("speed", [speed])
        .running_cost(ControlCost::new(0.1))
        .terminal_cost(ResidualCost::new(AutoDiff(Beyond(0, "goal")), 1e4))
        .constraint(.., Constraint::between("speed", AutoDiff(Beyond(1, "speed")), [f64::NEG_INFINITY], [0.0]));
    builder.build().unwrap()
}

#[test]
fn parameters_set_between_ticks_reach_dynamics_costs_and_constraints() {
    let (planned, changed) = (drive([0.0, 1.0, 5.0]), drive([-0.5, 2.0, 0.8]));
    check_problem(&changed).unwrap();
    let [plan, best] = [&planned, &changed].map(|problem| Ilqr::default().solve(problem).unwrap().plan);
    let mut tracker = Tracker::new(&planned, &plan, Strategy::Replan, Options::default()).unwrap();
    let counted = allocation_counter::measure(|| {
        for (name, values) in changed.parameters().iter() {
            tracker.set_parameter(name, values).unwrap();
        }
        tracker.tick(0, &[0.0, 0.0]).unwrap();
    });
    assert_eq!(counted.count_total, 0);
    let run = simulate(&changed, &mut tracker, &Disturbance::none()).unwrap();
    assert!((run.trajectory.final_state()[0] - 2.0).abs() < 1e-3);
    assert!((run.cost.unwrap() / best.outcome.cost - 1.0).abs() < 0.01);
    let fastest = run.trajectory.states().map(|state| state[1]).fold(0.0, f64::max);
    assert!((fastest - 0.8).abs() < 1e-3, "{fastest}");

    for (name, values, cause) in
        [("gaol", &[1.0][..], "there is none"), ("goal", &[], "dimension"), ("goal", &[f64::NAN], "finite")]
    {
        let message = tracker.set_parameter(name, values).unwrap_err().to_string();
        assert!(message.contains(name) && message.contains(cause), "{message}");
    }
    assert_eq!(tracker.parameters(), changed.parameters());
    assert!(planned.with_parameters(&Parameters::default()).is_err());
}

/// The force in a spring that tows the cart.
fn tension<S: Scalar>(state: &[S], control: &[S]) -> S {
    control[0] * 2.0 + state[0].sin() * state[1]
}

/// Has the tension as its output, and counts its steps and linearisations.
#[derive(Clone, Default)]
struct Towed(Arc<[AtomicUsize; 2]>);

impl System for Towed {
    fn space(&self) -> Arc<dyn StateSpace> {
        Cart.space()
    }

    fn control_dim(&self) -> usize {
        1
    }
}

impl Dynamics for Towed {
    fn time_step(&self) -> f64 {
        DT
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        self.step_with_outputs(at, next, &mut [0.0], scratch);
    }

    fn output_dim(&self) -> usize {
        1
    }

    fn step_with_outputs(&self, at: &Knot<'_>, next: &mut [f64], outputs: &mut [f64], _: &mut Scratch) {
        self.0[0].fetch_add(1, Relaxed);
        outputs[0] = tension(at.state, at.control);
        next.copy_from_slice(&[at.state[0] + DT * at.state[1], at.state[1] + DT * outputs[0]]);
    }

    fn linearize_with_outputs(&self, at: &Knot<'_>, mut step: LinearStep<'_>, _: &mut Scratch) {
        self.0[1].fetch_add(1, Relaxed);
        let [a, b, c] = [at.state[0].cos() * at.state[1], at.state[0].sin(), 2.0];
        step.outputs[0] = tension(at.state, at.control);
        step.dynamics.copy_from(MatRef::from_row_major_array(&[[1.0, DT, 0.0], [DT * a, 1.0 + DT * b, DT * c]]));
        step.output_jacobian.copy_from(MatRef::from_row_major_array(&[[a, b, c]]));
    }
}

/// The tension, from the outputs or else afresh.
struct Tension {
    from_outputs: bool,
}

impl GenericResidual for Tension {
    fn dim(&self) -> usize {
        1
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn outputs_read(&self) -> usize {
        usize::from(self.from_outputs)
    }

    fn evaluate<S: Scalar>(&self, _: usize, state: &[S], control: &[S], value: &mut [S]) {
        value[0] = tension(state, control);
    }

    fn evaluate_at<S: Scalar>(&self, at: &GenericKnot<'_, S>, value: &mut [S]) {
        value[0] = if self.from_outputs { at.outputs[0] } else { tension(at.state, at.control) };
    }
}

/// The first output, with derivatives by finite differences.
struct BlackBox;

impl Residual for BlackBox {
    fn dim(&self) -> usize {
        1
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn outputs_read(&self) -> usize {
        1
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value[0] = at.outputs.values()[0];
    }
}

fn tow(robot: Towed, force: Arc<dyn Residual>) -> ProblemBuilder {
    Problem::builder(robot, [0.0, 0.0], 30)
        .running_cost(ControlCost::new(0.01))
        .running_cost(ResidualCost::new(force.clone(), 0.1))
        .running_cost(ResidualCost::new(force, 0.2))
        .terminal_cost(StateCost::new([2.0, 0.0], 1e3))
}

#[test]
fn terms_on_outputs_give_the_plan_and_distribution_of_terms_that_recompute_them() {
    let solve = |force: Arc<dyn Residual>| {
        let limit = Constraint::between("tension", force.clone(), [-1.0], [1.0]);
        let problem = tow(Towed::default(), force.clone()).constraint(.., limit).build().unwrap();
        check_problem(&problem).unwrap();
        let plan = Ilqr::default().solve(&problem).unwrap().plan;
        assert!(plan.converged() && plan.multipliers.at(0)[0] > 0.0);
        assert!((problem.cost(&plan.trajectory).unwrap() - plan.outcome.cost).abs() < 1e-12);
        let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default()).unwrap();
        assert_eq!(
            allocation_counter::measure(|| assert!(!tracker.tick(0, &[0.1, 0.0]).unwrap().fallback)).count_total,
            0
        );
        let spread = TrajectoryGaussian::new(&problem, &plan).unwrap().task_space(15, &*force).unwrap().std_devs()[0];
        (plan.outcome.cost, spread)
    };
    let (cost, spread) = solve(Arc::new(AutoDiff(Tension { from_outputs: false })));
    let readers: [Arc<dyn Residual>; 3] =
        [Arc::new(OutputRows::new([0])), Arc::new(AutoDiff(Tension { from_outputs: true })), Arc::new(BlackBox)];
    for reader in readers {
        let found = solve(reader);
        assert!((found.0 / cost - 1.0).abs() < 1e-8 && (found.1 / spread - 1.0).abs() < 1e-5, "{found:?}");
    }
    let message = tow(Towed::default(), Arc::new(OutputRows::new([1]))).build().unwrap_err().to_string();
    assert!(message.contains("reads 2 outputs, and the dynamics have 1"), "{message}");
}

#[test]
fn outputs_are_computed_once_for_all_the_terms_at_a_knot() {
    let robot = Towed::default();
    let problem = tow(robot.clone(), Arc::new(OutputRows::new([0]))).build().unwrap();
    let mut plan = Ilqr::default().solve(&problem).unwrap().plan;
    robot.0.iter().for_each(|count| count.store(0, Relaxed));
    // From the optimum, a solve is one rollout and one linearisation.
    Ilqr::default().refine(&problem.window(), &mut plan, Budget::iterations(5)).unwrap();
    assert_eq!(robot.0.each_ref().map(|count| count.load(Relaxed)), [30, 30]);
}

#[derive(Debug, PartialEq)]
struct Unplugged(u32);

impl std::fmt::Display for Unplugged {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "cable {} is unplugged", self.0)
    }
}

impl std::error::Error for Unplugged {}

/// The cart as dynamics, and its speed as a residual. It fails at the call that brings its count to zero.
#[derive(Clone)]
struct Flaky(Arc<AtomicUsize>);

impl Flaky {
    fn fails(&self, at: &Knot<'_>, scratch: &mut Scratch) -> bool {
        let fails = self.0.fetch_sub(1, Relaxed) == 1;
        if fails {
            scratch.fail(at, Unplugged(7));
        }
        fails
    }
}

impl System for Flaky {
    fn space(&self) -> Arc<dyn StateSpace> {
        Cart.space()
    }

    fn control_dim(&self) -> usize {
        1
    }
}

impl Dynamics for Flaky {
    fn time_step(&self) -> f64 {
        DT
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        next.copy_from_slice(&[at.state[0] + DT * at.state[1], at.state[1] + DT * at.control[0]]);
        if self.fails(at, scratch) {
            next.fill(f64::NAN);
        }
    }
}

impl Residual for Flaky {
    fn dim(&self) -> usize {
        1
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        if !self.fails(at, scratch) {
            value[0] = at.state[1];
        }
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        if !self.fails(at, scratch) {
            jacobian[(0, 1)] = 1.0;
        }
    }
}

#[test]
fn a_failure_at_any_call_reaches_the_caller_whole_and_leaves_no_trace() {
    let model = Flaky(Arc::new(AtomicUsize::new(usize::MAX)));
    let problem = Problem::builder(model.clone(), [0.0, 0.0], 4)
        .running_cost(ControlCost::new(0.1))
        .cost(.., ResidualCost::new(model.clone(), 0.1))
        .terminal_cost(StateCost::new([0.2, 0.0], 1e3))
        .constraint(.., Constraint::between("speed", model.clone(), [-1.0], [0.5]))
        .build()
        .unwrap();
    let mut solver = Ilqr::default();
    let plan = solver.solve(&problem).unwrap().plan;
    let tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default()).unwrap();
    let mut solve = || solver.solve(&problem).map(|again| assert!(again.plan == plan));
    let uses: [&mut dyn FnMut() -> Result<()>; 5] = [
        &mut solve,
        &mut || problem.cost(&plan.trajectory).map(drop),
        &mut || check_problem(&problem),
        &mut || TrajectoryGaussian::new(&problem, &plan)?.task_space(2, &model).map(drop),
        &mut || simulate(&problem, &mut tracker.clone(), &Disturbance::impulse(1, 1..2, 0.1)).map(drop),
    ];
    for work in uses {
        model.0.store(usize::MAX, Relaxed);
        work().unwrap();
        for call in 1..=usize::MAX - model.0.load(Relaxed) {
            model.0.store(call, Relaxed);
            let Err(Error::Model { source, .. }) = work() else { panic!("the failure of call {call} was lost") };
            assert_eq!(source.downcast_ref(), Some(&Unplugged(7)));
            work().unwrap();
        }
    }
}
