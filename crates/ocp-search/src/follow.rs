//! From timed states to a plan that obeys the dynamics.

use ocp_core::validate::{ensure_positive, ensure_state};
use ocp_core::{Budget, Cost, Expansion, Knot, Objective, Plan, Problem, Result, Scratch, Solver, Trajectory, Window};

use crate::Axis;

/// The first iteration closes most gaps, and the next mend what that breaks.
const ITERATIONS: usize = 3;

/// A guess that stays near some states along the given axes, one state for each knot.
///
/// `firmness` weighs both its distance from the states and the problem's constraints, and stays the guess's penalty. Too
/// little lets a solver cut through a thin obstacle, and too much slows it. Some 30 times the cost of a plan suits an arm.
pub fn follow(
    problem: &Problem,
    states: &[Vec<f64>],
    axes: &[Axis],
    firmness: f64,
    solver: &mut dyn Solver,
) -> Result<Plan> {
    ensure_positive("the firmness", firmness)?;
    axes.iter().try_for_each(|axis| axis.validate(problem.space().dim()))?;
    states.iter().try_for_each(|state| ensure_state("a state to follow", state, problem.space()))?;
    let controls: Vec<_> = states.iter().take(problem.horizon()).map(|state| problem.rest_control(state)).collect();
    let mut plan = Plan::from_trajectory(problem, Trajectory::new(states, &controls)?)?;
    plan.multipliers.penalty = firmness;
    let tracking = TrackingCost { states, axes, weight: firmness };
    let window = Window::new(problem, 0, problem.horizon(), problem.initial_state(), Objective::Track(&tracking))?;
    solver.refine(&window, &mut plan, Budget::iterations(ITERATIONS))?;
    // The multipliers were for that cost, and would mislead.
    let mut guess = Plan::from_trajectory(problem, plan.trajectory)?;
    guess.multipliers.penalty = firmness;
    Ok(guess)
}

/// `1/2 · weight · distance²` from each knot's state, along the axes.
struct TrackingCost<'a> {
    states: &'a [Vec<f64>],
    axes: &'a [Axis],
    weight: f64,
}

impl TrackingCost<'_> {
    fn offset(&self, at: &Knot<'_>, axis: &Axis) -> f64 {
        at.state[axis.index] - self.states[at.index][axis.index]
    }
}

impl Cost for TrackingCost<'_> {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, _: &mut Scratch) -> f64 {
        0.5 * self.weight * self.axes.iter().map(|axis| self.offset(at, axis).powi(2)).sum::<f64>()
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        scratch.with_buffer(at.state.len() + at.space.tangent_dim(), |buffer, _| {
            let (along, row) = buffer.split_at_mut(at.state.len());
            for axis in self.axes {
                along[axis.index] = 1.0;
                at.space.project(at.state, along, row);
                along[axis.index] = 0.0;
                sum.add_row(row, self.weight * self.offset(at, axis), self.weight);
            }
        });
    }
}
