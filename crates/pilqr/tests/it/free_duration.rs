//! A plan that chose its duration is a plan like any other.

use mpc_track::{Disturbance, Strategy, simulate};
use pilqr::{Scenario, load_plan, save_plan};

use crate::command::pilqr;
use crate::edited;

fn free(name: &str, more: &str) -> String {
    edited(name, "\nhorizon =", &format!("\nfree_duration = [0.3, 20]\n{more}\nhorizon ="))
}

#[test]
fn no_fixed_duration_beside_it_is_cheaper() {
    let scenario = Scenario::parse("free.toml", &free("unicycle", "")).unwrap();
    let plan = scenario.solve().unwrap();
    assert!(plan.converged() && (0.4..19.0).contains(&plan.duration()));
    let cost_at = |share: f64| {
        let fixed = scenario.problem().with_time_step(share * plan.time_step).unwrap();
        ilqr::Ilqr::default().solve(&fixed).unwrap().plan.outcome.cost
    };
    assert!((cost_at(1.0) / plan.outcome.cost - 1.0).abs() < 1e-5);
    assert!(cost_at(0.95) > plan.outcome.cost && cost_at(1.05) > plan.outcome.cost);
}

#[test]
fn it_is_saved_whole_and_tracked_by_every_strategy_at_any_tick() {
    let folder = tempfile::tempdir().unwrap();
    let (scenario, path) = (Scenario::parse("free.toml", &free("bicopter", "")).unwrap(), folder.path().join("p.json"));
    let plan = scenario.solve().unwrap();
    save_plan(&path, scenario.robot_name(), scenario.problem(), &plan).unwrap();
    assert_eq!(load_plan(&path, scenario.robot_name(), scenario.problem()).unwrap(), plan);
    for tick in [None, Some(0.02), Some(0.05)] {
        for strategy in Strategy::ALL {
            let mut options = scenario.tracker_options().clone();
            options.tick = tick;
            let mut tracker = scenario.tracker_with(&plan, *strategy, options).unwrap();
            let run = simulate(scenario.problem(), &mut tracker, &Disturbance::impulse(5, 3..5, 0.05)).unwrap();
            let seconds = run.trajectory.horizon() as f64 * tick.unwrap_or(plan.time_step);
            let (ends, planned) = (run.trajectory.final_state(), plan.trajectory.final_state());
            assert!((seconds - plan.duration()).abs() < 0.051, "{strategy:?} at {tick:?} takes {seconds} s");
            assert!((ends[0] - planned[0]).hypot(ends[1] - planned[1]) < 0.02, "{strategy:?} at {tick:?}: {ends:?}");
        }
    }
}

#[test]
fn the_command_plans_it_in_one_process_and_tracks_it_in_another() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("free.toml"), free("unicycle", "duration_weight = 3")).unwrap();
    for arguments in ["plan free.toml --out plan", "track free.toml --plan plan/plan.json --trials 2"] {
        let (code, _, errors) = pilqr(folder.path(), &Vec::from_iter(arguments.split(' ')));
        assert_eq!(code, 0, "{errors}");
    }
    let duration = Scenario::load(folder.path().join("free.toml")).unwrap().solve().unwrap().duration();
    let table = std::fs::read_to_string(folder.path().join("plan/plan.csv")).unwrap();
    let last_time: f64 = table.lines().last().unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert!((last_time - duration).abs() < 1e-6 && (duration - 4.0).abs() > 1.0, "{last_time} {duration}");
}

#[test]
fn bad_durations_are_refused_by_name() {
    let unicycle = free("unicycle", "");
    for text in [
        unicycle.replace("[0.3, 20]", "[3, 2]"),
        unicycle.replace("[0.3, 20]", "[0, 2]"),
        unicycle.replace("[0.3, 20]", "[1, nan]"),
        free("unicycle", "duration_weight = -1"),
        edited("unicycle", "\nhorizon =", "\nduration_weight = 1\nhorizon ="),
    ] {
        let message = Scenario::parse("free.toml", &text).unwrap_err().to_string();
        assert!(message.contains("duration"), "{message}");
    }
}
