use ilqr::Ilqr;
use ocp_core::faer::mat;
use ocp_core::*;

/// `x' = x + u` from zero over ten steps, at the cost `1/2 u²`.
fn slide() -> ProblemBuilder {
    Problem::builder(LinearDynamics::new(mat![[1.0]], mat![[1.0]], 1.0).unwrap(), [0.0], 10)
        .running_cost(ControlCost::new(1.0))
}

fn solve(builder: ProblemBuilder) -> Plan {
    Ilqr::default().solve(&builder.build().unwrap()).unwrap().plan
}

fn arrive() -> Constraint {
    Constraint::equal("arrival", Coordinates::new([0]), [5.0])
}

#[test]
fn equalities_and_inequalities_match_the_closed_form() {
    let gate = |upper| Constraint::between("gate", Coordinates::new([0]), [f64::NEG_INFINITY], [upper]);
    let plan = solve(slide().terminal_constraint(arrive()).constraint(5..=5, gate(1.0)).constraint(8..=8, gate(9.0)));
    assert!(plan.converged());
    assert!(
        plan.trajectory.controls().enumerate().all(|(knot, u)| (u[0] - if knot < 5 { 0.2 } else { 0.8 }).abs() < 1e-6)
    );
    let multipliers = [plan.multipliers.at(10)[0], plan.multipliers.at(5)[1], plan.multipliers.at(8)[2]];
    assert!(
        (multipliers[0] + 0.8).abs() < 1e-3 && (multipliers[1] - 0.6).abs() < 1e-3 && multipliers[2] == 0.0,
        "{multipliers:?}"
    );
}

#[test]
fn control_bounds_hold_exactly_even_from_a_guess_outside_them() {
    let problem =
        slide().terminal_cost(StateCost::new([5.0], 100.0)).control_bounds([f64::NEG_INFINITY], [0.3]).build().unwrap();
    for guess in [Plan::at_rest(&problem), Plan::from_controls(&problem, &[[9.0]; 10]).unwrap()] {
        let plan = Ilqr::default().solve_from(&problem, guess).unwrap().plan;
        assert!(plan.converged() && plan.trajectory.controls().all(|u| u[0] == 0.3));
        assert_eq!(plan.gains.at(4)[(0, 0)], 0.0);
    }
}

#[test]
fn an_impossible_problem_ends_promptly_and_names_the_constraint() {
    let outcome = solve(slide().terminal_constraint(arrive()).control_bounds([-0.3], [0.3])).outcome;
    let worst = outcome.violation.unwrap();
    assert_eq!((outcome.stop, &*worst.constraint, worst.knot), (Stop::Infeasible, "arrival", 10));
    assert!((worst.amount - 2.0).abs() < 1e-9 && outcome.iterations < 30);
}

#[test]
fn a_start_outside_a_limit_is_reported_and_left_at_once() {
    let outcome =
        solve(slide().constraint(.., Constraint::between("floor", Coordinates::new([0]), [1.0], [f64::INFINITY])))
            .outcome;
    assert_eq!(
        (outcome.stop, outcome.recovery),
        (Stop::Converged, Some(ocp_core::Recovery::new(Violation::new("floor", 0, 1.0), 1)))
    );
}
