use ocp_core::{Constraint, ControlCost, Coordinates, LinearDynamics, Plan, Problem, StateCost, faer::mat};
use pilqr::Scenario;
use pilqr_report::Experiment;

use super::{converged, parsed, text_of};
use crate::fault;

fn furthest_apart(a: &Plan, b: &Plan) -> f64 {
    a.trajectory
        .states()
        .flatten()
        .zip(b.trajectory.states().flatten())
        .fold(0.0, |most, (a, b)| most.max((a - b).abs()))
}

#[test]
fn scaling_every_weight_leaves_the_plan_and_its_runs_as_they_are() {
    let scaled =
        |factor: f64| {
            let weights = [("1e-09", 0.1), ("0.0001", 1e4), ("1e-06", 100.0)];
            let marked = weights
                .iter()
                .enumerate()
                .fold(text_of("small-weights"), |text, (i, (old, _))| text.replace(old, &format!("<{i}>")));
            parsed(&weights.iter().enumerate().fold(marked, |text, (i, (_, weight))| {
                text.replace(&format!("<{i}>"), &format!("{:e}", weight * factor))
            }))
        };
    let cost_of_runs = |scenario: &Scenario, plan: &Plan| {
        Experiment::new(scenario, plan).run(&|| ()).unwrap()[0].mean_cost().unwrap() / plan.outcome.cost
    };
    let usual = converged(&scaled(1.0));
    let runs = cost_of_runs(&scaled(1.0), &usual);
    for scenario in [1e-14, 1e-4, 1e-2, 1e3, 1e9].map(scaled).into_iter().chain([fault("small-weights")]) {
        let plan = converged(&scenario);
        assert!(furthest_apart(&plan, &usual) < 1e-4, "{}", furthest_apart(&plan, &usual));
        let is_rescaled = scenario.problem().cost_unit().unwrap() != 1.0;
        assert!(!is_rescaled || (cost_of_runs(&scenario, &plan) / runs - 1.0).abs() < 0.05);
    }
}

#[test]
fn weights_per_second_give_the_same_motion_at_any_step() {
    let at_step = |dt: f64| {
        let text = text_of("fine-step")
            .replace("dt = 0.001\nhorizon = 3000", &format!("dt = {dt}\nhorizon = {}", (3.0 / dt).round()));
        let scenario = parsed(&format!("weights_per_second = true\n{text}"));
        let plan = converged(&scenario);
        (
            scenario.goal_distance(plan.trajectory.final_state()).unwrap(),
            scenario.point_at(plan.trajectory.state(plan.horizon() / 3)),
        )
    };
    let (coarse, fine) = (at_step(0.02), at_step(0.001));
    assert!(
        coarse.0 < 0.002
            && (fine.0 / coarse.0 - 1.0).abs() < 0.1
            && ocp_linalg::point::distance(coarse.1, fine.1) < 0.005,
        "{coarse:?}, {fine:?}"
    );
}

#[test]
fn a_solve_that_is_cut_short_gives_its_best_feasible_iterate() {
    let cart = LinearDynamics::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [0.1]], 0.1).unwrap();
    let problem = Problem::builder(cart, [0.0, 0.0], 30)
        .running_cost(ControlCost::new(0.1))
        .terminal_cost(StateCost::new([5.0, 0.0], 1e4))
        .constraint(.., Constraint::between("speed", Coordinates::new([1]), [-1.0], [1.0]))
        .build()
        .unwrap();
    let guess = Plan::from_controls(&problem, &[[0.2]; 30]).unwrap();
    let mut costs = Vec::new();
    for most in [1, 2, 4, 8, 100] {
        let mut options = ilqr::Options::default();
        options.max_iterations = most;
        let plan = ilqr::Ilqr::new(options).unwrap().solve_from(&problem, guess.clone()).unwrap().plan;
        assert!(
            plan.trajectory.states().all(|state| state[1].abs() <= 1.0 + 1e-7) && plan.converged() == (most == 100),
            "{most}"
        );
        assert_eq!(plan.outcome.cost, problem.cost(&plan.trajectory).unwrap());
        costs.push(plan.outcome.cost);
    }
    assert!(costs.is_sorted_by(|a, b| a >= b) && costs[4] < costs[0]);
}

#[test]
fn sizes_in_millimetres_are_named_as_such() {
    let task = |held: &str, rest: &str| {
        let ends = "[start]\njoints = [0, 0, 0, -2, 0, 2, 0.8]\n[goal]\nposition = [0.4, 0.2, 0.55]";
        parsed(&format!("[robot]\nmodel = 'panda'\n{held}\n{ends}\n[avoidance]\nhard = true\n{rest}"))
    };
    let can = "held = { shape = 'cylinder', radius = 30, half_axis = [0, 0, 60], position = [0, 0, 40] }";
    let message = task(can, "self_collision = true").solve().unwrap_err().to_string();
    assert!(message.contains("line 3") && message.contains("millimetres"), "{message}");

    let ball = |radius: f64, x: f64| format!("[[obstacle]]\nradius = {radius}\nposition = [{x}, 0, 0]\n");
    for rest in [ball(100.0, 500.0), ball(100.0, 0.5), format!("margin = 5\n{}", ball(0.1, -1.0))] {
        assert!(task("", &rest).warnings()[0].contains("millimetres"), "{rest}");
    }
    let wide_floor = "[[obstacle]]\nshape = 'box'\nhalf_size = [100, 100, 50]\nposition = [0, 0, -50]";
    assert!(task("", wide_floor).warnings().is_empty());
}
