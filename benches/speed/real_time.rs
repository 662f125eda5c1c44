//! What a real robot's loop adds to a tick, and whether ticks keep a deadline on the real clock.

use std::time::Duration;

use mpc_track::{Options, Plant, Strategy, simulate_on};
use ocp_core::Plan;
use pilqr::Scenario;

use crate::ticks::{quantile, sorted};
use crate::{Bench, Outcome};

/// The sorted times of the ticks of pushed runs, in microseconds.
fn tick_times(bench: &mut Bench, label: &str, scenario: &Scenario, plan: &Plan, options: Options) -> Outcome<Vec<f64>> {
    let mut plant = Plant::default();
    plant.delay = options.delay;
    let (mut tracker, mut runs) = (scenario.tracker_with(plan, Strategy::Value, options)?, Vec::new());
    let push = &scenario.trials().cases[1].push;
    bench.time(&format!("real time/{label}"), || {
        let run = simulate_on(
            &plant,
            scenario.world(),
            &mut tracker,
            &push.seeded(0, runs.len() as u64 % 50),
            plan.horizon(),
        );
        runs.extend(run.map(|run| run.tick_times));
    });
    Ok(sorted(&runs, usize::MAX))
}

/// A flight through a grid of 16 balls, which are hard constraints.
fn among_hard_obstacles() -> Outcome<Scenario> {
    let mut text = "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [0.3, 7, 1]\n\
        [avoidance]\nradius = 0.2\nmargin = 0.1\nhard = true\n\
        [disturbance]\nimpulse = { knot = 40, size = [0.2, 0.7, 1.5] }\n"
        .to_owned();
    for ball in 0..16 {
        let (x, y) = (1.3 * f64::from(ball % 4) - 1.6, 1.3 * f64::from(ball / 4) + 1.5);
        text += &format!("[[obstacle]]\nposition = [{x}, {y}, 0.5]\nradius = 0.25\n");
    }
    Ok(Scenario::parse("16 hard obstacles", &text)?)
}

pub fn run(bench: &mut Bench) -> Outcome {
    let arm = Scenario::bundled("panda-torque")?;
    let (plan, plain) = (arm.solve()?, arm.tracker_options().clone());
    let mut real = plain.clone();
    (real.delay, real.adapt) = (0.03, true);
    let without = quantile(&tick_times(bench, "plain", &arm, &plan, plain)?, 0.5);
    let with = quantile(&tick_times(bench, "delay and adaptation", &arm, &plan, real)?, 0.5);
    bench.at_most("panda-torque: a tick with delay and adaptation over one without", with / without, 1.25);

    for (name, scenario) in [("panda-torque", arm), ("16 hard obstacles", among_hard_obstacles()?)] {
        let (plan, mut options) = (scenario.solve()?, scenario.tracker_options().clone());
        let mut single = options.clone();
        single.max_iterations = 1;
        let one_iteration = tick_times(bench, &format!("{name}/one iteration"), &scenario, &plan, single)?;
        let deadline = quantile(&one_iteration, 0.99);
        options.deadline = Duration::try_from_secs_f64(deadline * 1e-6).ok();
        let times = tick_times(bench, &format!("{name}/deadline"), &scenario, &plan, options)?;
        let kept = times.iter().filter(|took| **took <= deadline).count() as f64 / times.len() as f64;
        bench.at_least(
            &format!("{name}: % of ticks that keep a deadline with room for one iteration"),
            100.0 * kept,
            99.0,
        );
    }
    Ok(())
}
