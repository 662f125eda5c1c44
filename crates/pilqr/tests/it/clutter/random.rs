use std::fmt::Write;

use nalgebra::Vector3;
use ocp_core::{Body, Constraint, ControlCost, ObstacleCost, Plan, Problem, Scratch, check_problem};
use pilqr::{Error, Scenario};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{sampled_clearance, through_k};

fn draw(random: &mut ChaCha8Rng, size: f64) -> [f64; 3] {
    [(); 3].map(|()| random.random_range(-size..size))
}

/// A chain of turning and sliding joints, with small spheres and no speed limit.
fn random_urdf(random: &mut ChaCha8Rng, joints: usize) -> String {
    let (mut text, spaced) =
        (String::from("<robot name='r'><link name='l0'/>"), |[x, y, z]: [f64; 3]| format!("{x} {y} {z}"));
    for joint in 1..=joints {
        write!(text, "<link name='l{joint}'>").unwrap();
        for _ in 0..random.random_range(1..12) {
            let (centre, radius) = (spaced(draw(random, 0.2)), random.random_range(0.005..0.04));
            write!(
                text,
                "<collision><origin xyz='{centre}'/><geometry><sphere radius='{radius}'/></geometry></collision>"
            )
            .unwrap();
        }
        let (kind, range) = if joint > 1 && random.random_bool(0.2) { ("prismatic", 0.4) } else { ("revolute", 3.0) };
        let (origin, axis, parent) = (spaced(draw(random, 0.3)), spaced(draw(random, 1.0)), joint - 1);
        write!(
            text,
            "</link><joint name='j{joint}' type='{kind}'><parent link='l{parent}'/><child link='l{joint}'/>\
             <origin xyz='{origin}'/><axis xyz='{axis}'/><limit lower='-{range}' upper='{range}'/></joint>"
        )
        .unwrap();
    }
    text + "</robot>"
}

/// Plates and wires of a millimetre, some at up to 20 m/s, some on a zigzag.
fn thin_obstacles(random: &mut ChaCha8Rng, count: usize) -> String {
    let mut text = String::new();
    for _ in 0..count {
        let shape = match random.random_range(0..3) {
            0 => format!("shape = 'box'\nhalf_size = [0.0005, 0.15, 0.15]\nrpy = {:?}", draw(random, 3.0)),
            1 => format!("shape = 'cylinder'\nradius = 0.0005\nhalf_axis = {:?}", draw(random, 0.3)),
            _ => format!("shape = 'capsule'\nradius = 0.0005\nhalf_axis = {:?}", draw(random, 0.3)),
        };
        let (place, time) = (Vector3::from(draw(random, 0.6)), random.random_range(0.1..0.9));
        let velocity = Vector3::from(draw(random, 12.0));
        let at = |time: f64, place: Vector3<f64>| [time, place.x, place.y, place.z];
        let motion = match random.random_range(0..4) {
            0 => format!("position = {:?}\nvelocity = {:?}", (place - time * velocity).as_slice(), velocity.as_slice()),
            1 => format!(
                "path = {:?}",
                [at(time - 0.02, place + velocity), at(time, place), at(time + 0.03, place - velocity.yzx())]
            ),
            _ => format!("position = {:?}", place.as_slice()),
        };
        write!(text, "[[obstacle]]\n{shape}\n{motion}\n").unwrap();
    }
    text
}

fn random_arm(seed: u64, folder: &std::path::Path, avoidance: &str) -> Scenario {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let joints = random.random_range(2..=6);
    std::fs::write(folder.join("arm.urdf"), random_urdf(random, joints)).unwrap();
    let arm = robots::Urdf::load(folder.join("arm.urdf")).unwrap().arm().build().unwrap();
    let mut pose =
        || Vec::from_iter(arm.joints().iter().map(|joint| 0.8 * random.random_range(joint.lower..joint.upper)));
    let (start, goal) = (pose(), pose());
    let horizon = random.random_range(6..25);
    let text = format!(
        "dt = {}\nhorizon = {horizon}\ncontrol_weight = 1e-3\n[robot]\nurdf = 'arm.urdf'\ntip = 'l{joints}'\n[start]\njoints = {start:?}\n\
         [goal]\njoints = {goal:?}\n[solver]\nmax_iterations = 150\n[avoidance]\nmargin = 0.002\n{avoidance}\n{}",
        1.0 / horizon as f64,
        thin_obstacles(random, 5),
    );
    Scenario::parse(folder.join("arm.toml"), &text).unwrap()
}

#[test]
fn no_random_arm_is_called_clear_and_collides_and_the_reported_clearance_is_the_least() {
    let (folder, mut clear, mut pressing) = (tempfile::tempdir().unwrap(), 0, 0);
    for seed in 0..90 {
        let scenario = random_arm(seed, folder.path(), "hard = true");
        let plan = match scenario.solve() {
            Err(Error::InCollision { .. } | Error::NoPath { .. }) => continue,
            plan => plan.unwrap(),
        };
        let sampled = sampled_clearance(&scenario, &plan.trajectory, through_k(&scenario));
        let reported = scenario.min_clearance(scenario.world(), &plan.trajectory).unwrap();
        assert!(reported <= sampled + 1e-6, "seed {seed}: {reported} is reported, and {sampled} is there");
        if plan.converged() {
            assert!(sampled > 0.0 && reported > 0.0, "seed {seed}: {sampled}, {reported}");
            clear += 1;
            pressing += usize::from(reported < 0.0021);
        }
    }
    assert!(clear >= 40 && pressing >= 20, "{clear} are clear, and {pressing} press on an obstacle");
}

