//! Plan a reach for the Panda under torque control, read its distribution, and track it through a push.

use ilqr::Ilqr;
use mpc_track::{Disturbance, Options, Strategy, Tracker, simulate};
use ocp_core::{ControlCost, Integrator, Problem, ResidualCost, StateCost};
use robots::Arm;
use traj_gauss::TrajectoryGaussian;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (panda, q, goal) = (Arm::panda(), [0.3, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0], [0.3, 0.5, 0.3]);
    let (start, hand) = (panda.rest_state(&q)?, panda.position("panda_hand_tcp")?);
    let problem = Problem::builder(panda.torque(0.02, Integrator::SemiImplicitEuler)?, start.clone(), 150)
        .running_cost(ControlCost::new(1e-3).target(panda.gravity_torque(&q)?))
        .running_cost(StateCost::new(start.clone(), 0.1))
        .terminal_cost(StateCost::new(start, [[0.0; 7], [100.0; 7]].concat()))
        .terminal_cost(ResidualCost::new(hand.clone(), 1e4).target(goal))
        .build()?;
    let plan = Ilqr::default().solve(&problem)?.plan;
    println!("{} after {} iterations", plan.outcome.stop, plan.outcome.iterations);

    let gaussian = TrajectoryGaussian::new(&problem, &plan)?;
    for knot in [75, 150] {
        println!("The hand's spread at knot {knot}: {:.3?} m", gaussian.task_space(knot, &hand)?.std_devs());
    }

    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default())?;
    let run = simulate(&problem, &mut tracker, &Disturbance::impulse(40, 7..14, 1.0))?;
    let reached = panda.pose("panda_hand_tcp", &run.trajectory.final_state()[..7])?.position;
    println!("After a push, the hand ends at {reached:.3?}");
    assert!(plan.converged() && (0..3).all(|i| (reached[i] - goal[i]).abs() < 0.01));
    Ok(())
}
