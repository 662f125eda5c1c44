use std::f64::consts::TAU;

use mpc_track::{Disturbance, Strategy, simulate};
use ocp_linalg::point::distance;
use pilqr::Scenario;

use super::{converged, review};
use crate::command::pilqr;

const PANDA: &str = "[robot]\nmodel = 'panda'\n[start]\njoints = [0, 0, 0, -2, 0, 2, 0]\n[path]\nfile = 'path.csv'\n";
const UNICYCLE: &str = "[robot]\nmodel = 'unicycle'\n[path]\nfile = 'path.csv'\n";

fn with_path(text: &str, csv: impl AsRef<[u8]>) -> pilqr::Result<Scenario> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("path.csv"), csv).unwrap();
    Scenario::parse(folder.path().join("s.toml"), text)
}

#[test]
fn a_tip_follows_a_circle_whose_rows_fall_between_the_knots() {
    let start = robots::Arm::panda().pose("panda_hand_tcp", &[0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.0]).unwrap().position;
    let circle = |time: f64| {
        let angle = TAU * time / 6.0 - (TAU * time / 6.0).sin();
        [start[0], start[1] + 0.1 * angle.sin(), start[2] + 0.1 * (1.0 - angle.cos())]
    };
    let rows = (0..=200)
        .map(|row| 0.03 * f64::from(row))
        .map(|time| format!("{time},{}\n", circle(time).map(|part| part.to_string()).join(",")));
    let scenario = with_path(PANDA, "time,x,y,z\n".to_owned() + &String::from_iter(rows)).unwrap();
    let plan = converged(&scenario);
    assert!(plan.horizon() == 120 && review(&scenario, &plan).is_empty());
    let run = simulate(scenario.world(), &mut scenario.tracker(&plan, Strategy::Value).unwrap(), &Disturbance::none())
        .unwrap();
    for (knot, state) in run.trajectory.states().enumerate() {
        assert!(distance(scenario.point_at(state), circle(0.05 * knot as f64)) < 0.001, "{knot}");
    }
}

#[test]
fn a_plans_own_csv_serves_as_a_path() {
    let folder = tempfile::tempdir().unwrap();
    let robot = "[robot]\nmodel = 'quadcopter'\nattitude = 'quaternion'\n";
    std::fs::write(folder.path().join("first.toml"), format!("{robot}[goal]\nposition = [1, 2, 1]\nrpy = [0, 0, 2]"))
        .unwrap();
    assert_eq!(pilqr(folder.path(), &["plan", "first.toml"]).0, 0);
    let first = Scenario::load(folder.path().join("first.toml")).unwrap().solve().unwrap();
    let scenario =
        Scenario::parse(folder.path().join("second.toml"), &format!("{robot}[path]\nfile = 'out/plan.csv'")).unwrap();
    let (second, numbers) = (converged(&scenario), first.trajectory.states().flatten());
    assert!(
        scenario.warnings().is_empty()
            && second.trajectory.states().flatten().zip(numbers).all(|(a, b)| (a - b).abs() < 0.02)
    );
}

