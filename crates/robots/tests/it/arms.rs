use ocp_core::faer::{Mat, MatRef};
use ocp_core::{Integrator, Knot, Obstacle, Obstacles, Problem, ResidualCost, Scratch, Space, check_problem};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::{Arm, Error, Pose, Urdf};
use serde_json::Value;

const TCP: &str = "panda_hand_tcp";
const BENT: [f64; 7] = [0.3, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0];

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(numbers).collect())
}

fn by_rows(matrix: MatRef<'_, f64>) -> Vec<f64> {
    matrix.row_iter().flat_map(|row| row.iter().copied()).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance), "{found:?} is not {expected:?}");
}

#[test]
fn the_panda_matches_pinocchio() {
    let (panda, reference): (_, Value) =
        (Arm::panda(), serde_json::from_str(include_str!("../fixtures/panda-dynamics.json")).unwrap());
    assert_eq!(reference["cases"].as_array().unwrap().len(), 3);
    for case in reference["cases"].as_array().unwrap() {
        let [q, v, torque] = ["q", "v", "tau"].map(|key| numbers(&case[key]));
        let (pose, derivatives) =
            (panda.pose(TCP, &q).unwrap(), panda.forward_dynamics_jacobian(&q, &v, &torque).unwrap());
        let axes = nalgebra::UnitQuaternion::new_normalize(pose.orientation.into()).to_rotation_matrix();
        assert_close(&pose.position, &numbers(&case["tcp_position"]), 1e-9);
        assert_close(axes.transpose().matrix().as_slice(), &numbers(&case["tcp_rotation"]), 1e-9);
        assert_close(&by_rows(panda.jacobian(TCP, &q).unwrap().as_ref()), &numbers(&case["tcp_jacobian"]), 1e-9);
        assert_close(&panda.forward_dynamics(&q, &v, &torque).unwrap(), &numbers(&case["acceleration"]), 1e-9);
        for (block, key) in ["da_dq", "da_dv", "da_dtau"].into_iter().enumerate() {
            assert_close(&by_rows(derivatives.subcols(7 * block, 7)), &numbers(&case[key]), 1e-9);
        }
    }
}

