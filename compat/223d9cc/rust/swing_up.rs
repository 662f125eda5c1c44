//! A robot of your own: check it, swing it up, and track the plan through a push.

use ilqr::Ilqr;
use mpc_track::{Disturbance, Options, Strategy, Tracker, simulate};
use ocp_core::{ControlCost, GenericOde, Integrator, Plan, Problem, StateCost, Trajectory, check_problem};
use robot_cartpole::CartPole;

fn main() -> ocp_core::Result<()> {
    let (hanging, upright) = ([0.0, std::f64::consts::PI, 0.0, 0.0], [0.0; 4]);
    let problem = Problem::builder(CartPole::default().discretize(0.02, Integrator::Rk4)?, hanging, 150)
        .running_cost(ControlCost::new(0.01))
        .running_cost(StateCost::new(upright, [1.0, 0.0, 0.01, 0.01]))
        .cost(100.., StateCost::new(upright, 10.0))
        .terminal_cost(StateCost::new(upright, 1000.0))
        .build()?;
    check_problem(&problem)?;

    // The solver is local, so show it the way up. The guess need not obey the dynamics.
    let rising =
        Vec::from_iter((0..=150).map(|knot| [0.0, hanging[1] * (1.0 - f64::from(knot) / 100.0).max(0.0), 0.0, 0.0]));
    let guess = Plan::from_trajectory(&problem, Trajectory::new(&rising, &[[0.0]; 150])?)?;
    let plan = Ilqr::default().solve_from(&problem, guess)?.plan;
    println!(
        "{} after {} iterations, at a cost of {:.2}",
        plan.outcome.stop, plan.outcome.iterations, plan.outcome.cost
    );

    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default())?;
    let run = simulate(&problem, &mut tracker, &Disturbance::impulse(40, 2..4, 0.5))?;
    let tilt = run.trajectory.final_state()[1].cos().acos();
    println!("After a push, the pole ends {tilt:.4} rad from upright");
    assert!(plan.converged() && tilt < 0.01);
    Ok(())
}
