use mpc_track::{Disturbance, Strategy, simulate, simulate_on};
use ocp_core::Coordinates;
use ocp_linalg::max_abs;
use ocp_linalg::point::distance;
use pilqr::Scenario;
use serde_json::Value;
use traj_gauss::{Monitor, TrajectoryGaussian};

use super::{QUADRUPED, forces, planned};
use crate::{edited, solved};

fn apart(found: &[f64], expected: &Value) -> f64 {
    let expected: Vec<f64> = serde_json::from_value(expected.clone()).unwrap();
    assert_eq!(found.len(), expected.len());
    max_abs(&Vec::from_iter(found.iter().zip(expected).map(|(a, b)| a - b)))
}

#[test]
fn the_three_trots_have_crocoddyls_steps_guess_and_optimum() {
    let reference: Value = serde_json::from_str(include_str!("../../fixtures/trot.json")).unwrap();
    let without_cone = Scenario::parse("x.toml", &edited("quadruped-trot", "cone = 1", "cone = 0")).unwrap();
    let [trot, turn] = ["quadruped-trot", "quadruped-turn"].map(|name| Scenario::bundled(name).unwrap());
    for (name, scenario) in [("trot", trot), ("without_cone", without_cone), ("turn", turn)] {
        let (plan, contacts, expected) = (scenario.solve().unwrap(), scenario.contacts().unwrap(), &reference[name]);
        let outcome = &plan.outcome;
        assert!(plan.converged() && outcome.iterations <= 12, "{name}: {outcome:?}");
        assert!((outcome.cost / expected["cost"].as_f64().unwrap() - 1.0).abs() < 1e-8, "{name}: {outcome:?}");
        for step in expected["steps"].as_array().unwrap() {
            let knot = step["knot"].as_u64().unwrap() as usize;
            let [state, control]: [Vec<f64>; 2] =
                ["state", "control"].map(|key| serde_json::from_value(step[key].clone()).unwrap());
            assert!(
                apart(&scenario.problem().step(knot, &state, &control).unwrap(), &step["next"]) < 1e-10,
                "{name}, {knot}"
            );
            assert!(
                apart(&contacts.forward_dynamics(knot, &state, &control).unwrap().1, &step["forces"]) < 1e-9,
                "{name}, {knot}"
            );
            assert!(
                apart(&contacts.quasi_static(knot, plan.trajectory.state(0)).unwrap(), &step["guess"]) < 1e-8,
                "{name}, {knot}"
            );
            assert!(apart(plan.trajectory.control(knot), &step["control"]) < 1e-4, "{name}, {knot}");
        }
    }
}

#[test]
fn a_foot_on_the_ground_has_no_variance_and_the_distribution_still_serves() {
    let (scenario, plan) = solved("quadruped-trot");
    let (gaussian, robot) =
        (TrajectoryGaussian::new(scenario.problem(), &plan).unwrap(), scenario.contacts().unwrap().robot());
    let spread = |knot, link| max_abs(&gaussian.task_space(knot, &robot.position(link).unwrap()).unwrap().std_devs());
    // At knot 28 the front left foot is in the air, and the front right one has not lifted yet.
    assert!(
        spread(28, "FR_FOOT") < 0.05 * spread(28, "FL_FOOT"),
        "{} {}",
        spread(28, "FR_FOOT"),
        spread(28, "FL_FOOT")
    );

    let aside = traj_gauss::Observation::new(100, Coordinates::new([1]), [0.03], 1e-3);
    let detour = gaussian.condition(&[aside]).unwrap();
    assert!((detour.mean().state(100)[1] - 0.03).abs() < 1e-3);
    let (sample, mut monitor) =
        (gaussian.samples(0, 1e-4).unwrap().next().unwrap(), Monitor::new(&gaussian, 1e-8).unwrap());
    assert!(
        gaussian.log_density(&sample).unwrap().is_finite() && monitor.distance(10, sample.state(10)).unwrap() < 1.0
    );
    // No control could have slid the whole robot aside.
    let mut slid = plan.trajectory.state(10).to_vec();
    slid[1] += 0.01;
    assert!(monitor.distance(10, &slid).unwrap() > 10.0);
}

#[test]
fn every_tracker_brings_a_pushed_trot_to_its_end_and_stands_there() {
    let (scenario, plan) = solved("quadruped-turn");
    let push = Disturbance::impulse(65, 18..21, 0.1);
    let costs = Strategy::ALL.iter().map(|strategy| {
        let mut tracker = scenario.tracker(&plan, *strategy).unwrap();
        let run = simulate_on(scenario.plant(), scenario.world(), &mut tracker, &push, 350).unwrap();
        let end = run.trajectory.final_state();
        assert!(
            run.fallbacks == 0 && scenario.goal_distance(end).unwrap() < 0.03,
            "{strategy}: {:?}",
            scenario.goal_distance(end)
        );
        assert!(
            max_abs(&end[19..]) < 0.01 && run.trajectory.controls().all(|torques| max_abs(torques) <= 2.7),
            "{strategy}"
        );
        run.cost.unwrap()
    });
    let costs: Vec<f64> = costs.collect();
    assert!(costs[4] < 1.02 * costs[5], "{costs:?}");
}

