use pilqr::Scenario;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{FIXTURES, edited};

const REACH: &str =
    "[robot]\nmodel = \"panda\"\n\n[start]\njoints = [0, 0, 0, -2, 0, 2, 0]\n\n[goal]\nposition = [0.4, 0.3, 0.5]\n";

#[test]
fn encodings_and_number_forms_make_no_difference() {
    let folder = tempfile::tempdir().unwrap();
    let plan = |contents: Vec<u8>| {
        std::fs::write(folder.path().join("reach.toml"), contents).unwrap();
        Scenario::load(folder.path().join("reach.toml")).unwrap().solve().unwrap()
    };
    let (expected, marked) = (plan(REACH.into()), format!("\u{feff}{}", REACH.replace('\n', "\r\n")));
    assert!(expected.converged());
    assert!(
        plan(marked.encode_utf16().flat_map(u16::to_le_bytes).collect()) == expected
            && plan(marked.clone().into()) == expected
    );
    assert!(plan(format!("horizon = 1_00.0\n{}", REACH.replace("-2, 0, 2", "-2.0, 0e0, 0x2")).into()) == expected);
    assert!(plan([b"# 90\xb0\n", REACH.as_bytes()].concat()) == expected);
    std::fs::write(folder.path().join("latin.toml"), [b"name = '90\xb0'\n", REACH.as_bytes()].concat()).unwrap();
    let latin = Scenario::load(folder.path().join("latin.toml")).unwrap();
    assert!(latin.name() == "90°" && latin.warnings()[0].contains("UTF-8"), "{:?}", latin.warnings());
    assert!(Scenario::parse("reach.toml", &marked).unwrap().solve().unwrap() == expected);
}

#[test]
fn faults_get_their_line_and_a_remedy() {
    let (with, first) =
        (|addition: &str| format!("{REACH}{addition}"), |addition: &str| format!("{addition}\n{REACH}"));
    let cases = [
        (REACH.replace("position", "postion"), 8, "`goal.postion`: unknown key; the nearest valid one is `position`"),
        (REACH.replace("[start]", "[strat]"), 4, "nearest valid one is `start`"),
        (REACH.replace("panda\"", "panda\"\ntip = \"panda_hand_tpc\""), 3, "nearest is `panda_hand_tcp`"),
        (REACH.replace("panda\"", "panda\"\nlocked = { panda_joint_3 = 0 }"), 3, "nearest is `panda_joint3`"),
        (REACH.replace("panda\"", "panda\"\nmass = 2"), 3, "`robot.mass`: unknown key"),
        (REACH.replace("\"panda\"", "\"pnada\""), 2, "nearest valid one is `panda`"),
        (REACH.replace("model = \"panda\"", "urdf = \"gone.urdf\""), 2, "cannot read"),
        (REACH.replace("-2, 0, 2, 0", "-2"), 5, "needs 7 numbers, and has 4"),
        (REACH.replace("0.3,", "nan,"), 8, "finite"),
        (REACH.replace("0.3,", "0.3"), 8, ""),
        (REACH.replace("position = [0.4, 0.3, 0.5]", ""), 7, "names no target"),
        (first("dt = 0"), 1, "`dt`: it must be a finite, positive"),
        (first("horizon = 0"), 1, "`horizon`"),
        (first("horizon = 1e12"), 1, "limit of 100000"),
        (first("format_version = 2\nnovelty = true"), 1, "newer"),
        (with("arrival = -1"), 9, "not negative"),
        (with("arrival = { orientation = 5 }"), 9, "no target `orientation`"),
        (with("orientation = [1, 1, 1, 1]"), 9, "unit quaternion"),
        (with("[[waypoint]]\nknot = 100\nposition = [0, 0, 1]"), 10, "from 1 to the limit of 99"),
        (with("[[obstacle]]\nposition = [0, 0, 1]"), 9, "`obstacle.radius`: it is missing"),
        (with("[limits]\nvelocity = { lower = 1, upper = -1 }"), 10, "no number lies between"),
        (with("[tracker]\nstrategy = \"values\""), 10, "nearest valid one is `value`"),
        (with("[disturbance]\ntrials = 1000000"), 10, "limit of 100000"),
        (first(&format!("name = {}", "[".repeat(10_000))), 1, ""),
    ];
    for (text, line, words) in cases {
        let message = Scenario::parse("reach.toml", &text).expect_err(words).to_string();
        assert!(message.starts_with(&format!("reach.toml, line {line}: ")) && message.contains(words), "{message}");
    }
}

#[test]
fn a_file_past_the_limit_is_refused_before_it_is_read() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(65 << 20).unwrap();
    let counted = allocation_counter::measure(|| {
        assert!(Scenario::load(file.path()).unwrap_err().to_string().contains("the limit is 4 MiB"));
        assert!(robots::Urdf::load(file.path()).unwrap_err().to_string().contains("the limit is 64 MiB"));
    });
    assert!(counted.bytes_max < 10_000);
}

#[test]
fn a_guess_through_the_route_uses_inverse_kinematics() {
    let [rest, route] = ["rest", "route"]
        .map(|guess| Scenario::parse("x.toml", &format!("guess = '{guess}'\n{REACH}")).unwrap().solve().unwrap());
    assert!(route.converged() && (route.outcome.cost / rest.outcome.cost - 1.0).abs() < 1e-6);
}

#[test]
fn an_obstacle_dead_ahead_is_passed_on_one_side() {
    let text =
        "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [0, 0, 4]\n[[obstacle]]\nposition = [0, 0, 2]\nradius = 0.3";
    let plan = Scenario::parse("ahead.toml", text).unwrap().solve().unwrap();
    assert!(
        plan.converged() && plan.trajectory.states().all(|state| state[0].hypot(state[1]).hypot(state[2] - 2.0) > 0.65)
    );
}

#[test]
fn mutated_scenarios_run_or_are_refused_without_a_panic() {
    let (mut random, mut loaded, path) = (ChaCha8Rng::seed_from_u64(12), 0, format!("{FIXTURES}/v1/scenario.toml"));
    let strays = [
        "nan ",
        "inf,",
        "-1\n",
        "0\n",
        "0,",
        "1\n",
        "1e15,",
        "1e15\n",
        "1e-300\n",
        "[]\n",
        "{}\n",
        "''\n",
        "true\n",
        "99999999999999999999\n",
        "é",
    ];
    let short = |name| edited(name, "[tracker]", "[solver]\nmax_iterations = 3\n[tracker]");
    for text in [
        std::fs::read_to_string(&path).unwrap().replace("500", "3"),
        short("quadcopter-flip"),
        short("quadcopter-limits"),
    ] {
        let tokens: Vec<&str> = text.split_inclusive([' ', '\n', '[']).collect();
        for _ in 0..2500 {
            let mut mutant = tokens.clone();
            for _ in 0..random.random_range(1..3) {
                let (stray, other) =
                    (strays[random.random_range(0..strays.len())], tokens[random.random_range(0..tokens.len())]);
                mutant[random.random_range(0..tokens.len())] = ["", stray, stray, other][random.random_range(0..4)];
            }
            let Ok(scenario) = Scenario::parse(&path, &mutant.concat()) else { continue };
            loaded += 1;
            if let Ok(plan) = scenario.solve() {
                assert!(plan.outcome.cost.is_finite() && plan.validate(scenario.problem(), plan.horizon()).is_ok());
            }
        }
    }
    assert!(loaded > 300, "{loaded}");
}
