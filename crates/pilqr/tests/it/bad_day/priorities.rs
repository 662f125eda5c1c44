use ocp_core::{Obstacle, Shape, Trajectory};

use super::*;

fn board(centre: [f64; 3], half_size: [f64; 3]) -> String {
    format!("[[obstacle]]\nshape = 'box'\nposition = {centre:?}\nhalf_size = {half_size:?}\n")
}

/// A reach into a shelf's compartment.
fn shelf() -> String {
    let mut text = "[robot]\nmodel = 'panda'\ncontrol = 'torque'\n[start]\njoints = [0, -0.8, 0, -2.4, 0, 1.7, 0.8]\n\
        [goal]\nposition = [0.7, 0, 0.46]\nrpy = [3.1416, -1.5708, 0]\n\
        [avoidance]\nhard = true\nmargin = 0.01\nspare_slots = 1\n"
        .to_owned();
    text.extend([0.3, 0.62].map(|height| board([0.75, 0.0, height], [0.2, 0.7, 0.01])));
    text.extend([-0.25, 0.25].map(|side| board([0.75, side, 0.46], [0.2, 0.01, 0.15])));
    text
}

fn corridor() -> String {
    let walls = [-0.9, 0.9].map(|side| board([2.0, side, 0.0], [4.0, 0.02, 3.0])).concat();
    let task = QUADCOPTER.replace("[2, 1, 0.5]", "[3, 0, 0]");
    format!("{task}[avoidance]\nhard = true\nmargin = 0.1\nspare_slots = 1\n{walls}")
}

/// The least distance from the scenario's own obstacles so far.
fn room(rig: &Rig) -> f64 {
    let controls = vec![rig.plan.trajectory.control(0); rig.alarms.len()];
    let path = Trajectory::new(&Vec::from_iter(rig.states.iter().map(Vec::as_slice)), &controls).unwrap();
    rig.scenario.min_clearance(rig.scenario.world(), &path).unwrap()
}

#[test]
fn a_shelf_is_not_traded_for_a_ball_that_cannot_be_dodged() {
    for &strategy in &Strategy::ALL[1..] {
        let mut rig = Rig::new(&shelf(), strategy, |_| ());
        let ball = Obstacle::moving(Shape::Sphere { radius: 0.1 }, 3.0, [0.55, 0.0, 0.46], [0.0, 1.5, 0.0]);
        rig.tracker.obstacles_mut().add(ball).unwrap();
        rig.run(6.0);
        rig.assert_ends_well();
        assert!(room(&rig) > 0.0 && rig.has_raised(Alarm::Collision), "{strategy}: {}", room(&rig));
    }
}

#[test]
fn a_wall_is_not_traded_for_a_post_that_fills_the_corridor() {
    for &strategy in &Strategy::ALL[1..] {
        let mut rig = Rig::new(&corridor(), strategy, |_| ());
        let post = Shape::Capsule { half_axis: [0.0, 0.0, 20.0], radius: 0.7 };
        rig.tracker.obstacles_mut().add(Obstacle::moving(post, 3.0, [2.0, 0.1, 0.0], [-3.0, 0.0, 0.0])).unwrap();
        rig.run(6.0);
        // The way back is as long as the chase was.
        while rig.alarms.last() != Some(&None) {
            assert!(rig.alarms.len() < 1000, "{strategy} never gets back to its plan");
            rig.run(0.5);
        }
        rig.assert_ends_well();
        assert!(room(&rig) > 0.0 && rig.has_raised(Alarm::Collision), "{strategy}: {}", room(&rig));
    }
}

#[test]
fn a_robot_waits_before_a_closed_door_and_goes_on_when_it_opens() {
    for &strategy in &Strategy::ALL[1..] {
        let mut rig = Rig::new(&corridor(), strategy, |_| ());
        let door = Obstacle::moving(Shape::HalfSpace { normal: [-1.0, 0.0, 0.0] }, 0.0, [1.8, 0.0, 0.0], [0.0; 3]);
        let id = rig.tracker.obstacles_mut().add(door).unwrap();
        rig.run(10.0);
        let gaps = rig.states.iter().map(|state| door.distance(rig.place_of(state), 0.0).0);
        assert!(gaps.fold(f64::INFINITY, f64::min) > 0.2, "{strategy}");
        assert!(rig.speed_share(rig.state()) < 0.05, "{strategy}: {:?}", rig.state());
        assert_eq!(rig.alarms.last(), Some(&Some(Alarm::Collision)), "{strategy}");
        rig.tracker.obstacles_mut().remove(id).unwrap();
        rig.assert_ends_well();
    }
}

#[test]
fn a_push_past_a_speed_limit_raises_an_alarm() {
    for mut rig in every_rig() {
        rig.run(0.5);
        let velocity = if rig.is_arm() { 7 } else { 4 };
        rig.states.last_mut().unwrap()[velocity] = 2.8;
        rig.run(0.0);
        assert_eq!(rig.alarms.last(), Some(&Some(Alarm::Limit)), "{}", rig.tracker.strategy());
        rig.run(1.5);
        rig.states.drain(..rig.states.len() - 1);
        rig.assert_ends_well();
    }
}

#[test]
fn an_arm_does_not_give_way_into_a_wall() {
    let wall = "[[obstacle]]\nshape = 'half-space'\nposition = [0, -0.5, 0]\nnormal = [0, 1, 0]\n";
    for (push, limit, adapt) in [(25.0, 10.0, false), (25.0, 10.0, true), (60.0, 50.0, false)] {
        let text = format!("{ARM}{wall}[avoidance]\nhard = true\n");
        let mut rig =
            Rig::new(&text, Strategy::Value, |options| (options.force_limit, options.adapt) = (Some(limit), adapt));
        rig.run(3.5);
        let mut seconds = 0.0;
        let mut lean = |_, _| {
            seconds += SUBSTEP;
            [0.0, -push * f64::min(seconds, 1.0), 0.0]
        };
        rig.run_with(3.0, |_| (), Some(&mut lean));
        assert!(room(&rig) > 0.0 && rig.has_raised(Alarm::Contact), "{push} N, {adapt}: {}", room(&rig));
        rig.run(5.0);
        assert!(distance(&rig.place(), &rig.end()) < 0.003, "{push} N, {adapt}: {:?}", rig.place());
    }
}
