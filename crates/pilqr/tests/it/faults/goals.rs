use std::fmt::Write;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use pilqr::Scenario;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use robots::{Arm, Pose, Urdf};

use super::{converged, parsed, review, text_of};
use crate::{FIXTURES, fault};

const POSES: u64 = 500;

fn legal_joints(arm: &Arm, random: &mut ChaCha8Rng) -> Vec<f64> {
    arm.joints().iter().map(|joint| random.random_range(joint.lower..joint.upper)).collect()
}

/// The distance and the angle between two poses.
fn apart(a: Pose, b: Pose) -> (f64, f64) {
    let turn = |pose: Pose| UnitQuaternion::new_normalize(Quaternion::from(pose.orientation));
    ((Vector3::from(a.position) - Vector3::from(b.position)).norm(), turn(a).angle_to(&turn(b)))
}

/// A chain with skew axes, some of which slide, and uneven limits.
fn random_urdf(random: &mut ChaCha8Rng, joints: usize) -> String {
    let mut text = String::from("<robot name='r'><link name='l0'/><link name='tip'/>");
    for joint in 1..=joints {
        let [origin, axis] =
            [0.25, 1.0].map(|size| [(); 3].map(|()| random.random_range(-size..size).to_string()).join(" "));
        let (kind, range) = if random.random_bool(0.15) { ("prismatic", 0.3) } else { ("revolute", 3.0) };
        let [lower, upper] = [-range, range].map(|limit| limit * random.random_range(0.3..1.0));
        write!(
            text,
            "<link name='l{joint}'/><joint name='j{joint}' type='{kind}'><parent link='l{}'/><child link='l{joint}'/>\
            <origin xyz='{origin}'/><axis xyz='{axis}'/><limit lower='{lower}' upper='{upper}' velocity='2'/></joint>",
            joint - 1
        )
        .unwrap();
    }
    text + &format!(
        "<joint name='t' type='fixed'><parent link='l{joints}'/><child link='tip'/><origin xyz='0.1 0 0.1'/></joint></robot>"
    )
}

/// Whether a plan reaches the pose of random joints, or only its position. Inverse kinematics must in any case.
fn reaches(arm: &Arm, tip: &str, robot: &str, start: &[f64], is_oriented: bool, random: &mut ChaCha8Rng) -> bool {
    let goal = arm.pose(tip, &legal_joints(arm, random)).unwrap();
    let orientation = is_oriented.then_some(goal.orientation);
    let arrives = |joints: &[f64], tolerance: f64| {
        let (distance, angle) = apart(arm.pose(tip, joints).unwrap(), goal);
        let is_legal =
            arm.joints().iter().zip(joints).all(|(joint, q)| (joint.lower - 1e-6..=joint.upper + 1e-6).contains(q));
        is_legal && distance < tolerance && (!is_oriented || angle < 4.0 * tolerance)
    };
    assert!(arrives(&arm.inverse_kinematics(tip, goal.position, orientation, start).unwrap(), 1e-4));
    let turn = orientation.map_or(String::new(), |orientation| format!("orientation = {orientation:?}"));
    let plan = parsed(&format!(
        "[robot]\n{robot}\n[start]\njoints = {start:?}\n[goal]\nposition = {:?}\n{turn}",
        goal.position
    ))
    .solve()
    .unwrap();
    plan.converged() && arrives(&plan.trajectory.final_state()[..start.len()], 0.005)
}

#[test]
fn the_panda_reaches_99_percent_of_the_poses_of_legal_joints() {
    let (arm, start) = (Arm::panda(), [0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.0]);
    let trial = |seed: &u64| {
        reaches(&arm, "panda_hand_tcp", "model = 'panda'", &start, true, &mut ChaCha8Rng::seed_from_u64(*seed))
    };
    let reached = (0..POSES).into_par_iter().filter(trial).count();
    assert!(reached >= 495, "{reached}");
}

