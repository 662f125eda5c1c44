use mpc_track::{Disturbance, Strategy, simulate};
use pilqr::{Scenario, load_plan, save_plan};

use crate::{FIXTURES, edited, solved};

#[test]
fn plans_round_trip_bit_for_bit() {
    let folder = tempfile::tempdir().unwrap();
    let (first, second) = (folder.path().join("first.json"), folder.path().join("second.json"));
    for (scenario, plan) in ["quadcopter-limits", "quadcopter-flip", "panda-torque"].map(solved) {
        save_plan(&first, scenario.robot_name(), scenario.problem(), &plan).unwrap();
        let loaded = load_plan(&first, scenario.robot_name(), scenario.problem()).unwrap();
        save_plan(&second, scenario.robot_name(), scenario.problem(), &loaded).unwrap();
        assert!(loaded == plan && std::fs::read(&first).unwrap() == std::fs::read(&second).unwrap());
    }
}

#[test]
fn damaged_newer_and_foreign_plans_are_refused_with_the_cause() {
    let ((scenario, plan), folder) = (solved("quadcopter"), tempfile::tempdir().unwrap());
    let path = folder.path().join("plan.json");
    save_plan(&path, scenario.robot_name(), scenario.problem(), &plan).unwrap();
    let (text, changed) = (std::fs::read_to_string(&path).unwrap(), |from, to| {
        Scenario::parse("x.toml", &edited("quadcopter", from, to)).unwrap()
    });
    let edit = |change: &dyn Fn(&mut serde_json::Value)| {
        let mut plan = serde_json::from_str(&text).unwrap();
        change(&mut plan);
        format!("{plan:#}")
    };
    std::fs::write(&path, edit(&|_| ())).unwrap();
    assert!(load_plan(&path, scenario.robot_name(), scenario.problem()).unwrap() == plan, "another layout is no edit");
    let cases = [
        (text[..text.len() - 200].to_owned(), scenario.clone(), "truncated"),
        (
            text.replace("\"format_version\":1", "\"format_version\":2").replace("states", "path"),
            scenario.clone(),
            "version 2 is newer",
        ),
        (
            edit(&|plan| plan["gains"][70][1][4] = 0.5.into()),
            scenario.clone(),
            "gains or its multipliers have been edited",
        ),
        (edit(&|plan| plan["penalty"] = 1e9.into()), scenario.clone(), "edited"),
        ("[1, 2]".into(), scenario.clone(), "not a saved plan"),
        (text.clone(), Scenario::bundled("quadcopter-paper").unwrap(), "for the robot `quadcopter (euler)`"),
        (text.clone(), changed("horizon = 150", "horizon = 140"), "horizon"),
        (text.clone(), changed("dt = 0.05", "dt = 0.04"), "time step"),
        (text.clone(), changed("[robot]", "[robot]\nmass = 1.1"), "different robot"),
        (text.clone(), changed("[0, 7, 2]", "[0, 6, 2]"), "different robot or task"),
        (text.clone(), changed("[limits]", "[limits]\ncontrol = 0.5"), "other limits"),
    ];
    for (contents, scenario, cause) in cases {
        std::fs::write(&path, contents).unwrap();
        let message =
            load_plan(&path, scenario.robot_name(), scenario.problem()).map(drop).expect_err(cause).to_string();
        assert!(message.contains("plan.json") && message.contains(cause), "{message}");
    }
}

/// These files stand for what users have stored. Never regenerate them: add others for a new version.
#[test]
fn files_of_format_version_1_still_open() {
    let scenario = Scenario::load(format!("{FIXTURES}/v1/scenario.toml")).unwrap();
    let plan = load_plan(format!("{FIXTURES}/v1/plan.json"), scenario.robot_name(), scenario.problem()).unwrap();
    assert!(plan.converged() && (scenario.solve().unwrap().outcome.cost / plan.outcome.cost - 1.0).abs() < 1e-4);
    let run =
        simulate(scenario.problem(), &mut scenario.tracker(&plan, Strategy::Feedback).unwrap(), &Disturbance::none())
            .unwrap();
    assert!((run.cost.unwrap() / plan.outcome.cost - 1.0).abs() < 1e-9);
}
