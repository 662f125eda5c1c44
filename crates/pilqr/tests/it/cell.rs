//! A cell that comes as a mesh or a cloud, judged by the box that it stands for.

use std::path::Path;

use mpc_track::{Controller, Strategy};
use ocp_core::{Obstacle, Obstacles, Plan, Shape, Surface};
use pilqr::Scenario;

use crate::command::pilqr;

const TASK: &str = "[robot]\nmodel = 'panda'\n[start]\njoints = [0, 0, 0, -2, 0, 2, 0.8]\n[goal]\njoints = [1.6, 0, 0, -2, 0, 2, 0.8]\n\
    [avoidance]\nhard = true\nmargin = 0.02\n";
const HALF_SIZE: [f64; 3] = [0.15, 0.02, 0.2];
const PLACE: &str = "position = [0.4, 0.42, 0.25]\nrpy = [0, 0, 0.8]\n";

/// The corners of each square of a box's faces, which are cut so many times each way.
fn squares(half_size: [f64; 3], cuts: usize) -> Vec<[[f64; 3]; 4]> {
    let mut squares = Vec::new();
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, cuts)]) {
        for (row, column) in (0..cuts * cuts).map(|square| (square / cuts, square % cuts)) {
            squares.push([(0, 0), (1, 0), (1, 1), (0, 1)].map(|(down, right)| {
                let mut counts = [side, row + down, column + right];
                counts.rotate_right(axis);
                [0, 1, 2].map(|i| half_size[i] * (2.0 * counts[i] as f64 / cuts as f64 - 1.0))
            }));
        }
    }
    squares
}

/// In millimetres. Half of the mesh's faces point inward.
fn write_box(folder: &Path, half_size: [f64; 3], cuts: usize) {
    let line = |[x, y, z]: &[f64; 3]| format!("{x:.3} {y:.3} {z:.3}\n");
    let squares = squares(half_size.map(|half| 1000.0 * half), cuts);
    let face = |corners: &[[f64; 3]; 4]| {
        String::from_iter(corners.iter().map(|corner| format!("v {}", line(corner)))) + "f -4 -3 -2 -1\n"
    };
    std::fs::write(folder.join("box.obj"), String::from_iter(squares.iter().map(face))).unwrap();
    std::fs::write(folder.join("box.xyz"), String::from_iter(squares.iter().map(|corners| line(&corners[0])))).unwrap();
}

const MESH: &str = "shape = 'mesh'\nfile = 'box.obj'\nscale = 0.001\n";
const POINTS: &str = "shape = 'points'\nfile = 'box.xyz'\nscale = 0.001\nradius = 0.005\n";

fn among(folder: &Path, obstacle: &str) -> pilqr::Result<Scenario> {
    Scenario::parse(folder.join("cell.toml"), &format!("{TASK}[[obstacle]]\n{obstacle}"))
}

fn clearance(judge: &Scenario, plan: &Plan) -> f64 {
    judge.min_clearance(judge.world(), &plan.trajectory).unwrap()
}

#[test]
fn a_plan_keeps_the_margin_from_a_placed_scaled_and_moving_mesh_or_cloud() {
    let folder = tempfile::tempdir().unwrap();
    write_box(folder.path(), HALF_SIZE, 50);
    let free = Scenario::parse("free.toml", TASK).unwrap().solve().unwrap();
    for motion in ["", "velocity = [0, 0, 0.01]"] {
        let judge =
            among(folder.path(), &format!("shape = 'box'\nhalf_size = {HALF_SIZE:?}\n{PLACE}{motion}")).unwrap();
        assert!(clearance(&judge, &free) < 0.0);
        for shape in [MESH, POINTS] {
            let plan = among(folder.path(), &format!("{shape}{PLACE}{motion}")).unwrap().solve().unwrap();
            assert!(plan.converged() && (0.0195..0.027).contains(&clearance(&judge, &plan)), "{shape}{motion}");
        }
    }
}

