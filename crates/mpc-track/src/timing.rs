//! The grid on which a tracker runs, where that is not its problem's.

use ilqr::Optimizer;
use ocp_core::{Plan, Problem, Result};

use crate::Options;
use crate::plant::Plant;

/// How a tracker's ticks differ from the steps of the problem that it was given: under a free duration, or at its own `tick`.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    plan_step: f64,
    plan_steps: usize,
    tick: f64,
    ticks: usize,
}

impl Timing {
    /// The problem and the plan as a tracker runs them, with `options` made to suit. None if that is as they are.
    pub fn of(problem: &Problem, plan: &Plan, options: &mut Options) -> Result<Option<(Self, Problem, Plan)>> {
        let tick = options.tick.take();
        if problem.free_duration().is_none() && tick.is_none_or(|tick| tick == problem.time_step()) {
            return Ok(None);
        }
        let plan_step = if problem.free_duration().is_some() { plan.time_step } else { problem.time_step() };
        // The knots that a caller gives are the problem's, whose horizon may only stand for the plan's.
        let plan_steps = problem.horizon();
        let (problem, ticked) = match tick {
            Some(tick) => Optimizer::default().at_tick(problem, plan, tick)?,
            None => (problem.fixed_for(plan)?, plan.clone()),
        };
        let timing = Self { plan_step, plan_steps, tick: problem.time_step(), ticks: problem.horizon() };
        options.goal_frame.iter_mut().for_each(|frame| frame.fixed_until = timing.tick_of(frame.fixed_until));
        Ok(Some((timing, problem, ticked)))
    }

    /// The tick that is as far along as a knot of the plan.
    pub fn tick_of(&self, knot: usize) -> usize {
        (knot as f64 * self.ticks as f64 / self.plan_steps as f64).round() as usize
    }

    /// A plant on the grid of the ticks. Its process noise has the same spread over any time.
    pub fn plant(&self, plant: &Plant) -> Result<Plant> {
        let (mut plant, factor) = (plant.retimed(self.tick)?, (self.tick / self.plan_step).sqrt());
        plant.uncertainty.process.iter_mut().for_each(|std_dev| *std_dev *= factor);
        Ok(plant)
    }

    /// A world for the plan's knots, on the grid of the ticks. One that is on it already stays as it is. `tracked` is
    /// the tracker's own problem.
    pub fn retime(&self, world: &Problem, tracked: &Problem) -> Result<Problem> {
        let is_on_the_grid = world.free_duration().is_none() && world.time_step() == self.tick;
        if is_on_the_grid || world.horizon() != self.plan_steps {
            return Ok(world.clone());
        }
        if world.has_open_horizon() {
            return tracked.with_obstacles(world.obstacles())?.restarted(world.start_tick(), world.initial_state());
        }
        let world = world.with_time_step(self.plan_step)?;
        if self.tick == self.plan_step { Ok(world) } else { world.resampled(self.tick, self.ticks) }
    }
}
