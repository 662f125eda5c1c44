//! Everyday forms of one small robot: those that mean the same, and those that must be refused.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::{Error, Urdf};

const CRANE: &str = r#"<?xml version="1.0"?>
<robot name="crane">
  <link name="base"/>
  <link name="mast">
    <inertial><origin xyz="0 0 0.5"/><mass value="3"/><inertia ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="0.1"/></inertial>
  </link>
  <link name="jib"><inertial><origin xyz="1 0 0"/><mass value="2"/></inertial></link>
  <link name="hook"/>
  <joint name="slew" type="revolute">
    <parent link="base"/><child link="mast"/>
    <axis xyz="0 0 1"/><limit lower="-2" upper="2" effort="10" velocity="3"/>
  </joint>
  <joint name="luff" type="revolute">
    <parent link="mast"/><child link="jib"/>
    <origin xyz="0 0 1" rpy="0 0 0"/><axis xyz="0 -1 0"/>
  </joint>
  <joint name="rope" type="fixed">
    <parent link="jib"/><child link="hook"/><origin xyz="2 0 0"/>
  </joint>
</robot>
"#;

fn edited(from: &str, to: &str) -> String {
    assert!(CRANE.contains(from), "{from}");
    CRANE.replacen(from, to, 1)
}

fn before_the_end(addition: &str) -> String {
    edited("</robot>", &format!("{addition}</robot>"))
}

/// Checks the hook's place and the jib's weight against their closed forms.
#[track_caller]
fn assert_crane(contents: &[u8], q: &[f64], (slew, luff): (f64, f64)) {
    let arm = Urdf::parse("crane.urdf", contents).unwrap().arm().build().unwrap();
    let expected = [2.0 * luff.cos() * slew.cos(), 2.0 * luff.cos() * slew.sin(), 1.0 + 2.0 * luff.sin()];
    assert!(
        arm.pose("hook", q)
            .unwrap()
            .position
            .iter()
            .zip(expected)
            .all(|(found, expected)| (found - expected).abs() < 1e-12)
    );
    assert!(q.len() != 2 || (arm.gravity_torque(q).unwrap()[1] - 2.0 * 9.81 * luff.cos()).abs() < 1e-12);
}

#[test]
fn forms_that_mean_the_same_load_the_same() {
    let accented = edited("crane", "grúa");
    let utf16 =
        |bytes: fn(u16) -> [u8; 2], mark: &str| format!("{mark}{accented}").encode_utf16().flat_map(bytes).collect();
    let encodings = [
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        accented.chars().map(|c| c as u8).collect(),
    ];
    assert!(encodings.iter().all(|bytes: &Vec<u8>| Urdf::parse("crane.urdf", bytes).unwrap().name() == "grúa"));
    let cyrillic =
        b"<?xml version='1.0' encoding='windows-1251'?><robot name='\xea\xf0\xe0\xed'><link name='a'/></robot>";
    assert_eq!(Urdf::parse("crane.urdf", cyrillic).unwrap().name(), "кран");
    let forms = [
        CRANE.into(),
        format!("\u{feff}{CRANE}"),
        format!("<!-- first -- of all -->\n{CRANE}"),
        CRANE.replace('\n', "\r\n").replace('=', " = ").replace('"', "'"),
        edited("<?xml version=\"1.0\"?>", "<!DOCTYPE robot>"),
        edited("name=\"crane\"", "name=\"R&D\" xmlns=\"urn:robots\""),
        edited("0 -1 0", "0\n-4.5\t0"),
        edited("0 0 1\" rpy", "-0 .0 +10e-1\" rpy"),
        edited("rpy=\"0 0 0\"", "quat_xyzw=\"0 0 0 -2\""),
        edited("revolute", "continuous"),
        edited(" effort=\"10\" velocity=\"3\"", ""),
        edited("<inertial>", "<visual><geometry/><material><texture/></material></visual><inertial>").replacen(
            "</inertial>",
            "</inertial><visual/>",
            1,
        ),
        edited("<origin xyz=\"2 0 0\"/>", "<origin xyz=\"2 0 0\"/><mimic joint=\"gone\"/><axis xyz=\"0 0 0\"/>"),
        before_the_end(
            "<gazebo><sensor:camera file=\"$(find x)\">a & b</sensor:camera><joint name=\"slew\"/></gazebo>",
        ),
        before_the_end(
            "<ros2_control><joint name=\"luff\"><param/></joint></ros2_control><transmission><joint name=\"x\"/></transmission>",
        ),
    ];
    forms
        .map(String::into_bytes)
        .iter()
        .chain(&encodings)
        .for_each(|contents| assert_crane(contents, &[0.7, 0.3], (0.7, 0.3)));
}

