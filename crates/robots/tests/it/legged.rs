use std::fmt::Write;

use ocp_core::{
    Constraint, ControlCost, Dynamics, Knot, Plan, Problem, Residual, ResidualCost, Scratch, check_problem,
};
use ocp_linalg::max_abs;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::{Foot, FrictionCone, Gait, GaitWeights, Legged, Pose, Urdf};
use serde_json::Value;

fn numbers(value: &Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let errors = Vec::from_iter(found.iter().zip(expected).map(|(a, b)| a - b));
    assert!(found.len() == expected.len() && max_abs(&errors) < tolerance, "{found:?}\n{expected:?}");
}

fn value_of(robot: &Legged, residual: &impl Residual, state: &[f64]) -> Vec<f64> {
    let mut value = vec![0.0; residual.dim()];
    residual.evaluate(&Knot::new(&*robot.space(), state, &[]), &mut value, &mut Scratch::new());
    value
}

#[test]
fn the_quadruped_has_pinocchios_accelerations_and_forces() {
    let fixture: Value = serde_json::from_str(include_str!("../fixtures/floating-dynamics.json")).unwrap();
    let robot = Legged::quadruped().with_contact_damping(0.0).unwrap();
    for case in fixture["robots"]["solo12"]["cases"].as_array().unwrap() {
        let state = numbers(&case["state"]);
        assert_near(&value_of(&robot, &robot.centre_of_mass(), &state), &numbers(&case["centre_of_mass"]), 1e-12);
        for Foot { link, .. } in robot.feet() {
            assert_near(
                &value_of(&robot, &robot.position(link).unwrap(), &state),
                &numbers(&case["feet"][link]),
                1e-12,
            );
        }
        for expected in case["contacts"].as_array().unwrap() {
            let forces = Vec::from_iter(robot.feet().iter().map(|foot| expected["forces"].get(&foot.link)));
            let contacts = robot.contacts(0.01, forces.iter().map(|force| vec![force.is_some()]).collect()).unwrap();
            let found = contacts.forward_dynamics(0, &state, &numbers(&case["torques"])).unwrap();
            assert_near(&found.0, &numbers(&expected["acceleration"]), 1e-9);
            assert_near(
                &found.1,
                &Vec::from_iter(forces.iter().flat_map(|force| force.map_or(vec![0.0; 3], numbers))),
                1e-9,
            );
        }
    }
}

/// Limbs of turning and sliding joints with skew axes. One joint mimics another on the first limb.
fn random_robot(random: &mut ChaCha8Rng, limbs: usize, is_flat: bool) -> Legged {
    let mut draw = |size: f64| [(); 3].map(|()| random.random_range(-size..size).to_string()).join(" ");
    let inertial = |centre: String| {
        format!(
            "<inertial><origin xyz='{centre}' rpy='1 2 3'/><mass value='0.7'/><inertia ixx='0.02' iyy='0.03' izz='0.04'/></inertial>"
        )
    };
    let (mut text, mut feet) =
        (format!("<robot name='r'><link name='base'>{}</link>", inertial(draw(0.1))), Vec::new());
    for limb in 0..limbs {
        let mut parent = "base".to_owned();
        for joint in 0..if is_flat { 7 } else { 4 } {
            let (name, kind) =
                (format!("l{limb}{joint}"), if joint == 2 && limb == 0 { "prismatic" } else { "revolute" });
            let mimic =
                if (limb, joint) == (1, 1) { "<mimic joint='l03' multiplier='-0.6' offset='0.2'/>" } else { "" };
            let (centre, origin, turn, axis) = (draw(0.1), draw(0.3), draw(3.0), draw(1.0));
            write!(text, "<link name='{name}'>{}</link><joint name='{name}' type='{kind}'><parent link='{parent}'/><child link='{name}'/>\
                <origin xyz='{origin}' rpy='{turn}'/><axis xyz='{axis}'/><limit lower='-3' upper='3' velocity='9'/><dynamics damping='0.05'/>{mimic}</joint>", inertial(centre)).unwrap();
            parent = name;
        }
        write!(text, "<link name='f{limb}'/><joint name='f{limb}' type='fixed'><parent link='{parent}'/><child link='f{limb}'/><origin xyz='{}' rpy='{}'/></joint>", draw(0.2), draw(3.0)).unwrap();
        feet.push(if is_flat {
            Foot::flat(&format!("f{limb}"), [0.1, 0.05])
        } else {
            Foot::point(&format!("f{limb}"))
        });
    }
    let urdf = Urdf::parse("r.urdf", text + "</robot>").unwrap();
    Legged::new(urdf.arm().with_damping().rotor_inertia("l01", 0.01).build().unwrap(), feet).unwrap()
}