#[test]
fn random_arms_of_2_to_7_joints_reach_99_percent_of_the_poses_of_legal_joints() {
    let folder = tempfile::tempdir().unwrap();
    let trial = |seed: &u64| {
        let (random, path) = (&mut ChaCha8Rng::seed_from_u64(*seed), folder.path().join(format!("{seed}.urdf")));
        std::fs::write(&path, random_urdf(random, 2 + *seed as usize % 6)).unwrap();
        let arm = Urdf::load(&path).unwrap().arm().build().unwrap();
        let (start, robot) = (legal_joints(&arm, random), format!("urdf = '{}'\ntip = 'tip'", path.display()));
        reaches(&arm, "tip", &robot, &start, !(seed / 6).is_multiple_of(4), random)
    };
    let reached = (0..POSES).into_par_iter().filter(trial).count();
    assert!(reached >= 495, "{reached}");
}

#[test]
fn a_pose_behind_the_panda_is_reached() {
    let scenario = fault("reachable-pose");
    let end = converged(&scenario).trajectory.final_state().to_vec();
    assert!(scenario.goal_distance(&end).unwrap() < 0.005 && scenario.goal_angle(&end).unwrap() < 0.005);
}

#[test]
fn inverse_kinematics_gives_both_elbows_of_a_planar_arm_and_refuses_what_is_off_its_plane() {
    let arm = Urdf::load(format!("{FIXTURES}/faults/two-joints.urdf")).unwrap().arm().build().unwrap();
    let position = arm.pose("tip", &[0.4, 1.0]).unwrap().position;
    let found = arm
        .reach(&[robots::LinkTarget { link: "tip", position: Some(position), orientation: None }], &[0.0, 0.5], 5)
        .unwrap();
    assert!(
        found.len() == 2
            && ocp_linalg::max_abs(&[found[0][0] - 0.4, found[0][1] - 1.0, found[1][0] - 1.4, found[1][1] + 1.0])
                < 1e-6,
        "{found:?}"
    );
    assert!(arm.inverse_kinematics("tip", [0.5, 0.2, 0.01], None, &[0.0; 2]).is_err());
}

#[test]
fn each_of_several_tips_meets_its_own_goal() {
    let arm = fault("two-arms").arm().unwrap().clone();
    let joints = legal_joints(&arm, &mut ChaCha8Rng::seed_from_u64(1));
    let [left, right] = ["left_tool", "right_tool"].map(|tip| arm.pose(tip, &joints).unwrap());
    let robot = text_of("two-arms").replace("all_joints = true", "").split("[goal]").next().unwrap().to_owned();
    let goals = |right: Pose| {
        format!(
            "tips.left_tool.position = {:?}\ntips.right_tool = {{ position = {:?}, orientation = {:?} }}",
            left.position, right.position, right.orientation
        )
    };
    let scenario = parsed(&format!("{robot}[goal]\nexact = 'position'\n{}", goals(right)));
    let end = converged(&scenario).trajectory.final_state()[..joints.len()].to_vec();
    let [of_left, of_right] =
        [("left_tool", left), ("right_tool", right)].map(|(tip, goal)| apart(arm.pose(tip, &end).unwrap(), goal));
    assert!(of_left.0 < 1e-6 && of_right.0 < 1e-6 && of_right.1 < 0.005);

    let scenario = parsed(&format!("{robot}[goal]\n{}", goals(Pose { position: [5.0; 3], ..right })));
    let warning = review(&scenario, &scenario.solve().unwrap());
    assert!(warning.contains("`position` (link `right_tool`)") && warning.contains("out of reach"), "{warning}");
    let misnamed = Scenario::parse(
        format!("{FIXTURES}/faults/x.toml"),
        &format!("{robot}[goal]\ntips.rigth_tool.position = [0, 0, 0]"),
    );
    assert!(misnamed.unwrap_err().to_string().contains("nearest valid one is `right_tool`"));
}
