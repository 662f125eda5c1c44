//! Trackers that are lied to, held or cornered. No tick may allocate.

mod contact;
mod irregular;
mod measurements;
mod priorities;
mod together;

use mpc_track::{Alarm, Controller, Options, Strategy, Tracker};
use ocp_core::{Knot, Plan, Scratch};
use pilqr::Scenario;

use crate::real_robot::{distance, tip};

const ARM: &str = "[robot]\nmodel = 'panda'\ncontrol = 'torque'\n\
    [start]\njoints = [0.1, 0, 0.1, -2, 0, 2, 0.8]\n[goal]\nposition = [0.4, -0.3, 0.45]\n";
const QUADCOPTER: &str =
    "[robot]\nmodel = 'quadcopter'\n[limits]\nvelocity = 2\ntilt = 0.6\n[goal]\nposition = [2, 1, 0.5]\n";
/// In seconds: the longest step of the robot, which is short enough for a stiff wall.
const SUBSTEP: f64 = 0.002;

type Force = [f64; 3];

/// A Panda or a quadcopter, integrated more finely than its model, under a tracker.
struct Rig {
    scenario: Scenario,
    plan: Plan,
    tracker: Tracker,
    scratch: Scratch,
    /// In seconds.
    substep: f64,
    /// At each tick, and now.
    states: Vec<Vec<f64>>,
    alarms: Vec<Option<Alarm>>,
    /// A control that acts from the next tick, if there is a delay.
    on_its_way: Option<Vec<f64>>,
}

impl Rig {
    /// A delay in the options must be one tick, and is the robot's too.
    fn new(text: &str, strategy: Strategy, change: impl FnOnce(&mut Options)) -> Self {
        let scenario = Scenario::parse("task.toml", text).unwrap();
        let (problem, plan) = (scenario.problem(), scenario.solve().unwrap());
        let mut options = scenario.tracker_options().clone();
        change(&mut options);
        let on_its_way = (options.delay > 0.0).then(|| problem.rest_control(problem.initial_state()));
        Self {
            tracker: scenario.tracker_with(&plan, strategy, options).unwrap(),
            scratch: Scratch::new(),
            substep: SUBSTEP,
            states: vec![problem.initial_state().to_vec()],
            alarms: Vec::new(),
            on_its_way,
            scenario,
            plan,
        }
    }

    fn is_arm(&self) -> bool {
        self.state().len() == 14
    }

    /// In metres: how near to its goal it must end.
    fn accuracy(&self) -> f64 {
        if self.is_arm() { 0.003 } else { 0.02 }
    }

    fn state(&self) -> &[f64] {
        self.states.last().unwrap()
    }

    /// Of the tool, or of the body.
    fn place_of(&self, state: &[f64]) -> [f64; 3] {
        if self.is_arm() { tip(state) } else { [state[0], state[1], state[2]] }
    }

    fn place(&self) -> [f64; 3] {
        self.place_of(self.state())
    }

    fn end(&self) -> [f64; 3] {
        self.place_of(self.plan.trajectory.final_state())
    }

    /// The fastest speed of a state, as a share of its limit.
    fn speed_share(&self, state: &[f64]) -> f64 {
        const PANDA: [f64; 7] = [2.175, 2.175, 2.175, 2.175, 2.61, 2.61, 2.61];
        let (speeds, limits) = if self.is_arm() { (&state[7..], &PANDA[..]) } else { (&state[3..6], &[2.0; 3][..]) };
        speeds.iter().zip(limits).map(|(speed, limit)| speed.abs() / limit).fold(0.0, f64::max)
    }

    fn run(&mut self, seconds: f64) {
        self.run_with(seconds, |_| (), None);
    }

