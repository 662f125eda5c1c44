//! Problems whose answers are known, with the default options.

mod classics;
mod fields;
mod ocp;
mod optimality;

use std::ops::ControlFlow;

use ilqr::{Iteration, Optimizer};
use ocp_core::{Plan, Problem, Stop};

use ocp::Ocp;

/// Optima in continuous time. `docs/solver.md` names their sources.
const PUBLISHED: [(&str, f64); 8] = [
    ("bryson-denham", 4.0),
    ("hanging-chain", 5.0685),
    ("orbit-raising", -1.525),
    ("bang-bang", 2.0),
    ("brachistochrone", 1.8016),
    ("polar-arm", 9.1414),
    ("goddard", -0.01283),
    ("reentry", -34.141 * std::f64::consts::PI / 180.0),
];

fn named(name: &str) -> Ocp {
    classics::all().into_iter().find(|ocp| ocp.name == name).unwrap()
}

fn solve(ocp: &Ocp, weight: f64) -> (Problem, Plan) {
    let problem = ocp.problem(weight);
    let plan = Optimizer::default().solve_from(&problem, ocp.guess(&problem)).unwrap();
    (problem, plan)
}

#[track_caller]
fn assert_optimal(ocp: &Ocp, plan: &Plan, optimum: f64, share: f64) {
    let is_near = (plan.outcome.cost - optimum).abs() <= share * optimum.abs();
    assert!(plan.converged() && is_near, "{} has {optimum} on {} steps: {:?}", ocp.name, ocp.steps, plan.outcome);
}

#[test]
fn each_reaches_ipopts_optimum_in_about_as_many_iterations() {
    let mut iterations = Vec::new();
    for ocp in classics::all().into_iter().chain(fields::all()) {
        let (_, plan) = solve(&ocp, 1.0);
        assert_optimal(&ocp, &plan, ocp.optimum, 1e-4);
        iterations.push(plan.outcome.iterations);
    }
    iterations.sort();
    // IPOPT's median on these is 18.
    assert!(iterations[iterations.len() / 2] <= 27, "{iterations:?}");
}

#[test]
fn other_grids_give_the_published_optima() {
    for (name, optimum) in PUBLISHED {
        for tenths in [8, 15] {
            let ocp = Ocp { steps: named(name).steps * tenths / 10, ..named(name) };
            assert_optimal(&ocp, &solve(&ocp, 1.0).1, optimum, 2e-3);
        }
    }
}

#[test]
fn the_unit_of_cost_does_not_matter() {
    for ocp in classics::all() {
        for weight in [1e-4, 1e4] {
            assert_optimal(&ocp, &solve(&ocp, weight).1, weight * ocp.optimum, 1e-4);
        }
    }
}

#[test]
fn the_unit_of_length_does_not_matter() {
    for length in [1e-4, 1e4, 1e8] {
        let ocp = Ocp {
            running: Some(classics::effort),
            end: classics::at(&[length, 0.0]),
            toward: classics::at(&[0.0, 0.0]),
            ..Ocp::new("slide", &[0.0; 2], &[(-ocp::INF, ocp::INF)], 2.0, 50, |x, u| vec![x[1], u[0]])
        };
        // The least effort is 12 L² / T³.
        assert_optimal(&ocp, &solve(&ocp, length.powi(-2)).1, 1.5, 1e-3);
    }
    let feeble = Ocp { controls: vec![(-1e-13, 1e-13)], rate: |x, u| vec![x[1], u[0] * 1e13], ..named("bang-bang") };
    assert_optimal(&feeble, &solve(&feeble, 1.0).1, 2.0, 1e-4);
}

#[test]
fn a_solve_from_an_optimum_stays_there_with_or_without_its_multipliers() {
    for ocp in classics::all().into_iter().chain(fields::all()) {
        let (problem, plan) = solve(&ocp, 1.0);
        let mut bare = Plan::from_trajectory(&problem, plan.trajectory.clone()).unwrap();
        bare.time_step = plan.time_step;
        for guess in [plan.clone(), bare] {
            let stays = |iteration: &Iteration| {
                assert!((iteration.cost / plan.outcome.cost - 1.0).abs() < 1e-3, "{}: {iteration:?}", ocp.name);
                ControlFlow::Continue(())
            };
            let again = Optimizer::default().solve_observed(&problem, Some(guess), stays).unwrap();
            assert_optimal(&ocp, &again, plan.outcome.cost, 1e-5);
        }
    }
}

#[test]
fn an_impossible_problem_is_called_so_and_names_what_conflicts() {
    let weak = Ocp { controls: vec![(-1.0, 1.0)], ..named("cart-pole") };
    let hurried = Ocp { free: Some((0.1, 1.9)), duration: 1.0, ..named("bang-bang") };
    let fenced = Ocp { bounds: vec![(0, -0.5, 0.5)], ..named("bang-bang") };
    for (ocp, culprit) in [(weak, "control"), (hurried, "duration"), (fenced, "the bounds of x0")] {
        let outcome = solve(&ocp, 1.0).1.outcome;
        assert!(outcome.stop == Stop::Infeasible && outcome.iterations < 200, "{outcome:?}");
        let message = outcome.describe_conflicts().unwrap();
        assert!(message.contains(culprit) && message.contains("the end of x"), "{message}");
    }
}
