use mpc_track::Strategy;
use ocp_core::faer::mat;
use ocp_core::{
    Body, Constraint, ControlCost, Coordinates, LinearDynamics, Obstacle, Obstacles, Problem, Shape, StateCost,
};
use ocp_risk::{Options, Risk};

use super::{Noise, arm, assert_agrees, drone, on, runs, share};

#[test]
fn a_rare_collision_has_the_probability_of_the_normal_tail() {
    // A puck rests beside a wall whose place is uncertain. Four standard deviations are passed with this probability.
    const TAIL: f64 = 3.167e-5;
    let wall = Obstacle::fixed(Shape::HalfSpace { normal: [-1.0, 0.0, 0.0] }, [0.5, 0.0, 0.0]);
    let mut obstacles = Obstacles::with_capacity(1);
    obstacles.add(wall.with_position_std([0.1, 7.0, 0.0])).unwrap();
    let puck = LinearDynamics::new(mat![[1.0, 0.0], [0.0, 1.0]], mat![[0.1, 0.0], [0.0, 0.1]], 0.1).unwrap();
    let builder = Problem::builder(puck, [0.0, 0.0], 5).running_cost(ControlCost::new(1.0)).obstacles(obstacles);
    let clearance = Constraint::clearance(Body::new().sphere(Coordinates::new(0..2), 0.1), 0.01);
    let problem = builder.cost(.., StateCost::new([0.0, 0.0], 1.0)).constraint(.., clearance).build().unwrap();
    let plan = ilqr::solve(&problem).unwrap();

    let mut options = Options::default();
    options.resolution = 1e-9;
    let mut squares = 0.0;
    for seed in 0..20 {
        options.seed = seed;
        let risk = Risk::estimate(&problem, &plan, Strategy::Feedback, &options).unwrap();
        assert!(risk.runs < 3000 && risk.collision.error < 0.06 * TAIL && risk.limit.probability == 0.0, "{risk:?}");
        squares += ((risk.collision.probability - TAIL) / risk.collision.error).powi(2);
    }
    // The error that it gives is about the error that it makes.
    assert!((0.25..2.0).contains(&(squares / 20.0)), "{squares}");
}

#[test]
fn each_kind_of_noise_gives_the_risk_and_the_spread_that_are_counted() {
    let velocity = |size| on(3..6, 12, size);
    let cases = [
        ("", "start = { position = [0, 0.2, 0] }", Noise { start: on(1..2, 12, 0.2), ..Noise::default() }),
        ("", "process = { velocity = 0.015 }", Noise { process: velocity(0.015), ..Noise::default() }),
        ("", "measurement = 0.03", Noise { measurement: vec![0.03; 12], ..Noise::default() }),
        ("position_std = [0.01, 0.02, 0]", "", Noise { obstacles: [0.01, 0.02, 0.0], ..Noise::default() }),
    ];
    for (post, table, noise) in cases {
        let scenario = drone(post, &format!("margin = 0.025\n[uncertainty]\n{table}"));
        let plan = scenario.solve().unwrap();
        let (risk, all) = (
            scenario.risk(&plan, Strategy::Feedback).unwrap(),
            runs(&scenario, &plan, Strategy::Feedback, &noise, 1500),
        );
        assert_agrees(&risk.collision, share(&all, |run| run.1), all.len());

        let first = &risk.collision.failure_modes[0];
        assert!(
            first.name == "the robot touches obstacle 1" && (first.point.unwrap()[0] - 1.0).abs() < 0.15,
            "{first:?}"
        );
        let by_then =
            risk.collision.over_time[(first.time / risk.time_step).round() as usize] / risk.collision.probability;
        assert!(
            (0.1..1.0).contains(&by_then) && (risk.collision.over_time[50] - risk.collision.probability).abs() < 1e-12
        );

        // The Gaussian is of first order, and noise that makes collisions common is not small. So it is counted under less.
        const SHARE: f64 = 0.01;
        let less = |std_devs: &[f64]| Vec::from_iter(std_devs.iter().map(|std_dev| SHARE * std_dev));
        let [start, process, measurement] = [&noise.start, &noise.process, &noise.measurement].map(|it| less(it));
        let all = runs(&scenario, &plan, Strategy::Feedback, &Noise { start, process, measurement, ..noise }, 1000);
        // In the tangent, which has the attitude's three numbers.
        let (gaussian, mut error) = (scenario.closed_loop(&plan).unwrap(), [0.0; 12]);
        let mut variances = [0.0; 12];
        for (path, _) in &all {
            scenario.problem().space().difference(plan.trajectory.state(25), path.state(25), &mut error);
            (0..12).for_each(|i| variances[i] += (error[i] / SHARE).powi(2) / all.len() as f64);
        }
        for (i, counted) in variances.into_iter().enumerate() {
            let predicted = gaussian.covariance(25).unwrap()[(i, i)];
            assert!((predicted - counted).abs() <= 0.2 * counted + 1e-12, "{table} {i}: {predicted} and {counted}");
        }
    }
}