#[test]
fn mimics_follow_their_leaders_and_are_no_degree_of_freedom() {
    let follower = |leader: &str| {
        edited(
            "<axis xyz=\"0 -1 0\"/>",
            &format!("<axis xyz=\"0 -1 0\"/><mimic joint=\"{leader}\" multiplier=\"-2\" offset=\"0.1\"/>"),
        )
    };
    assert_crane(follower("slew").as_bytes(), &[0.7], (0.7, -1.3));
    let relay = r#"<link name="gear"/><joint name="relay" type="prismatic"><parent link="base"/><child link="gear"/><mimic joint="slew" multiplier="0.5" offset="1"/></joint></robot>"#;
    assert_crane(follower("relay").replace("</robot>", relay).as_bytes(), &[0.7], (0.7, -2.6));
    let locked = Urdf::parse("crane.urdf", follower("slew")).unwrap().arm().lock("slew", 0.7).build().unwrap();
    assert!((locked.pose("hook", &[]).unwrap().position[2] - 1.0 - 2.0 * (-1.3f64).sin()).abs() < 1e-12);
}

#[test]
fn a_quaternion_at_or_near_a_pitch_of_90_degrees_is_exact() {
    for pitch in [89.8f64, 90.0, -90.0, 89.999_999].map(f64::to_radians) {
        let turn = nalgebra::UnitQuaternion::from_euler_angles(0.3, pitch, -0.8);
        let origin = format!("quat_xyzw=\"{} {} {} {}\"", turn.i, turn.j, turn.k, turn.w);
        let arm = Urdf::parse("crane.urdf", edited("rpy=\"0 0 0\"", &origin)).unwrap().arm().build().unwrap();
        let found = nalgebra::Vector4::from(arm.pose("jib", &[0.0; 2]).unwrap().orientation);
        assert!((found - turn.coords).norm().min((found + turn.coords).norm()) < 1e-12);
    }
}

#[test]
fn absent_limits_are_unbounded_and_suspect_figures_are_warnings() {
    let urdf = Urdf::parse(
        "crane.urdf",
        edited("izz=\"0.1\"", "izz=\"3\"").replace("effort=\"10\"", "effort=\"0\"").replace("rpy=", "ryp="),
    )
    .unwrap();
    let limits =
        Vec::from_iter(urdf.joints().take(2).map(|joint| [joint.lower, joint.upper, joint.velocity, joint.effort]));
    let open = f64::INFINITY;
    assert_eq!(limits, [[-2.0, 2.0, 3.0, open], [-open, open, open, open]]);
    let starts = [
        "line 4: link `mast`: its inertia breaks the triangle",
        "line 11: joint `slew`: its effort",
        "line 15: joint `luff`: the attribute `ryp`",
    ];
    assert!(
        urdf.warnings().len() == 3
            && urdf.warnings().iter().zip(starts).all(|(warning, start)| warning.starts_with(start)),
        "{:?}",
        urdf.warnings()
    );
}

#[test]
fn a_mistyped_element_is_a_warning() {
    let urdf = Urdf::parse("crane.urdf", edited("<limit ", "<calibration/><limits ")).unwrap();
    assert_eq!(urdf.warnings(), ["line 11: joint `slew`: the element <limits> is not used"]);
}

