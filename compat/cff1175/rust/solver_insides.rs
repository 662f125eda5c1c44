//! The augmented Lagrangian, as a solver of that release could use it from `ocp-core`.

use ocp_core::*;

fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found}, and not {expected}");
}

pub fn main() -> Result<()> {
    // A point on a line, which must stay below 1. Its sphere touches an obstacle at 2.5.
    let point = LinearDynamics::new(faer::Mat::identity(2, 2), faer::Mat::identity(2, 2), 0.5)?;
    assert_eq!(point.corrections(), Corrections::default());
    let mut obstacles = Obstacles::with_capacity(1);
    obstacles.add(Obstacle::sphere([3.0, 0.0, 0.0], 0.25))?;
    let problem = Problem::builder(point, [0.0, 0.0], 2)
        .running_cost(ControlCost::new(1.0))
        .constraint(.., Constraint::between("x", Coordinates::new([0]), [-9.0], [1.0]))
        .constraint(.., Constraint::clearance(Body::new().sphere(Coordinates::new(0..2), 0.25), 0.1))
        .terminal_pull(Coordinates::new([0]))
        .obstacles(obstacles)
        .build()?
        .at_knots_only();
    assert_eq!(problem.pull_rows(), 2..3);
    assert_eq!(problem.limits_only().constraint_rows(), 3);

    let path = Trajectory::new(&[[0.0, 0.0], [0.5, 0.0], [2.5, 0.0]], &[[0.5, 0.0], [2.0, 0.0]])?;
    let mut by = Plan::from_trajectory(&problem, path.clone())?.multipliers;
    by.penalty = 10.0;
    by.at_mut(2).copy_from_slice(&[5.0, -2.0, 3.0]);
    let (window, scratch) = (problem.window().along(&path), &mut Scratch::new());
    assert_near(window.later_by(0.5).knot(1, path.state(1), &[]).time, 0.75);
    assert_near(window.penalty(2, path.state(2), &[], &by, scratch), 5.0 * (2.0 * 2.0 + 0.3 * 0.3) + 3.0 * 2.5);

    let mut next = [0.0; 2];
    let (cost, penalty) = window.advance(1, &[2.0, 0.0], &[0.25, 0.0], &mut next, &by, scratch);
    assert_eq!((cost, penalty, next), (0.03125, 5.0, [2.25, 0.0]));

    let mut model = LqModel::default();
    window.with_caution(0.5, 1.0).linearize(&path, &by, &mut model, scratch);
    assert_near(model.hessian(1)[(0, 0)], 0.5 / (0.5 * 0.5));
    assert_near(model.hessian(2)[(0, 0)], 20.0);
    assert_near(model.gradient(2)[0], 20.0 + 3.0 + 3.0);

    assert_near(window.update_multipliers(&path, &mut by, scratch), 1.5);
    by.at(2).iter().zip([20.0, -3.0, 3.0]).for_each(|(found, expected)| assert_near(*found, expected));
    by.set_contacts(1, &[Contact { row: 1, pair: 1, value: -4.0 }]);
    assert_eq!(by.contacts(1)[0].value, -4.0);
    Ok(())
}
