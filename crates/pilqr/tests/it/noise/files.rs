use ocp_plan::Demonstrations;

use crate::command::pilqr;
use crate::solved;

#[test]
fn sample_writes_records_that_are_the_librarys() {
    let folder = tempfile::tempdir().unwrap();
    let (code, output, errors) =
        pilqr(folder.path(), &["sample", "unicycle", "--count", "70", "--first", "3", "--seed", "9"]);
    assert!(code == 0 && output.contains("70 demonstrations of 40 steps"), "{output}{errors}");
    let bytes = std::fs::read(folder.path().join("out/demonstrations.npy")).unwrap();
    let (header, records) = bytes.split_at(10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
    assert!(header.len() % 64 == 0 && String::from_utf8_lossy(header).contains("('gains', '<f8', (40, 2, 3))"));
    let numbers = Vec::from_iter(records.as_chunks().0.iter().map(|number| f64::from_le_bytes(*number)));
    let per_record = 3 + 41 * 3 + 40 * 2 + 40 * 2 * 3;
    assert_eq!(numbers.len(), 70 * per_record);

    let (scenario, plan) = solved("unicycle");
    let mut options = scenario.demonstration_options();
    options.seed = 9;
    let last = Demonstrations::new(scenario.problem(), &plan, &options).unwrap().get(72).unwrap().plan;
    let record = &numbers[69 * per_record..];
    assert_eq!((record[0].to_bits(), &record[3 + 60..][..3]), (72, last.trajectory.state(20)));
    assert_eq!(record[per_record - 3], last.gains.at(39)[(1, 0)]);
    assert_eq!(pilqr(folder.path(), &["sample", "unicycle", "--count", "1", "--spread", "-1"]).0, 1);
}

#[test]
fn track_counts_what_it_predicted() {
    let folder = tempfile::tempdir().unwrap();
    let text = crate::edited("quadcopter-posts", "risk = 0.01", "risk = 0.2");
    std::fs::write(folder.path().join("posts.toml"), text).unwrap();
    let (code, output, errors) =
        pilqr(folder.path(), &["track", "posts.toml", "--tracker", "feedback", "--trials", "800", "--json"]);
    assert_eq!(code, 0, "{errors}");
    let row = &serde_json::from_str::<serde_json::Value>(&output).unwrap()["rows"][0];
    let (predicted, counted) =
        (row["risk"]["collision"]["probability"].as_f64().unwrap(), row["collisions"].as_f64().unwrap() / 800.0);
    assert!((0.1..0.2).contains(&predicted) && (predicted - counted).abs() < 0.055, "{predicted} {counted}");
    let page = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(["Where noise takes the robot", "Risk so far", "Demonstrations"].iter().all(|title| page.contains(title)));

    // The same plan, where less risk is allowed.
    let strictly =
        ["track", "quadcopter-posts", "--plan", "out/plan.json", "--tracker", "feedback", "--trials", "2", "--strict"];
    let (code, _, errors) = pilqr(folder.path(), &strictly);
    assert!(code == 3 && errors.contains("`avoidance.risk` is 0.01"), "{errors}");
}

#[test]
fn plan_warns_of_a_risk_that_an_unknown_obstacle_breaks() {
    let folder = tempfile::tempdir().unwrap();
    for (known, expected) in [(true, 0), (false, 3)] {
        let text = format!(
            "horizon = 40\n[robot]\nmodel = 'bicopter'\n[goal]\nposition = [4, 0]\n\
             [[obstacle]]\nradius = 0.3\nposition = [2, 0.45, 0]\nposition_std = 0.1\nknown = {known}\n\
             [avoidance]\nradius = 0.1\nrisk = 0.01\n[uncertainty]\nprocess = 0.001\n[tracker]\nstrategy = 'feedback'"
        );
        std::fs::write(folder.path().join("ball.toml"), text).unwrap();
        let (code, _, errors) = pilqr(folder.path(), &["plan", "ball.toml", "--strict"]);
        assert_eq!((code, errors.contains("`avoidance.risk` is 0.01")), (expected, !known), "{errors}");
    }
}