/// Branches, with every kind of joint, mimics, a lock, damping and a rotor.
fn random_tree(random: &mut ChaCha8Rng) -> Arm {
    let mut text = String::from(r#"<robot name="tree"><link name="l0"/>"#);
    for i in 1..=random.random_range(3..10) {
        let kind = if i <= 2 {
            "revolute"
        } else {
            ["revolute", "continuous", "prismatic", "fixed"][random.random_range(0..4)]
        };
        let mimic = if i > 2 && random.random_bool(0.3) {
            format!(r#"<mimic joint="j{}" multiplier="-0.7" offset="0.2"/>"#, random.random_range(1..i))
        } else {
            String::new()
        };
        let parent = random.random_range(i / 2..i);
        let [centre, turn, place, angles, axis] =
            [(); 5].map(|()| [(); 3].map(|()| random.random_range(-0.8..0.8f64).to_string()).join(" "));
        text += &format!(
            r#"<link name="l{i}"><inertial><origin xyz="{centre}" rpy="{turn}"/><mass value="{i}"/><inertia ixx="0.3" ixy="0.02" iyy="0.4" izz="0.5"/></inertial></link>
            <joint name="j{i}" type="{kind}"><parent link="l{parent}"/><child link="l{i}"/><origin xyz="{place}" rpy="{angles}"/><axis xyz="{axis}"/><dynamics damping="0.3"/>{mimic}</joint>"#
        );
    }
    let builder = Urdf::parse("tree", text + "</robot>").unwrap().arm().with_damping().rotor_inertia("j1", 0.2);
    if random.random_bool(0.3) { builder.lock("j2", 0.4) } else { builder }.build().unwrap()
}

#[test]
fn on_random_trees_forward_and_inverse_dynamics_invert_each_other() {
    let mut random = ChaCha8Rng::seed_from_u64(9);
    for _ in 0..100 {
        let arm = random_tree(&mut random);
        let [q, v, torque] =
            [(); 3].map(|()| Vec::from_iter(arm.joints().iter().map(|_| random.random_range(-2.0..2.0))));
        let acceleration = arm.forward_dynamics(&q, &v, &torque).unwrap();
        assert_close(&arm.inverse_dynamics(&q, &v, &acceleration).unwrap(), &torque, 1e-9);
        let inverse = arm.forward_dynamics_jacobian(&q, &v, &torque).unwrap().subcols(2 * q.len(), q.len()).to_owned();
        let unit = ocp_linalg::product(arm.mass_matrix(&q).unwrap().as_ref(), inverse.as_ref());
        assert!((unit - Mat::<f64>::identity(q.len(), q.len())).norm_l2() < 1e-10);
    }
}

#[test]
fn on_random_trees_every_derivative_matches_finite_differences() {
    let mut random = ChaCha8Rng::seed_from_u64(10);
    for integrator in [Integrator::SemiImplicitEuler, Integrator::Rk4, Integrator::Euler].repeat(12) {
        let arm = random_tree(&mut random);
        let (tip, target) =
            (&arm.urdf().links().last().unwrap().name, Pose { position: [0.1; 3], orientation: [0.0, 0.6, 0.0, 0.8] });
        // Eleven knots leave some lanes of the last vector spare.
        let problem = Problem::builder(arm.torque(0.1, integrator).unwrap(), vec![0.5; 2 * arm.joints().len()], 11)
            .cost(.., ResidualCost::new(arm.pose_error(tip, target).unwrap(), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]))
            .cost(.., ResidualCost::new(arm.point(tip, [0.1, 0.2, 0.3]).unwrap(), 1.0));
        check_problem(&problem.build().unwrap()).unwrap();
    }
}

#[test]
fn a_damped_pendulum_with_a_rotor_matches_its_closed_form() {
    let text = r#"<robot name="p"><link name="base"/><link name="bob"><inertial><origin xyz="0.5 0 0"/><mass value="2"/></inertial></link>
        <joint name="j" type="continuous"><parent link="base"/><child link="bob"/><axis xyz="0 1 0"/><dynamics damping="0.3"/></joint></robot>"#;
    let arm = Urdf::parse("p", text).unwrap().arm().with_damping().rotor_inertia("j", 0.25).build().unwrap();
    assert_close(
        &arm.forward_dynamics(&[0.4], &[2.0], &[1.0]).unwrap(),
        &[(1.0 - 0.6 + 9.81 * 0.4f64.cos()) / 0.75],
        1e-13,
    );

    let massless = Urdf::parse("p", text.replace(r#"value="2""#, r#"value="0""#)).unwrap().arm().build().unwrap();
    assert!(massless.kinematic(0.1).is_ok());
    assert!(matches!(massless.torque(0.1, Integrator::Rk4), Err(Error::NoInertia { joint, .. }) if joint == "j"));
}

#[test]
fn inverse_kinematics_reaches_a_pose_within_the_limits() {
    let panda = Arm::panda();
    let target = panda.pose(TCP, &[-0.4, 0.4, 0.1, -2.0, -0.3, 2.2, 0.6]).unwrap();
    let q = panda.inverse_kinematics(TCP, target.position, Some(target.orientation), &BENT).unwrap();
    assert_close(&panda.pose(TCP, &q).unwrap().position, &target.position, 1e-4);
    assert!(q.iter().zip(panda.joints()).all(|(q, joint)| (joint.lower..=joint.upper).contains(q)));
    assert!(matches!(panda.inverse_kinematics(TCP, [3.0; 3], None, &BENT), Err(Error::Unreachable { .. })));
    assert!(
        panda
            .inverse_kinematics("panda_tcp", [0.3; 3], None, &BENT)
            .unwrap_err()
            .to_string()
            .contains("nearest is `panda_")
    );
}

#[test]
fn the_spheres_cover_the_links_and_not_only_the_hand() {
    let (panda, space) = (Arm::panda(), Space::euclidean(14));
    let (state, [elbow, wrist]) = (
        panda.rest_state(&BENT).unwrap(),
        ["panda_link4", "panda_link5"].map(|link| panda.pose(link, &BENT).unwrap().position),
    );
    for share in (0..=20).map(|step| f64::from(step) / 20.0) {
        let (mut obstacles, mut at) = (Obstacles::with_capacity(1), Knot::new(&space, &state, &[]));
        obstacles
            .add(Obstacle::sphere(std::array::from_fn(|i| elbow[i] + share * (wrist[i] - elbow[i])), 0.0))
            .unwrap();
        at.obstacles = &obstacles;
        assert!(panda.body(0.06).unwrap().clearance(&at, &mut Scratch::new()) < 0.0);
    }
}

/// Builds each link's pose from the numbers that went into the file, so it shares no origin or axis with the loader.
#[test]
fn the_flat_model_and_k_both_agree_with_the_numbers_in_the_file() {
    use nalgebra::{Isometry3, Rotation3, Unit, Vector3};
    let mut random = ChaCha8Rng::seed_from_u64(11);
    for _ in 0..50 {
        let mut text = String::from(r#"<robot name="tree"><link name="l0"/>"#);
        let (mut expected, mut values) = (vec![Isometry3::identity()], std::collections::HashMap::new());
        for i in 1..8 {
            let [place, angles, axis] = [(); 3].map(|()| Vector3::from_fn(|_, _| random.random_range(-2.0..2.0)));
            let (parent, value) = (random.random_range(i / 2..i), random.random_range(-2.0..2.0));
            let kind = ["revolute", "prismatic", "fixed"][if i == 1 { 0 } else { random.random_range(0..3) }];
            let [xyz, rpy, along] = [place, angles, axis].map(|v| format!("{} {} {}", v.x, v.y, v.z));
            text += &format!(
                r#"<link name="l{i}"/><joint name="j{i}" type="{kind}"><parent link="l{parent}"/><child link="l{i}"/>
                <origin xyz="{xyz}" rpy="{rpy}"/><axis xyz="{along}"/></joint>"#
            );
            let about = |axis, angle| Rotation3::from_axis_angle(&axis, angle);
            let turn = about(Vector3::z_axis(), angles.z)
                * about(Vector3::y_axis(), angles.y)
                * about(Vector3::x_axis(), angles.x);
            let step = *Unit::new_normalize(axis) * value;
            let motion = match kind {
                "revolute" => Isometry3::rotation(step),
                "prismatic" => Isometry3::from(step),
                _ => Isometry3::identity(),
            };
            expected.push(expected[parent] * Isometry3::from_parts(place.into(), turn.into()) * motion);
            values.insert(format!("j{i}"), value);
        }
        let arm = Urdf::parse("tree", text + "</robot>").unwrap().arm().build().unwrap();
        let q = Vec::from_iter(arm.joints().iter().map(|joint| values[&joint.name]));
        let (space, state) = (Space::euclidean(2 * q.len()), arm.rest_state(&q).unwrap());
        for (i, expected) in expected.iter().enumerate() {
            let link = format!("l{i}");
            let by_k = arm.pose(&link, &q).unwrap();
            assert_close(&by_k.position, expected.translation.vector.as_slice(), 1e-12);
            assert!(expected.rotation.angle_to(&Unit::new_normalize(by_k.orientation.into())) < 1e-7);

            let target =
                Pose { position: expected.translation.vector.into(), orientation: expected.rotation.coords.into() };
            let (flat, mut error) = (arm.pose_error(&link, target).unwrap(), [1.0; 6]);
            ocp_core::Residual::evaluate(&flat, &Knot::new(&space, &state, &[]), &mut error, &mut Scratch::new());
            assert_close(&error, &[0.0; 6], 1e-12);
        }
    }
}
