//! Trackers on robots that are not the model, and in worlds that change.

mod adaptation;
mod arms;
mod blind_spots;
mod delay;
mod moving_goal;

use mpc_track::{Controller, Disturbance, Options, Run, Strategy, Tracker, simulate_on};
use ocp_core::{Plan, Scratch};
use pilqr::Scenario;
use robots::Arm;

const TCP: &str = "panda_hand_tcp";
const REACH: &str = "[robot]\nmodel = 'panda'\ncontrol = 'torque'\n\
    [start]\njoints = [0.3, 0, 0.3, -1.6, 0.2, 1.7, 0]\n[goal]\nposition = [0.3, 0.5, 0.3]\n";
const FLIGHT: &str = "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [1, 1, 1]\n";

struct Task {
    scenario: Scenario,
    plan: Plan,
}

impl Task {
    fn new(text: &str) -> Self {
        let scenario = Scenario::parse("task.toml", text).unwrap();
        let plan = scenario.solve().unwrap();
        assert!(plan.converged(), "{text}");
        Self { scenario, plan }
    }

    fn tracker(&self, strategy: Strategy, change: impl FnOnce(&mut Options)) -> Tracker {
        let mut options = self.scenario.tracker_options().clone();
        change(&mut options);
        self.scenario.tracker_with(&self.plan, strategy, options).unwrap()
    }

    /// On the scenario's plant.
    fn run(&self, controller: &mut dyn Controller, ticks: usize) -> Run {
        simulate_on(self.scenario.plant(), self.scenario.world(), controller, &Disturbance::none(), ticks).unwrap()
    }

    fn start(&self) -> Vec<f64> {
        self.scenario.problem().initial_state().to_vec()
    }

    fn end(&self) -> &[f64] {
        self.plan.trajectory.final_state()
    }

    /// On the exact model.
    fn step(&self, state: &mut [f64], control: &[f64]) {
        let before = state.to_vec();
        self.scenario.problem().window().step(0, &before, control, state, &mut Scratch::new());
    }
}

pub fn tip(state: &[f64]) -> [f64; 3] {
    static PANDA: std::sync::LazyLock<Arm> = std::sync::LazyLock::new(Arm::panda);
    PANDA.pose(TCP, &state[..7]).unwrap().position
}

pub fn distance(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| a - b).fold(0.0, f64::hypot)
}

fn estimate(tracker: &Tracker, name: &str) -> Vec<f64> {
    tracker.estimates().find(|(found, _)| *found == name).unwrap().1.to_vec()
}
