use serde_json::Value;

use super::{parsed, text_of};
use crate::command::pilqr;

const REACH: &str =
    "[robot]\nmodel = 'panda'\n[start]\njoints = [0, 0, 0, -2, 0, 2, 0]\n[goal]\nposition = [0.4, 0.3, 0.5]\n";

/// The exit code, the output and the errors of a command on a scenario.
fn run(scenario: impl AsRef<[u8]>, command: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("s.toml"), scenario).unwrap();
    pilqr(folder.path(), &Vec::from_iter(command.split(' ').chain(["s.toml"])))
}

#[test]
fn a_goal_past_a_limit_is_named_with_its_miss() {
    let (code, summary, warnings) = run(text_of("goal-past-limit"), "plan");
    assert!(
        code == 0 && summary.contains("0.6027 in `joints` (joint `panda_joint7`)") && !summary.contains("0.0000 m"),
        "{summary}"
    );
    assert!(
        warnings.starts_with("warning: the plan misses its goal")
            && warnings.contains("`panda_joint7` at 3.5, outside its limits"),
        "{warnings}"
    );
}

#[test]
fn strict_fails_on_a_miss_a_collision_or_a_diverged_run_and_on_nothing_else() {
    let through_a_ball =
        format!("{REACH}[[obstacle]]\nposition = [0.4, 0.3, 0.5]\nradius = 0.05\n[avoidance]\nweight = 1e-3");
    let blown_away = "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [1, 0, 0]\n[tracker]\nstrategy = 'feedback'\n[disturbance]\nimpulse.size = 300\ntrials = 2";
    for (text, warning) in [
        (&*text_of("goal-past-limit"), "misses its goal"),
        (&through_a_ball, "has a collision"),
        (blown_away, "diverged"),
    ] {
        let (lenient, strict) = (run(text, "track --trials 2"), run(text, "track --trials 2 --strict"));
        assert!((lenient.0, strict.0) == (0, 3) && lenient.2.contains(warning), "{lenient:?}");
    }
    let (code, _, warnings) = run(REACH, "track --trials 2 --strict");
    assert_eq!((code, &*warnings), (0, ""));
    let (code, _, warnings) = run(text_of("start-past-limit"), "plan --strict");
    assert!(code == 0 && warnings.contains("start is outside"), "{warnings}");
}

#[test]
fn json_is_all_of_the_output_and_gives_every_named_part() {
    let goal = "[robot]\nmodel = 'Quadcopter'\n[goal]\nposition = [1, 0, 0]\nvelocity = [30, 0, 0]\nrpy = [0, 0, 1]";
    let summary: Value = serde_json::from_str(&run(goal, "track --json --trials 1").1).unwrap();
    let parts = Vec::from_iter(summary["misses"].as_array().unwrap().iter().map(|miss| miss["part"].as_str().unwrap()));
    assert_eq!(parts, ["position", "velocity", "orientation"]);
    assert!(summary["converged"] == true && summary["rows"][0]["tracker"] == "value" && summary["error"].is_null());
    assert!(
        summary["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .any(|warning| warning.as_str().unwrap().contains("misses its goal"))
    );
}

#[test]
fn the_case_of_a_models_name_makes_no_difference() {
    for name in ["Pendulum", "UNICYCLE", "Bicopter"] {
        let scenario = parsed(&format!("[robot]\nmodel = '{name}'\n[goal]\norientation = 1"));
        assert_eq!(scenario.robot_name(), name.to_lowercase());
    }
}

#[test]
fn an_error_blames_its_cause() {
    let cases = [
        (text_of("goal-past-limit") + "exact = 'joints'", "`panda_joint7` at 3.5, outside its limits"),
        (REACH.replace("0.4, 0.3", "2, 0") + "exact = 'position'", "the goal is out of reach"),
        (format!("{REACH}exact = 'position'\n[limits]\nvelocity = 0.01"), "lengthen the horizon"),
        (format!("{REACH}[solver]\nmax_iterations = 1"), "raise `max_iterations`"),
    ];
    for (text, cause) in cases {
        let scenario = parsed(&text);
        let diagnosis = scenario.diagnose(&scenario.solve().unwrap()).unwrap();
        assert!(diagnosis.contains(cause), "{diagnosis}");
    }
}

#[test]
fn a_scenario_in_a_legacy_code_page_is_read_with_a_warning_that_names_it() {
    // The second ends in a character whose last byte is a backslash.
    let names: [(&[u8], &str, &str); 2] = [
        (b"d\xe9placement r\xe9gl\xe9", "déplacement réglé", "windows-1252"),
        (b"\x83\x8d\x83\x7b\x83\x62\x83\x67\x82\xcc\x95\x5c", "ロボットの表", "Shift_JIS"),
    ];
    for (bytes, name, encoding) in names {
        let (code, summary, warnings) = run([b"name = \"", bytes, b"\"\n", REACH.as_bytes()].concat(), "plan");
        assert!(code == 0 && summary.starts_with(name) && warnings.contains(encoding), "{summary}{warnings}");
    }
}
