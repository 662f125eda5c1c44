//! The problems that the benchmarks and the comparison with Crocoddyl share, built through the public API.

pub mod clutter;
pub mod constrained;

use ocp_core::faer::{Mat, MatRef};
use ocp_core::{
    ControlCost, Discretized, Integrator, LinearDynamics, Plan, Problem, QuadraticCost, ResidualCost, StateCost,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
pub use robots::Error;
use robots::{Arm, Attitude, Gait, GaitWeights, Legged, Pose, Quadcopter, Unicycle};
use serde_json::{Value, json};

/// A problem with its first guess, and the figures from which `peer/crocoddyl_side.py` builds the same.
pub struct Benchmark {
    /// Our form of it.
    pub problem: Problem,
    /// The same for both solvers.
    pub guess: Plan,
    /// Its figures.
    pub figures: Value,
}

impl Benchmark {
    fn new(problem: Problem, figures: Value) -> robots::Result<Self> {
        let controls = vec![problem.rest_control(problem.initial_state()); problem.horizon()];
        let mut benchmark = Self { guess: Plan::from_controls(&problem, &controls)?, problem, figures };
        benchmark.figures["horizon"] = json!(controls.len());
        benchmark.figures["start"] = json!(benchmark.problem.initial_state());
        benchmark.figures["dt"] = json!(benchmark.problem.time_step());
        Ok(benchmark)
    }

    /// Dense, stable, random dynamics, and a dense cost with cross terms.
    pub fn lqr(n: usize, m: usize, horizon: usize) -> robots::Result<Self> {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut draw =
            |rows, columns| Mat::from_fn(rows, columns, |_, _| random.random_range(-1.0..1.0) / (n as f64).sqrt());
        let (a, b, root) = (0.8 * Mat::<f64>::identity(n, n) + 0.25 * draw(n, n), draw(n, m), draw(n + m, n + m));
        let hessian = ocp_linalg::product(root.as_ref(), root.transpose()) + Mat::<f64>::identity(n + m, n + m);
        let rows =
            |matrix: MatRef<'_, f64>| Vec::from_iter(matrix.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
        let figures =
            json!({ "kind": "lqr", "a": rows(a.as_ref()), "b": rows(b.as_ref()), "hessian": rows(hessian.as_ref()) });
        let problem = Problem::builder(LinearDynamics::new(a, b, 1.0)?, vec![1.0; n], horizon)
            .terminal_cost(StateCost::new(vec![0.0; n], hessian.submatrix(0, 0, n, n).to_owned()))
            .running_cost(QuadraticCost::new(hessian, vec![0.0; n + m]));
        Self::new(problem.build()?, figures)
    }

    /// With the weights that are built into Crocoddyl's unicycle.
    pub fn unicycle(horizon: usize) -> robots::Result<Self> {
        let problem = Problem::builder(
            Discretized::new(Unicycle::default(), 0.1, Integrator::Euler)?,
            [-1.0, -1.0, 1.0],
            horizon,
        )
        .cost(.., StateCost::new([0.0; 3], 100.0))
        .running_cost(ControlCost::new(1.0));
        Self::new(problem.build()?, json!({ "kind": "unicycle" }))
    }

    /// A flight to rest at the origin, with a quaternion attitude and no drag, as Crocoddyl's model has.
    pub fn quadcopter(horizon: usize) -> robots::Result<Self> {
        let (mut body, (running, last, effort)) = (Quadcopter::default(), (0.1, 1000.0, 0.1));
        body.drag = 0.0;
        let goal = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0];
        let start = [&[0.5, -0.3, -1.0], &goal[3..]].concat();
        let problem = Problem::builder(body.dynamics(Attitude::Quaternion, 0.05)?, start, horizon)
            .without_robot_limits()
            .running_cost(StateCost::new(goal, running))
            .running_cost(ControlCost::new(effort))
            .terminal_cost(StateCost::new(goal, last));
        let figures = json!({
            "kind": "quadcopter", "mass": body.mass, "inertia": body.inertia, "arm_length": body.arm_length,
            "yaw_torque": body.yaw_torque, "state_weight": running, "final_weight": last, "control_weight": effort,
        });
        Self::new(problem.build()?, figures)
    }

    /// The scenario `quadruped-trot` with no bound on its torques, for as many cycles as fit. The guess stays at the start.
    pub fn trot(horizon: usize) -> robots::Result<Self> {
        let (robot, mut weights, mut gait, dt) = (Legged::quadruped(), GaitWeights::default(), Gait::trot(), 0.01);
        // It is zero at the optimum, and Crocoddyl's side has none.
        weights.swing_height = 0.0;
        gait.cycles = Some(((horizon as f64 * dt - 2.0 * gait.pause) / gait.period).round() as usize);
        let (front, hind) = ([0.0, 0.8, -1.6], [0.0, -0.8, 1.6]);
        let start =
            robot.rest_state(Pose::from_rpy([0.0, 0.0, 0.235], [0.0; 3]), &[front, front, hind, hind].concat())?;
        let footsteps = robot.footsteps(&gait, &start, dt)?;
        let problem = footsteps.builder(&weights)?.without_robot_limits().build()?;
        let guess = footsteps.guess_at_rest(&problem)?;
        let figures = json!({
            "kind": "trot", "horizon": problem.horizon(), "start": start, "dt": dt, "cycles": gait.cycles,
            "controls": Vec::from_iter(guess.trajectory.controls()),
        });
        Ok(Self { problem, guess, figures })
    }

    /// The scenario `panda-torque`, at any horizon.
    pub fn panda_torque(horizon: usize) -> robots::Result<Self> {
        let (arm, q, tip, target) =
            (Arm::panda(), [0.3, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0], "panda_hand_tcp", [0.3, 0.5, 0.3]);
        let (running, effort, last_tip, last_state) = (0.1, 1e-3, 3000.0, [[0.1; 7], [100.0; 7]].concat());
        let start = arm.rest_state(&q)?;
        let figures = json!({
            "kind": "panda", "tip": tip, "target": target, "running_weight": running, "control_weight": effort,
            "final_tip_weight": last_tip, "final_state_weights": last_state,
        });
        let problem = Problem::builder(arm.torque(0.02, Integrator::SemiImplicitEuler)?, start.clone(), horizon)
            .without_robot_limits()
            .running_cost(ResidualCost::new(arm.position(tip)?, running).target(target))
            .running_cost(StateCost::new(start.clone(), running))
            .running_cost(ControlCost::new(effort).target(arm.gravity_torque(&q)?))
            .terminal_cost(ResidualCost::new(arm.position(tip)?, last_tip).target(target))
            .terminal_cost(StateCost::new(start, last_state));
        Self::new(problem.build()?, figures)
    }
}
