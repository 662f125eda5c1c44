use mpc_track::{Disturbance, Strategy, simulate_on};
use ocp_core::{Plan, check_problem};
use pilqr::Scenario;
use pilqr_report::Experiment;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::Urdf;

use super::{converged, parsed, review, text_of};
use crate::{FIXTURES, fault};

#[test]
fn no_rotor_pulls() {
    let least =
        |scenario: &Scenario| converged(scenario).trajectory.controls().flatten().fold(0f64, |least, u| least.min(*u));
    assert_eq!(least(&fault("hop")), -2.4525);
    assert!(least(&parsed(&(text_of("hop") + "[limits]\nrobot = false"))) < -3.0);
    assert_eq!(least(&parsed("[robot]\nmodel = 'bicopter'\n[goal]\nposition = [0, -60]")), -12.25);

    let folder = tempfile::tempdir().unwrap();
    crate::command::pilqr(folder.path(), &["plan", &format!("{FIXTURES}/faults/hop.toml")]);
    let csv = std::fs::read_to_string(folder.path().join("out/plan.csv")).unwrap();
    let last_cells = Vec::from_iter(csv.lines().take(2).map(|line| line.rsplit(',').next().unwrap()));
    assert_eq!(last_cells, ["thrusts_are_offsets_from_hover", "2.4525"]);
}

#[test]
fn a_damped_wrist_plans_what_its_damping_allows_and_holds_on_a_fine_plant() {
    for integrator in ["semi-implicit-euler", "rk4"] {
        let text = text_of("damped-wrist").replace("[start]", &format!("integrator = '{integrator}'\n[start]"));
        let scenario = parsed(&(text + "[plant]\nsubsteps = 200"));
        let plan = converged(&scenario);
        check_problem(scenario.problem()).unwrap();
        // Against damping of 0.7 N m s, the light wrist is at its final speed within a step.
        for knot in 5..plan.horizon() - 5 {
            assert!(
                (plan.trajectory.state(knot + 1)[7] - plan.trajectory.control(knot)[3] / 0.7).abs() < 0.01,
                "{integrator}, {knot}"
            );
        }
        let mut tracker = scenario.tracker(&plan, Strategy::Feedback).unwrap();
        let run = simulate_on(scenario.plant(), scenario.world(), &mut tracker, &Disturbance::none(), plan.horizon())
            .unwrap();
        for (planned, found) in plan.trajectory.states().zip(run.trajectory.states()) {
            assert!((0..4).all(|joint| (planned[joint] - found[joint]).abs() < 0.02), "{integrator}");
        }
        assert!(scenario.misses(run.trajectory.final_state()).iter().all(|miss| !miss.is_missed));
    }
}

#[test]
fn no_run_of_a_tiny_drone_diverges() {
    let scenario = fault("tiny-drone");
    let plan = converged(&scenario);
    check_problem(scenario.problem()).unwrap();
    let rows = Experiment::new(&scenario, &plan).run(&|| ()).unwrap();
    assert!(rows[0].diverged == 0 && rows[0].goal_distance.unwrap() < 0.05, "{:?}", rows[0].goal_distance);
}

#[test]
fn a_mimic_joint_keeps_its_own_limits() {
    let scenario = fault("mimic-lift");
    let plan = converged(&scenario);
    assert!(plan.trajectory.states().all(|state| state[0] < 0.2 + 1e-6) && plan.trajectory.final_state()[0] > 0.199);
    assert!(review(&scenario, &plan).contains("out of reach"));

    let text = std::fs::read_to_string(format!("{FIXTURES}/faults/mimic-lift.urdf")).unwrap();
    let reversed = Urdf::parse("r.urdf", text.replace("multiplier=\"1\"", "multiplier='-2' offset='0.5'"))
        .unwrap()
        .arm()
        .build()
        .unwrap();
    let lift = &reversed.limits()[0];
    assert_eq!([lift.lower, lift.upper, lift.velocity], [0.15, 0.25, 0.15]);
}

#[test]
fn the_missing_side_of_a_limit_is_zero_with_a_warning() {
    let scenario = fault("one-sided-limit");
    assert!(
        scenario.warnings()[0].contains("joint `slide`") && scenario.warnings()[0].contains("0 to 0.5"),
        "{:?}",
        scenario.warnings()
    );
    assert!(converged(&scenario).trajectory.states().all(|state| state[0] > -1e-6));
}

#[test]
fn soft_limits_hold_if_asked_for_and_a_misspelt_attribute_is_named() {
    let reach =
        |keys: &str| parsed(&format!("[robot]\nurdf = 'soft-limits.urdf'\ntip = 'tip'\n{keys}\n[goal]\njoints = [2]"));
    let ends = ["", "soft_limits = true"].map(|keys| converged(&reach(keys)).trajectory.final_state()[0]);
    assert!((ends[0] - 2.0).abs() < 0.01 && (ends[1] - 1.0).abs() < 1e-6);
    let printed = crate::command::pilqr(FIXTURES.as_ref(), &["inspect", "faults/soft-limits.urdf"]).1;
    assert!(printed.contains("soft limits: j, -1 to 1") && printed.contains("`dampng`"), "{printed}");
}

