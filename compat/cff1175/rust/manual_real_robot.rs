use mpc_track::{Controller, Goal, Strategy};

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scenario = pilqr::Scenario::bundled("panda-torque")?;
    let plan = scenario.solve()?;
    let mut options = scenario.tracker_options().clone();
    options.delay = 0.03;
    options.adapt = true;
    let mut tracker = scenario.tracker_with(&plan, Strategy::Value, options)?;

    for tick in 0..100 {
        let mut part = Goal::at([0.3, 0.5 - 0.001 * tick as f64, 0.3]); // On a conveyor.
        part.velocity = [0.0, -0.05, 0.0];
        tracker.move_goal(part)?;

        let measured = plan.trajectory.state(tick); // Your state estimate goes here.
        let applied = tracker.tick(tick, measured)?.control.to_vec(); // After your driver's own limits.
        tracker.report_applied(&applied)?;
    }
    for (name, values) in tracker.estimates() {
        println!("{name}: {values:.3?}");
    }
    Ok(())
}
