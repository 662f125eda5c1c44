//! Against independently computed plans and covariances. Each fixture says how it was made.

use ilqr::Ilqr;
use ocp_core::faer::{Mat, MatRef};
use ocp_core::{Budget, Plan, Scratch, Solver};
use serde_json::{Value, from_value};
use traj_gauss::{BatchGaussian, TrajectoryGaussian};

use crate::{FIXTURES, solved};

fn relative(found: MatRef<'_, f64>, expected: MatRef<'_, f64>) -> f64 {
    (found - expected).norm_l2() / expected.norm_l2()
}

fn matrix(value: &Value) -> Mat<f64> {
    let rows: Vec<Vec<f64>> = from_value(value.clone()).unwrap();
    Mat::from_fn(rows.len(), rows.len(), |i, j| rows[i][j])
}

#[test]
fn plans_and_covariances_match() {
    for name in ["panda-paper", "quadcopter-paper", "quadcopter"] {
        let reference: Value =
            serde_json::from_slice(&std::fs::read(format!("{FIXTURES}/reference/{name}.json")).unwrap()).unwrap();
        let ((scenario, from_zero), cost) = (solved(name), reference["cost"].as_f64().unwrap());
        let (problem, controls) =
            (scenario.problem(), from_value::<Vec<Vec<f64>>>(reference["controls"].clone()).unwrap());
        assert!(from_zero.outcome.cost <= 1.02 * cost, "{name}");

        let mut replayed = Plan::from_controls(problem, &controls).unwrap();
        Ilqr::default().refine(&problem.window(), &mut replayed, Budget::iterations(0)).unwrap();
        let solution = Ilqr::default().solve_from(problem, replayed.clone()).unwrap();
        assert!(
            solution.plan.converged()
                && [&replayed, &solution.plan].iter().all(|plan| (plan.outcome.cost / cost - 1.0).abs() < 1e-6),
            "{name}"
        );

        let (gaussian, batch) =
            (TrajectoryGaussian::new(problem, &solution.plan).unwrap(), BatchGaussian::new(&solution.model).unwrap());
        for knot in [1, 30, 60, 150] {
            assert!(
                relative(
                    gaussian.covariance(knot).unwrap(),
                    matrix(&reference["marginal_covariance"][knot.to_string()]).as_ref()
                ) < 1e-4,
                "{name}"
            );
        }
        let conditional = gaussian.given_state(65, solution.plan.trajectory.state(65)).unwrap();
        assert!(
            relative(
                conditional.covariance(15).unwrap(),
                matrix(&reference["conditional_covariance_65_to_80"]).as_ref()
            ) < 1e-4
        );
        assert!(
            (1..=150).all(|knot| relative(gaussian.covariance(knot).unwrap(), batch.covariance(knot).unwrap()) < 1e-8),
            "{name}"
        );

        if name.starts_with("quadcopter") {
            let [state, control, expected] =
                ["state", "control", "next"].map(|key| from_value::<Vec<f64>>(reference["step"][key].clone()).unwrap());
            let mut next = [0.0; 12];
            problem.window().step(0, &state, &control, &mut next, &mut Scratch::new());
            assert!((0..12).all(|i| (next[i] - expected[i]).abs() < 1e-12));
        }
    }
}

#[test]
fn mechanics_leave_the_distribution_as_a_dense_model_gives_it() {
    for name in ["panda", "panda-torque", "quadruped-trot"] {
        let (scenario, plan) = solved(name);
        let mut model = scenario.problem().linearize(&plan).unwrap();
        let gaussian = |model: &ocp_core::LqModel| {
            TrajectoryGaussian::from_model(scenario.problem().dynamics().space(), plan.trajectory.clone(), model)
                .unwrap()
        };
        assert!(model.mechanics().is_some());
        let structured = gaussian(&model);
        model.dynamics_mut(0);
        let dense = gaussian(&model);
        for knot in 1..=plan.horizon() {
            let (found, expected) = (structured.covariance(knot).unwrap(), dense.covariance(knot).unwrap());
            assert!((found - expected).norm_l2() < 1e-8 * expected.norm_l2(), "{name} at {knot}");
        }
    }
}
