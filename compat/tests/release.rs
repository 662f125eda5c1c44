//! What users wrote and stored with a release still works. Never edit or regenerate `programs` or `stored`: add to them.

use std::process::Command;

use mpc_track::{Disturbance, Strategy, simulate};
use pilqr::{Scenario, load_plan};

#[test]
fn the_examples_and_the_manuals_programs_run() {
    let programs = [
        env!("CARGO_BIN_EXE_frozen_control_loop"),
        env!("CARGO_BIN_EXE_frozen_custom_cost"),
        env!("CARGO_BIN_EXE_frozen_manual_distribution"),
        env!("CARGO_BIN_EXE_frozen_manual_readme"),
        env!("CARGO_BIN_EXE_frozen_manual_robots_1"),
        env!("CARGO_BIN_EXE_frozen_manual_robots_2"),
        env!("CARGO_BIN_EXE_frozen_manual_robots_3"),
        env!("CARGO_BIN_EXE_frozen_manual_tracking"),
        env!("CARGO_BIN_EXE_frozen_panda"),
        env!("CARGO_BIN_EXE_frozen_swing_up"),
    ];
    for program in programs {
        let output = Command::new(program).output().unwrap();
        assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn saved_plans_open_with_their_scenarios_and_every_tracker_follows_them() {
    for name in ["arm-among-obstacles", "arm-soft-obstacles", "damped-arm", "quadcopter"] {
        let folder = format!("{}/stored/{name}", env!("CARGO_MANIFEST_DIR"));
        let scenario = Scenario::load(format!("{folder}/scenario.toml")).unwrap();
        let plan = load_plan(format!("{folder}/plan.json"), scenario.robot_name(), scenario.problem()).unwrap();
        assert!(plan.converged());
        for &strategy in Strategy::ALL {
            let mut tracker = scenario.tracker(&plan, strategy).unwrap();
            let run = simulate(scenario.world(), &mut tracker, &Disturbance::none()).unwrap();
            let miss = scenario.goal_distance(run.trajectory.final_state()).unwrap();
            // The paper's trackers trade the goal for effort.
            let allowed =
                if matches!(strategy, Strategy::Feedback | Strategy::Value | Strategy::Replan) { 0.005 } else { 0.2 };
            assert!(run.cost.is_some() && run.fallbacks == 0 && miss < allowed, "{name}, {strategy}: {miss}");
        }
    }
}
