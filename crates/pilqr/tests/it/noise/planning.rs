use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use mpc_track::{Disturbance, Strategy, simulate};
use pilqr::{Error, Scenario};

use super::{Noise, arm, drone, on, runs, share};

const FEEDBACK: &str = "[tracker]\nstrategy = 'feedback'";
/// The start is one standard deviation from a wall, which no plan can change.
const WALL: &str =
    "[[obstacle]]\nshape = 'half-space'\nnormal = [1, 0, 0]\nposition = [-0.45, 0, 0]\nposition_std = 0.1";

#[test]
fn a_plan_is_wide_only_of_the_obstacle_that_is_uncertain() {
    let second = "position_std = 0.05\n[[obstacle]]\nradius = 0.1\nposition = [0.4, -0.42, 0]";
    let scenario = drone(second, &format!("margin = 0.01\nrisk = 0.02\n{FEEDBACK}"));
    let plan = scenario.solve().unwrap();
    let [of_post, of_ball] = [0, 1].map(|number| {
        let (_, obstacle) = scenario.world().obstacles().iter().nth(number).unwrap();
        let gaps = plan.trajectory.states().map(|state| obstacle.distance(scenario.point_at(state), 0.0).0 - 0.35);
        gaps.fold(f64::INFINITY, f64::min)
    });
    // 2% lies beyond 2.05 standard deviations, and 1% beyond 2.33.
    assert!((0.1025..0.125).contains(&of_post) && (0.01 - 1e-6..0.012).contains(&of_ball), "{of_post} {of_ball}");
}

#[test]
fn the_shortest_motion_keeps_its_risk_and_its_limits() {
    let more = |risk: &str| {
        format!(
            "margin = 0.002\n{risk}\n[limits]\nacceleration = 15\njerk = 500\n[uncertainty]\nprocess = {{ velocity = 0.05 }}\n{FEEDBACK}"
        )
    };
    let [plain, careful] = ["", "risk = 0.05"].map(|risk| arm("duration = 'shortest'", "", &more(risk)));
    let [quickest, plan] = [&plain, &careful].map(|scenario| scenario.solve().unwrap());
    let noise = Noise { process: on(7..14, 21, 0.05), ..Noise::default() };
    let counted = share(&runs(&careful, &plan, Strategy::Feedback, &noise, 1200), |run| run.1);
    assert!((0.01..0.065).contains(&counted), "{counted}");
    assert!(plain.risk(&quickest, Strategy::Feedback).unwrap().collision.probability > 0.2);
    assert!(plan.converged() && plan.duration() < 1.3 * quickest.duration());
    assert!(plan.trajectory.controls().all(|jerks| ocp_linalg::max_abs(jerks) <= 500.0));
}

#[test]
fn an_arm_between_two_posts_uses_the_risk_that_it_is_allowed() {
    let post = |x: f64, y: f64| {
        format!("[[obstacle]]\nshape = 'capsule'\nposition = [{x}, {y}, 0.3]\nradius = 0.03\nhalf_axis = [0, 0, 0.3]\n")
    };
    let text = format!(
        "horizon = 60\n[robot]\nmodel = 'panda'\n[start]\njoints = [-0.9, 0, 0, -2, 0, 2, 0.8]\n\
         [goal]\njoints = [0.9, 0, 0, -2, 0, 2, 0.8]\n{}{}[uncertainty]\nprocess = {{ velocity = 0.055 }}\n\
         [avoidance]\nmargin = 0.001\nrisk = 0.02\n{FEEDBACK}",
        post(0.585, 0.12),
        post(0.62, -0.12)
    );
    let scenario = Scenario::parse("posts.toml", &text).unwrap();
    let noise = Noise { process: on(7..14, 14, 0.055), ..Noise::default() };
    let counted = share(&runs(&scenario, &scenario.solve().unwrap(), Strategy::Feedback, &noise, 3000), |run| run.1);
    // At least a fifth of it, and at most three standard errors more.
    assert!((0.004..0.028).contains(&counted), "{counted}");
}

#[test]
fn an_mpc_keeps_the_wider_margin_of_a_saved_plan_at_any_tick() {
    let scenario = drone("position_std = 0.05", &format!("margin = 0.01\nrisk = 0.02\n{FEEDBACK}"));
    let (plan, folder) = (scenario.solve().unwrap(), tempfile::tempdir().unwrap());
    let file = folder.path().join("plan.json");
    pilqr::save_plan(&file, scenario.robot_name(), scenario.problem(), &plan).unwrap();
    let (loaded, warning) = scenario.load_plan(&file).unwrap();
    assert!(loaded == plan && warning.is_none());

    let certain = drone("", "margin = 0.01");
    for tick in [None, Some(0.02)] {
        let mut options = certain.tracker_options().clone();
        options.tick = tick;
        let mut tracker = certain.tracker_with(&loaded, Strategy::Value, options).unwrap();
        let run = simulate(certain.world(), &mut tracker, &Disturbance::none()).unwrap();
        assert!(certain.min_clearance(certain.world(), &run.trajectory).unwrap() > 0.1, "{tick:?}");
    }
}