#[test]
fn no_fast_quadcopter_is_called_clear_and_collides() {
    let mut pressing = 0;
    for seed in 0..20 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (reach, attitude) = (random.random_range(1.0..6.0), ["euler", "quaternion"][seed as usize % 2]);
        let text = format!(
            "horizon = 30\n[robot]\nmodel = 'quadcopter'\nattitude = '{attitude}'\ninertia = [0.02, 0.02, 0.04]\n[start]\nposition = [-{reach}, 0, 0]\n\
             [goal]\nposition = [{reach}, 0, 0]\n[avoidance]\nradius = 0.15\nmargin = 0.01\nhard = true\n{}",
            thin_obstacles(random, 8)
        );
        let scenario = Scenario::parse("flight.toml", &text).unwrap();
        let Some(plan) = scenario.solve().ok().filter(Plan::converged) else { continue };
        let sampled =
            sampled_clearance(&scenario, &plan.trajectory, |state| vec![(Vector3::from_row_slice(&state[..3]), 0.15)]);
        assert!(sampled > 0.0098, "seed {seed}: {sampled}");
        pressing += usize::from(sampled < 0.011);
    }
    assert!(pressing >= 10, "{pressing}");
}

/// The check knows nothing of how a plan was made, so it must find what a solver that is blind between knots leaves.
#[test]
fn the_final_check_refuses_every_plan_that_jumps_an_obstacle() {
    let (folder, mut jumps) = (tempfile::tempdir().unwrap(), 0);
    for seed in 0..40 {
        let scenario = random_arm(seed, folder.path(), "hard = true\nbetween_knots = false");
        let plan = ilqr::Ilqr::default().solve(scenario.problem()).unwrap().plan;
        // A plan says so if it starts in collision.
        if plan.outcome.recovery.is_some() {
            continue;
        }
        let collides = sampled_clearance(&scenario, &plan.trajectory, through_k(&scenario)) < -1e-6;
        assert!(!(collides && plan.converged()), "seed {seed}");
        let (body, window) = (&scenario.problem().avoidances()[0].body, scenario.problem().window());
        let quick = body.collision(&window, 0, plan.trajectory.states()).unwrap().map_or(0.0, |found| found.clearance);
        let least = scenario.min_clearance(scenario.problem(), &plan.trajectory).unwrap();
        assert!((quick - least.min(0.0)).abs() < 2e-6, "seed {seed}: {quick}, {least}");
        jumps += usize::from(collides);
    }
    assert!(jumps >= 10, "{jumps}");
}

fn with_cost(scenario: &Scenario, body: Body, margin: f64) -> Problem {
    let (problem, arm) = (scenario.problem(), scenario.arm().unwrap());
    let builder =
        Problem::builder(arm.kinematic(0.3).unwrap(), problem.initial_state(), 8).running_cost(ControlCost::new(1.0));
    let builder = builder
        .cost(.., ObstacleCost::new(body.clone(), margin, 100.0))
        .constraint(.., Constraint::clearance(body, margin));
    builder.obstacles(problem.obstacles().clone()).build().unwrap()
}

#[test]
fn the_rows_of_links_that_turn_have_the_right_derivatives() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..20 {
        let scenario = random_arm(seed, folder.path(), "");
        let shape = scenario.arm().unwrap().shape().self_collision(0.1);
        for body in [shape.clone().build(), shape.radius(0.05).build()] {
            check_problem(&with_cost(&scenario, body.unwrap().0, 0.02))
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        }
    }
}

#[test]
fn what_a_scratch_remembers_changes_no_cost() {
    let (folder, random, mut active) = (tempfile::tempdir().unwrap(), &mut ChaCha8Rng::seed_from_u64(0), 0);
    for seed in 0..20 {
        let scenario = random_arm(seed, folder.path(), "");
        let problem =
            with_cost(&scenario, scenario.arm().unwrap().shape().self_collision(0.01).build().unwrap().0, 0.03);
        let (window, mut used, control) = (problem.window(), Scratch::new(), vec![0.0; problem.control_dim()]);
        let mut state = problem.initial_state().to_vec();
        for step in 0..1500 {
            let size = [0.002, 0.01, 0.002, 0.05][step % 4];
            state.iter_mut().for_each(|number| *number += random.random_range(-size..size));
            let cost = window.cost(2, &state, &control, &mut used);
            assert_eq!(cost, window.cost(2, &state, &control, &mut Scratch::new()), "seed {seed}, step {step}");
            active += usize::from(cost > 0.0);
        }
    }
    assert!(active > 5000, "{active}");
}

#[test]
fn a_window_along_a_trajectory_gives_the_same_costs_on_it_and_off_it() {
    let (folder, random, mut active) = (tempfile::tempdir().unwrap(), &mut ChaCha8Rng::seed_from_u64(0), 0);
    for seed in 0..30 {
        let scenario = random_arm(seed, folder.path(), "");
        let problem = with_cost(&scenario, scenario.arm().unwrap().shape().build().unwrap().0, 0.1);
        let mut control = || Vec::from_iter((0..problem.control_dim()).map(|_| random.random_range(-3.0..3.0)));
        let controls = Vec::from_iter((0..problem.horizon()).map(|_| control()));
        let path = Plan::from_controls(&problem, &controls).unwrap().trajectory;
        let (plain, along) = (problem.window(), problem.window().with_rollout(&path));
        for k in 0..problem.horizon() {
            let moved = Vec::from_iter(path.state(k).iter().map(|number| number + 0.2));
            for state in [path.state(k), &moved] {
                let [cost, told] =
                    [plain, along].map(|window| window.cost(k, state, path.control(k), &mut Scratch::new()));
                assert_eq!(cost, told, "seed {seed}, knot {k}");
                let at_knot = problem.at_knots_only().window().cost(k, state, path.control(k), &mut Scratch::new());
                active += usize::from(cost > at_knot);
            }
        }
    }
    assert!(active > 30, "{active}");
}
