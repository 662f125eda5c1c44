use std::time::Duration;

use mpc_track::{Controller, Options, Strategy, Tracker};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scenario = pilqr::Scenario::bundled("quadcopter")?;
    let (problem, plan) = (scenario.problem(), scenario.solve()?);
    let mut options = Options::default();
    options.deadline = Some(Duration::from_millis(2));
    let mut tracker = Tracker::new(problem, &plan, Strategy::Value, options)?;

    for tick in 0..100 {
        let measured = plan.trajectory.state(tick); // Your state estimate goes here.
        let command = tracker.tick(tick, measured)?;
        println!("{:.2?}, late: {}, fallback: {}", command.control, command.timed_out(), command.fallback);

        // A faster inner loop can correct the control between ticks, with no solve.
        let corrected = tracker.feedback(Duration::from_millis(1), measured)?;
        assert!(corrected.iter().all(|u| u.is_finite()));
    }
    Ok(())
}