#[test]
fn torque_bounds_and_a_hard_cone_hold() {
    let (scenario, plan) = planned(&format!(
        "{QUADRUPED}[gait]\ncycles = 1\nhard = true\nfriction = 0.2\nleast_force = 2\n[limits]\ncontrol = 1"
    ));
    let (contacts, mut least_room) = (scenario.contacts().unwrap(), f64::INFINITY);
    for (knot, forces) in forces(&scenario, &plan).iter().enumerate() {
        for (_, force) in forces.chunks(3).enumerate().filter(|(foot, _)| contacts.touches(*foot, knot)) {
            least_room = least_room.min(force[2] - 2.0).min(0.2 * force[2] - max_abs(&force[..2]));
        }
    }
    assert!(least_room.abs() < 1e-7 * 9.81 * contacts.robot().mass(), "{least_room}");
    assert_eq!(plan.trajectory.controls().map(max_abs).fold(0.0, f64::max), 1.0);
}

#[test]
fn it_stands_walks_leans_and_bounds() {
    let bound = |front: &str, hind: &str| {
        format!("schedule = {{ FL_FOOT = '{front}', FR_FOOT = '{front}', HL_FOOT = '{hind}', HR_FOOT = '{hind}' }}")
    };
    let spell = |before: usize| "1".repeat(before) + &"0".repeat(8) + &"1".repeat(52 - before);
    for (task, end) in [
        ("[gait]\nkind = 'stand'\ncycles = 1".to_owned(), [0.0, 0.0, 0.235]),
        ("[gait]\nkind = 'walk'\ncycles = 1\nstep = [0.06, 0.02]".into(), [0.06, 0.02, 0.235]),
        // A quarter of a circle whose radius is 0.2 m.
        ("[gait]\nturn = 0.392699\nstep = 0.0785398".into(), [0.2, 0.2, 0.235]),
        ("[goal]\nposition = [0.03, 0.02, 0.2]\nexact = 'position'".into(), [0.03, 0.02, 0.2]),
        (format!("[gait]\n{}", bound(&spell(15), &spell(30))), [0.08, 0.0, 0.235]),
    ] {
        let (scenario, plan) = planned(&format!("{QUADRUPED}{task}"));
        let run =
            simulate(scenario.world(), &mut scenario.tracker(&plan, Strategy::Value).unwrap(), &Disturbance::none())
                .unwrap();
        let found = scenario.point_at(run.trajectory.final_state());
        assert!(distance(found, end) < 0.01, "{task}: {found:?}");
    }
}

#[test]
fn faults_in_a_gait_get_their_line_and_cause() {
    let schedule =
        |last: &str| format!("[gait.schedule]\nFL_FOOT = '1111'\nFR_FOOT = '1001'\nHL_FOOT = '1111'\n{last}");
    let cases = [
        (schedule("HR_FOOT = '111'"), "foot `HR_FOOT` ends at knot 3"),
        (schedule("HR_FOT = '1111'"), "nearest valid one is `HR_FOOT`"),
        (schedule("HR_FOOT = '11x1'"), "knot 2 has 'x'"),
        ("[gait]\nswing = 0.3".into(), "must end before the next"),
        ("[gait]\ncycles = 'forever'".into(), "endless"),
        ("[gait]\n[goal]\nposition = [1, 0, 0.2]".into(), "a gait has its own targets"),
    ];
    for (text, cause) in cases {
        let message = Scenario::parse("x.toml", &format!("{QUADRUPED}{text}")).map(drop).unwrap_err().to_string();
        assert!(message.contains("line") && message.contains(cause), "{message}");
    }
    let message = |text: &str| {
        Scenario::parse("x.toml", text).and_then(|scenario| scenario.solve()).map(drop).unwrap_err().to_string()
    };
    assert!(message("[robot]\nmodel = 'quadruped'\nfeet = ['FL_FOOT', 'FR_FOT']\n[gait]").contains("foot `FR_FOT`"));
    assert!(message("horizon = 150\n[robot]\nmodel = 'quadruped'\n[gait]").contains("`FL_FOOT` ends at knot 200"));
    assert!(message("[robot]\nmodel = 'panda'\n[gait]").contains("no legs"));
}