#[test]
fn a_start_wholly_inside_a_closed_mesh_is_a_collision_and_inside_an_open_one_is_not() {
    let folder = tempfile::tempdir().unwrap();
    write_box(folder.path(), [3.0; 3], 1);
    let failure = among(folder.path(), MESH).unwrap().solve().unwrap_err();
    assert!(matches!(failure, pilqr::Error::InCollision { end: "start", .. }), "{failure}");
    let closed = std::fs::read_to_string(folder.path().join("box.obj")).unwrap();
    std::fs::write(folder.path().join("box.obj"), closed.replacen("f -4 -3 -2 -1\n", "", 1)).unwrap();
    assert!(among(folder.path(), MESH).unwrap().solve().unwrap().converged());
}

#[test]
fn a_held_mesh_is_kept_clear_as_its_box_would_be() {
    let (folder, half_size) = (tempfile::tempdir().unwrap(), [0.02, 0.02, 0.1]);
    write_box(folder.path(), half_size, 2);
    let holding = |shape: &str| {
        let task = TASK
            .replace("[start]", &format!("[robot.held]\n{shape}position = [0, 0, 0.09]\nrpy = [0.2, 0, 0]\n[start]"));
        Scenario::parse(
            folder.path().join("held.toml"),
            &(task + "[[obstacle]]\nradius = 0.1\nposition = [0.38, 0.39, 0.15]"),
        )
        .unwrap()
    };
    let (judge, plan) =
        (holding(&format!("shape = 'box'\nhalf_size = {half_size:?}\n")), holding(MESH).solve().unwrap());
    assert!(clearance(&judge, &Scenario::parse("free.toml", TASK).unwrap().solve().unwrap()) < 0.0);
    assert!(plan.converged() && clearance(&judge, &plan) > 0.01);
}

#[test]
fn a_cloud_loses_the_points_on_the_robot_and_no_others() {
    let (folder, bare) = (tempfile::tempdir().unwrap(), Scenario::parse("free.toml", TASK).unwrap());
    let at = bare.problem().window();
    let spheres =
        bare.body().unwrap().spheres(&at.knot(0, bare.problem().initial_state(), &[]), &mut Default::default());
    // The camera is 1 m up, and turned half round.
    let seen = spheres.iter().map(|([x, y, z], radius)| format!("{} {} {}\n", -x - radius, -y, z - 1.0));
    std::fs::write(folder.path().join("seen.xyz"), String::from_iter(seen) + "0.5 0.5 0\n").unwrap();
    let cloud =
        "shape = 'points'\nfile = 'seen.xyz'\nradius = 0.005\nposition = [0, 0, 1]\norientation = [0, 0, 1, 0]\n";
    assert!(matches!(among(folder.path(), cloud).unwrap().solve(), Err(pilqr::Error::InCollision { .. })));
    let in_millimetres = among(folder.path(), &format!("{cloud}self_filter = 30")).unwrap_err().to_string();
    assert!(in_millimetres.contains("would remove the obstacles too"), "{in_millimetres}");
    assert!(
        among(folder.path(), &format!("{cloud}scale = 0.001")).unwrap().warnings()[0].contains("in metres already")
    );
    let filtered = among(folder.path(), &format!("{cloud}self_filter = true")).unwrap();
    let left = Surface::of(filtered.world().obstacles().iter().next().unwrap().1.shape()).unwrap();
    assert!(left.balls().0 == [[0.5, 0.5, 0.0]] && filtered.solve().unwrap().converged());
}