#[test]
fn a_path_is_the_same_however_it_was_saved() {
    let plain = "time,x,y\n0,0,0\n1.5,1,0.25\n3,2,1\n";
    let utf16: Vec<u8> =
        [0xFEFF].into_iter().chain(plain.replace(',', "\t").encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let forms: [&[u8]; 6] = [
        &utf16,
        b"\xEF\xBB\xBFsep=;\r\nTime;X;Y;\r\n0;0;0;\r\n1,5;1;0,25;\r\n;;;\r\n3;2;1;\r\n",
        b"Recorded path, take 2\n\n\"Y (mm)\", \"t [ms]\", x_cm\n0, 7000, 0\n250, 8500, 100\n1000, 10000, 200",
        b"# t  x  y\n0   0  0\n1.5 1  2.5e-1\n# the end\n3   2  1\n",
        b"# time,x,y,remarque\n0,0,0,d\xe9but\n1.5,1,0.25,\n3,2,1,\n",
        b"time,x,y\r0,0,0\r\"1,5\",1,\"0,25\"\r3,2,1\r",
    ];
    let expected = converged(&with_path(UNICYCLE, plain).unwrap());
    for form in forms {
        let plan = converged(&with_path(UNICYCLE, form).unwrap());
        assert!((plan.outcome.cost / expected.outcome.cost - 1.0).abs() < 1e-9, "{}", String::from_utf8_lossy(form));
    }
}

#[test]
fn a_bad_path_is_refused_with_its_line_and_one_too_fast_is_a_miss() {
    let cases = [
        ("0,0,0\n1,1,1\n", "line 1: it has no header with a `time` column"),
        ("time,x,y\n0,0,0\n\n1,,1\n", "line 4: `x` is \"\""),
        ("time,x,y\n0,0,0\n1,1,1\n1,2,2\n", "line 4: the time 1 is not after"),
        ("time,x,y\n0,0,0\n1,5,1,25,1\n", "line 3: it has more cells than the header"),
        ("time;x;y\n0;0.5;0\n1;1,500;1\n", "line 3: `x` is \"1,500\""),
        ("time,x (mm),y\n0,0,0\n1,\"1,500\",1\n", "line 3: `x (mm)` is \"1,500\"; that can be read two ways"),
        ("time;x;y\n0;0;0\n1;1;-2,250\n", "line 3: `y` is \"-2,250\"; that can be read two ways"),
        ("__time,/a/position/x,/b/position/x\n0,0,0\n1,1,1\n", "`x` has two columns, `/a/position/x` and"),
        ("time,position_0,position_1,position_2\n0,0,0,0\n1,1,1,1\n", "no column is one"),
        ("%time,field.name0,field.position0\n0,x,0\n1000,y,1\n", "line 3: `field.name0` is not as in the first row"),
        ("timestamp,x,y\n1700000000000,0,0\n1700000002000,1,1\n", "line 2: the time 1700000000000 is not in seconds"),
        ("time,x (ft),y\n0,0,0\n1,1,1\n", "the unit of `x (ft)` is unknown"),
        ("time,x,y\n#DIV/0!,0,0\n1,1,1\n2,1,1\n", "line 2: `time` is \"#DIV/0!\""),
        ("time,a,b\n0,0,0\n1,1,1\n", "name some of x, y, heading"),
    ];
    for (csv, cause) in cases {
        let message = with_path(UNICYCLE, csv).map(drop).expect_err(csv).to_string();
        assert!(message.contains("path.csv") && message.contains(cause), "{message}");
    }
    let scenario = with_path(PANDA, "t,panda_joint1 (deg),pnda_joint2\n0,0,0\n0.2,90,0\n3,90,0\n").unwrap();
    assert!(scenario.warnings()[0].contains("nearest name is `panda_joint2`"));
    assert!(review(&scenario, &converged(&scenario)).contains("misses its path by 1.2"));
}

#[test]
fn a_path_is_the_same_from_ros_plotjuggler_and_matlab() {
    let of_ros = "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.pose.position.x,field.pose.position.y\n\
        1700000000000000123,1,1699999999990000000,map,0,0\n1700000001500000123,2,1700000001490000000,map,1,0.25\n\
        1700000003000000123,3,1700000002990000000,map,2,1\n";
    let forms = [
        of_ros,
        "__time,/battery/header/seq,/odom/pose/pose/position/x,/odom/pose/pose/position/y\n1700000000.0,7,,\n1700000000.1,,0,0\n\
            1700000000.85,,0.5,\n1700000001.6,,1,0.25\n1700000002.0,8,,\n1700000003.1,,2,1\n",
        "Time,x,y\n0 sec,0,0\n1.5 sec,1,0.25\n3 sec,2,1\n",
        "Time,x,y\n00:59:59.000,0,0\n01:00:00.500,1,0.25\n01:00:02.000,2,1\n",
        "% time x y\n   0.0000000e+00   0.0000000e+00   0.0000000e+00\n   1.5e+00   1e+00   2.5e-01\n% the end\n   3e+00   2e+00   1e+00\n",
    ];
    let expected = converged(&with_path(UNICYCLE, "time,x,y\n0,0,0\n1.5,1,0.25\n3,2,1\n").unwrap());
    for form in forms {
        let scenario = with_path(UNICYCLE, form).unwrap();
        let plan = converged(&scenario);
        assert!(scenario.warnings().is_empty() && plan.horizon() == expected.horizon(), "{form}");
        assert!((plan.outcome.cost / expected.outcome.cost - 1.0).abs() < 1e-9, "{form}");
    }

    let of_joints = [
        "%time,field.name0,field.name1,field.position0,field.position1\n0,panda_joint2,panda_joint1,0,0\n2000000000,panda_joint2,panda_joint1,0.2,0.5",
        "__time,/joint_states/panda_joint1/position,/joint_states/panda_joint2/position\n0,0,0\n2,0.5,0.2",
        "t,q_1,q_2,q_3,q_4,q_5,q_6,q_7\n0,0,0,0,-2,0,2,0\n2,0.5,0.2,0,-2,0,2,0",
    ];
    for form in of_joints {
        let end = converged(&with_path(PANDA, form).unwrap()).trajectory.final_state().to_vec();
        assert!((end[0] - 0.5).abs() < 0.01 && (end[1] - 0.2).abs() < 0.01, "{form}: {end:?}");
    }
}
