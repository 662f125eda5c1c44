//! The short problem of a tick.

use std::time::Duration;

use ocp_core::{Budget, Error, Objective, Plan, Result, Solver, Stop, Window};

use super::Tracker;
use crate::model::Model;

impl<S: Solver> Tracker<S> {
    /// Lets the solver take its memory for each kind of short problem: within the plan, across its end, and past it.
    pub(super) fn reserve_solver(&mut self) {
        let setup = self.known.setup.clone();
        if !setup.solves() {
            return;
        }
        let (end, offset) = (setup.problem.horizon(), vec![0.0; setup.problem.space().tangent_dim()]);
        for knot in [0, end - 1, end] {
            self.state.copy_from_slice(setup.long_plan.plan.trajectory.state(knot));
            let reserve = |solver: &mut S, window: &Window<'_>, draft: &mut Plan| {
                solver.reserve(window, draft);
                if setup.options.adapt {
                    solver.reserve(&window.with_offset(&offset)?, draft);
                }
                Ok(())
            };
            self.with_short_problem(knot, reserve).ok();
        }
    }

    /// Whether the short solve gave a solution to use. The only error is a model's own.
    pub(super) fn solve(&mut self, knot: usize, deadline: Option<Duration>) -> Result<bool> {
        let setup = self.known.setup.clone();
        let mut budget = Budget::iterations(setup.options.max_iterations);
        if let Some(deadline) = deadline {
            budget = budget.until(&*setup.options.clock, deadline.saturating_sub(self.closing_time));
        }
        if self.known.cycles.as_mut().is_some_and(|cycles| cycles.has_left(setup.steps(knot).0)) {
            self.policy.forget();
        }
        let refine = |solver: &mut S, window: &Window<'_>, draft: &mut Plan| {
            solver.refine(window, draft, budget)?;
            draft.validate(window.problem(), window.horizon())
        };
        let solved = match self.with_short_problem(knot, refine) {
            Ok(()) => self.policy.draft.outcome.stop != Stop::Stalled,
            Err(failure @ Error::Model { .. }) => return Err(failure),
            Err(_) => false,
        };
        if solved {
            self.policy.adopt(knot);
        } else if self.known.cycles.is_some() {
            // An old solution knows nothing of later steering, and would fail each next solve too.
            self.policy.forget();
        }
        Ok(solved)
    }

    /// Hands `work` the short problem at a knot, with its warm start.
    fn with_short_problem(
        &mut self,
        knot: usize,
        work: impl FnOnce(&mut S, &Window<'_>, &mut Plan) -> Result<()>,
    ) -> Result<()> {
        let (setup, long_plan) = (&*self.known.setup, self.known.long_plan(&self.refresher));
        let model = self.observer.adapted(&self.known.model());
        let ((within, past), state) = (setup.steps(knot), &self.state);
        let is_emergency = self.supervisor.emergency().is_some();
        let (holding, advantage, tracking, tail, bend);
        let window = if let Some(emergency) = self.supervisor.emergency() {
            emergency.see(model.obstacles)?;
            holding = self.hold.cost_about(&emergency.rest);
            Model { obstacles: &emergency.obstacles, ..model }.window(
                knot,
                setup.short(),
                state,
                Objective::Hold(&holding),
            )?
        } else if within == 0 {
            holding = self.hold.cost();
            model.window(knot, setup.short(), state, Objective::Hold(&holding))?
        } else {
            let objective = match (&setup.reference, &long_plan.tail) {
                (Some(reference), _) => {
                    let from = (setup.problem.space(), &self.task_state[..]);
                    tracking =
                        reference.aim(&long_plan.plan.trajectory, (knot, within), from, &mut self.conditional_room);
                    Objective::Track(&tracking)
                }
                (_, Some(value)) if knot + within < long_plan.plan.horizon() => {
                    tail = value.at(&long_plan.plan, knot + within);
                    Objective::WithTail(&tail)
                }
                _ => Objective::Own,
            };
            advantage = self.hold.advantage();
            bend = self.hold.bend();
            let window = model.window(knot, within, state, objective)?.with_bend(bend.as_ref());
            if past > 0 { window.extended(past, &advantage)? } else { window }
        };
        let window = window.with_control_bounds(self.observer.bounds(&setup.problem))?;
        let standing = self.known.standing(&self.refresher, &self.hold);
        self.policy.warm_start(setup, standing, (knot, window.horizon()), is_emergency);
        work(&mut self.solver, &window, &mut self.policy.draft)
    }
}