fn random_state(robot: &Legged, random: &mut ChaCha8Rng) -> Vec<f64> {
    let (space, mut state) = (robot.space(), robot.space().neutral());
    space.integrate(
        &space.neutral(),
        &Vec::from_iter((0..space.tangent_dim()).map(|_| random.random_range(-1.0..1.0))),
        &mut state,
    );
    state
}

#[test]
fn derivatives_match_finite_differences_on_random_trees_and_schedules() {
    for seed in 0..12 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let robot = random_robot(random, 1 + seed as usize % 3, seed % 2 == 0);
        let schedule = robot.feet().iter().map(|_| (0..11).map(|_| random.random_bool(0.6)).collect()).collect();
        let (contacts, cone) =
            (robot.contacts([0.01, 0.002, 0.05][seed as usize / 4], schedule).unwrap(), FrictionCone::new(0.4));
        let target = Pose::from_rpy([0.1; 3], [0.3, -0.2, 0.5]);
        let problem = Problem::builder(contacts.clone(), random_state(&robot, random), 11)
            .running_cost(contacts.cone_cost(cone, 1e-3).unwrap())
            .cost(.., ResidualCost::new(robot.centre_of_mass(), 1.0))
            .constraint(.., Constraint::equal("pose", robot.pose_error("f0", target).unwrap(), [0.0; 6]))
            .constraint(.., contacts.cone_constraint(cone).unwrap());
        check_problem(&problem.build().unwrap()).unwrap_or_else(|error| panic!("seed {seed}: {error}"));

        let mut gait = Gait::walk();
        (gait.turn, gait.pause, gait.cycles) = (0.7, 0.0, Some(1));
        if let Ok(footsteps) = robot.footsteps(&gait, &random_state(&robot, random), 0.02) {
            let mut weights = GaitWeights::default();
            weights.cone = 0.0;
            check_problem(&footsteps.builder(&weights).unwrap().build().unwrap())
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        }
    }
}

/// Newton's law for the whole robot, and the feet's own accelerations, by differences along a fine rollout.
#[test]
fn the_forces_accelerate_the_centre_of_mass_and_keep_the_feet_still() {
    const DT: f64 = 1e-6;
    for seed in 0..6 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let robot = random_robot(random, 2, seed % 2 == 0).with_contact_damping(7.0).unwrap();
        let contacts = robot.contacts(DT, vec![vec![true]; 2]).unwrap();
        let torque = vec![0.3; robot.arm().joints().len()];
        let problem = Problem::builder(contacts.clone(), random_state(&robot, random), 2).build().unwrap();
        let mut states = vec![problem.initial_state().to_vec()];
        (0..2).for_each(|knot| states.push(problem.step(knot, &states[knot], &torque).unwrap()));
        let forces = contacts.forward_dynamics(1, &states[1], &torque).unwrap().1;
        let damped_acceleration = |places: Vec<Vec<f64>>, damping: f64| {
            let part = |i: usize| {
                (places[2][i] - 2.0 * places[1][i] + places[0][i]) / (DT * DT)
                    + damping * (places[1][i] - places[0][i]) / DT
            };
            Vec::from_iter((0..places[0].len()).map(part))
        };
        let of_centre = damped_acceleration(
            states.iter().map(|state| value_of(&robot, &robot.centre_of_mass(), state)).collect(),
            0.0,
        );
        let total = |i: usize| (forces[i] + forces[forces.len() / 2 + i]) / robot.mass() - [0.0, 0.0, 9.81][i];
        assert_near(&of_centre, &[0, 1, 2].map(total), 0.02);
        for foot in robot.feet() {
            let error = robot.pose_error(&foot.link, robot.pose(&foot.link, &states[1]).unwrap()).unwrap();
            let found = damped_acceleration(states.iter().map(|state| value_of(&robot, &error, state)).collect(), 7.0);
            let rows = if foot.sole.is_some() { 6 } else { 3 };
            assert_near(&found[..rows], &vec![0.0; rows], 0.05);
        }
    }
}

