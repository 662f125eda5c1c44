use nalgebra::{UnitQuaternion, Vector3};
use ocp_core::validate::ensure_semidefinite;
use ocp_core::{Error, faer::Mat};
use ocp_linalg::congruence;
use pilqr::Scenario;
use robots::Arm;
use traj_gauss::{BatchGaussian, TrajectoryGaussian};

use crate::{edited, solved};

const TCP: &str = "panda_hand_tcp";

#[test]
fn the_torque_controlled_panda_matches_crocoddyl_and_has_a_distribution() {
    let (scenario, plan) = solved("panda-torque");
    assert!((plan.outcome.cost / 1.435862 - 1.0).abs() < 1e-4);
    let hand = TrajectoryGaussian::new(scenario.problem(), &plan)
        .unwrap()
        .task_space(150, &Arm::panda().position(TCP).unwrap())
        .unwrap();
    assert!(
        hand.std_devs()
            .iter()
            .zip([0.01813, 0.01801, 0.01806])
            .all(|(found, expected)| (found / expected - 1.0).abs() < 0.01)
    );
    assert!(matches!(
        BatchGaussian::new(&scenario.problem().linearize(&plan).unwrap()),
        Err(Error::IllConditioned { .. })
    ));

    let long = Scenario::parse("long.toml", &edited("panda-torque", "horizon = 150", "horizon = 1500")).unwrap();
    let plan = long.solve().unwrap();
    let gaussian = TrajectoryGaussian::new(long.problem(), &plan).unwrap();
    assert!(
        plan.converged()
            && (0..=1500).all(|knot| ensure_semidefinite("a marginal", gaussian.covariance(knot).unwrap()).is_ok())
    );
}

#[test]
fn the_hand_arrives_at_its_goal_pose() {
    let pose = Arm::panda().pose(TCP, &solved("panda").1.trajectory.final_state()[..7]).unwrap();
    assert!((Vector3::from(pose.position) - Vector3::new(-0.35, 0.5, 0.55)).norm() < 0.01);
    let goal = UnitQuaternion::from_euler_angles(std::f64::consts::PI, 0.0, 2.0);
    assert!(UnitQuaternion::new_normalize(pose.orientation.into()).angle_to(&goal) < 2f64.to_radians());
}

#[test]
fn the_limited_quadcopter_is_as_cheap_as_ipopts_and_narrow_at_its_limits() {
    let [(limited, plan), (free, free_plan)] = ["quadcopter-limits", "quadcopter"].map(solved);
    assert!(plan.outcome.cost <= 1.01 * 53.03313);
    assert!(plan.trajectory.controls().flatten().all(|u| u.abs() <= 1.0));
    let (narrow, wide) = (
        TrajectoryGaussian::new(limited.problem(), &plan).unwrap(),
        TrajectoryGaussian::new(free.problem(), &free_plan).unwrap(),
    );

    let model = limited.problem().linearize(&plan).unwrap();
    let from_whole =
        TrajectoryGaussian::from_model(limited.problem().shared_space(), plan.trajectory.clone(), &model).unwrap();
    assert!(
        (0..=150)
            .all(|knot| (from_whole.covariance(knot).unwrap() - narrow.covariance(knot).unwrap()).norm_l2() < 1e-12)
    );

    // Each constraint, computed here from its statement: its slack, and the direction across it.
    let mut active = [0; 3];
    for (knot, state) in plan.trajectory.states().enumerate() {
        let unit = |index: usize| Mat::from_fn(1, 12, |_, j| f64::from(j == index));
        let mut rows = Vec::from_iter([6, 7].map(|i| (0, 0.15 - state[i].abs(), unit(i))));
        for centre in [[0.0, 2.0, 2.0], [2.0, 2.0, 2.0], [-2.0, 2.0, 2.0], [1.0, 4.0, 2.0], [-1.0, 4.0, 2.0]] {
            let offset = Vector3::from_column_slice(&state[..3]) - Vector3::from(centre);
            // On the way to the next knot, a plan may dip into the margin by 0.1 mm.
            let step = Vector3::from_column_slice(&plan.trajectory.state((knot + 1).min(150))[..3])
                - Vector3::from(centre)
                - offset;
            let nearest = offset + step * (-offset.dot(&step) / step.norm_squared().max(1e-30)).clamp(0.0, 1.0);
            rows.push((
                1,
                (offset.norm() - 0.95).min(nearest.norm() - 0.9499),
                Mat::from_fn(1, 12, |_, j| if j < 3 { offset[j] } else { 0.0 }),
            ));
        }
        rows.extend((0..3).filter(|_| knot == 150).map(|i| (2, -(state[i] - [0.0, 7.0, 2.0][i]).abs(), unit(i))));
        for (kind, slack, across) in rows.into_iter().filter(|(_, slack, _)| *slack < 1e-6) {
            let variance =
                |gaussian: &TrajectoryGaussian| congruence(across.as_ref(), gaussian.covariance(knot).unwrap())[(0, 0)];
            assert!(slack > -1e-6 && 10.0 * variance(&narrow) < variance(&wide), "knot {knot}");
            active[kind] += 1;
        }
        for i in (0..4).filter(|&i| knot < 150 && plan.trajectory.control(knot)[i].abs() == 1.0) {
            assert_eq!(narrow.control_covariance(knot).unwrap()[(i, i)], 0.0);
        }
    }
    assert!(active.iter().all(|count| *count > 0), "{active:?}");
}

