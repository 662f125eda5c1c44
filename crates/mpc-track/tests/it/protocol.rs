use mpc_track::{Command, Controller, Disturbance, Score, simulate};
use ocp_core::faer::mat;
use ocp_core::{ControlCost, LinearDynamics, Problem, Result};

#[test]
fn pushes_have_their_size_place_and_time_and_a_uniform_direction() {
    let (impulse, varying) = (Disturbance::impulse(5, [1, 2, 4], 2.0), Disturbance::varying(5..8, [1, 2, 4], 2.0));
    let push = |disturbance: &Disturbance, knot| disturbance.push(knot, 5).unwrap();
    assert!(push(&impulse, 4).is_none() && push(&impulse, 7).is_none() && push(&impulse, 5) == push(&impulse, 6));
    assert!(push(&varying, 5) != push(&varying, 6) && push(&varying.seeded(1, 0), 5) != push(&varying.seeded(0, 1), 5));
    let pushes = Vec::from_iter((0..4000).flat_map(|trial| push(&varying.seeded(9, trial), 7)));
    assert!(
        pushes.iter().all(|push| push[0] == 0.0
            && push[3] == 0.0
            && (push[1].hypot(push[2]).hypot(push[4]) - 2.0).abs() < 1e-14)
    );
    // On a sphere each coordinate is uniform (Archimedes).
    assert!(pushes.iter().filter(|push| push[4] > 1.0).count().abs_diff(1000) < 100);
    assert!(impulse.push(5, 4).is_err());
}

#[test]
fn a_score_counts_diverged_runs_beside_its_mean() {
    let score = Score::new(
        &[Some(2.0), Some(8.0), None, Some(31.0)],
        &[&[Some(1.0), None, Some(1.0), Some(1.0)], &[Some(4.0), Some(2.0), None, None]],
    );
    assert_eq!((score.mean, score.std_dev, score.diverged), (Some(3.0), 1.0, 2));
}

#[test]
fn the_simulator_runs_any_controller_and_sees_divergence() {
    struct Constant([f64; 1]);
    impl Controller for Constant {
        fn tick(&mut self, _: usize, _: &[f64]) -> Result<Command<'_>> {
            Ok(Command::new(&self.0))
        }
    }
    let slide = LinearDynamics::new(mat![[1.0]], mat![[1.0]], 1.0).unwrap();
    let world = Problem::builder(slide, [0.0], 10).running_cost(ControlCost::new(1.0)).build().unwrap();
    let run = |control| simulate(&world, &mut Constant([control]), &Disturbance::impulse(3, [0], 0.25));
    let calm = run(2.0).unwrap();
    assert_eq!((calm.cost, (calm.trajectory.final_state()[0] - 20.0).abs()), (Some(20.0), 0.5));
    assert_eq!(run(200.0).unwrap().cost, None);
    assert!(run(f64::NAN).is_err());
}
