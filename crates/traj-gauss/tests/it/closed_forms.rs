use ocp_core::faer::mat;
use ocp_core::*;
use traj_gauss::{BatchGaussian, ClosedLoopGaussian, Gaussian, Observation, TrajectoryGaussian, Uncertainty};

fn upright_pendulum(horizon: usize) -> (Problem, Plan) {
    let dynamics = LinearDynamics::new(mat![[1.0, 0.05], [0.4905, 1.0]], mat![[0.0], [0.05]], 0.05).unwrap();
    let builder = Problem::builder(dynamics, [0.0; 2], horizon).running_cost(StateCost::new([0.0; 2], 0.1));
    solved(builder.running_cost(ControlCost::new(0.1)).terminal_cost(StateCost::new([0.0; 2], 100.0)))
}

fn solved(builder: ProblemBuilder) -> (Problem, Plan) {
    let problem = builder.build().unwrap();
    let plan = ilqr::Ilqr::default().solve(&problem).unwrap().plan;
    (problem, plan)
}

#[test]
fn the_upright_pendulum_matches_the_batch_formula_in_80_digits() {
    let (problem, plan) = upright_pendulum(150);
    let gaussian = TrajectoryGaussian::new(&problem, &plan).unwrap();
    for (knot, [a, b, c]) in [
        (1, [0.0, 0.0, 0.018606409798931]),
        (75, [0.00401602506955204, -0.000989691114587493, 0.0395876570289958]),
        (150, [0.0049066784413258, 0.0015912985109884, 0.00947086907250589]),
    ] {
        assert!((gaussian.covariance(knot).unwrap() - mat![[a, b], [b, c]]).norm_l2() < 1e-10 * c);
    }
}

#[test]
fn the_batch_form_refuses_what_it_cannot_do_and_names_the_recursive_one() {
    let batch = |horizon| {
        let (problem, plan) = upright_pendulum(horizon);
        BatchGaussian::new(&problem.linearize(&plan).unwrap()).map(drop)
    };
    assert_eq!(batch(50), Ok(()));
    assert!(matches!([batch(100), batch(150)], [Err(Error::IllConditioned { .. }), Err(Error::IllConditioned { .. })]));
    assert!(matches!(batch(5000), Err(Error::TooLarge { .. })));
    assert!([100, 5000].iter().all(|horizon| batch(*horizon).unwrap_err().to_string().contains("recursive")));
}

#[test]
fn a_zero_control_weight_is_improper() {
    let cart = LinearDynamics::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [0.1]], 0.1).unwrap();
    let (problem, plan) = solved(
        Problem::builder(cart, [0.0; 2], 20)
            .running_cost(ControlCost::new(0.0))
            .terminal_cost(StateCost::new([1.0, 0.0], 3.0)),
    );
    // The last two controls are fixed by the two final states. The one before them is the first that is free.
    let error = TrajectoryGaussian::new(&problem, &plan).unwrap_err();
    assert_eq!(error, Error::Improper { knot: 17 });
    assert!(error.to_string().contains("positive control weight"));
}

#[test]
fn a_clamped_control_has_no_variance() {
    let plane = LinearDynamics::new(mat![[1.0, 0.0], [0.0, 1.0]], mat![[1.0, 0.0], [0.0, 1.0]], 1.0).unwrap();
    let builder =
        Problem::builder(plane, [0.0; 2], 4).running_cost(ControlCost::new(1.0)).control_bounds([-1.0; 2], [1.0; 2]);
    let (problem, plan) = solved(builder.terminal_cost(StateCost::new([9.0, 1.0], 2.0)));
    let (gaussian, batch) = (
        TrajectoryGaussian::new(&problem, &plan).unwrap(),
        BatchGaussian::new(&problem.linearize(&plan).unwrap()).unwrap(),
    );
    for covariance in [gaussian.covariance(4).unwrap(), batch.covariance(4).unwrap()] {
        assert!((covariance - mat![[0.0, 0.0], [0.0, 1.0 / (0.25 + 2.0)]]).norm_l2() < 1e-14);
    }
    assert!(
        gaussian
            .samples(0, 1.0)
            .unwrap()
            .take(5)
            .all(|path| path.control(2)[0] == 1.0 && gaussian.log_density(&path).unwrap().is_finite())
    );
}

#[test]
fn a_product_adds_precisions() {
    let product = Gaussian::new([0.0, 5.0], mat![[1.0, 0.0], [0.0, 0.0]])
        .unwrap()
        .product(&Gaussian::new([4.0, 0.0], mat![[3.0, 0.0], [0.0, 1.0]]).unwrap());
    let product = product.unwrap();
    assert!((product.mean()[0] - 1.0).abs() < 1e-14 && product.mean()[1] == 5.0);
    assert!((product.covariance() - mat![[0.75, 0.0], [0.0, 0.0]]).norm_l2() < 1e-14);
    assert!(product.log_density(&[0.0; 2]).unwrap_err().to_string().contains("singular"));
}

