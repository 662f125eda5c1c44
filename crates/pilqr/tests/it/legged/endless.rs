use mpc_track::{Controller, Strategy, Tracker};
use ocp_core::Scratch;
use pilqr::Scenario;

use super::{QUADRUPED, planned};
use crate::solved;

/// Ticks on the exact model, with no allocation.
fn go_on(scenario: &Scenario, tracker: &mut Tracker, ticks: std::ops::Range<usize>, state: &mut Vec<f64>) {
    let (world, mut next, mut scratch) = (scenario.world(), state.clone(), Scratch::new());
    for tick in ticks {
        let mut control = [0.0; 12];
        let allocations = allocation_counter::measure(|| {
            let command = tracker.tick(tick, state).unwrap();
            assert!(!command.fallback && !command.holding, "{tick}");
            control.copy_from_slice(command.control);
        });
        assert_eq!(allocations.count_total, 0, "{tick}");
        world.window().step(world.acting_knot(tick), state, &control, &mut next, &mut scratch);
        std::mem::swap(state, &mut next);
    }
}

fn heading(state: &[f64]) -> f64 {
    2.0 * state[5].atan2(state[6])
}

#[test]
fn every_tracker_trots_on_and_can_be_steered() {
    let (scenario, plan) = planned(&format!("{QUADRUPED}[gait]\ncycles = 'endless'"));
    for strategy in Strategy::ALL {
        let (mut tracker, mut state) = (scenario.tracker(&plan, *strategy).unwrap(), plan.trajectory.state(0).to_vec());
        // Six cycles of 8 cm, which is past the plan's end.
        go_on(&scenario, &mut tracker, 0..260, &mut state);
        assert!((state[0] - 0.48).abs() < 0.02 && state[1].abs() < 0.01, "{strategy}: {:?}", &state[..3]);

        // A quarter of a circle to the left, with a radius of 0.3 m, in four cycles. Then it trots on the spot.
        let turn_rate = std::f64::consts::FRAC_PI_2 / 1.6;
        assert_eq!(
            allocation_counter::measure(|| tracker.steer([0.3 * turn_rate, 0.0], turn_rate).unwrap()).count_total,
            0
        );
        go_on(&scenario, &mut tracker, 260..400, &mut state);
        tracker.steer([0.0; 2], 0.0).unwrap();
        go_on(&scenario, &mut tracker, 400..500, &mut state);
        let errors = [state[0] - 0.78, state[1] - 0.3, state[2] - 0.235, heading(&state) - std::f64::consts::FRAC_PI_2];
        // These two lean on the gains of the first stride, which was straight.
        let tolerance = if matches!(strategy, Strategy::Feedback | Strategy::Conditional) { 0.04 } else { 0.02 };
        assert!(ocp_linalg::max_abs(&errors) < tolerance, "{strategy}: {errors:?}");

        // An earlier tick starts afresh.
        state = plan.trajectory.state(0).to_vec();
        go_on(&scenario, &mut tracker, 0..60, &mut state);
        assert!((state[0] - plan.trajectory.state(60)[0]).abs() < 0.005, "{strategy}");
    }
}

#[test]
fn only_an_endless_gait_is_steered_and_only_as_fast_as_its_legs_allow() {
    let (scenario, plan) = planned(&format!("{QUADRUPED}[gait]\ncycles = 'endless'"));
    let mut tracker = scenario.tracker(&plan, Strategy::Value).unwrap();
    assert!(tracker.steer([5.0, 0.0], 0.0).unwrap_err().to_string().contains("too long for the legs"));
    assert!(tracker.steer([f64::NAN, 0.0], 0.0).is_err() && tracker.parameters() == scenario.problem().parameters());
    let mut options = mpc_track::Options::default();
    options.adapt = true;
    let refusal = scenario.tracker_with(&plan, Strategy::Value, options).map(drop).unwrap_err();
    assert!(refusal.to_string().contains("turn `adapt` off"));
    let (scenario, plan) = solved("quadruped-trot");
    assert!(scenario.tracker(&plan, Strategy::Value).unwrap().steer([0.1, 0.0], 0.0).is_err());
}

#[test]
fn it_goes_round_under_a_delay_on_a_finer_and_noisy_plant() {
    let plant = "delay = 0.015\n[plant]\ndelay = 0.015\nnoise = 1e-3\n";
    let (scenario, plan) = planned(&format!("{QUADRUPED}{plant}[gait]\ncycles = 'endless'"));
    let mut tracker = scenario.tracker(&plan, Strategy::Value).unwrap();
    let run =
        mpc_track::simulate_on(scenario.plant(), scenario.world(), &mut tracker, &Default::default(), 420).unwrap();
    assert!(
        (run.trajectory.final_state()[0] - 0.8).abs() < 0.03 && run.fallbacks == 0,
        "{:?}",
        &run.trajectory.final_state()[..3]
    );
}