#[test]
fn faults_are_refused_with_the_file_the_line_and_the_part() {
    let joint = |name: &str, parent: &str, child: &str| {
        format!(r#"<joint name="{name}" type="fixed"><parent link="{parent}"/><child link="{child}"/></joint>"#)
    };
    let cases = [
        (edited("0 -1 0", "0 0 0"), 15, "`luff`: its axis is zero"),
        (edited("0 0 1\" rpy", "0 1\" rpy"), 15, "`luff`: <origin> has xyz=\"0 1\""),
        (edited("0 0 1\" rpy", "0 0 1 0\" rpy"), 15, "needs 3 numbers"),
        (edited("0 0 1\" rpy", "0 nan 1\" rpy"), 15, "`luff`"),
        (edited("0 0 1\" rpy", "0 0 1,5\" rpy"), 15, "`luff`"),
        (edited("rpy=\"0 0 0\"", "rpy=\"0 0 ${pi / 2 }\""), 15, "xacro \"crane.urdf\" -o"),
        (before_the_end("<xacro:arm side=\"left\"/>"), 20, "xacro \"crane.urdf\" -o"),
        (edited("lower=\"-2\"", "lower=\"3\""), 11, "`slew`: its limits are 3 to 2"),
        (edited("value=\"3\"", "value=\"-3\""), 5, "`mast`: its mass is negative"),
        (edited("revolute", "floating"), 9, "`slew`: the type `floating`"),
        (edited("revolute", "planar"), 9, "`planar`"),
        (edited("child link=\"jib\"", "child link=\"Jib\""), 13, "no link `Jib`; the nearest is `jib`"),
        (edited("<parent link=\"mast\"/>", ""), 13, "`luff`: it has no <parent>"),
        (edited("name=\"luff\"", "name=\"slew\""), 13, "`slew` is a duplicate of the one at line 9"),
        (edited("name=\"hook\"", "name=\"jib\""), 8, "duplicate"),
        (edited("<axis xyz=\"0 -1 0\"/>", "<mimic joint=\"slow\"/>"), 13, "`slow`; the nearest is `slew`"),
        (edited("<axis xyz=\"0 -1 0\"/>", "<mimic joint=\"luff\"/>"), 13, "circle"),
        (before_the_end("<link name=\"loose\"/>"), 20, "`base` and `loose`"),
        (before_the_end(&joint("brace", "base", "hook")), 20, "`brace`"),
        (before_the_end(&joint("brace", "hook", "base")), 20, "loop"),
        (before_the_end(&"<a>".repeat(300)), 20, "nested too deeply"),
        (before_the_end(&"<link name=\"x\"/>".repeat(2000)), 20, "too many links"),
        (CRANE[..CRANE.find("</joint>").unwrap()].into(), 12, "cut short"),
        ("<sdf><model/></sdf>".into(), 1, "SDF"),
        ("<robot name=\"none\"/>".into(), 1, "empty"),
        (String::new(), 1, "empty"),
    ];
    for (text, line, words) in cases {
        let message = Urdf::parse("crane.urdf", text).unwrap_err().to_string();
        assert!(message.starts_with(&format!("crane.urdf, line {line}: ")) && message.contains(words), "{message}");
    }
}

#[test]
fn the_longest_chain_allowed_loads() {
    let part = |i| {
        format!(
            r#"<link name="l{i}"/><joint name="j{i}" type="prismatic"><parent link="l{}"/><child link="l{i}"/></joint>"#,
            i - 1
        )
    };
    let text = format!(r#"<robot><link name="l0"/>{}</robot>"#, String::from_iter((1..2000).map(part)));
    let arm = Urdf::parse("chain.urdf", text).unwrap().arm().build().unwrap();
    assert!((arm.pose("l1999", &[1.0; 1999]).unwrap().position[0] - 1999.0).abs() < 1e-9);
}

#[test]
fn mutated_files_load_or_are_refused_without_a_panic() {
    let (mut random, mut loaded) = (ChaCha8Rng::seed_from_u64(11), 0);
    let tokens: Vec<&str> = CRANE.split_inclusive(['"', '>', ' ']).collect();
    let strays = [
        "nan",
        "inf\"",
        "-1e308\"",
        "1e12 ",
        "0\"",
        "<",
        "&#0;",
        "\u{0}",
        "é",
        "<!--",
        "]]>",
        "<mimic joint=\"slew\"/>",
        "fixed\"",
        "prismatic\"",
    ];
    for _ in 0..20_000 {
        let mut mutant = tokens.clone();
        for _ in 0..random.random_range(1..4) {
            let (stray, other) =
                (strays[random.random_range(0..strays.len())], tokens[random.random_range(0..tokens.len())]);
            mutant[random.random_range(0..tokens.len())] = ["", stray, other][random.random_range(0..3)];
        }
        match Urdf::parse("crane.urdf", mutant.concat()).and_then(|urdf| urdf.arm().build()) {
            Ok(arm) => {
                loaded += 1;
                assert!(
                    arm.gravity_torque(&vec![0.3; arm.joints().len()]).unwrap().iter().all(|torque| torque.is_finite())
                );
                _ = arm.torque(0.01, ocp_core::Integrator::SemiImplicitEuler);
            }
            Err(error) => assert!(matches!(error, Error::Urdf { line: 1.., .. }), "{error}"),
        }
    }
    assert!(loaded > 500);
}
