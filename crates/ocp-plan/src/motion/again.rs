//! A request that has been answered, answered again: near that motion, or for its other goals.

use std::ops::ControlFlow;

use ocp_core::{Plan, Problem, Result};

use super::arrivals::Arrival;
use super::attempt::Attempt;
use super::grid::Grid;
use super::stages::run;
use super::statement::Statement;
use super::straight::{Leg, Line};
use crate::spline::Spline;
use crate::{Cause, Log, failure, formulate};

impl Statement {
    /// The best motion near a guess, with its problem. None if it finds none. `grid` fixes the number of steps, and their least
    /// length.
    pub fn solve_from(&self, guess: &Plan, grid: Option<(usize, f64)>) -> Result<Option<(Problem, Plan)>> {
        let own_step = self.cell.dynamics.time_step();
        let asked = || self.request.duration.map(|duration| formulate::horizon(duration, own_step)).transpose();
        let solve = || {
            let (end, fixed) = (guess.trajectory.final_state(), grid.or(asked()?.map(|steps| (steps, own_step))));
            let leg = |line| Leg { line, postures: Vec::new() };
            let (retreat, approach) = (leg(Line::retreat(self, self.start())?), leg(Line::approach(self, end)?));
            let attempt = Attempt { statement: self, retreat: &retreat, number: 0, dilation: 0.0 };
            let spline = Spline::of(&guess.trajectory, guess.time_step);

            let (solver, mut iterations) = (&self.request.options.solver, 0);
            let mut goes_on = |_, _| {
                iterations += 1;
                solver.cancel.verdict().is_none() && iterations < solver.max_iterations
            };
            let solved = attempt.shorten_again(
                &self.arrival_at(end, approach)?,
                &spline,
                self.grid_of(guess)?,
                fixed,
                &mut goes_on,
            )?;
            let is_off_the_grid = self.keeps_step() && solved.spline.step != own_step;
            if solved.violation.is_some() || is_off_the_grid {
                return Ok(None);
            }
            let (problem, plan) = self.plan(&solved)?;
            Ok(problem.find_collision(&plan.trajectory)?.is_none().then_some((problem, plan)))
        };
        solve().map_err(Cause::into_error)
    }

    fn arrival_at(&self, end: &[f64], approach: Leg) -> failure::Result<Arrival> {
        let (aim, _) = self.nearest_aim(end)?;
        let stands = match &self.cell.shape {
            Some((body, margin)) => body.resting(&self.knot(end), *margin)?.is_some(),
            None => false,
        };
        let is_pinned = self.aims[aim].state.is_some() || approach.line.is_some() || stands;
        Ok(Arrival { aim, state: end.to_vec(), is_pinned, approach, least_time: 0.0 })
    }

    /// The steps that a motion takes for its retreat, its free part and its approach.
    pub(super) fn grid_of(&self, plan: &Plan) -> failure::Result<Grid> {
        let states = Vec::from_iter(plan.trajectory.states());
        let steps_on = |line: Option<Line>, states: &mut dyn Iterator<Item = &&[f64]>| {
            line.map_or(Ok(0), |line| line.steps_to_its_end(self, states.copied()))
        };
        let retreat = steps_on(Line::retreat(self, self.start())?, &mut states.iter())?;
        let approach = steps_on(Line::approach(self, plan.trajectory.final_state())?, &mut states.iter().rev())?;
        let approach = approach.min(plan.horizon() - retreat);
        Ok(Grid([retreat, plan.horizon() - retreat - approach, approach]))
    }

    /// Motions to the first few goals of the set that can be reached, beside the one at which a plan ends.
    pub fn to_other_goals(&self, plan: &Plan, count: usize) -> Result<Vec<(Problem, Plan)>> {
        let (own, _) = self.nearest_aim(plan.trajectory.final_state()).map_err(Cause::into_error)?;
        let mut found = Vec::new();
        for aim in (0..self.aims.len()).filter(|aim| *aim != own) {
            if found.len() == count {
                break;
            }
            let mut alone = Self { aims: vec![self.aims[aim].clone()], ..self.clone() };
            alone.request.options.best_effort = false;
            match run(&alone, Log::default(), &mut |_| ControlFlow::Continue(())) {
                Ok(planned) => found.push((planned.problem, planned.plan)),
                Err(failure) if matches!(*failure.cause, Cause::Problem(_)) => return Err(failure.cause.into_error()),
                Err(_) => {}
            }
        }
        Ok(found)
    }
}