#[test]
fn a_tree_with_no_feet_falls_freely() {
    let robot = Legged::new(Legged::quadruped().arm().clone(), []).unwrap();
    let (contacts, state) = (robot.contacts(0.01, Vec::new()).unwrap(), robot.space().neutral());
    assert_near(&contacts.forward_dynamics(0, &state, &[0.0; 12]).unwrap().0[..4], &[0.0, 0.0, -9.81, 0.0], 1e-12);
    assert_eq!(contacts.output_dim(), 0);
    ocp_core::check_dynamics(contacts).unwrap();
}

#[test]
fn bad_feet_and_schedules_are_named_with_their_knot() {
    let (robot, arm) = (Legged::quadruped(), Legged::quadruped().arm().clone());
    let assert_says =
        |message: String, words: &[&str]| assert!(words.iter().all(|word| message.contains(word)), "{message}");
    assert_says(
        Legged::new(arm.clone(), [Foot::point("FL_FOT")]).unwrap_err().to_string(),
        &["foot `FL_FOT`", "`FL_FOOT`"],
    );

    let solve = |robot: &Legged, schedule: Vec<Vec<bool>>, start: Vec<f64>| -> robots::Result<Plan> {
        let problem =
            Problem::builder(robot.contacts(0.01, schedule)?, start, 8).running_cost(ControlCost::new(1.0)).build()?;
        Ok(ilqr::Ilqr::default().solve(&problem)?.plan)
    };
    let (standing, down) = (robot.standing_state().unwrap(), vec![vec![true]; 4]);
    let short = [&down[..3], &[vec![true; 5]]].concat();
    assert_says(solve(&robot, short, standing.clone()).unwrap_err().to_string(), &["`HR_FOOT`", "knot 5"]);
    assert_says(solve(&robot, down[..2].to_vec(), standing.clone()).unwrap_err().to_string(), &["`HL_FOOT`", "knot 0"]);
    // Four straight legs, each right below its hip, cannot share out the weight.
    let mut on_stilts = robot.space().neutral();
    (0..4).for_each(|leg| on_stilts[7 + 3 * leg] = [-1.0, 1.0][leg % 2] * 0.05945f64.atan2(0.32));
    assert_says(solve(&robot, down, on_stilts).unwrap_err().to_string(), &["`HR_FOOT`", "knot 0", "singular"]);
    // Nor can two points of one link share the force along the line between them.
    let kneeling = Legged::new(arm, ["FL_FOOT", "FL_LOWER_LEG"].map(Foot::point)).unwrap();
    let late = vec![vec![true], (0..8).map(|knot| knot >= 3).collect()];
    assert_says(solve(&kneeling, late, standing).unwrap_err().to_string(), &["`FL_LOWER_LEG`", "knot 3", "redundant"]);
}

#[test]
fn the_feet_and_a_way_to_stand_are_found_without_their_names() {
    let text = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../models/quadruped.urdf")).unwrap();
    let arm = Urdf::parse("q.urdf", text.replace("FOOT", "END")).unwrap().arm().build().unwrap();
    let robot = Legged::new(arm.clone(), Foot::find(&arm).unwrap()).unwrap();
    assert_eq!(robot.feet(), ["FL_END", "FR_END", "HL_END", "HR_END"].map(Foot::point));
    let state = robot.standing_state().unwrap();
    let contacts = robot.contacts(0.01, vec![vec![true]; 4]).unwrap();
    let (acceleration, forces) =
        contacts.forward_dynamics(0, &state, &contacts.quasi_static(0, &state).unwrap()).unwrap();
    assert_near(&acceleration, &[0.0; 18], 1e-8);
    for (foot, force) in robot.feet().iter().zip(forces.chunks(3)) {
        assert_near(
            &[robot.pose(&foot.link, &state).unwrap().position[2], force[2]],
            &[0.0, 9.81 * robot.mass() / 4.0],
            1e-3,
        );
    }
    assert!(Foot::find(&robots::Arm::panda()).is_err());
}
