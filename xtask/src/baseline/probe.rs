//! What both sides time. It is built on the last release too, so it uses only that API.

use std::time::{Duration, Instant};

use benches::Benchmark;
use ilqr::{Backend, Riccati};
use ocp_core::{ControlCost, Dynamics, Integrator, LqModel, Plan, Problem, StateCost};
use robots::Arm;
use traj_gauss::TrajectoryGaussian;

const HORIZON: usize = 30;
const TURN: Duration = Duration::from_millis(4);

/// Stable dynamics that differ at each knot, and a cost with cross terms.
fn dense(n: usize, m: usize, horizon: usize) -> LqModel {
    let mut model = LqModel::zeros(horizon, n, m);
    for knot in 0..=horizon {
        let wave = |i: usize, j: usize| ((knot + 7 * i * j + 3 * (i + j)) as f64).sin() / (n + m) as f64;
        let size = model.gradient(knot).len();
        for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
            model.hessian_mut(knot)[(i, j)] = f64::from(i == j) + 0.5 * wave(i, j);
            model.gradient_mut(knot)[i] = wave(i, 1);
            if knot < horizon && i < n {
                model.dynamics_mut(knot)[(i, j)] = 0.8 * f64::from(i == j) + wave(i + 1, 2 * j);
            }
        }
    }
    model
}

fn of_arm(dynamics: impl Dynamics) -> LqModel {
    let start = Arm::panda().rest_state(&[0.3, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0]).unwrap();
    let builder = Problem::builder(dynamics, start, HORIZON).without_robot_limits().running_cost(ControlCost::new(0.1));
    let problem = builder.cost(.., StateCost::new([0.0; 14], 1.0)).build().unwrap();
    problem.linearize(&Plan::at_rest(&problem)).unwrap()
}

fn trot() -> LqModel {
    let Benchmark { problem, guess, .. } = Benchmark::trot(80).unwrap();
    problem.linearize(&guess).unwrap()
}

/// The seconds of the fastest of at least three runs.
fn least_seconds<R>(mut work: impl FnMut() -> R) -> f64 {
    let (mut least, mut runs, end) = (Duration::MAX, 0, Instant::now() + TURN);
    while runs < 3 || Instant::now() < end {
        let started = Instant::now();
        std::hint::black_box(work());
        (least, runs) = (least.min(started.elapsed()), runs + 1);
    }
    least.as_secs_f64()
}

/// Prints a backward pass's µs per knot.
fn time_pass(name: &str, backend: Backend) {
    let model = match (name, name.split_once('x')) {
        (_, Some((n, m))) => dense(n.parse().unwrap(), m.parse().unwrap(), HORIZON),
        ("torque", _) => of_arm(Arm::panda().torque(0.02, Integrator::SemiImplicitEuler).unwrap()),
        ("acceleration", _) => of_arm(Arm::panda().kinematic(0.05).unwrap()),
        _ => trot(),
    };
    let mut riccati = Riccati::new(backend).unwrap();
    let seconds = least_seconds(|| riccati.gains(&model).map(drop).unwrap());
    println!("{}", 1e6 * seconds / model.horizon() as f64);
}

/// Prints a bundled plan's ms, iterations and cost, and its distribution's ms.
fn time_plan(name: &str) {
    let scenario = pilqr::Scenario::bundled(name).unwrap();
    let plan = scenario.solve().unwrap();
    let solving = least_seconds(|| scenario.solve().unwrap());
    let spreading = least_seconds(|| TrajectoryGaussian::new(scenario.problem(), &plan).unwrap());
    println!("{} {} {} {}", 1e3 * solving, plan.outcome.iterations, plan.outcome.cost, 1e3 * spreading);
}

/// The arguments are `plans`, `Auto` or `Avx2`, and then the name to time.
pub fn run(arguments: Vec<String>) {
    let [kind, name] = &arguments[..] else { return };
    match kind.as_str() {
        "plans" => time_plan(name),
        "Avx2" => time_pass(name, Backend::Avx2),
        _ => time_pass(name, Backend::Auto),
    }
}
