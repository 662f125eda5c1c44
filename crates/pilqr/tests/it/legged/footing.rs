//! Feet that must neither pull nor slip.

use pilqr::Scenario;

use super::{QUADRUPED, forces, planned};
use crate::FIXTURES;

#[test]
fn a_body_that_leans_too_far_stops_short_and_no_foot_pulls_or_slips() {
    for (goal, friction) in [("[0, 0.2, 0.2]", 0.3), ("[-0.25, 0.05, 0.2]", 0.15)] {
        let text =
            format!("horizon = 50\n[robot]\nmodel = 'quadruped'\nfriction = {friction}\n[goal]\nposition = {goal}");
        let scenario = Scenario::parse("lean.toml", &text).unwrap();
        let plan = scenario.solve().unwrap();
        assert!(plan.converged(), "{:?}", plan.outcome);
        for force in forces(&scenario, &plan).concat().chunks(3) {
            assert!(force[2] > 0.0 && force[0].abs().max(force[1].abs()) < friction * force[2] + 1e-3, "{force:?}");
        }
    }
}

#[test]
fn a_goal_that_needs_a_gait_says_so_before_the_solve() {
    let warnings = |x: f64| {
        Scenario::parse("far.toml", &format!("{QUADRUPED}[goal]\nposition = [{x}, 0, 0.2]"))
            .unwrap()
            .warnings()
            .concat()
    };
    assert!(warnings(1.0).contains("add a [gait]") && warnings(0.1).is_empty());
}

#[test]
fn a_gait_whose_soft_cone_gives_way_says_so() {
    let scenario = Scenario::parse(
        "rush.toml",
        &format!("{QUADRUPED}[gait]\ncycles = 1\nstep = 0.2\nheight = 0.12\nperiod = 0.2\npause = 0\nweights.cone = 0"),
    )
    .unwrap();
    let plan = scenario.solve().unwrap();
    let pull = forces(&scenario, &plan).concat().chunks(3).map(|force| -force[2]).fold(0.0, f64::max);
    let said = String::from_iter(scenario.review(&plan).unwrap().into_iter().map(|finding| finding.message));
    assert!(
        plan.converged() && said.contains(&format!("pull on the ground, by {pull:.3} N")) && said.contains("slip"),
        "{said}"
    );
}

#[test]
fn legs_that_move_in_a_plane_trot_and_share_a_sideways_force() {
    let locked = "locked = { FL_HAA = 0, FR_HAA = 0, HL_HAA = 0, HR_HAA = 0 }";
    let (scenario, plan) = planned(&format!("[robot]\nmodel = 'quadruped'\n{locked}\n[gait]\ncycles = 2\nhard = true"));
    assert!(scenario.warnings().is_empty() && plan.trajectory.final_state()[0] > 0.15);
    ocp_core::check_problem(scenario.problem()).unwrap();

    let on_a_slope =
        format!("[robot]\nmodel = 'quadruped'\n{locked}\ngravity = [0, -1, -9.81]\n[goal]\nposition = [0, 0, 0.22]");
    let scenario = Scenario::parse("slope.toml", &on_a_slope).unwrap();
    let (contacts, start) = (scenario.contacts().unwrap(), scenario.problem().initial_state());
    let (_, forces) = contacts.forward_dynamics(0, start, &contacts.quasi_static(0, start).unwrap()).unwrap();
    assert!(forces.chunks(3).all(|force| (4.0 * force[1] / contacts.robot().mass() - 1.0).abs() < 0.02), "{forces:?}");
}

/// The plan was saved when the cone was only a cost. Never regenerate it.
#[test]
fn a_plan_that_was_saved_with_a_soft_cone_opens_with_a_warning() {
    let scenario = Scenario::load(format!("{FIXTURES}/soft-cone/scenario.toml")).unwrap();
    let (plan, warning) = scenario.load_plan(format!("{FIXTURES}/soft-cone/plan.json")).unwrap();
    assert!(plan.converged() && warning.unwrap().contains("neither pull nor slip"));
    scenario.tracker(&plan, mpc_track::Strategy::Value).unwrap();
}
