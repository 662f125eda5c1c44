use super::*;

#[test]
fn a_wild_measurement_raises_an_alarm_and_leaves_the_motion_as_it_was() {
    let spoilers: [fn(&mut [f64]); 4] = [
        |measured| measured.fill(0.0),
        |measured| measured.iter_mut().for_each(|number| *number = -*number),
        |measured| measured[1] += 0.5,
        |measured| *measured.last_mut().unwrap() = 1e300,
    ];
    for (mut rig, mut twin) in every_rig().zip(every_rig()) {
        rig.run(0.8);
        for spoil in spoilers {
            rig.run_with(0.0, spoil, None);
            assert_eq!(rig.alarms.last(), Some(&Some(Alarm::Sensor)));
            rig.run(0.2);
            assert_eq!(rig.alarms.last(), Some(&None));
        }
        twin.run(rig.alarms.len() as f64 * rig.tracker.problem().time_step());
        let gap = distance(&rig.place(), &twin.place());
        assert!(gap < rig.accuracy(), "{}: {gap}", rig.tracker.strategy());
    }
}

#[test]
fn a_frozen_sensor_is_noticed_and_the_robot_rests_until_it_thaws() {
    for mut rig in every_rig() {
        // Blind, only a robot that is its model can rest.
        rig.substep = rig.tracker.problem().time_step();
        while rig.speed_share(rig.state()) <= 0.1 {
            assert!(rig.alarms.len() < rig.plan.horizon(), "it never moves");
            rig.run(0.1);
        }
        let last = rig.state().to_vec();
        let freeze = |measured: &mut [f64]| measured.copy_from_slice(&last);
        // The first of these measurements is true.
        rig.run_with(0.1 + rig.tracker.problem().time_step(), freeze, None);
        assert!(rig.has_raised(Alarm::Sensor), "{}", rig.tracker.strategy());
        rig.run_with(3.0, freeze, None);
        let (before, now) = (rig.speed_share(&last), rig.speed_share(rig.state()));
        assert!(now < 0.05, "{}: from {before} to {now}", rig.tracker.strategy());
        assert_eq!(rig.alarms.last(), Some(&Some(Alarm::Sensor)));
        rig.assert_ends_well();
    }
}

#[test]
fn a_push_is_believed_at_once() {
    for mut rig in every_rig() {
        rig.run(0.5);
        let velocity = if rig.is_arm() { 8 } else { 4 };
        rig.states.last_mut().unwrap()[velocity] -= 0.8;
        rig.assert_ends_well();
        assert!(!rig.has_raised(Alarm::Sensor), "{}", rig.tracker.strategy());
    }
}

#[test]
fn a_new_localisation_is_believed_once_later_measurements_bear_it_out() {
    for mut rig in every_rig() {
        rig.run(1.0);
        rig.states.last_mut().unwrap()[0] -= 0.3;
        rig.run(0.2);
        assert!(rig.has_raised(Alarm::Sensor) && rig.alarms.last() != Some(&Some(Alarm::Sensor)));
        rig.assert_ends_well();
    }
}

#[test]
fn a_sensor_that_is_slower_than_the_ticks_is_no_fault() {
    for (text, period) in [(ARM, 2), (ARM, 5), (QUADCOPTER, 3)] {
        let mut rig = Rig::new(text, Strategy::Value, |options| options.adapt = true);
        let (mut last, mut ticks) = (rig.state().to_vec(), 0);
        let slowly = |measured: &mut [f64]| {
            if ticks % period == 0 {
                last.copy_from_slice(measured);
            }
            measured.copy_from_slice(&last);
            ticks += 1;
        };
        rig.run_with(12.0, slowly, None);
        // It takes two readings to learn the period.
        assert!(rig.alarms[3 * period..].iter().all(Option::is_none), "{period}: {:?}", rig.alarms);
        assert!(distance(&rig.place(), &rig.end()) < rig.accuracy(), "{period}: {:?}", rig.place());
    }
}

#[test]
fn a_wild_first_measurement_is_dropped_for_the_second() {
    let mut rig = Rig::new(ARM, Strategy::Value, |_| ());
    rig.run_with(0.0, |measured| measured.fill(0.0), None);
    rig.run(0.2);
    assert!(!rig.has_raised(Alarm::Sensor), "{:?}", rig.alarms);
    rig.states.drain(..rig.states.len() - 1);
    rig.assert_ends_well();
}

#[test]
fn a_push_on_any_velocity_is_believed_in_a_flip() {
    let (scenario, plan) = crate::solved("quadcopter-flip");
    for velocity in [3, 4, 5, 10, 11, 12] {
        let mut tracker = scenario.tracker(&plan, Strategy::Value).unwrap();
        (0..65).for_each(|tick| assert_eq!(tracker.tick(tick, plan.trajectory.state(tick)).unwrap().alarm, None));
        let mut pushed = plan.trajectory.state(65).to_vec();
        pushed[velocity] += 1.5;
        assert_eq!(tracker.tick(65, &pushed).unwrap().alarm, None, "{velocity}");
    }
}
