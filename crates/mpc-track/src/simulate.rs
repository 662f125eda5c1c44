//! The closed loop.

use std::time::{Duration, Instant};

use ocp_core::validate::ensure_vector;
use ocp_core::{Error, Obstacles, Problem, Result, Scratch, Trajectory, Violation};
use ocp_linalg::max_abs;
use traj_gauss::NoiseLayout;

use crate::plant::Simulator;
use crate::{Alarm, Controller, Disturbance, Plant};

/// A run has diverged when a number of its state is this far from where it started,
const DIVERGED_STATE: f64 = 1e3;
/// and this many times as far as any of its plan's goes.
const BEYOND_THE_PLAN: f64 = 100.0;
const MOST_TICKS: usize = 1_000_000;

/// What happened in one simulation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The states visited and the controls sent. After a divergence, the last good state repeats.
    pub trajectory: Trajectory,
    /// The problem's cost of that trajectory. None if the run diverged: a number of its state moved by more than 1000,
    /// and a hundred times as far as its plan goes.
    pub cost: Option<f64>,
    /// Its largest violation of the problem's constraints.
    pub violation: Option<Violation>,
    /// How long each tick took, up to a divergence.
    pub tick_times: Vec<Duration>,
    /// Ticks whose short solve failed.
    pub fallbacks: usize,
    /// Ticks that the deadline cut short.
    pub timeouts: usize,
    /// The alarm of each tick, up to a divergence.
    pub alarms: Vec<Option<Alarm>>,
    /// Where the obstacles really were, if any has a [`position_std`](ocp_core::Obstacle::with_position_std).
    pub obstacles: Option<Obstacles>,
    /// The step in which it diverged, if it did.
    pub diverged_at: Option<usize>,
}

/// Runs a controller from the problem's initial state to its end. The problem is the true world: it moves the robot and
/// scores the run, and may differ from the one that was planned for.
pub fn simulate(world: &Problem, controller: &mut dyn Controller, disturbance: &Disturbance) -> Result<Run> {
    simulate_on(&Plant::default(), world, controller, disturbance, world.horizon())
}

/// As [`simulate`], on a robot that differs from the problem's model, for any number of ticks from the problem's horizon
/// on. The cost and the violation cover that horizon alone. The disturbance's seed is the noise's too.
///
/// For a tracker of a free duration, or with its own `tick`, the world and the plant take its step. The disturbance's knots are
/// then ticks, and the problem's horizon stands for the tracker's.
pub fn simulate_on(
    plant: &Plant,
    world: &Problem,
    controller: &mut dyn Controller,
    disturbance: &Disturbance,
    ticks: usize,
) -> Result<Run> {
    let Some((timing, tracked)) = controller.timing() else { return run(plant, world, controller, disturbance, ticks) };
    let retimed = timing.retime(world, &tracked)?;
    let ticks = if ticks == world.horizon() { retimed.horizon() } else { ticks };
    run(&timing.plant(plant)?, &retimed, controller, disturbance, ticks)
}

fn run(
    plant: &Plant,
    world: &Problem,
    controller: &mut dyn Controller,
    disturbance: &Disturbance,
    ticks: usize,
) -> Result<Run> {
    if !(world.horizon()..=MOST_TICKS.max(world.horizon())).contains(&ticks) {
        return Err(Error::invalid("the number of ticks", "use at least the problem's horizon, and at most a million"));
    }
    let layout = NoiseLayout::new(&plant.uncertainty, world, ticks)?;
    let noise = layout.draw(&mut disturbance.uncertainty_source());
    let mut run = run_with_noise(plant, world, controller, disturbance, (&layout, &noise))?;

    let mut world = world.with_back_offs(None);
    if let Some(obstacles) = &run.obstacles {
        world = world.with_obstacles(obstacles)?;
    }
    let states: Vec<&[f64]> = run.trajectory.states().take(world.horizon() + 1).collect();
    let controls: Vec<&[f64]> = run.trajectory.controls().take(world.horizon()).collect();
    let (planned_part, mut scratch) = (Trajectory::new(&states, &controls)?, Scratch::new());
    run.cost = match world.cost(&planned_part) {
        Err(failure @ Error::Model { .. }) => return Err(failure),
        cost => cost.ok().filter(|_| run.diverged_at.is_none()),
    };
    run.violation = world.window().worst_violation(&planned_part, &mut scratch);
    scratch.take_failure()?;
    Ok(run)
}

/// A run with no cost and no violation yet, under given unit normal numbers for the plant's uncertainty. The world and the
/// plant must be on the grid of the ticks.
#[doc(hidden)]
pub fn run_with_noise(
    plant: &Plant,
    world: &Problem,
    controller: &mut dyn Controller,
    disturbance: &Disturbance,
    (layout, noise): (&NoiseLayout, &[f64]),
) -> Result<Run> {
    let (space, start) = (world.space(), world.initial_state());
    let mut simulator = Simulator::new(world, plant, disturbance.noise_source())?;
    let mut run = Run {
        trajectory: Trajectory::constant(layout.ticks(), start, &world.rest_control(start)),
        cost: None,
        violation: None,
        tick_times: Vec::new(),
        fallbacks: 0,
        timeouts: 0,
        alarms: Vec::new(),
        obstacles: layout.true_obstacles(world.obstacles(), noise)?,
        diverged_at: None,
    };
    let (mut measured, mut moved, mut before) = (start.to_vec(), vec![0.0; space.tangent_dim()], start.to_vec());
    let mut displace = |state: &mut [f64], error: Option<Vec<f64>>| {
        let Some(error) = error else { return };
        before.copy_from_slice(state);
        space.integrate(&before, &error, state);
    };
    let mut furthest = DIVERGED_STATE;
    for planned in controller.reference().into_iter().flat_map(Trajectory::states).filter(|it| it.len() == start.len())
    {
        space.difference(start, planned, &mut moved);
        furthest = furthest.max(BEYOND_THE_PLAN * max_abs(&moved));
    }
    displace(run.trajectory.state_mut(0), layout.start_error(noise));
    for knot in 0..layout.ticks() {
        let (state, control, next) = run.trajectory.step_mut(knot);
        if run.diverged_at.is_none() {
            simulator.measure(state, &mut measured);
            displace(&mut measured, layout.measurement_error(knot, noise));
            let started = Instant::now();
            let command = controller.tick(world.start_tick().saturating_add(knot), &measured)?;
            run.tick_times.push(started.elapsed());
            run.alarms.push(command.alarm);
            run.fallbacks += usize::from(command.fallback);
            run.timeouts += usize::from(command.timed_out());
            ensure_vector("the controller's control", command.control, control.len())?;
            control.copy_from_slice(command.control);
            simulator.step(knot, state, control, next)?;
            displace(next, disturbance.push(knot, moved.len())?);
            displace(next, layout.process_error(knot, noise));
            space.difference(start, next, &mut moved);
            run.diverged_at = (!(0.0..=furthest).contains(&max_abs(&moved))).then_some(knot);
        }
        if run.diverged_at.is_some() {
            next.copy_from_slice(state);
        }
    }
    Ok(run)
}
