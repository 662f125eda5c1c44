use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::{FIXTURES, edited};

/// The exit code, the output and the errors.
pub fn pilqr(folder: &Path, arguments: &[&str]) -> (i32, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_pilqr")).current_dir(folder).args(arguments).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn json(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

#[test]
fn one_process_plans_and_another_tracks() {
    let folder = tempfile::tempdir().unwrap();
    let run =
        |arguments: &str| assert_eq!(pilqr(folder.path(), &Vec::from_iter(arguments.split(' '))).0, 0, "{arguments}");
    run("plan unicycle --out unicycle");
    run("track unicycle --plan unicycle/plan.json --tracker value,mean --trials 2 --out saved");
    run("track unicycle --tracker mean --tracker value --trials 2 --out fresh");
    let [saved, fresh] = ["saved", "fresh"].map(|name| json(&folder.path().join(name).join("results.json")));
    assert!((0..12).all(
        |row| saved["rows"][row]["costs"] == fresh["rows"][row]["costs"] && saved["rows"][row]["costs"][1].is_f64()
    ));

    let plan = json(&folder.path().join("unicycle/plan.json"));
    assert_eq!(["states", "controls", "covariances"].map(|key| plan[key].as_array().unwrap().len()), [41, 40, 41]);
    let table = std::fs::read_to_string(folder.path().join("unicycle/plan.csv")).unwrap();
    assert!(
        table.starts_with("knot,time,x,y,heading,speed,turn_rate,std_x,std_y,std_heading\n0,0.0,-1.0,-1.0,1.0,")
            && table.lines().count() == 42
    );
}

#[test]
fn what_init_prints_runs_as_printed() {
    let (folder, panda) = (tempfile::tempdir().unwrap(), format!("{}/panda.urdf", crate::MODELS));
    for (urdf, tip) in [(panda, "panda_hand_tcp"), (format!("{FIXTURES}/v1/arm.urdf"), "tool")] {
        let printed = pilqr(folder.path(), &["init", &urdf]).1;
        assert!(printed.lines().count() <= 17 && printed.contains(&format!("tip = \"{tip}\"")), "{printed}");
        for text in [pilqr(folder.path(), &["init", &urdf, "--control", "torque"]).1, printed] {
            std::fs::write(folder.path().join("reach.toml"), text).unwrap();
            assert_eq!(pilqr(folder.path(), &["track", "reach.toml", "--trials", "2"]).0, 0);
            assert!(json(&folder.path().join("out/results.json"))["rows"][0]["goal_distance"].as_f64().unwrap() < 0.01);
        }
    }
}

#[test]
fn a_plan_that_breaks_a_constraint_says_so_and_fails() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("slow.toml"),
        edited("unicycle", "[disturbance]", "exact = 'position'\n[limits]\ncontrol = 0.5\n[disturbance]"),
    )
    .unwrap();
    for command in ["plan", "track"] {
        let (code, _, errors) = pilqr(folder.path(), &[command, "slow.toml"]);
        assert!(
            code == 3
                && errors.contains("infeasible")
                && errors.contains("exact position")
                && errors.contains("knot 40"),
            "{errors}"
        );
    }
    let (code, _, errors) = pilqr(folder.path(), &["plan", "quadcoptre"]);
    assert!(code == 1 && errors.contains("nearest bundled one is `quadcopter`"), "{errors}");
}

#[test]
fn inspect_gives_poses_limits_and_gravity_torques() {
    let folder = Path::new(FIXTURES);
    let described: Value =
        serde_json::from_str(&pilqr(folder, &["inspect", "v1/arm.urdf", "--at", "elbow=3", "--json"]).1).unwrap();
    let near = |value: &Value, expected: f64| (value.as_f64().unwrap() - expected).abs() < 1e-12;
    assert!(near(&described["mass"], 3.0) && near(&described["links"]["tool"]["position"][2], -0.4 * 3f64.sin()));
    assert!(near(&described["gravity_torque"]["elbow"], -0.2 * 9.81 * 3f64.cos()));
    assert!(described["joints"][0]["upper"].is_null() && described["joints"][1]["upper"] == 2.5);
    assert!(pilqr(folder, &["inspect", "v1/arm.urdf"]).1.contains("elbow (revolute)"));
    assert!(pilqr(folder, &["inspect", "v1/arm.urdf", "--at", "elbo=1"]).2.contains("nearest is `elbow`"));
}

#[test]
fn names_stay_text_in_the_page_and_in_csv() {
    let (folder, read) =
        (tempfile::tempdir().unwrap(), |name: &str| std::fs::read_to_string(format!("{FIXTURES}/v1/{name}")).unwrap());
    std::fs::write(folder.path().join("arm.urdf"), read("arm.urdf").replace("shoulder", "=1,&quot;&lt;img&gt;"))
        .unwrap();
    std::fs::write(
        folder.path().join("x.toml"),
        read("scenario.toml").replace("two-link reach", "</title><img>{{script}}"),
    )
    .unwrap();
    assert_eq!(pilqr(folder.path(), &["track", "x.toml"]).0, 0);
    let page = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(
        !page.contains("<img")
            && page.contains("&lt;/title&gt;&lt;img&gt;{{script}}")
            && page.contains("=1,&quot;&lt;img&gt;")
    );
    assert_eq!(
        &csv::Reader::from_path(folder.path().join("out/plan.csv")).unwrap().headers().unwrap()[2],
        "q_=1,\"<img>"
    );
}

#[test]
fn alarms_are_in_the_results_and_on_the_page_only_when_raised() {
    let folder = tempfile::tempdir().unwrap();
    for (push, has_alarm) in [(0.01, false), (4.0, true)] {
        let task = "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [2, 0, 0]\n[limits]\nvelocity = 1\n";
        let text = format!("{task}[disturbance]\nimpulse = {{ knot = 20, size = {push} }}");
        std::fs::write(folder.path().join("pushed.toml"), text).unwrap();
        assert_eq!(pilqr(folder.path(), &["track", "pushed.toml", "--trials", "1"]).0, 0);
        let alarms = &json(&folder.path().join("out/results.json"))["rows"][0]["alarms"];
        let page = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
        assert_eq!(alarms["limit"].as_u64().is_some(), has_alarm, "{alarms}");
        assert_eq!([page.contains("limit for "), page.contains("alarms (ticks)")], [has_alarm; 2]);
    }
}
