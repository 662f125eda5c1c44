use mpc_track::{Controller, Disturbance, Strategy, simulate};
use nalgebra::Vector3;
use pilqr::{Scenario, save_plan};
use traj_gauss::TrajectoryGaussian;

use super::{sampled_clearance, through_k};
use crate::fault;

const PANDA: &str = "[robot]\nmodel = 'panda'\n[start]\njoints = [0, 0, 0, -2, 0, 2, 0.8]\n";
const SWING: &str = "[goal]\njoints = [1.8, 0, 0, -2, 0, 2, 0.8]\nexact = ['joints']\n[avoidance]\nhard = true\nmargin = 0.01\nself_collision = true\n";
/// Across that swing, and too tall to pass over.
const SCREEN: &str =
    "[[obstacle]]\nshape = 'box'\nhalf_size = [0.3, 0.002, 1]\nrpy = [0, 0, 0.9]\nposition = [0.41, 0.52, 0.5]\n";

fn parsed(parts: &[&str]) -> Scenario {
    Scenario::parse("scene.toml", &parts.concat()).unwrap()
}

fn refusal(parts: &[&str]) -> String {
    parsed(parts).solve().map(drop).unwrap_err().to_string()
}

#[test]
fn a_unicycle_goes_round_a_thin_wall() {
    let scenario = fault("wall");
    let plan = scenario.solve().unwrap();
    let clearance =
        sampled_clearance(&scenario, &plan.trajectory, |state| vec![(Vector3::new(state[0], state[1], 0.0), 0.35)]);
    assert!(
        plan.converged() && clearance > 0.0998 && scenario.goal_distance(plan.trajectory.final_state()).unwrap() < 0.01
    );
}

#[test]
fn a_boom_is_drawn_in_to_pass_a_post() {
    let scenario = fault("boom");
    let plan = scenario.solve().unwrap();
    let rod = |state: &[f64]| {
        let tip = (0.15 + state[1]) * Vector3::new(state[0].cos(), state[0].sin(), 0.0);
        (0..=20).map(|i| (tip * f64::from(i) / 20.0 + 0.5 * Vector3::z(), 0.04)).collect()
    };
    assert!(plan.converged() && sampled_clearance(&scenario, &plan.trajectory, rod) > 0.05);
    assert!(scenario.goal_distance(plan.trajectory.final_state()).unwrap() < 1e-3);
}

#[test]
fn an_arm_plans_on_the_table_that_it_stands_on() {
    let table = "[[obstacle]]\nshape = 'box'\nhalf_size = [1, 1, 0.1]\nposition = [0, 0, -0.1]\n";
    for scenario in [fault("table-under-base"), parsed(&[PANDA, SWING, table])] {
        let plan = scenario.solve().unwrap();
        assert!(plan.converged() && scenario.min_clearance(scenario.world(), &plan.trajectory).unwrap() > 0.0);
    }
}

#[test]
fn a_search_leads_round_a_screen_and_the_distribution_and_the_trackers_follow() {
    let scenario = parsed(&[PANDA, SWING, SCREEN]);
    let plan = scenario.solve().unwrap();
    assert!(plan.converged() && plan == scenario.solve().unwrap());
    assert!((0.0098..0.0101).contains(&sampled_clearance(&scenario, &plan.trajectory, through_k(&scenario))));
    let spread = TrajectoryGaussian::new(scenario.problem(), &plan).unwrap().marginal(50).unwrap().std_devs();
    assert!(spread.iter().all(|spread| spread.is_finite() && *spread > 0.0));
    for &strategy in Strategy::ALL {
        let mut tracker = scenario.tracker(&plan, strategy).unwrap();
        let push = if strategy == Strategy::Feedback {
            Disturbance::none()
        } else {
            Disturbance::impulse(10, (7..14).collect::<Vec<_>>(), 0.1)
        };
        let run = simulate(scenario.world(), &mut tracker.clone(), &push).unwrap();
        assert!(scenario.min_clearance(scenario.world(), &run.trajectory).unwrap() > 0.0, "{strategy}");
        let ticks =
            || run.trajectory.states().enumerate().for_each(|(tick, state)| _ = tracker.tick(tick, state).unwrap());
        assert_eq!(allocation_counter::measure(ticks).count_total, 0, "{strategy}");
    }
}

