use mpc_track::{Controller, Options, Strategy, Tracker};
use ocp_core::{ControlCost, Problem, ResidualCost, StateCost};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let panda = robots::Arm::panda();
    let start = panda.rest_state(&[0.3, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0])?;
    let hand = panda.position("panda_hand_tcp")?;
    let problem = Problem::builder(panda.kinematic(0.05)?, start.clone(), 100)
        .running_cost(ControlCost::new(0.1))
        .cost(.., StateCost::new(start.clone(), 0.1))
        .terminal_cost(ResidualCost::new(hand.clone(), 1e4).target([0.3, 0.5, 0.3]))
        .build()?;
    let plan = ilqr::Ilqr::default().solve(&problem)?.plan;
    assert!(plan.converged());

    let gaussian = traj_gauss::TrajectoryGaussian::new(&problem, &plan)?;
    println!("halfway, the hand is free by {:.2?} m", gaussian.task_space(50, &hand)?.std_devs());

    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default())?;
    println!("first control: {:.2?}", tracker.tick(0, &start)?.control);
    Ok(())
}
