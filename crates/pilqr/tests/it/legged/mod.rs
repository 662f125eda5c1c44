//! Gaits: their plans, their trackers, and robots other than the bundled one.

mod endless;
mod footing;
mod others;
mod trot;

use ocp_core::Plan;
use pilqr::Scenario;

const QUADRUPED: &str = "[robot]\nmodel = 'quadruped'\n[tracker]\nhorizon = 25\nmax_iterations = 2\n";

fn planned(text: &str) -> (Scenario, Plan) {
    let scenario = Scenario::parse("legs.toml", text).unwrap();
    let plan = scenario.solve().unwrap();
    assert!(
        plan.converged() && scenario.review(&plan).unwrap().is_empty(),
        "{text}\n{:?} {:?}",
        plan.outcome,
        scenario.review(&plan)
    );
    (scenario, plan)
}

/// The contact forces at each step of a plan.
fn forces(scenario: &Scenario, plan: &Plan) -> Vec<Vec<f64>> {
    let (contacts, path) = (scenario.contacts().unwrap(), &plan.trajectory);
    (0..path.horizon())
        .map(|knot| contacts.forward_dynamics(knot, path.state(knot), path.control(knot)).unwrap().1)
        .collect()
}