#[test]
fn a_running_tracker_takes_each_new_cloud_with_no_allocation_and_keeps_clear_of_it() {
    let scenario = Scenario::parse("watch.toml", &format!("{TASK}spare_slots = 1\n")).unwrap();
    let (plan, half_size) = (scenario.solve().unwrap(), [0.05; 3]);
    let mut tracker = scenario.tracker(&plan, Strategy::Value).unwrap();
    let below_the_way =
        ocp_linalg::point::minus(scenario.point_at(plan.trajectory.state(plan.horizon() / 2)), [0.0, 0.0, 0.04]);
    let id = tracker.obstacles_mut().add(Obstacle::sphere([9.0; 3], 0.1)).unwrap();
    let (mut run, mut control) = (plan.trajectory.clone(), [0.0; 7]);
    for tick in 0..plan.horizon() {
        // Each frame has other points, and its owner lets go of it at once.
        let frame = Surface::points(squares(half_size, 15 + tick % 7).into_flattened(), 0.004).unwrap();
        let allocations = allocation_counter::measure(|| {
            tracker.obstacles_mut().replace(id, Obstacle::fixed(frame.shape(), below_the_way)).unwrap();
            control.copy_from_slice(tracker.tick(tick, run.state(tick)).unwrap().control);
        });
        assert_eq!((allocations.count_total, allocations.bytes_current), (0, 0), "{tick}");
        let next = scenario.world().step(tick, run.state(tick), &control).unwrap();
        run.state_mut(tick + 1).copy_from_slice(&next);
    }
    let mut solid = Obstacles::with_capacity(1);
    solid.add(Obstacle::fixed(Shape::Box { half_size, orientation: [0.0, 0.0, 0.0, 1.0] }, below_the_way)).unwrap();
    let judge = scenario.with_obstacles(&solid).unwrap();
    assert!(clearance(&judge, &plan) < 0.0 && judge.min_clearance(judge.world(), &run).unwrap() > 0.009);
    assert!(scenario.goal_distance(run.final_state()).unwrap() < 0.02);
}

#[test]
fn the_report_shows_a_fine_mesh_and_a_dense_cloud_and_stays_small() {
    let folder = tempfile::tempdir().unwrap();
    write_box(folder.path(), HALF_SIZE, 120);
    let text = format!(
        "horizon = 40\n{TASK}[[obstacle]]\n{MESH}position = [0, -1, 0]\n[[obstacle]]\n{POINTS}position = [-1, 0, 0]"
    );
    std::fs::write(folder.path().join("cell.toml"), text).unwrap();
    assert_eq!(pilqr(folder.path(), &["track", "cell.toml", "--trials", "1", "--tracker", "value"]).0, 0);
    let page = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(page.contains("\"kind\":\"mesh\"") && page.contains("\"kind\":\"points\""));
    assert!((500_000..2_000_000).contains(&page.len()), "{}", page.len());
}

#[test]
fn a_plan_says_that_spheres_stand_in_for_a_missing_mesh() {
    let folder = tempfile::tempdir().unwrap();
    let urdf = "<robot name='r'><link name='base'/><link name='arm'><collision><geometry><mesh filename='gone.stl'/></geometry>\
        </collision></link><joint name='j' type='continuous'><parent link='base'/><child link='arm'/></joint></robot>";
    let arm = robots::Urdf::parse("r.urdf", urdf).unwrap().arm().build().unwrap();
    let planner = ocp_plan::Planner::new(arm.kinematic(0.1).unwrap(), arm.clone());
    let planner = planner.with_body(arm.shape().build().unwrap().0, 0.01).unwrap();
    let planned = planner.plan(&ocp_plan::Request::new([0.0; 2], ocp_plan::Goal::state([1.0, 0.0]), 2.0)).unwrap();
    assert!(planned.warnings()[0].contains("`gone.stl` was not found"));

    let task = "[goal]\njoints = [1]\n[avoidance]\nhard = true\n[[obstacle]]\nradius = 0.1\nposition = [1, 0, 0]";
    std::fs::write(folder.path().join("s.toml"), format!("[robot]\nurdf = '''{urdf}'''\ntip = 'arm'\n{task}")).unwrap();
    let (_, summary, _) = pilqr(folder.path(), &["track", "s.toml", "--trials", "1", "--json"]);
    let page = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(summary.contains("gone.stl") && page.contains("gone.stl"));
}
