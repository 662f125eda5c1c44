use ocp_core::faer::mat;
use ocp_core::*;

fn cart(dt: f64) -> Result<LinearDynamics> {
    LinearDynamics::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [0.1]], dt)
}

fn builder(start: &[f64], horizon: usize) -> ProblemBuilder {
    Problem::builder(cart(0.1).unwrap(), start, horizon)
}

#[test]
fn each_fault_gets_an_error_that_names_it() {
    let good = || builder(&[0.0; 2], 10);
    let cases = [
        (builder(&[0.0; 3], 10), "the initial state has dimension 3, but needs dimension 2"),
        (builder(&[0.0, f64::NAN], 10), "the initial state is not finite"),
        (builder(&[0.0; 2], 0), "the horizon is zero"),
        (builder(&[0.0; 2], usize::MAX), "too large"),
        (good().running_cost(StateCost::new([0.0], 1.0)), "the state target has dimension 1"),
        (good().running_cost(StateCost::new([0.0; 2], [1.0, -1.0])), "not symmetric positive semidefinite"),
        (
            good().running_cost(StateCost::new([0.0; 2], mat![[1.0, 2.0], [2.0, 1.0]])),
            "not symmetric positive semidefinite",
        ),
        (
            good().running_cost(StateCost::new([0.0; 2], mat![[1.0, 0.5], [0.0, 1.0]])),
            "not symmetric positive semidefinite",
        ),
        (good().cost(3..=4, ControlCost::new(f64::INFINITY)), "knots 3 to 4: the control weight is not finite"),
        (good().cost(11..=11, ControlCost::new(1.0)), "knot 11 is out of range"),
        (good().terminal_cost(ControlCost::new(1.0)), "it reads the control"),
        (good().control_bounds([1.0], [-1.0]), "no number lies between"),
        (good().control_bounds([f64::NAN], [1.0]), "no number lies between"),
        (
            good().constraint(.., Constraint::equal("gate", Coordinates::new([2]), [0.0])),
            "`gate` at knots 0 to 10: coordinate 2",
        ),
    ];
    for (builder, expected) in cases {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    for dt in [0.0, -0.1, f64::NAN] {
        assert!(cart(dt).unwrap_err().to_string().starts_with("the time step"));
    }
}

#[test]
fn a_guess_must_fit_its_problem() {
    let problem = builder(&[0.0; 2], 2).build().unwrap();
    assert!(matches!(Plan::from_controls(&problem, &[[0.0]]), Err(Error::Dimension { .. })));
    assert!(matches!(Plan::from_controls(&problem, &[[0.0], [f64::INFINITY]]), Err(Error::NonFinite { .. })));
    assert!(Plan::from_trajectory(&problem, Trajectory::constant(2, &[0.0; 2], &[0.0; 2])).is_err());
}
