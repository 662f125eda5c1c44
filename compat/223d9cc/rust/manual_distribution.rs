use ocp_core::faer::Mat;
use traj_gauss::{Monitor, Observation, TrajectoryGaussian};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scenario = pilqr::Scenario::bundled("panda-torque")?;
    let plan = scenario.solve()?;
    let gaussian = TrajectoryGaussian::new(scenario.problem(), &plan)?;

    // The spread of any function of the state, such as the hand's position.
    let hand = robots::Arm::panda().position("panda_hand_tcp")?;
    let halfway = gaussian.task_space(75, &hand)?;
    println!("{:.2?} ± {:.2?}", halfway.mean(), halfway.std_devs());

    // A via-point 5 cm higher, to within 1 mm, from a start that is not quite known.
    let mut via = halfway.mean().to_vec();
    via[2] += 0.05;
    let uncertain = gaussian.with_initial_covariance((1e-4 * Mat::<f64>::identity(14, 14)).as_ref())?;
    let detour = uncertain.condition(&[Observation::new(75, hand, via, 1e-3)])?;

    // Seeded samples, at a temperature that scales the covariance.
    for sample in detour.samples(0, 0.5)?.take(3) {
        println!("log density {:.1}", detour.log_density(&sample)?);
    }

    // In a control loop: how unusual is this state?
    let mut monitor = Monitor::new(&gaussian, 1e-4)?;
    let mut pushed = plan.trajectory.state(149).to_vec();
    pushed[0] += 0.5;
    assert!(monitor.distance(149, &pushed)? > 2.0 * 14f64.sqrt());
    Ok(())
}