#[test]
fn a_lock_outside_a_joints_limits_is_refused() {
    assert!(Urdf::panda().arm().lock("panda_joint4", 1.0).build().is_err());
    let scenario = parsed("[robot]\nmodel = 'panda'\nlocked = { panda_joint4 = 1 }\n[goal]\nposition = [0.3, 0, 0.8]");
    let message = scenario.solve().map(drop).unwrap_err().to_string();
    assert!(message.contains("line 3") && message.contains("`panda_joint4` is locked at 1, outside"), "{message}");
}

/// Whether five steps of a plan's controls lead the same robot, in steps a hundred times shorter, to about the same speeds.
fn agrees_with_finer(text: &str, dt: f64, folder: &std::path::Path, plan: &Plan, rates: &[usize]) -> bool {
    let finer = Scenario::parse(folder.join("fine.toml"), &format!("dt = {}\n{text}", dt / 100.0)).unwrap();
    let fastest = plan.trajectory.states().flat_map(|state| rates.iter().map(|&i| state[i].abs())).fold(0.0, f64::max);
    let mut state = plan.trajectory.state(0).to_vec();
    (0..5).all(|knot| {
        for _ in 0..100 {
            state = finer.problem().step(0, &state, plan.trajectory.control(knot)).unwrap_or(vec![1e9; state.len()]);
        }
        rates.iter().all(|&i| (state[i] - plan.trajectory.state(knot + 1)[i]).abs() <= 0.2 * fastest)
    })
}

#[test]
fn from_10_g_to_100_kg_the_first_steps_agree_with_finer_ones_or_set_up_warns() {
    let (folder, random) = (tempfile::tempdir().unwrap(), &mut ChaCha8Rng::seed_from_u64(0));
    let (mut warned, mut agreed) = (0, 0);
    for trial in 0..120 {
        let mass = 10f64.powf(random.random_range(-2.0..2.0));
        let (size, dt) = (0.25 * mass.cbrt(), [0.005, 0.02, 0.05, 0.1][random.random_range(0..4)]);
        let (inertia, damping) = (0.2 * mass * size * size, 10f64.powf(random.random_range(-3.0..0.5)));
        let (text, rates) = if trial % 2 == 0 {
            let body = format!(
                "mass = {mass}\ninertia = [{inertia}, {inertia}, {}]\narm_length = {size}\nyaw_torque = {}\ndrag = {damping}",
                1.8 * inertia,
                0.1 * size
            );
            (
                format!(
                    "[robot]\nmodel = 'quadcopter'\nattitude = 'quaternion'\n{body}\n[goal]\nposition = [0.3, 0.2, 0.3]"
                ),
                vec![3, 4, 5, 10, 11, 12],
            )
        } else {
            let link = |name: &str, parent: &str, below: f64| {
                format!(
                    "<link name='{name}'><inertial><origin xyz='0 0 -{}'/><mass value='{mass}'/><inertia ixx='{inertia}' iyy='{inertia}' izz='{inertia}'/></inertial></link>\
                 <joint name='{name}' type='continuous'><parent link='{parent}'/><child link='{name}'/><origin xyz='0 0 -{below}'/><dynamics damping='{damping}'/></joint>",
                    0.5 * size
                )
            };
            std::fs::write(
                folder.path().join("r.urdf"),
                format!("<robot name='r'><link name='o'/>{}{}</robot>", link("a", "o", 0.0), link("b", "a", size)),
            )
            .unwrap();
            let integrator = ["semi-implicit-euler", "rk4", "euler"][trial / 2 % 3];
            (
                format!(
                    "[robot]\nurdf = 'r.urdf'\ntip = 'b'\ncontrol = 'torque'\ndamping = true\nintegrator = '{integrator}'\n[goal]\njoints = [0.5, -0.4]"
                ),
                vec![2, 3],
            )
        };
        let scenario =
            Scenario::parse(folder.path().join("s.toml"), &format!("dt = {dt}\nhorizon = 60\n{text}")).unwrap();
        if scenario.warnings().iter().any(|warning| warning.contains("too long")) {
            warned += 1;
            continue;
        }
        assert!(
            agrees_with_finer(&text, dt, folder.path(), &converged(&scenario), &rates),
            "trial {trial}, dt {dt}: {text}"
        );
        agreed += 1;
    }
    assert!(warned >= 5 && agreed >= 70, "{warned} warned, and {agreed} agreed");
}

#[test]
fn no_bundled_scenario_has_a_step_that_is_too_long() {
    for name in Scenario::bundled_names() {
        assert_eq!(Scenario::bundled(name).unwrap().warnings(), [""; 0], "{name}");
    }
}
