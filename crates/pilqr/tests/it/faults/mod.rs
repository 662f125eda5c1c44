//! The inputs in `fixtures/faults`, on which the first release was wrong, and seeded others of each kind.

mod goals;
mod paths;
mod physics;
mod starts;
mod summaries;
mod units;

use ocp_core::Plan;
use pilqr::Scenario;

use crate::FIXTURES;

/// A scenario that may name the URDFs of those fixtures.
fn parsed(text: &str) -> Scenario {
    Scenario::parse(format!("{FIXTURES}/faults/other.toml"), text).unwrap()
}

fn text_of(name: &str) -> String {
    std::fs::read_to_string(format!("{FIXTURES}/faults/{name}.toml")).unwrap()
}

fn converged(scenario: &Scenario) -> Plan {
    let plan = scenario.solve().unwrap();
    assert!(plan.converged(), "{:?}", plan.outcome);
    plan
}

/// Every warning of a plan, in one text.
fn review(scenario: &Scenario, plan: &Plan) -> String {
    scenario.review(plan).unwrap().into_iter().map(|finding| finding.message + "\n").collect()
}
