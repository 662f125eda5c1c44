//! Tests of `pilqr` and of the bundled scenarios, in one program to keep the build short.

mod bad_day;
mod beyond_the_paper;
mod cell;
mod clutter;
mod command;
mod faults;
mod free_duration;
mod legged;
mod methods;
mod motions;
mod noise;
mod real_robot;
mod reference;
mod saved_plans;
mod scenario_files;
mod tracking;

use ocp_core::Plan;
use pilqr::Scenario;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../models");

fn solved(name: &str) -> (Scenario, Plan) {
    let scenario = Scenario::bundled(name).unwrap();
    let plan = scenario.solve().unwrap();
    assert!(plan.converged(), "{name}: {:?}", plan.outcome);
    (scenario, plan)
}

/// One of the inputs on which the first release was wrong.
fn fault(name: &str) -> Scenario {
    Scenario::load(format!("{FIXTURES}/faults/{name}.toml")).unwrap()
}

/// A bundled scenario's text with one passage replaced.
fn edited(name: &str, from: &str, to: &str) -> String {
    let text = std::fs::read_to_string(format!("{MODELS}/scenarios/{name}.toml")).unwrap();
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1)
}
