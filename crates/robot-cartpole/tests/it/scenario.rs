//! A robot from outside the workspace's own families, through scenarios and the command.

use pilqr_scenario::{Families, Scenario};
use robot_cartpole::CartPoleFamily;

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sidestep.toml");

fn families() -> Families {
    Families::default().with::<CartPoleFamily>()
}

#[test]
fn the_command_plans_tracks_and_reports() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(pilqr::command(["pilqr", "track", FILE, "--out", folder.path().to_str().unwrap()], &families()), 0);
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("plan.csv").starts_with("knot,time,x,angle,vx,angle_rate,force,std_x"));
    assert!(read("report.html").contains("keeps its pole up"));

    let scenario = Scenario::load_with(FILE, &families()).unwrap();
    let plan = pilqr::load_plan(folder.path().join("plan.json"), "cartpole", scenario.problem()).unwrap();
    let end = scenario.point_at(plan.trajectory.final_state());
    assert!((end[0] - 1.0).abs() < 0.01 && (end[1] - 0.6).abs() < 0.01, "{end:?}");
    assert!(plan.trajectory.states().all(|state| state[2].abs() < 0.7 + 1e-6));
}

#[test]
fn its_keys_get_lines_and_suggestions() {
    let text = std::fs::read_to_string(FILE).unwrap();
    for (from, to, expected) in [
        ("length", "lenght", "line 7: `robot.lenght`: unknown key; the nearest valid one is `length`"),
        ("0.6", "-1", "line 7: `robot.length`: it must be a finite, positive number"),
        (
            "\"cartpole",
            "\"cartpol",
            "line 6: `robot.model`: unknown value `cartpol`; the nearest valid one is `cartpole`",
        ),
        ("model", "modle", "line 6: `robot.modle`: unknown key; the nearest valid one is `model`"),
        ("velocity", "tilt", "line 14: `limits.tilt`: unknown key"),
    ] {
        let message = Scenario::parse_with("x.toml", &text.replace(from, to), &families()).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    assert!(Scenario::load(FILE).unwrap_err().to_string().contains("unknown value `cartpole`"));
}
