use std::fs::{read_to_string, write};

use pilqr::Scenario;
use robots::JointLimits;

use super::REACH;
use crate::command::pilqr;

const LIMITS: &str = "# From MoveIt's setup assistant.
default_velocity_scaling_factor: 0.1
joint_limits:
  panda_joint1:
    has_velocity_limits: true
    max_velocity: 0.5
    has_acceleration_limits: true
    max_acceleration: 1.5e+0
    has_jerk_limits: false
    max_jerk: 0
";

fn rows(table: &str) -> Vec<Vec<f64>> {
    table.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

#[test]
fn the_files_at_a_rate_hold_one_smooth_curve_for_either_kind_of_plan() {
    let folder = tempfile::tempdir().unwrap();
    let of_fixed_length = REACH.replace("duration = 'shortest'", "horizon = 20").replace("jerk = 500", "");
    for text in [REACH, &of_fixed_length] {
        write(folder.path().join("task.toml"), text).unwrap();
        assert_eq!(pilqr(folder.path(), &["plan", "task.toml", "--rate", "1000", "--out", "."]).0, 0);
        let [table, message] =
            ["motion.csv", "motion.yaml"].map(|name| read_to_string(folder.path().join(name)).unwrap());
        assert!(table.starts_with("time,panda_joint1,") && message.starts_with("joint_names: [\"panda_joint1\","));
        let rows = rows(&table);
        assert_eq!(message.matches("time_from_start").count(), rows.len());
        for (near, joint) in rows.windows(3).flat_map(|near| (1..8).map(move |joint| (near, joint))) {
            let acceleration = 1e6 * (near[0][joint] - 2.0 * near[1][joint] + near[2][joint]);
            assert!(acceleration.abs() < 15.0 + 1e-3 && (acceleration - near[1][14 + joint]).abs() < 0.4);
        }
        assert!(rows[rows.len() - 1][8..].iter().all(|rate| rate.abs() < 1e-9));
    }
    let (code, _, complaint) = pilqr(folder.path(), &["plan", "panda-torque", "--rate", "1000", "--out", "torque"]);
    assert!(code == 1 && complaint.contains("tracker"), "{complaint}");
}

#[test]
fn a_saved_motion_opens_for_its_own_task_alone() {
    let (folder, scenario) = (tempfile::tempdir().unwrap(), Scenario::parse("reach.toml", REACH).unwrap());
    let (path, plan) = (folder.path().join("plan.json"), scenario.solve().unwrap());
    pilqr::save_plan(&path, scenario.robot_name(), scenario.problem(), &plan).unwrap();
    assert_eq!(scenario.motion(&scenario.load_plan(&path).unwrap().0).unwrap(), scenario.motion(&plan).unwrap());
    for (from, to) in [("0.5, 0.3]", "0.5, 0.4]"), ("jerk = 500", "jerk = 100"), ("radius = 0.08", "radius = 0.2")] {
        assert!(Scenario::parse("other.toml", &REACH.replace(from, to)).unwrap().load_plan(&path).is_err(), "{to}");
    }
}

#[test]
fn the_limits_of_moveit_bind_a_motion() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path().join("joint_limits.yaml"), LIMITS).unwrap();
    let text = REACH.replace("model = 'panda'", "model = 'panda'\njoint_limits = 'joint_limits.yaml'");
    let scenario = Scenario::parse(folder.path().join("task.toml"), &text).unwrap();
    assert!(scenario.warnings().iter().any(|warning| warning.contains("speed_scale")));
    let plan = scenario.solve().unwrap();
    let most = |index: usize| plan.trajectory.states().map(|state| state[index].abs()).fold(0.0, f64::max);
    assert!((0.4..=0.5).contains(&most(7)) && (1.4..=1.5).contains(&most(14)), "{} {}", most(7), most(14));

    for (from, to, line) in
        [("0.5", "fast", "line 6"), ("0.5", "-1", "line 6"), ("    max_velocity: 0.5\n", "", "line 5")]
    {
        let complaint = JointLimits::parse("limits.yaml", LIMITS.replace(from, to)).unwrap_err().to_string();
        assert!(complaint.contains(line), "{complaint}");
    }
}
