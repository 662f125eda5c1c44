//! Prints the time of a backward pass, in µs per knot, for `cargo xtask baseline`. That also builds it on the first release.
//!
//! Its arguments are `Auto` or `Avx2`, and then any of `NxM`, `torque`, `acceleration` and `trot`.

use std::time::{Duration, Instant};

use ilqr::{Backend, Riccati};
use ocp_core::{ControlCost, Dynamics, Integrator, LqModel, Plan, Problem, StateCost};
use robots::Arm;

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

fn main() {
    let mut arguments = std::env::args().skip(1);
    let backend = if arguments.next().as_deref() == Some("Avx2") { Backend::Avx2 } else { Backend::Auto };
    for name in arguments {
        let model = match (name.as_str(), name.split_once('x')) {
            (_, Some((n, m))) => dense(n.parse().unwrap(), m.parse().unwrap(), HORIZON),
            ("torque", _) => of_arm(Arm::panda().torque(0.02, Integrator::SemiImplicitEuler).unwrap()),
            ("acceleration", _) => of_arm(Arm::panda().kinematic(0.05).unwrap()),
            _ => trot(),
        };
        let (mut riccati, mut least, end) = (Riccati::new(backend).unwrap(), Duration::MAX, Instant::now() + TURN);
        while Instant::now() < end {
            let started = Instant::now();
            riccati.gains(&model).unwrap();
            least = least.min(started.elapsed());
        }
        println!("{name} {}", 1e6 * least.as_secs_f64() / model.horizon() as f64);
    }
}

// The first release has no legs, and gets a dense model of the same size in place of what follows.
fn trot() -> LqModel {
    let (robot, mut gait) = (robots::Legged::quadruped(), robots::Gait::trot());
    gait.cycles = Some(1);
    let footsteps = robot.footsteps(&gait, &robot.standing_state().unwrap(), 0.01).unwrap();
    let problem = footsteps.builder(&Default::default()).unwrap().without_robot_limits().build().unwrap();
    problem.linearize(&footsteps.guess(&problem).unwrap()).unwrap()
}