    /// `spoil` changes each measurement. `push` gives the force on the tool or the body, from its place and its velocity.
    fn run_with(
        &mut self,
        seconds: f64,
        mut spoil: impl FnMut(&mut [f64]),
        mut push: Option<&mut dyn FnMut([f64; 3], [f64; 3]) -> Force>,
    ) {
        let dt = self.tracker.problem().time_step();
        for _ in 0..((seconds / dt).round() as usize).max(1) {
            let (mut state, mut measured) = (self.state().to_vec(), self.state().to_vec());
            spoil(&mut measured);
            let mut control = self.tick(&measured);
            if let Some(on_its_way) = &mut self.on_its_way {
                std::mem::swap(on_its_way, &mut control);
            }
            for _ in 0..(dt / self.substep).round() as usize {
                let (mut before, mut control) = (state.clone(), control.clone());
                if let Some(push) = &mut push {
                    self.apply_force(*push, &mut before, &mut control);
                }
                let problem = self.scenario.problem();
                let mut at = Knot::new(problem.space(), &before, &control);
                at.time_step = Some(self.substep);
                problem.dynamics().step(&at, &mut state, &mut self.scratch);
            }
            self.states.push(state);
        }
    }

    fn tick(&mut self, measured: &[f64]) -> Vec<f64> {
        let (tick, mut alarm) = (self.alarms.len(), None);
        let mut control = vec![0.0; self.tracker.problem().control_dim()];
        let allocations = allocation_counter::measure(|| {
            let command = self.tracker.tick(tick, measured).unwrap();
            control.copy_from_slice(command.control);
            alarm = command.alarm;
        });
        assert_eq!(allocations.count_total, 0, "at tick {tick}, with the alarm {alarm:?}");
        self.alarms.push(alarm);
        control
    }

    /// On the arm through its Jacobian, found by differences. On the quadcopter, which has 1 kg, as an impulse.
    fn apply_force(&self, push: &mut dyn FnMut([f64; 3], [f64; 3]) -> Force, state: &mut [f64], control: &mut [f64]) {
        let place = self.place_of(state);
        if !self.is_arm() {
            let force = push(place, [state[3], state[4], state[5]]);
            return (0..3).for_each(|axis| state[3 + axis] += self.substep * force[axis]);
        }
        let columns: [[f64; 3]; 7] = std::array::from_fn(|joint| {
            let mut turned = state.to_vec();
            turned[joint] += 1e-6;
            let moved = tip(&turned);
            std::array::from_fn(|axis| (moved[axis] - place[axis]) / 1e-6)
        });
        let velocity = std::array::from_fn(|axis| (0..7).map(|joint| columns[joint][axis] * state[7 + joint]).sum());
        let force = push(place, velocity);
        for (torque, column) in control.iter_mut().zip(columns) {
            *torque += ocp_linalg::dot(&column, &force);
        }
    }

    fn has_raised(&self, alarm: Alarm) -> bool {
        self.alarms.contains(&Some(alarm))
    }

    /// Left alone, it gets to the plan's end with no alarm on, and has never been 5% over a speed limit.
    #[track_caller]
    fn assert_ends_well(&mut self) {
        self.run(2.5 * self.plan.horizon() as f64 * self.tracker.problem().time_step());
        let label =
            format!("{} on {}", self.tracker.strategy(), if self.is_arm() { "the arm" } else { "the quadcopter" });
        let fastest = self.states.iter().map(|state| self.speed_share(state)).fold(0.0, f64::max);
        assert!(fastest <= 1.05, "{label}: {fastest} times a speed limit");
        let miss = distance(&self.place(), &self.end());
        assert!(miss <= self.accuracy(), "{label}: ends {miss} m off");
        assert_eq!(self.alarms.last(), Some(&None), "{label}");
    }
}

/// Each robot under each tracker that solves, with adaptation.
fn every_rig() -> impl Iterator<Item = Rig> {
    let rigs_of =
        |text| Strategy::ALL[1..].iter().map(move |strategy| Rig::new(text, *strategy, |options| options.adapt = true));
    [ARM, QUADCOPTER].into_iter().flat_map(rigs_of)
}

#[test]
fn an_ordinary_run_raises_no_alarm_and_is_the_same_without_supervision() {
    for text in [ARM, QUADCOPTER] {
        for &strategy in Strategy::ALL {
            let [mut watched, mut bare] =
                [true, false].map(|supervise| Rig::new(text, strategy, |options| options.supervise = supervise));
            watched.run(6.0);
            bare.run(6.0);
            assert!(watched.alarms.iter().all(Option::is_none), "{strategy}: {:?}", watched.alarms);
            assert_eq!(watched.states, bare.states, "{strategy}");
        }
    }
}
