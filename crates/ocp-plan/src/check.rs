//! The last stage: what is wrong with a result, and which of two is better.

use ocp_core::{Approach, Plan, Stop, Violation};
use ocp_linalg::norm;

use crate::failure::Result;
use crate::task::Task;
use crate::{Cause, Fault, Guess};

/// A link that is within this share of its tolerance is not worth bettering.
const WELL_WITHIN: f64 = 0.4;

/// A plan, with all that is wrong with it.
pub(crate) struct Checked {
    pub plan: Plan,
    pub guess: Guess,
    /// The worst first.
    pub faults: Vec<Fault>,
    collision: Option<Approach>,
    violation: Option<Violation>,
    miss: Option<f64>,
}

impl Checked {
    pub fn new(task: &Task<'_>, plan: Plan, guess: &Guess) -> Result<Self> {
        let (outcome, end) = (&plan.outcome, plan.trajectory.final_state());
        // The solver ends with the same exact check, and calls no plan converged that fails it under hard avoidance.
        let is_known_clear = plan.converged() && task.is_hard_throughout();
        let collision = if is_known_clear { None } else { task.collision_of(&plan)? };
        // A converged plan breaks only what its start forces.
        let is_broken =
            |worst: &Violation| !plan.converged() && worst.amount > task.options.solver.constraint_tolerance;
        let violation = outcome.violation.clone().filter(is_broken);
        let miss = largest_miss(task, end)?;
        let findings = [
            (Fault::NotConverged, !plan.converged()),
            (Fault::BreaksDynamics, !plan.converged() && outcome.gap > 0.0),
            (Fault::BreaksConstraint, violation.is_some()),
            (Fault::Collides, collision.is_some()),
            (Fault::MissesGoal, miss.is_some()),
            (Fault::NearTolerance, !task.is_exact && miss.is_none() && !is_well_within(task, end)?),
        ];
        let faults = findings.into_iter().filter_map(|(fault, is_found)| is_found.then_some(fault)).collect();
        Ok(Self { plan, guess: guess.clone(), faults, collision, violation, miss })
    }

    /// The worst fault that only one of them has decides, or else the cost.
    pub fn is_better_than(&self, other: &Self) -> bool {
        (&self.faults, self.plan.outcome.cost) < (&other.faults, other.plan.outcome.cost)
    }

    pub fn is_acceptable(&self) -> bool {
        self.faults.iter().all(|fault| *fault == Fault::NearTolerance)
    }

    /// Why it is not acceptable, if it is not.
    pub fn objection(&self, task: &Task<'_>) -> Option<Cause> {
        if !self.plan.converged() {
            let (stop, violation) = (self.plan.outcome.stop, self.violation.clone());
            let remedy = match (stop, &violation) {
                (Stop::IterationLimit, None) => "raise `max_iterations`",
                (Stop::IterationLimit, _) if task.is_exact => {
                    "lengthen the `duration`, ease the limits, or raise `max_iterations`"
                }
                (Stop::IterationLimit, _) => "ease that constraint, lengthen the horizon, or raise `max_iterations`",
                _ if task.is_exact => "lengthen the `duration`, ease the limits, or move the goal",
                (_, Some(_)) => "ease that constraint, or lengthen the horizon",
                (_, None) => "no step lowers the cost; check the model's derivatives, or add a waypoint",
            };
            return Some(Cause::NotConverged {
                stop,
                violation,
                conflicts: self.plan.outcome.describe_conflicts(),
                remedy,
            });
        }
        let collision = self.collision.clone().map(|approach| Cause::Collides { approach: Box::new(approach) });
        collision.or(self.miss.map(|amount| Cause::MissesGoal { amount }))
    }
}

/// Among the parts and links of the goal that a last state misses by more than their tolerance.
fn largest_miss(task: &Task<'_>, state: &[f64]) -> Result<Option<f64>> {
    let goal = task.goal();
    let mut misses = goal.state_misses(state, task.problem.space());
    for error in task.link_errors(state)? {
        misses.extend(error.chunks(3).map(|offset_or_turn| (norm(offset_or_turn), goal.goal.tolerance)));
    }
    let is_missed = |(amount, tolerance): &(f64, f64)| amount > tolerance || amount.is_nan();
    Ok(misses.into_iter().filter(is_missed).map(|(amount, _)| amount).reduce(f64::max))
}

/// Whether a last state meets the goal, and the positions of its links with room to spare.
pub(crate) fn is_well_within(task: &Task<'_>, state: &[f64]) -> Result<bool> {
    let limit = WELL_WITHIN * task.goal().goal.tolerance;
    Ok(largest_miss(task, state)?.is_none() && task.link_errors(state)?.iter().all(|error| norm(&error[..3]) <= limit))
}
