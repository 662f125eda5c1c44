//! What users wrote and stored with a release still works. Never edit or regenerate a release's folder.

use std::process::Command;

use mpc_track::{Disturbance, Strategy, simulate};
use pilqr::{Scenario, load_plan};

const OF_223D9CC: [&str; 4] = [
    "223d9cc/stored/arm-among-obstacles",
    "223d9cc/stored/arm-soft-obstacles",
    "223d9cc/stored/damped-arm",
    "223d9cc/stored/quadcopter",
];
const OF_CFF1175: [&str; 3] = ["cff1175/stored/drone-between-knots", "cff1175/stored/held-can", "cff1175/stored/trot"];

fn folder(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_MANIFEST_DIR"))
}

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
        env!("CARGO_BIN_EXE_frozen_cff1175"),
    ];
    for program in programs {
        let output = Command::new(program).output().unwrap();
        assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn saved_plans_open_with_their_scenarios_and_every_tracker_follows_them() {
    for name in [OF_223D9CC.as_slice(), &OF_CFF1175].concat() {
        let folder = folder(name);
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

#[test]
fn plans_with_active_pairs_a_held_object_and_a_gait_open_whole() {
    let mut active_pairs = Vec::new();
    for folder in OF_CFF1175.map(folder) {
        let scenario = Scenario::load(format!("{folder}/scenario.toml")).unwrap();
        let (plan, warning) = scenario.load_plan(format!("{folder}/plan.json")).unwrap();
        assert_eq!(warning, None);
        active_pairs.push((0..=plan.horizon()).map(|knot| plan.multipliers.contacts(knot).len()).sum::<usize>());

        // With all its multipliers read, it is still an optimum.
        let again = ilqr::Ilqr::default().solve_from(scenario.problem(), plan.clone()).unwrap().plan;
        assert!(again.converged() && again.outcome.iterations <= 2, "{folder}: {:?}", again.outcome);
        assert!((again.outcome.cost - plan.outcome.cost).abs() < 1e-6, "{folder}");
    }
    assert_eq!(active_pairs, [1, 5, 0]);
}

#[test]
fn the_commands_take_every_released_flag() {
    let (out, stored) = (tempfile::tempdir().unwrap(), folder(OF_CFF1175[0]));
    let (out, urdf) = (out.path().to_str().unwrap(), folder("../models/panda.urdf"));
    let (scenario, plan, legs) =
        (format!("{stored}/scenario.toml"), format!("{stored}/plan.json"), folder("../models/quadruped.urdf"));
    let trials = ["--plan", &plan, "--tracker", "value", "--trials", "1", "--seed", "3"];
    for line in [
        vec!["plan", &scenario, "--out", out, "--strict", "--json"],
        [&["track", &scenario, "--out", out, "--strict", "--json"][..], &trials].concat(),
        vec!["init", &urdf, "--tip", "panda_hand", "--control", "torque"],
        vec!["init", &legs, "--floating"],
        vec!["inspect", &urdf, "--at", "panda_joint1=0.5", "--json"],
    ] {
        assert_eq!(pilqr::command([&["pilqr"][..], &line].concat(), &Default::default()), 0, "{line:?}");
    }
}
