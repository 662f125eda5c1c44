//! Moves a link the last millimetres onto a soft goal, from which effort and posture hold it back.
//!
//! This is the method of multipliers (Hestenes, 1969), with the goal's own cost as the penalty. The multipliers are the
//! problem's linear terminal term, which leaves the cost's curvature, and so the distribution, as it is.

use ilqr::Ilqr;
use ocp_core::{Budget, Cost, Error, Expansion, Knot, Objective, Plan, ResidualCost, Scratch, Solver, Window};
use ocp_linalg::{add_scaled, norm};

use crate::check::is_well_within;
use crate::failure::Result;
use crate::task::Task;

/// A plan that misses by more has been stopped by something else, in metres or radians.
const FURTHEST: f64 = 0.1;
const ROUNDS: usize = 10;
/// The share of the miss that a round may leave: one that leaves more than the first doubles the next step, and more than
/// the second shows that the goal cannot be met.
const SLOW: f64 = 0.5;
const STUCK: f64 = 0.97;
/// How many times its own weight holds a guess to the goal.
const STIFFENING: f64 = 100.0;

/// The weight of the goal's links, if the problem has a linear terminal term for them.
pub(crate) fn link_weight(task: &Task<'_>) -> Option<f64> {
    let rows: usize = task.goal().links.iter().map(|link| link.wanted.len()).sum();
    task.options.link_weight.filter(|_| rows > 0 && rows == task.problem.linear_term_rows().len())
}

/// In the order of the term's rows.
fn errors(task: &Task<'_>, plan: &Plan) -> Result<Vec<f64>> {
    Ok(task.link_errors(plan.trajectory.final_state())?.concat())
}

fn step_multipliers(task: &Task<'_>, plan: &mut Plan, weight: f64, errors: &[f64]) {
    let multipliers = plan.multipliers.at_mut(task.problem.horizon());
    add_scaled(&mut multipliers[task.problem.linear_term_rows()], weight, errors);
}

/// A plan that ends well within the goal's tolerance, from a converged one that does not. None if that cannot be had.
/// `solve` goes on from a plan.
pub(crate) fn onto_goal(
    task: &Task<'_>,
    plan: &Plan,
    mut solve: impl FnMut(Plan) -> Result<Option<Plan>>,
) -> Result<Option<Plan>> {
    let Some(mut weight) = link_weight(task).filter(|_| plan.converged()) else { return Ok(None) };
    let mut missed = errors(task, plan)?;
    if is_well_within(task, plan.trajectory.final_state())? || norm(&missed) > FURTHEST {
        return Ok(None);
    }
    let mut plan = plan.clone();
    for _ in 0..ROUNDS {
        let iterations = plan.outcome.iterations;
        step_multipliers(task, &mut plan, weight, &missed);
        let Some(mut closer) = solve(plan)?.filter(Plan::converged) else { break };
        closer.outcome.iterations += iterations;
        if is_well_within(task, closer.trajectory.final_state())? {
            return Ok(Some(closer));
        }
        let left = errors(task, &closer)?;
        match norm(&left) / norm(&missed) {
            share if share > STUCK => break,
            share if share > SLOW => weight *= 2.0,
            _ => {}
        }
        (plan, missed) = (closer, left);
    }
    Ok(None)
}

/// Improves a guess that ends on the goal, and gives it the multipliers that keep it there. By itself it could slide to a
/// cheaper posture that ends near the goal, behind a joint limit or a singularity, from where nothing brings it back.
pub(crate) fn held_on_goal(task: &Task<'_>, mut guess: Plan, solver: &mut Ilqr) -> Result<Option<Plan>> {
    let (problem, Some(weight)) = (task.problem, link_weight(task)) else { return Ok(None) };
    if !is_well_within(task, guess.trajectory.final_state())? {
        return Ok(None);
    }
    let stiff = Sum(task.goal().links.iter().map(|link| link.cost(STIFFENING * weight)).collect());
    let window = Window::new(problem, 0, problem.horizon(), problem.initial_state(), Objective::WithTail(&stiff))?;
    match solver.refine(&window, &mut guess, Budget::iterations(task.options.solver.max_iterations)) {
        Err(failure @ Error::Model { .. }) => return Err(failure.into()),
        Ok(()) if guess.converged() && is_well_within(task, guess.trajectory.final_state())? => {}
        _ => return Ok(None),
    }
    let missed = errors(task, &guess)?;
    step_multipliers(task, &mut guess, STIFFENING * weight, &missed);
    Ok(Some(guess))
}

struct Sum(Vec<ResidualCost>);

impl Cost for Sum {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        self.0.iter().map(|cost| cost.value(at, scratch)).sum()
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.0.iter().for_each(|cost| cost.expand(at, sum, scratch));
    }
}