#[test]
fn the_flip_is_a_full_turn_about_the_pitch_axis() {
    let (scenario, plan) = solved("quadcopter-flip");
    let turned: f64 = plan.trajectory.states().map(|state| 0.02 * state[11]).sum();
    let lowest = plan
        .trajectory
        .states()
        .map(|state| 1.0 - 2.0 * (state[6] * state[6] + state[7] * state[7]))
        .fold(1.0, f64::min);
    assert!((turned - std::f64::consts::TAU).abs() < 0.2 && lowest < -0.95, "{turned} {lowest}");
    let gaussian = TrajectoryGaussian::new(scenario.problem(), &plan).unwrap();
    assert_eq!((gaussian.covariance(65).unwrap().nrows(), gaussian.marginal(65).unwrap().mean().len()), (12, 13));
    assert!(
        gaussian
            .samples(0, 1.0)
            .unwrap()
            .take(3)
            .all(|sample| sample.states().all(|state| scenario.problem().space().contains(state)))
    );
}

#[test]
fn a_goal_out_of_reach_converges_to_an_outstretched_arm() {
    let text =
        "[robot]\nmodel = 'panda'\n[start]\njoints = [0, 0, 0, -1.6, 0, 1.7, 0]\n[goal]\nposition = [1.2, 0.9, 0.333]";
    let plan = Scenario::parse("far.toml", text).unwrap().solve().unwrap();
    let [x, y, z] = Arm::panda().pose(TCP, &plan.trajectory.final_state()[..7]).unwrap().position;
    assert!(plan.converged() && x.hypot(y) > 0.9 && (y / x - 0.75).abs() < 0.01 && (z - 0.333).abs() < 0.01);
}

#[test]
fn a_urdfs_limits_apply_unless_switched_off() {
    let fastest = |limits: &str| {
        let text = format!(
            "horizon = 14\n[robot]\nmodel = 'panda'\n[start]\njoints = [0, 0, 0, -1.6, 0, 1.7, 0]\n[goal]\njoints = [1.3, 0, 0, -1.6, 0, 1.7, 0]\n{limits}"
        );
        let plan = Scenario::parse("fast.toml", &text).unwrap().solve().unwrap();
        assert!(plan.converged());
        plan.trajectory.states().map(|state| state[7]).fold(0.0, f64::max)
    };
    assert!((fastest("") - 2.175).abs() < 1e-6 && fastest("[limits]\nrobot = false") > 2.4);
}
