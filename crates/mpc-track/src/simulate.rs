//! The closed loop, on the problem's own dynamics.

use std::time::{Duration, Instant};

use ocp_core::validate::ensure_vector;
use ocp_core::{Error, Problem, Result, Scratch, Trajectory, Violation};
use ocp_linalg::max_abs;

use crate::{Controller, Disturbance};

/// A run has diverged when a number of its state is this far from where it started.
const DIVERGED_STATE: f64 = 1e3;

/// What happened in one simulation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The states visited and the controls applied. After a divergence, the last good state repeats.
    pub trajectory: Trajectory,
    /// The problem's cost of that trajectory. None if the run diverged: a number of its state moved by more than 1000.
    pub cost: Option<f64>,
    /// Its largest violation of the problem's constraints.
    pub violation: Option<Violation>,
    /// How long each tick took, up to a divergence.
    pub tick_times: Vec<Duration>,
    /// Ticks whose short solve failed.
    pub fallbacks: usize,
    /// Ticks that the deadline cut short.
    pub timeouts: usize,
}

/// Runs a controller from the problem's initial state to its end. The problem is the true world: it moves the robot and
/// scores the run, and may differ from the one that was planned for.
pub fn simulate(world: &Problem, controller: &mut dyn Controller, disturbance: &Disturbance) -> Result<Run> {
    let (window, space, start, scratch) = (world.window(), world.space(), world.initial_state(), &mut Scratch::new());
    let trajectory = Trajectory::constant(world.horizon(), start, &world.rest_control(start));
    let mut run = Run { trajectory, cost: None, violation: None, tick_times: Vec::new(), fallbacks: 0, timeouts: 0 };
    let (mut moved, mut diverged) = (vec![0.0; space.tangent_dim()], false);
    for knot in 0..world.horizon() {
        let (state, control, next) = run.trajectory.step_mut(knot);
        if !diverged {
            let started = Instant::now();
            let command = controller.tick(world.start_tick().saturating_add(knot), state)?;
            run.tick_times.push(started.elapsed());
            run.fallbacks += usize::from(command.fallback);
            run.timeouts += usize::from(command.timed_out());
            ensure_vector("the controller's control", command.control, control.len())?;
            control.copy_from_slice(command.control);
            window.step(knot, state, control, next, scratch);
            scratch.take_failure()?;
            if let Some(push) = disturbance.push(knot, moved.len())? {
                let undisturbed = next.to_vec();
                space.integrate(&undisturbed, &push, next);
            }
            space.difference(start, next, &mut moved);
            diverged = !(0.0..=DIVERGED_STATE).contains(&max_abs(&moved));
        }
        if diverged {
            next.copy_from_slice(state);
        }
    }
    run.cost = match world.cost(&run.trajectory) {
        Err(failure @ Error::Model { .. }) => return Err(failure),
        cost => cost.ok().filter(|_| !diverged),
    };
    run.violation = window.worst_violation(&run.trajectory, scratch);
    scratch.take_failure()?;
    Ok(run)
}