#[test]
fn a_function_sees_the_problems_own_knot_and_time() {
    struct When;
    impl Residual for When {
        fn uses_control(&self) -> bool {
            false
        }

        fn dim(&self) -> usize {
            2
        }
        fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
            value.copy_from_slice(&[at.index as f64, at.time]);
        }
    }
    let (problem, plan) = upright_pendulum(30);
    let rest = TrajectoryGaussian::new(&problem, &plan).unwrap().given_state(15, &[0.1, 0.0]).unwrap();
    assert_eq!(rest.task_space(5, &When).unwrap().mean(), [20.0, 1.0]);
}

#[test]
fn a_product_with_a_far_narrower_gaussian_keeps_its_variance() {
    let product =
        Gaussian::new([0.0], mat![[1e6]]).unwrap().product(&Gaussian::new([1.0], mat![[1e-6]]).unwrap()).unwrap();
    assert!((product.covariance()[(0, 0)] / 1e-6 - 1.0).abs() < 1e-9);
}

#[test]
fn bad_arguments_are_errors() {
    let (problem, plan) = upright_pendulum(10);
    let gaussian = TrajectoryGaussian::new(&problem, &plan).unwrap();
    let observe = |knot, index, value, std_dev| {
        gaussian.condition(&[Observation::new(knot, Coordinates::new([index]), [value], std_dev)]).is_ok()
    };
    assert_eq!(
        [
            observe(5, 0, 1.0, 0.1),
            observe(11, 0, 1.0, 0.1),
            observe(5, 2, 1.0, 0.1),
            observe(5, 0, f64::NAN, 0.1),
            observe(5, 0, 1.0, 0.0)
        ],
        [true, false, false, false, false]
    );
    assert!(
        gaussian.covariance(11).is_err()
            && gaussian.given_state(3, &[0.0]).is_err()
            && gaussian.samples(0, -1.0).is_err()
    );
    assert!(gaussian.with_initial_covariance(mat![[1.0, 2.0], [2.0, 1.0]].as_ref()).is_err());
    assert!(TrajectoryGaussian::new(&problem, &upright_pendulum(9).1).is_err());
}

#[test]
fn the_closed_loop_of_a_constant_gain_is_a_geometric_series() {
    let (a, b, gain, [start, process, measurement]) = (1.1, 0.5, -0.8, [0.3f64, 0.05, 0.2]);
    let dynamics = LinearDynamics::new(mat![[a]], mat![[b]], 0.1).unwrap();
    let (problem, mut plan) = solved(Problem::builder(dynamics, [0.0], 30).running_cost(ControlCost::new(1.0)));
    (0..30).for_each(|knot| plan.gains.at_mut(knot).fill(gain));
    let mut noise = Uncertainty::default();
    (noise.start, noise.process, noise.measurement) = (vec![start], vec![process], vec![measurement]);
    let gaussian = ClosedLoopGaussian::new(&problem, &plan, &noise).unwrap();

    let (decay, added) = (f64::powi(a + b * gain, 2), process.powi(2) + (b * gain * measurement).powi(2));
    for knot in [0, 1, 7, 29] {
        let left = decay.powi(knot as i32);
        let variance = left * start * start + added * (1.0 - left) / (1.0 - decay);
        assert!((gaussian.covariance(knot).unwrap()[(0, 0)] / variance - 1.0).abs() < 1e-12);
        let of_control = gain * gain * (variance + measurement * measurement);
        assert!((gaussian.control_covariance(knot).unwrap()[(0, 0)] / of_control - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_rows_slopes_for_the_noise_give_its_variance() {
    let (problem, plan) = upright_pendulum(40);
    let mut noise = Uncertainty::default();
    (noise.start, noise.process, noise.measurement) = (vec![0.1], vec![0.0, 0.02], vec![0.03, 0.05]);
    let gaussian = ClosedLoopGaussian::new(&problem, &plan, &noise).unwrap();
    for (knot, gradient) in [(0, &[1.0, 2.0, 0.5][..]), (17, &[1.0, -2.0, 0.5]), (40, &[0.3, 1.0])] {
        let backward: f64 = gaussian.noise_slopes(knot, gradient).iter().map(|slope| slope * slope).sum();
        assert!((backward / gaussian.variance_of(knot, gradient, &mut [0.0; 2]) - 1.0).abs() < 1e-10);
    }
}
