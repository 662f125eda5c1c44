use mpc_track::{Command, Goal};
use ocp_core::Obstacle;

use super::*;

const ORDINARY_ARM: &str = "[tracker]\ndelay = 0.02\nhorizon = 10\n\
    [plant]\npayload = 1\nrotor_inertia = 0.1\ndamping = 1\nfriction = 0.25\ndelay = 0.02\nsubsteps = 10\n";

#[test]
fn every_tracker_holds_an_arm_that_is_not_the_model() {
    let task = Task::new(&format!("{REACH}{ORDINARY_ARM}"));
    for &strategy in Strategy::ALL {
        let miss =
            |tracker: &mut Tracker| distance(&tip(task.run(tracker, 350).trajectory.final_state()), &tip(task.end()));
        let mut tracker = task.tracker(strategy, |options| options.adapt = true);
        let (adapted, plain) = (miss(&mut tracker), miss(&mut task.tracker(strategy, |_| ())));
        assert!(adapted < 2e-3 && plain > 0.01, "{strategy:?}: {adapted} and {plain}");
        assert!((estimate(&tracker, "payload")[0] - 1.0).abs() < 0.1, "{strategy:?}");
    }
}

#[test]
fn a_quadcopter_learns_its_mass_and_the_wind() {
    let task = Task::new(&format!("{FLIGHT}[tracker]\nadapt = true\n[plant]\nmass = 1.2\nwind = [0.8, -0.5, 0]"));
    let mut tracker = task.tracker(Strategy::Value, |_| ());
    let run = task.run(&mut tracker, 300);
    assert!(distance(&run.trajectory.final_state()[..3], &task.end()[..3]) < 0.01);
    let (mass, wind) = (estimate(&tracker, "mass")[0], estimate(&tracker, "wind"));
    assert!((mass - 1.2).abs() < 0.05 && distance(&wind[..2], &[0.8, -0.5]) < 0.1, "{mass} {wind:?}");
}

#[test]
fn a_robot_that_names_no_parameter_gets_an_offset() {
    let task = Task::new(&REACH.replace("'torque'", "'kinematic'"));
    let (mut tracker, mut state) = (task.tracker(Strategy::Value, |options| options.adapt = true), task.start());
    for tick in 0..500 {
        let mut control = tracker.tick(tick, &state).unwrap().control.to_vec();
        control[1] += 0.4;
        task.step(&mut state, &control);
    }
    assert!(distance(&tip(&state), &tip(task.end())) < 1e-3);
    assert!((estimate(&tracker, "offset")[8] - 0.4).abs() < 0.01);
}

#[derive(Clone, Copy, Debug)]
enum Upset {
    Push,
    WildMeasurement,
    SkippedTicks,
    Saturation,
}

/// Does one thing wrong in the hold, and notes how far the estimate of the payload strays from then on.
struct Upsetter {
    tracker: Tracker,
    upset: Upset,
    control: Vec<f64>,
    worst_payload_error: f64,
}

impl Controller for Upsetter {
    fn tick(&mut self, tick: usize, state: &[f64]) -> ocp_core::Result<Command<'_>> {
        let mut measured = state.to_vec();
        match (self.upset, tick) {
            (Upset::SkippedTicks, 200..204) => return Ok(Command::new(&self.control)),
            (Upset::WildMeasurement, 200) => measured[8] += 3.0,
            _ => {}
        }
        self.control = self.tracker.tick(tick, &measured)?.control.to_vec();
        match (self.upset, tick) {
            (Upset::Push, 200..203) => self.control[1] += 15.0,
            (Upset::Saturation, 200..220) => {
                self.control[3] = self.control[3].min(20.0);
                self.tracker.report_applied(&self.control)?;
            }
            _ => {}
        }
        if tick >= 200 {
            let error = (estimate(&self.tracker, "payload")[0] - 1.0).abs();
            self.worst_payload_error = self.worst_payload_error.max(error);
        }
        Ok(Command::new(&self.control))
    }
}

#[test]
fn a_brief_upset_does_not_spoil_the_estimates() {
    let task = Task::new(&format!("{REACH}{ORDINARY_ARM}"));
    for upset in [Upset::Push, Upset::WildMeasurement, Upset::SkippedTicks, Upset::Saturation] {
        let tracker = task.tracker(Strategy::Value, |options| options.adapt = true);
        let mut upsetter = Upsetter { tracker, upset, control: Vec::new(), worst_payload_error: 0.0 };
        let run = task.run(&mut upsetter, 450);
        let miss = distance(&tip(run.trajectory.final_state()), &tip(task.end()));
        let error = upsetter.worst_payload_error;
        assert!(error < 0.15 && miss < 2e-3, "{upset:?}: {error} kg, {miss} m");
    }
}

#[test]
fn no_tick_allocates_with_everything_on() {
    for text in [REACH, FLIGHT] {
        let task =
            Task::new(&format!("{text}[avoidance]\nradius = 0.05\nmargin = 0.05\nweight = 100\nspare_slots = 1"));
        for &strategy in Strategy::ALL {
            let mut tracker = task.tracker(strategy, |options| {
                (options.delay, options.adapt, options.refresh, options.horizon) = (0.03, true, true, 10);
            });
            let mut spare = tracker.clone();
            let counted = allocation_counter::measure(|| {
                for tick in (0..12).chain(145..160) {
                    let (knot, trajectory) = (tick.min(task.plan.horizon() - 1), &task.plan.trajectory);
                    match tick {
                        2 => tracker.swap(&mut spare).unwrap(),
                        3 => drop(tracker.obstacles_mut().add(Obstacle::sphere([0.5, 0.4, 0.5], 0.05)).unwrap()),
                        9.. => tracker.move_goal(Goal::at([0.4, 0.4, 0.4])).unwrap(),
                        _ => {}
                    }
                    tracker.tick(tick, trajectory.state(knot)).unwrap();
                    tracker.report_applied(trajectory.control(knot)).unwrap();
                    tracker.feedback(std::time::Duration::from_millis(5), trajectory.state(knot)).unwrap();
                    assert!(tracker.estimates().count() > 1);
                }
            });
            assert_eq!(counted.count_total, 0, "{strategy:?} on {text}");
        }
    }
}

#[test]
fn a_bad_plant_is_refused_by_its_key() {
    for key in ["payload = -1", "paylod = 1", "delay = nan", "lag = -1", "substeps = 0", "noise = [1]", "wind = 1"] {
        let error = Scenario::parse("plant.toml", &format!("{REACH}[plant]\n{key}")).err().unwrap().to_string();
        assert!(error.contains(key.split(' ').next().unwrap()), "{error}");
    }
}

#[test]
fn a_hard_last_step_on_heavy_rotors_does_not_starve_the_hold() {
    let text = REACH.replace("0.3, 0, 0.3, -1.6, 0.2, 1.7, 0", "0.268, -0.322, 0.378, -1.637, 0.399, 2.111, -0.048");
    let plant = "[tracker]\nadapt = true\n[plant]\npayload = 2\nrotor_inertia = 0.25\nsubsteps = 1";
    let task = Task::new(&(text.replace("0.3, 0.5, 0.3", "-0.214, 0.419, 0.738") + plant));
    let run = task.run(&mut task.tracker(Strategy::Value, |_| ()), 200);
    assert!(
        run.fallbacks == 0 && run.trajectory.states().all(|state| state[7..].iter().all(|speed| speed.abs() < 1.0))
    );
}
