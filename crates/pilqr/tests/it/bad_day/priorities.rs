use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use ilqr::Ilqr;
use ocp_core::{Budget, Clock, Obstacle, Shape, Solver, Stop, Trajectory, Window};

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
fn an_arm_that_has_been_hit_brakes_and_does_not_thrash() {
    for &strategy in &Strategy::ALL[1..] {
        let mut rig = Rig::new(&format!("{ARM}[avoidance]\nhard = true\nspare_slots = 1\n"), strategy, |_| ());
        rig.run(1.0);
        let ball = Obstacle::moving(Shape::Sphere { radius: 0.1 }, 1.0, rig.place(), [0.05, 0.0, 0.0]);
        let (id, hit_at) = (rig.tracker.obstacles_mut().add(ball).unwrap(), rig.place());
        rig.run(1.0);
        assert!(distance(&rig.place(), &hit_at) < 0.02, "{strategy}: from {hit_at:?} to {:?}", rig.place());
        assert_eq!(rig.alarms.last(), Some(&Some(Alarm::Collision)), "{strategy}");
        rig.tracker.obstacles_mut().remove(id).unwrap();
        rig.assert_ends_well();
    }
}

#[test]
fn a_wall_is_not_traded_for_a_post_that_fills_the_corridor() {
    for &strategy in &Strategy::ALL[1..] {
        let mut rig = Rig::new(&corridor(), strategy, |_| ());
        let post = Shape::Capsule { half_axis: [0.0, 0.0, 20.0], radius: 0.7 };
        rig.tracker.obstacles_mut().add(Obstacle::moving(post, 3.0, [2.0, 0.1, 0.0], [-3.0, 0.0, 0.0])).unwrap();
        rig.run(6.0);
        // The way back is as long as the chase was, which may have led over a wall.
        while distance(&rig.place(), &rig.end()) > 0.2 {
            assert!(rig.alarms.len() < 2000, "{strategy} never gets back to its plan");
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

/// From a knot on, its solutions ask for this torque of every joint.
#[derive(Clone)]
struct Violent(Ilqr, usize, f64);

impl Solver for Violent {
    fn refine(&mut self, window: &Window<'_>, plan: &mut Plan, budget: Budget<'_>) -> ocp_core::Result<()> {
        self.0.refine(window, plan, budget)?;
        if window.first_knot() >= self.1 {
            (0..plan.horizon()).for_each(|k| plan.trajectory.control_mut(k).fill(self.2));
            plan.outcome.stop = Stop::Converged;
        }
        Ok(())
    }
}

#[test]
fn nothing_of_a_control_that_is_refused_gets_into_the_brake() {
    let scenario = Scenario::parse("task.toml", ARM).unwrap();
    let (problem, plan) = (scenario.problem(), scenario.solve().unwrap());
    let [one_way, other_way] = [80.0, -80.0].map(|torque| {
        let (solver, mut options) = (Violent(Ilqr::default(), 5, torque), Options::default());
        // With no time to look for a share of the control that is safe, the brake acts alone.
        (options.clock, options.deadline) = (Arc::new(CountingClock::default()), Some(Duration::from_micros(1)));
        let mut tracker = Tracker::with_solver(problem, &plan, Strategy::Value, options, solver).unwrap();
        for tick in 0..5 {
            assert_eq!(tracker.tick(tick, plan.trajectory.state(tick)).unwrap().alarm, None);
        }
        let command = tracker.tick(5, plan.trajectory.state(5)).unwrap();
        assert_eq!(command.alarm, Some(Alarm::Limit));
        command.control.to_vec()
    });
    assert_eq!(one_way, other_way);
}

/// Each reading is a microsecond later than the last, so a deadline falls at the same place in every run.
#[derive(Default)]
struct CountingClock(AtomicU64);

impl Clock for CountingClock {
    fn now(&self) -> Duration {
        Duration::from_micros(self.0.fetch_add(1, Ordering::Relaxed))
    }
}

#[test]
fn the_shelf_is_spared_wherever_in_a_tick_the_time_runs_out() {
    for (readings, side) in [(3, 1.0), (12, -1.0), (45, 1.0), (60, -1.0), (100, 1.0), (150, -1.0)] {
        let mut rig = Rig::new(&shelf(), Strategy::Value, |options| {
            options.clock = Arc::new(CountingClock::default());
            options.deadline = Some(Duration::from_micros(readings));
            (options.delay, options.adapt) = (0.02, true);
        });
        let forearm = Shape::Capsule { half_axis: [0.0, 0.0, 0.15], radius: 0.05 };
        rig.tracker.obstacles_mut().add(Obstacle::moving(forearm, 2.8, [0.42, 0.0, 0.5], [0.0, side, 0.0])).unwrap();
        rig.run(6.0);
        assert!(room(&rig) > 0.0 && rig.has_raised(Alarm::Collision), "{readings}: {}", room(&rig));
    }
}