#[test]
fn an_mpc_has_a_risk_of_its_own() {
    let scenario = drone("", "margin = 0.02\n[uncertainty]\nprocess = { velocity = 0.03 }");
    let (plan, mut options) = (scenario.solve().unwrap(), scenario.risk_options());
    options.precision = 0.1;
    let [feedback, value] =
        [Strategy::Feedback, Strategy::Value].map(|it| scenario.risk_with(&plan, it, &options).unwrap());
    let all = runs(&scenario, &plan, Strategy::Value, &Noise { process: on(3..6, 12, 0.03), ..Noise::default() }, 400);
    assert_agrees(&value.collision, share(&all, |run| run.1), all.len());
    assert!(
        value.collision.probability < 0.7 * feedback.collision.probability,
        "{} {}",
        value.collision,
        feedback.collision
    );
}

#[test]
fn an_arm_under_torque_control_touches_and_speeds_as_often_as_is_counted() {
    let under = |limit: f64| {
        let more =
            format!("margin = 0.01\n[limits]\nvelocity = {limit}\n[uncertainty]\nprocess = {{ velocity = 0.02 }}");
        let scenario = arm("horizon = 80", "control = 'torque'", &more);
        let (plan, noise) = (scenario.solve().unwrap(), Noise { process: on(7..14, 14, 0.02), ..Noise::default() });
        (scenario.risk(&plan, Strategy::Feedback).unwrap(), runs(&scenario, &plan, Strategy::Feedback, &noise, 600))
    };
    let (risk, all) = under(2.0);
    assert_agrees(&risk.collision, share(&all, |run| run.1), all.len());
    // The plan's own top speed is 1.12.
    let (risk, all) = under(1.17);
    let speeds =
        |run: &(ocp_core::Trajectory, bool)| run.0.states().any(|state| ocp_linalg::max_abs(&state[7..]) > 1.17);
    assert_agrees(&risk.limit, share(&all, speeds), all.len());
    assert!(risk.limit.failure_modes[0].name.contains("velocity"), "{:?}", risk.limit);
}

#[test]
fn with_no_noise_one_run_decides_and_a_seed_repeats() {
    let certain = drone("", "");
    let plan = certain.solve().unwrap();
    let risk = certain.risk(&plan, Strategy::Feedback).unwrap();
    assert_eq!((risk.runs, risk.collision.to_string()), (1, "0%".into()));

    let noisy = drone("position_std = 0.1", "");
    let [first, again] = [0, 1].map(|_| noisy.risk(&plan, Strategy::Feedback).unwrap());
    assert!(first == again && first.collision.probability > 0.1);
}

#[test]
fn bad_numbers_are_refused_by_name() {
    let parse = |text: &str| {
        let text = format!("[robot]\nmodel = 'unicycle'\n[goal]\nposition = [1, 1]\n{text}");
        pilqr::Scenario::parse("bad.toml", &text).unwrap_err().to_string()
    };
    let cases = [
        ("[uncertainty]\nprocess = -0.1", "`uncertainty.process`: it must be a finite number that is not negative"),
        ("[uncertainty]\nstart = { position = nan }", "`uncertainty.start.position`"),
        ("[uncertainty]\nmeasurement = { positon = 1 }", "`position`"),
        ("[[obstacle]]\nradius = 1\nposition = [5, 5, 0]\nposition_std = [1, inf, 1]", "`obstacle.position_std`"),
        ("[uncertainty]\nprocess = 0.1\n[avoidance]\nrisk = 1", "above 0 and below 1"),
        ("[uncertainty]\nprocess = 0.1\n[avoidance]\nrisk = 0", "above 0 and below 1"),
        ("[avoidance]\nrisk = 0.1", "nothing is uncertain"),
        ("[uncertainty]\nprocess = 0.1\n[avoidance]\nrisk = 0.1\nhard = false", "remove `hard = false`"),
    ];
    for (text, expected) in cases {
        assert!(parse(text).contains(expected), "{}", parse(text));
    }

    let scenario = drone("", "");
    let (plan, mut options) = (scenario.solve().unwrap(), Options::default());
    let to_risk = ocp_risk::plan_to_risk(scenario.problem(), &plan, Strategy::Feedback, f64::NAN, &options);
    assert!(to_risk.unwrap_err().to_string().contains("above 0 and below 1"));
    for (process, expected) in
        [(vec![f64::INFINITY], "not finite"), (vec![-1.0], "negative"), (vec![0.1; 13], "dimension 12")]
    {
        options.plant.uncertainty.process = process;
        let message = Risk::estimate(scenario.problem(), &plan, Strategy::Feedback, &options).unwrap_err().to_string();
        assert!(message.contains("`process`") && message.contains(expected), "{message}");
    }
}

#[test]
fn a_long_way_is_no_divergence() {
    let text = "dt = 0.5\nhorizon = 200\ncontrol_weight = 100\nrobot.model = 'unicycle'\n\
                goal = { position = [1500, 0], approach = 0 }\nuncertainty.process = { position = 0.01 }";
    let scenario = pilqr::Scenario::parse("far.toml", text).unwrap();
    let plan = scenario.solve().unwrap();
    assert!(plan.trajectory.final_state()[0] > 1400.0);
    assert_eq!(scenario.risk(&plan, Strategy::Feedback).unwrap().collision.probability, 0.0);
}
