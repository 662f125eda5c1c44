use mpc_track::{Controller, Strategy};
use ocp_core::Scratch;
use pilqr::Scenario;
use pilqr_report::{Experiment, Row};

use crate::solved;

fn rows(name: &str, strategies: &[Strategy], levels: &[&str], trials: usize) -> Vec<Row> {
    let (scenario, plan) = solved(name);
    let mut experiment = Experiment::new(&scenario, &plan);
    experiment.strategies = strategies.to_vec();
    experiment.trials = trials;
    experiment.seed = 7;
    experiment.cases.retain(|case| case.kind == "impulse" && levels.contains(&case.level));
    experiment.run(&|| ()).unwrap()
}

#[test]
fn the_papers_findings_hold_and_value_matches_replan() {
    for name in ["panda-paper", "quadcopter-paper", "quadcopter"] {
        for case in
            rows(name, Strategy::ALL, &["small", "medium", "large"], if name == "panda-paper" { 10 } else { 30 })
                .chunks(6)
        {
            let [feedback, mean, marginal, conditional, value, _] =
                std::array::from_fn(|i| case[i].ratio_mean.unwrap());
            let (level, best) = (case[0].level, feedback.min(mean).min(marginal).min(conditional));
            assert!(
                case[4].mean_cost().unwrap() < 1.02 * case[5].mean_cost().unwrap() && value < 1.005 * best,
                "{name} {level}"
            );
            if name == "panda-paper" {
                assert!(feedback.max(mean).max(marginal).max(conditional) < 1.1);
            } else {
                assert!(mean > marginal.max(conditional), "{name} {level}");
                assert!(
                    if level == "large" { feedback > 1.3 && value <= 0.82 } else { conditional < marginal },
                    "{name} {level}"
                );
            }
        }
    }
}

#[test]
fn value_avoids_an_obstacle_that_feedback_hits() {
    for name in ["quadcopter-crossing", "panda-crossing"] {
        let [feedback, value] = &rows(name, &[Strategy::Feedback, Strategy::Value], &["small"], 50)[..] else {
            unreachable!()
        };
        assert_eq!((feedback.collisions, value.collisions), (50, 0), "{name}");
        assert!(value.costs.iter().all(Option::is_some) && value.goal_distance.unwrap() < 0.02);
    }
}

#[test]
fn controls_stay_within_bounds_and_state_violations_are_reported() {
    let rows = rows("quadcopter-limits", Strategy::ALL, &["large"], 6);
    assert!(
        rows.iter()
            .all(|row| row.first_run.controls().flatten().all(|u| u.abs() <= 1.0) && row.controls_out_of_bounds == 0)
    );
    let violation = |row: &Row| row.worst_violation.as_ref().unwrap().amount;
    assert!(violation(&rows[4]) < 0.5 * violation(&rows[0]));
}

#[test]
fn costs_are_the_same_for_any_number_of_threads() {
    let costs = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Vec::from_iter(rows("bicopter", Strategy::ALL, &["large"], 9).into_iter().map(|row| row.costs)))
    };
    assert_eq!(costs(1), costs(3));
}

#[test]
fn no_tick_of_any_tracker_allocates_in_any_scenario() {
    for (scenario, plan) in Scenario::bundled_names().map(solved) {
        for &strategy in Strategy::ALL {
            let (mut tracker, world, scratch) =
                (scenario.tracker(&plan, strategy).unwrap(), scenario.world(), &mut Scratch::new());
            let (push, mut state) = (
                scenario.trials().cases.iter().take(2).next_back().unwrap().push.clone(),
                world.initial_state().to_vec(),
            );
            for tick in 0..world.horizon() + 3 {
                let mut control = vec![0.0; world.control_dim()];
                let counted = allocation_counter::measure(|| {
                    control.copy_from_slice(tracker.tick(tick, &state).unwrap().control)
                });
                assert_eq!(counted.count_total, 0, "{}, {strategy}, tick {tick}", scenario.name());
                world.window().step(world.acting_knot(tick), &state.clone(), &control, &mut state, scratch);
                if let Some(push) = push.push(tick, world.space().tangent_dim()).unwrap() {
                    world.space().integrate(&state.clone(), &push, &mut state);
                }
            }
        }
    }
}
