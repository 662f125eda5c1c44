use ocp_linalg::point::{inner, length, minus};

use super::*;

/// Holds the robot by a damped spring, and returns the force at the end.
fn hold(rig: &mut Rig, seconds: f64) -> f64 {
    let (grip, mut last) = (rig.place(), [0.0; 3]);
    let (stiffness, damping) = if rig.is_arm() { (2000.0, 60.0) } else { (50.0, 10.0) };
    let mut hand = |place: [f64; 3], velocity: [f64; 3]| {
        last = std::array::from_fn(|axis| stiffness * (grip[axis] - place[axis]) - damping * velocity[axis]);
        last
    };
    rig.run_with(seconds, |_| (), Some(&mut hand));
    length(last)
}

/// Puts a wall across the middle of the way, and returns the force on it at the end.
fn block(rig: &mut Rig, seconds: f64) -> f64 {
    let (start, end, mut last) = (rig.place(), rig.end(), 0.0);
    let (way, (stiffness, damping)) = (minus(end, start), if rig.is_arm() { (2e4, 100.0) } else { (500.0, 15.0) });
    let ahead = way.map(|part| part / length(way));
    let mut wall = |place: [f64; 3], velocity: [f64; 3]| {
        let depth = inner(minus(place, start), ahead) - 0.5 * length(way);
        last = if depth > 0.0 { (stiffness * depth + damping * inner(velocity, ahead)).max(0.0) } else { 0.0 };
        ahead.map(|part| -last * part)
    };
    rig.run_with(seconds, |_| (), Some(&mut wall));
    last
}

/// The default limit, with the 30% more that it may reach.
fn most_force(rig: &Rig) -> f64 {
    1.3 * if rig.is_arm() { 50.0 } else { 0.5 * 9.81 }
}

#[test]
fn a_robot_that_is_held_pushes_gently_and_goes_on_when_it_is_let_go() {
    for mut rig in every_rig() {
        rig.run(0.6);
        let force = hold(&mut rig, 5.0);
        assert!(force <= most_force(&rig), "{}: {force} N", rig.tracker.strategy());
        assert!(rig.has_raised(Alarm::Contact), "{}", rig.tracker.strategy());
        rig.assert_ends_well();
    }
}

#[test]
fn an_unseen_wall_is_leant_on_gently() {
    for mut rig in every_rig() {
        let force = block(&mut rig, 8.0);
        assert!(force > 0.0 && force <= most_force(&rig), "{}: {force} N", rig.tracker.strategy());
        rig.assert_ends_well();
    }
}

#[test]
fn the_force_limit_is_in_newtons() {
    for (limit, adapt) in [(10.0, true), (10.0, false), (25.0, true)] {
        let mut rig =
            Rig::new(ARM, Strategy::Value, |options| (options.force_limit, options.adapt) = (Some(limit), adapt));
        let force = block(&mut rig, 6.0);
        assert!((0.3 * limit..=1.3 * limit).contains(&force), "{force} N under a limit of {limit} N");
        assert_eq!(rig.alarms.last(), Some(&Some(Alarm::Contact)));
        rig.assert_ends_well();
    }
}

#[test]
fn a_load_that_is_picked_up_is_learnt_and_carried() {
    for (kilograms, seconds) in [(2.0, 0.6), (2.0, 0.4), (2.2, 1.0), (2.5, 1.6)] {
        let mut rig = Rig::new(ARM, Strategy::Value, |options| options.adapt = true);
        rig.run(seconds);
        rig.run_with(8.0, |_| (), Some(&mut |_, _| [0.0, 0.0, -kilograms * 9.81]));
        assert!(distance(&rig.place(), &rig.end()) < 0.003, "{kilograms} kg: {:?}", rig.place());
        assert_eq!(rig.alarms.last(), Some(&None), "{kilograms} kg");
    }
}

#[test]
fn a_force_limit_that_cannot_be_kept_is_refused() {
    let refusal = |text: &str| {
        let scenario = Scenario::parse("task.toml", text).map_err(|error| error.to_string())?;
        scenario.tracker(&scenario.solve().unwrap(), Strategy::Value).map(drop).map_err(|error| error.to_string())
    };
    for keys in ["force_limit = 0", "force_limit = nan", "force_limit = 20\nsupervise = false"] {
        assert!(refusal(&format!("{ARM}[tracker]\n{keys}")).unwrap_err().contains("force"), "{keys}");
    }
    let legs = "[robot]\nmodel = 'quadruped'\n[gait]\ncycles = 1\n[tracker]\nforce_limit = 20";
    assert!(refusal(legs).unwrap_err().contains("the force limit"));
}

#[test]
fn a_load_that_is_put_down_is_no_contact() {
    for weight in [8.0, 10.0, 12.0] {
        let mut rig = Rig::new(ARM, Strategy::Value, |options| options.adapt = true);
        rig.run_with(4.0, |_| (), Some(&mut |_, _| [0.0, 0.0, -weight]));
        rig.run(4.0);
        assert!(!rig.has_raised(Alarm::Contact), "{weight} N");
        assert!(distance(&rig.place(), &rig.end()) < 0.003, "{weight} N: {:?}", rig.place());
    }
}

/// It passes for a payload, whose inertia is not there.
#[test]
fn a_pull_with_no_mass_does_not_make_the_arm_shake() {
    for pull in [20.0, 25.0] {
        let [rig, plain] = [true, false].map(|adapt| {
            let mut rig = Rig::new(ARM, Strategy::Value, |options| options.adapt = adapt);
            rig.run_with(8.0, |_| (), Some(&mut |_, _| [0.0, 0.0, -pull]));
            rig
        });
        let fastest = rig.states[25..].iter().map(|state| rig.speed_share(state)).fold(0.0, f64::max);
        assert!(fastest < 1.0, "{pull} N: {fastest} times a speed limit");
        let [miss, sag] = [rig, plain].map(|rig| distance(&rig.place(), &rig.end()));
        assert!(miss < 0.5 * sag, "{pull} N: {miss} m off, and {sag} m with no adaptation");
    }
}
