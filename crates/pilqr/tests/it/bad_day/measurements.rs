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
        rig.run(if rig.is_arm() { 0.5 } else { 1.5 });
        let last = rig.state().to_vec();
        let freeze = |measured: &mut [f64]| measured.copy_from_slice(&last);
        // The first of these measurements is true.
        rig.run_with(0.1 + rig.tracker.problem().time_step(), freeze, None);
        assert!(rig.has_raised(Alarm::Sensor), "{}", rig.tracker.strategy());
        rig.run_with(if rig.is_arm() { 0.6 } else { 3.0 }, freeze, None);
        let (before, now) = (rig.speed_share(&last), rig.speed_share(rig.state()));
        assert!(now < 0.05 && before > 0.1, "{}: from {before} to {now}", rig.tracker.strategy());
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
