use std::fmt::Write;

use pilqr::Scenario;

use super::{forces, planned};
use crate::MODELS;
use crate::command::pilqr;

/// What `init --floating` prints for a URDF, once `track --strict` has passed on it.
fn initialised(folder: &std::path::Path, urdf: &str) -> String {
    std::fs::write(folder.join("robot.urdf"), urdf).unwrap();
    let (code, text, errors) = pilqr(folder, &["init", "robot.urdf", "--floating"]);
    assert_eq!((code, &*errors), (0, ""));
    std::fs::write(folder.join("gait.toml"), &text).unwrap();
    let (code, _, errors) = pilqr(folder, &["track", "gait.toml", "--strict", "--trials", "1"]);
    assert_eq!((code, &*errors), (0, ""), "{text}");
    text
}

/// Multiplies each number of an attribute.
fn scaled(urdf: &str, attribute: &str, factor: f64) -> String {
    let opening = format!("{attribute}=\"");
    let mut pieces = urdf.split(&opening);
    let first = pieces.next().unwrap().to_owned();
    pieces.fold(first, |text, piece| {
        let (numbers, rest) = piece.split_once('"').unwrap();
        let numbers =
            Vec::from_iter(numbers.split(' ').map(|number| (factor * number.parse::<f64>().unwrap()).to_string()));
        format!("{text}{opening}{}\"{rest}", numbers.join(" "))
    })
}

#[test]
fn init_scales_a_trot_to_a_quadruped_of_twice_the_size() {
    let mut urdf = std::fs::read_to_string(format!("{MODELS}/quadruped.urdf")).unwrap();
    let inertias = ["ixx", "ixy", "ixz", "iyy", "iyz", "izz"].map(|entry| (entry, 64.0));
    for (attribute, factor) in [("origin xyz", 2.0), ("mass value", 16.0), ("effort", 32.0)].into_iter().chain(inertias)
    {
        urdf = scaled(&urdf, attribute, factor);
    }
    let folder = tempfile::tempdir().unwrap();
    let (scenario, plan) = planned(&initialised(folder.path(), &urdf));
    assert!((scenario.point_at(plan.trajectory.final_state())[0] - 0.64).abs() < 0.02);
    assert!(std::fs::read_to_string(folder.path().join("out/report.html")).unwrap().contains("\"forces\":[[0."));
}

/// 40 kg, with six joints in each leg.
fn biped() -> String {
    let link = |name: &str, mass: f64, z: f64| {
        let inertia = 0.02 * mass;
        format!(
            "<link name='{name}'><inertial><origin xyz='0 0 {z}'/><mass value='{mass}'/><inertia ixx='{inertia}' iyy='{inertia}' izz='{inertia}'/></inertial></link>"
        )
    };
    let mut text = format!("<robot name='biped'>{}", link("pelvis", 22.0, 0.2));
    for (side, y) in [("left", 0.1), ("right", -0.1)] {
        let mut parent = "pelvis".to_owned();
        let joints = [
            ("0 0 1", 0.1, -1.0),
            ("1 0 0", 0.0, -0.6),
            ("0 1 0", 0.0, -2.0),
            ("0 1 0", 0.4, 0.0),
            ("0 1 0", 0.4, -1.2),
            ("1 0 0", 0.0, -0.6),
        ];
        for (index, (axis, below, lower)) in joints.into_iter().enumerate() {
            let (name, y) = (format!("{side}_{index}"), if index == 0 { y } else { 0.0 });
            write!(text, "{}<joint name='{name}' type='revolute'><parent link='{parent}'/><child link='{name}'/><origin xyz='0 {y} -{below}'/>\
                <axis xyz='{axis}'/><limit lower='{lower}' upper='2' effort='150' velocity='8'/></joint>", link(&name, 1.5, -0.05)).unwrap();
            parent = name;
        }
        write!(text, "<link name='{side}_sole'/><joint name='{side}_sole' type='fixed'><parent link='{parent}'/><child link='{side}_sole'/><origin xyz='0 0 -0.08'/></joint>").unwrap();
    }
    text + "</robot>"
}

#[test]
fn a_biped_shifts_its_weight_and_steps_on_flat_feet_without_tipping() {
    let folder = tempfile::tempdir().unwrap();
    let text = initialised(folder.path(), &biped());
    let (scenario, plan): (Scenario, _) = planned(&text.replace("[gait]\n", "[gait]\nhard = true\n"));
    let (contacts, path) = (scenario.contacts().unwrap(), &plan.trajectory);
    let (robot, mut on_one_foot) = (contacts.robot(), 0);
    let [length, width] = robot.feet()[0].sole.unwrap();
    for (knot, wrenches) in forces(&scenario, &plan).iter().enumerate() {
        for (_, wrench) in wrenches.chunks(6).enumerate().filter(|(foot, _)| contacts.touches(*foot, knot)) {
            assert!(
                (wrench[4] / wrench[2]).abs() < length + 1e-3 && (wrench[3] / wrench[2]).abs() < width + 1e-3,
                "{knot}: {wrench:?}"
            );
        }
        if !contacts.touches(0, knot) {
            on_one_foot += 1;
            assert!(path.state(knot)[1] < -0.02 && wrenches[8] > 0.8 * 9.81 * robot.mass(), "{knot}");
        }
    }
    let ahead = |link: &str| {
        robot.pose(link, path.final_state()).unwrap().position[0] - robot.pose(link, path.state(0)).unwrap().position[0]
    };
    assert!(on_one_foot > 10 && ahead("left_sole") > 0.1 && ahead("right_sole") > 0.1);
}

#[test]
fn soles_whose_frames_are_turned_walk_as_straight_ones_do() {
    let folder = tempfile::tempdir().unwrap();
    let end_of_walk = |rpy: &str| {
        let urdf = biped().replace("xyz='0 0 -0.08'", &format!("xyz='0 0 -0.08' rpy='{rpy}'"));
        std::fs::write(folder.path().join("robot.urdf"), urdf).unwrap();
        let (scenario, plan) = planned(&pilqr(folder.path(), &["init", "robot.urdf", "--floating"]).1);
        assert!(scenario.warnings().is_empty());
        (plan.outcome.cost, plan.trajectory.final_state()[0])
    };
    let straight = end_of_walk("0 0 0");
    for rpy in ["0 0 1.5707963", "3.1415927 0 0", "0 -1.5707963 3.1415927"] {
        let turned = end_of_walk(rpy);
        assert!(
            (turned.0 / straight.0 - 1.0).abs() < 1e-3 && (turned.1 - straight.1).abs() < 1e-4,
            "{rpy}: {turned:?}, {straight:?}"
        );
    }
}
