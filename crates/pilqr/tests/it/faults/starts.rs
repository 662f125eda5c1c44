use mpc_track::{Disturbance, Strategy, simulate};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use traj_gauss::TrajectoryGaussian;

use super::{converged, parsed, review};
use crate::fault;

#[test]
fn a_start_past_a_limit_returns_at_the_first_knot_that_a_control_can_move() {
    let scenario = fault("start-past-limit");
    let plan = converged(&scenario);
    // An acceleration moves a position two knots later.
    assert!(plan.trajectory.states().skip(2).all(|state| state[3] <= -0.0698 + 1e-7));
    let warning = review(&scenario, &plan);
    assert!(
        warning.contains("start is outside joint position (panda_joint4) by 1.00e-4") && warning.contains("knot 2 on"),
        "{warning}"
    );

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.json");
    pilqr::save_plan(&path, scenario.robot_name(), scenario.problem(), &plan).unwrap();
    assert!(scenario.load_plan(&path).unwrap() == (plan, None));
}

#[test]
fn a_start_far_outside_returns_at_the_speed_limit_and_not_above_it() {
    let scenario = parsed(
        "[robot]\nmodel = 'panda'\n[start]\njoints = [0, 0, 0, 0.4, 0, 2, 0]\n[goal]\nposition = [0.4, 0.3, 0.5]",
    );
    let plan = converged(&scenario);
    let steps_at_full_speed = (0.4698f64 / (2.175 * 0.05)).ceil() as usize;
    assert!(plan.trajectory.states().all(|state| state[10].abs() <= 2.175 + 1e-6));
    assert_eq!(plan.trajectory.states().position(|state| state[3] <= -0.0698 + 1e-6), Some(1 + steps_at_full_speed));
}

#[test]
fn momentum_carries_a_joint_past_its_limit_by_no_more_than_full_braking_leaves() {
    let scenario = parsed(
        "[robot]\nmodel = 'panda'\n[start]\njoints = [2.85, 0, 0, -2, 0, 2, 0]\nvelocity = [1, 0, 0, 0, 0, 0, 0]\n\
         [goal]\njoints = [2.5, 0, 0, -2, 0, 2, 0]\n[limits]\nacceleration = 4",
    );
    let plan = converged(&scenario);
    // The speed falls by 0.2 in each step.
    let unavoidable = 2.85 + 0.05 * (1.0 + 0.8 + 0.6 + 0.4 + 0.2) - 2.8973;
    let recovery = plan.outcome.recovery.clone().unwrap();
    assert!((1.0..1.03).contains(&(recovery.violation.amount / unavoidable + 1e-9)), "{recovery}");
    assert!(
        plan.trajectory.states().skip(recovery.knot).all(|state| state[0] <= 2.8973 + 1e-6) && recovery.knot <= 12,
        "{recovery}"
    );
}

#[test]
fn a_quadcopter_takes_off_from_the_floor() {
    let flight = "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [1, 1, 2]\n[limits]\ncontrol = { upper = 3 }\n";
    let floor =
        "[[obstacle]]\nshape = 'half-space'\nnormal = [0, 0, 1]\nposition = [0, 0, 0]\n[avoidance]\nhard = true\n";
    for lowest in [floor, "position = { lower = [-inf, -inf, 0.45] }\n"] {
        let scenario = parsed(&format!("{flight}{lowest}"));
        let plan = converged(&scenario);
        let back = plan.outcome.recovery.as_ref().unwrap().knot;
        // At 12 m/s², less drag, that takes six steps.
        assert!(
            (5..=7).contains(&back) && plan.trajectory.states().skip(back).all(|state| state[2] > 0.45 - 1e-6),
            "{back}"
        );
        assert!(scenario.review(&plan).unwrap().iter().all(|finding| !finding.is_failure));
    }
}

#[test]
fn a_limit_that_a_task_breaks_is_still_infeasible() {
    let scenario = parsed(
        "[robot]\nmodel = 'panda'\n[start]\njoints = [0, 0, 0, -0.06, 0, 2, 0]\n[goal]\njoints = [2, 0, 0, -1, 0, 2, 0]\nexact = 'joints'\n[limits]\nvelocity = 0.3",
    );
    let plan = scenario.solve().unwrap();
    assert!(!plan.converged() && plan.outcome.recovery.is_none());
}

#[test]
fn replanning_from_a_noisy_state_on_an_active_limit_always_gives_a_usable_plan() {
    let reach = "[start]\njoints = [0, 0, 0, -2, 0, 2, 0]\n[goal]\nposition = [0.2, 0.5, 0.5]\n";
    let scenarios = [
        format!("[robot]\nmodel = 'panda'\n{reach}[limits]\nvelocity = 0.12"),
        format!("[robot]\nmodel = 'panda'\n{reach}[limits]\njoints = {{ upper = [0.1, inf, inf, inf, inf, inf, inf] }}\nacceleration = 0.5"),
        format!("horizon = 80\n[robot]\nmodel = 'panda'\ncontrol = 'torque'\n{reach}[limits]\nvelocity = 0.4"),
        format!("horizon = 60\n[robot]\nmodel = 'panda'\n{reach}[[obstacle]]\nposition = [0.5, 0.3, 0.3]\nradius = 0.1\n[avoidance]\nhard = true"),
        "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [4, 0, 1]\n[limits]\nvelocity = 1\ntilt = 0.15\ncontrol = 1.5".into(),
    ];
    let random = &mut ChaCha8Rng::seed_from_u64(0);
    for text in scenarios {
        let scenario = parsed(&text);
        let (plan, mut recoveries) = (converged(&scenario), 0);
        let active = Vec::from_iter((1..plan.horizon() * 3 / 4).filter(|&knot| plan.multipliers.largest(knot) > 0.0));
        for trial in 0..16 {
            let knot = active[random.random_range(0..active.len())];
            let noise = [1e-4, 3e-3][trial % 2];
            let state = Vec::from_iter(
                plan.trajectory.state(knot).iter().map(|number| number + random.random_range(-noise..noise)),
            );
            let restarted = scenario.restarted(knot, &state).unwrap();
            let rest = scenario.problem().remainder(knot, &state).unwrap();
            let (problem, replan) = if trial % 4 < 2 {
                (restarted.problem(), restarted.solve().unwrap())
            } else {
                (&rest, ilqr::Ilqr::default().solve(&rest).unwrap().plan)
            };
            assert!(replan.converged(), "{text}\ntrial {trial}: {:?}", replan.outcome);
            assert!(
                replan.outcome.violation.as_ref().is_none_or(|worst| worst.amount < 5.0 * noise),
                "{text}\n{:?}",
                replan.outcome
            );
            recoveries += usize::from(replan.outcome.recovery.is_some());
            assert!(TrajectoryGaussian::new(problem, &replan).is_ok());
            let mut tracker = mpc_track::Tracker::new(problem, &replan, Strategy::Value, Default::default()).unwrap();
            let run = simulate(problem, &mut tracker, &Disturbance::none()).unwrap();
            // The tracker presses harder to get back within the limit, so its cost may differ, but not where it ends.
            let [ended, planned] =
                [&run.trajectory, &replan.trajectory].map(|path| scenario.point_at(path.final_state()));
            assert!(run.fallbacks == 0 && ocp_linalg::point::distance(ended, planned) < 0.01, "{text}\ntrial {trial}");
        }
        assert!(recoveries >= 3, "{text}\n{recoveries}");
    }
}