#[test]
fn a_tracker_dodges_a_ball_that_crosses_within_one_step() {
    let flight = "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [0, 0, 0]\n\
        [[obstacle]]\nradius = 0.05\nposition = [-101, 0, 0.1]\nvelocity = [40, 0, 0]\nknown = false\n";
    for avoidance in ["[avoidance]\nhard = true\n", ""] {
        let scenario = parsed(&[flight, avoidance]);
        let plan = scenario.solve().unwrap();
        let clearance = |strategy| {
            let run = simulate(scenario.world(), &mut scenario.tracker(&plan, strategy).unwrap(), &Disturbance::none())
                .unwrap();
            scenario.min_clearance(scenario.world(), &run.trajectory).unwrap()
        };
        assert!((clearance(Strategy::Feedback) + 0.3).abs() < 1e-5 && clearance(Strategy::Value) > 0.0, "{avoidance}");
    }
}

#[test]
fn an_arm_keeps_what_it_holds_from_itself() {
    let rod = "[robot]\nmodel = 'panda'\nheld = { shape = 'capsule', radius = 0.02, half_axis = [0, 0, 0.3], position = [0, 0, 0.3] }\n";
    let task = "[start]\njoints = [0, 0.3, 0, -1.9, -1, 0.9, 0]\n[goal]\njoints = [0, 0.3, 0, -1.9, 1, 0.9, 0]\n[avoidance]\nhard = true\nself_collision = true\n";
    let (careful, blind) = (parsed(&[rod, task]), parsed(&[rod, &task.replace("self_collision = true", "")]));
    let nearest = |scenario: &Scenario| {
        careful.approaches(careful.world(), &scenario.solve().unwrap().trajectory).unwrap().itself.unwrap()
    };
    let (kept, crossed) = (nearest(&careful), nearest(&blind));
    assert!(
        kept.clearance > 0.0048 && crossed.clearance < -0.02 && crossed.other.contains("held object 1"),
        "{kept}; {crossed}"
    );
}

#[test]
fn an_end_in_collision_or_no_way_is_an_error_that_names_the_link_and_the_obstacle() {
    let ball = |place: &str| format!("{SCREEN}[[obstacle]]\nradius = 0.05\nposition = {place}\n");
    let message = refusal(&[PANDA, SWING, &ball("[0.55, 0, 0.42]")]);
    assert!(
        message.starts_with("the start is in collision: link `panda_") && message.contains("obstacle 2"),
        "{message}"
    );
    let message = refusal(&[PANDA, SWING, &ball("[-0.12, 0.53, 0.42]")]);
    assert!(
        message.starts_with("the goal is in collision: link `panda_") && message.contains("obstacle 2"),
        "{message}"
    );
    let message = refusal(&[PANDA, "[goal]\nposition = [0.41, 0.52, 0.5]\n[avoidance]\nhard = true\n", SCREEN]);
    assert!(
        message.contains("goal is in collision: link `panda_hand_tcp`") && message.contains("obstacle 1"),
        "{message}"
    );

    let wall = "[[obstacle]]\nshape = 'box'\nhalf_size = [0.01, 9, 1]\nposition = [3, 0, 0]\n";
    let corridor = "[robot]\nmodel = 'unicycle'\n[goal]\nposition = [6, 0]\n[avoidance]\nhard = true\n[limits]\nposition = [inf, 5]\n";
    let message = refusal(&[corridor, wall]);
    assert!(
        message.starts_with("no clear path") && message.contains("the robot") && message.contains("obstacle 1"),
        "{message}"
    );
}

#[test]
fn far_obstacles_change_neither_a_plan_nor_the_size_of_its_file() {
    let far: String =
        (0..200).map(|i| format!("[[obstacle]]\nradius = 0.2\nposition = [{}, 5, 0]\n", i as f64 - 100.0)).collect();
    let folder = tempfile::tempdir().unwrap();
    let [few, many] = ["", &far].map(|far| {
        let (scenario, path) = (parsed(&[PANDA, SWING, SCREEN, far]), folder.path().join("plan.json"));
        let plan = scenario.solve().unwrap();
        save_plan(&path, scenario.robot_name(), scenario.problem(), &plan).unwrap();
        assert!(scenario.load_plan(&path).unwrap() == (plan.clone(), None));
        (plan.trajectory, std::fs::metadata(path).unwrap().len())
    });
    assert!(few.0 == many.0 && many.1.abs_diff(few.1) < 100);
}

#[test]
fn a_plan_of_the_first_release_opens_with_a_warning_if_the_shape_has_changed_but_not_for_another_task() {
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/../../compat/223d9cc/stored");
    for name in ["arm-among-obstacles", "arm-soft-obstacles"] {
        let text = std::fs::read_to_string(format!("{stored}/{name}/scenario.toml")).unwrap();
        let open = |text: &str| parsed(&[text]).load_plan(format!("{stored}/{name}/plan.json"));
        let warning = open(&text).unwrap().1.unwrap();
        assert!(warning.contains("own shape") && warning.contains("plan again"), "{warning}");
        assert!(open(&text.replace("0.55, 0.4]", "0.5, 0.4]")).is_err());
    }
}
