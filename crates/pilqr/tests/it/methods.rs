//! The two methods check each other on the bundled robots.

use ilqr::{Method, Options};
use pilqr::Scenario;

use crate::command::pilqr;
use crate::solved;

#[test]
fn the_interior_point_method_finds_ilqrs_optimum_on_a_manifold_under_torque_and_among_obstacles() {
    let mut options = Options::default();
    options.method = Method::InteriorPoint;
    for name in ["quadcopter-flip", "panda-torque", "quadcopter-limits"] {
        let expected = solved(name).1.outcome.cost;
        let plan = Scenario::bundled(name).unwrap().with_solver_options(options.clone()).solve().unwrap();
        assert!(plan.converged() && (plan.outcome.cost / expected - 1.0).abs() < 1e-4, "{name}: {:?}", plan.outcome);
    }
}

#[test]
fn the_command_takes_a_time_limit() {
    let folder = tempfile::tempdir().unwrap();
    let (code, output, errors) = pilqr(folder.path(), &["plan", "quadcopter-limits", "--time-limit", "1e-9"]);
    assert!(code != 0 && format!("{output}{errors}").contains("time"), "{output}{errors}");
    assert_eq!(pilqr(folder.path(), &["plan", "quadcopter-limits", "--time-limit", "600"]).0, 0);
    assert_ne!(pilqr(folder.path(), &["plan", "quadcopter-limits", "--time-limit=-1"]).0, 0);
}