#[test]
fn a_gap_that_is_too_narrow_for_the_noise_is_gone_round() {
    let post = |y: f64| format!("[[obstacle]]\nradius = 0.3\nposition = [2, {y}, 0]\nposition_std = 0.1\n");
    let text = format!(
        "horizon = 50\n[robot]\nmodel = 'bicopter'\n[goal]\nposition = [4, 0]\n{}{}[avoidance]\nradius = 0.1\nmargin = 0.01\nrisk = 0.01\n{FEEDBACK}",
        post(0.5),
        post(-0.5)
    );
    let scenario = Scenario::parse("gap.toml", &text).unwrap();
    let plan = scenario.solve().unwrap();
    assert!(plan.trajectory.states().any(|state| state[1].abs() > 1.1));
    assert!(scenario.risk(&plan, Strategy::Feedback).unwrap().collision.probability < 0.011);
}

#[test]
fn a_risk_that_cannot_be_met_is_an_error_with_the_least_that_was_reached() {
    let error = drone(WALL, &format!("margin = 0.01\nrisk = 0.01\n{FEEDBACK}")).solve().unwrap_err();
    let Error::Risk(ocp_risk::Error::RiskNotMet { least, .. }) = &error else { panic!("{error}") };
    assert!((least.collision.probability - 0.1587).abs() < 3.0 * least.collision.error, "{error}");
    let message = error.to_string();
    assert!(message.contains(&least.collision.to_string()) && message.contains("obstacle 2"), "{message}");
}

#[test]
fn a_risk_just_above_the_least_is_met_and_one_just_below_is_refused() {
    // No plan does better than the 15.87% that lie beyond one standard deviation.
    let scenario = drone(WALL, "margin = 0.01");
    let (plan, mut options) = (scenario.solve().unwrap(), scenario.risk_options());
    for seed in 0..6 {
        options.seed = seed;
        let to = |risk: f64| ocp_risk::plan_to_risk(scenario.problem(), &plan, Strategy::Feedback, risk, &options);
        assert!(to(0.17).is_ok() && to(0.14).is_err(), "{seed}");
    }
}

#[test]
fn a_plan_that_keeps_the_risk_is_not_lost_when_the_time_runs_out() {
    let scenario = drone("position_std = 0.05", "margin = 0.01");
    let plan = scenario.solve().unwrap();
    // At one of the times that the search asks whether to stop, it is held up until its time is over.
    let held_up_at = |ask: usize, limit: Option<Duration>| {
        let (asks, mut options) = (Arc::new(AtomicUsize::new(0)), scenario.risk_options());
        let counter = asks.clone();
        options.solver.time_limit = limit;
        options.solver.cancel = ilqr::Cancel::when(move || {
            if counter.fetch_add(1, Ordering::Relaxed) == ask {
                std::thread::sleep(limit.unwrap());
            }
            false
        });
        let safe = ocp_risk::plan_to_risk(scenario.problem(), &plan, Strategy::Feedback, 0.02, &options);
        (safe, asks.load(Ordering::Relaxed))
    };
    let start = Instant::now();
    let (whole, asks) = held_up_at(usize::MAX, None);
    let ample = Duration::from_secs(2) + 4 * start.elapsed();
    assert!(held_up_at(asks - 2, Some(ample)).0.unwrap().plan == whole.unwrap().plan);
    assert!(held_up_at(0, Some(Duration::ZERO)).0.unwrap_err().to_string().contains("`time_limit`"));
}

#[test]
fn a_soft_goal_is_not_given_up_for_a_risk() {
    // At the goal, the robot is one standard deviation from a ball.
    let ball = "[[obstacle]]\nradius = 0.1\nposition = [2.5, 0, 0]\nposition_std = 0.05";
    let error = drone(ball, &format!("margin = 0.01\nrisk = 0.01\n{FEEDBACK}")).solve().unwrap_err();
    let Error::Risk(ocp_risk::Error::RiskNotMet { least, .. }) = &error else { panic!("{error}") };
    let first = &least.collision.failure_modes[0];
    assert!(first.name.ends_with("obstacle 2") && first.time > 2.4, "{error}");
}
