use mpc_track::{Controller, Options, Strategy, Tracker};
use robots::{Gait, GaitWeights, Legged};

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (robot, mut gait) = (Legged::quadruped(), Gait::trot());
    gait.cycles = None;
    let start = robot.standing_state()?;
    let footsteps = robot.footsteps(&gait, &start, 0.01)?;
    let problem = footsteps.builder(&GaitWeights::default())?.build()?;
    let plan = ilqr::Ilqr::default().solve_from(&problem, footsteps.guess(&problem)?)?.plan;

    let mut options = Options::default();
    (options.horizon, options.max_iterations) = (25, 2);
    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, options)?;
    tracker.steer([0.3, 0.0], 0.5)?;
    println!("{:.2?}", tracker.tick(0, &start)?.control);
    Ok(())
}
