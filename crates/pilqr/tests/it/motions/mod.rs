//! What a driver is sent: the shortest motions, their files and their trackers, and torques of a limited rate.

mod files;
mod torque_rate;
mod tracking;

use mpc_track::{Controller, Strategy, Tracker};
use ocp_core::{Problem, Scratch};
use pilqr::Scenario;

const REACH: &str = "duration = 'shortest'
[robot]
model = 'panda'
[start]
joints = [0, 0, 0, -2, 0, 2, 0.8]
[goal]
position = [0.1, 0.5, 0.3]
[limits]
acceleration = 15
jerk = 500
[[obstacle]]
radius = 0.08
position = [0.45, 0.25, 0.35]
";

/// The controls and the last state of a run on the model, with the first joint's speed changed at one tick.
fn run(
    problem: &Problem,
    tracker: &mut Tracker,
    ticks: usize,
    (when, push): (usize, f64),
) -> (Vec<Vec<f64>>, Vec<f64>) {
    let (mut state, mut controls, mut scratch) = (problem.initial_state().to_vec(), Vec::new(), Scratch::new());
    let (window, mut control) = (problem.window(), vec![0.0; problem.control_dim()]);
    for tick in 0..ticks {
        state[7] += if tick == when { push } else { 0.0 };
        let allocations =
            allocation_counter::measure(|| control.copy_from_slice(tracker.tick(tick, &state).unwrap().control));
        assert_eq!(allocations.count_total, 0);
        window.step(problem.acting_knot(tick), &state.clone(), &control, &mut state, &mut scratch);
        controls.push(control.clone());
    }
    (controls, state)
}

#[test]
fn every_tracker_brings_the_shortest_motion_to_its_goal_after_a_push() {
    let scenario = Scenario::parse("reach.toml", REACH).unwrap();
    let plan = scenario.solve().unwrap();
    let problem = scenario.problem().fixed_for(&plan).unwrap();
    for &strategy in Strategy::ALL {
        let mut tracker =
            Tracker::new(scenario.problem(), &plan, strategy, scenario.tracker_options().clone()).unwrap();
        let (jerks, end) = run(&problem, &mut tracker, 200, (5, -0.3));
        assert!(jerks.iter().flatten().all(|jerk| jerk.abs() <= 500.0));
        let mut accelerations = [0.0; 7];
        for jerks in &jerks {
            (0..7).for_each(|joint| accelerations[joint] += problem.time_step() * jerks[joint]);
            assert!(accelerations.iter().all(|acceleration: &f64| acceleration.abs() <= 15.0), "{strategy}");
        }
        assert!(scenario.goal_distance(&end).unwrap() < 0.01, "{strategy}");
    }
}

#[test]
fn a_long_path_of_poses_is_followed_through_changes_of_posture() {
    let (arm, folder) = (robots::Arm::panda(), tempfile::tempdir().unwrap());
    let (middle, swing) = ([0.0, 0.0, 0.0, -1.6, 0.0, 1.9, 0.0], [2.0, 1.0, 1.5, 1.0, 2.0, 1.2, 2.0]);
    let rates = [0.39, 0.32, 0.47, 0.43, 0.1, 0.44, 0.11];
    let joints = |time: f64| Vec::from_iter((0..7).map(|i| middle[i] + swing[i] * (rates[i] * time).sin()));
    let poses = Vec::from_iter((0..=400).map(|knot| arm.pose("panda_hand_tcp", &joints(0.05 * knot as f64)).unwrap()));
    let mut table = String::from("time,x,y,z,qx,qy,qz,qw\n");
    for (knot, robots::Pose { position: [x, y, z], orientation: [i, j, k, w] }) in poses.iter().enumerate() {
        table += &format!("{},{x},{y},{z},{i},{j},{k},{w}\n", 0.05 * knot as f64);
    }
    std::fs::write(folder.path().join("path.csv"), table).unwrap();
    let text = format!("[robot]\nmodel = 'panda'\n[start]\njoints = {middle:?}\n[path]\nfile = 'path.csv'\n");
    let most_astray = |text: &str| {
        let plan = Scenario::parse(folder.path().join("task.toml"), text).unwrap().solve().unwrap();
        let reached = |knot: usize| arm.pose("panda_hand_tcp", &plan.trajectory.state(knot)[..7]).unwrap().position;
        (10..390)
            .flat_map(|knot| [0, 1, 2].map(|i| (reached(knot)[i] - poses[knot].position[i]).abs()))
            .fold(0.0, f64::max)
    };
    assert!(most_astray(&text) < 0.005, "{}", most_astray(&text));
    assert!(most_astray(&format!("guess = 'rest'\n{text}")) > 0.01, "the path no longer needs a change of posture");
}

#[test]
fn a_joint_with_no_limits_goes_the_long_way_round_a_post() {
    let robot = "[robot]\ntip = 'arm'\nurdf = '''<robot name='r'><link name='base'/>\
        <link name='arm'><collision><origin xyz='0.5 0 0'/><geometry><sphere radius='0.05'/></geometry></collision></link>\
        <joint name='turn' type='continuous'><parent link='base'/><child link='arm'/><axis xyz='0 0 1'/></joint></robot>'''\n";
    let task = "[start]\njoints = [0]\n[goal]\njoints = [2]\n[[obstacle]]\nradius = 0.1\nposition = [0.27, 0.42, 0]\n\
        [avoidance]\nhard = true\nmargin = 0.005\n";
    for (first, last) in [("", ""), ("duration = 'shortest'\n", "[limits]\nacceleration = 5\n")] {
        let plan = Scenario::parse("turn.toml", &[first, robot, task, last].concat()).unwrap().solve().unwrap();
        let turned: f64 = plan.trajectory.states().map(|state| state[1] * plan.time_step).sum();
        assert!(plan.converged() && (turned - (2.0 - std::f64::consts::TAU)).abs() < 0.02, "{turned}");
    }
}

#[test]
fn a_part_whose_spheres_stick_out_is_lifted_from_a_table() {
    let hand = robots::Arm::panda().pose("panda_hand_tcp", &[0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8]).unwrap().position;
    for first in ["", "duration = 2\n"] {
        let task = |table_top: f64| {
            let text = format!(
                "{first}[robot]\nmodel = 'panda'\nheld = {{ shape = 'box', half_size = [0.02, 0.02, 0.05], position = [0, 0, 0.03] }}\n\
                 [start]\njoints = [0, 0, 0, -2, 0, 2, 0.8]\n[goal]\nposition = [0.4, 0.2, 0.55]\n[avoidance]\nhard = true\nmargin = 0.005\n\
                 [[obstacle]]\nshape = 'box'\nhalf_size = [0.2, 0.4, 0.02]\nposition = [0.55, 0, {}]\n",
                table_top - 0.02
            );
            Scenario::parse("lift.toml", &text).and_then(|scenario| scenario.solve())
        };
        assert!(task(hand[2] - 0.08).unwrap().converged());
        assert!(task(hand[2] - 0.07).unwrap_err().to_string().contains("the start is in collision"));
    }
}
