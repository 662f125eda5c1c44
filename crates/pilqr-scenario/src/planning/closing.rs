//! Draws a tip the last millimetres onto its goal, where effort and posture would hold it back.

use ilqr::Ilqr;
use ocp_core::{Budget, Cost, Expansion, Knot, Objective, Plan, ResidualCost, Scratch, Solver, Window};
use ocp_linalg::{add_scaled, norm};

use crate::tables::tips::Aim;
use crate::{Result, Scenario};

/// A plan that misses by more has been stopped by something else, in metres or radians.
const FURTHEST: f64 = 0.1;
const ROUNDS: usize = 10;
/// The share of the miss that a round may leave: one that leaves more than the first doubles the next pull, and more than
/// the second shows that the goal cannot be met.
const SLOW: f64 = 0.5;
const STUCK: f64 = 0.97;
/// How many times its own weight holds a guess to the goal.
const FIRMER: f64 = 100.0;

/// The sum of each tip's cost.
struct AllTips(Vec<ResidualCost>);

impl Cost for AllTips {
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

impl Scenario {
    /// The tips' errors at a plan's end, in the order of the pulls' rows.
    fn tip_errors(&self, plan: &Plan) -> Result<Vec<f64>> {
        let mut errors = Vec::new();
        for (residual, wanted) in Aim::all(&self.robot, self.goal())?.iter().filter_map(Aim::pull) {
            let mut value = [0.0; 6];
            self.evaluate(&*residual, plan.trajectory.final_state(), &mut value);
            errors.extend(wanted.iter().zip(value).map(|(wanted, value)| wanted.map_or(0.0, |wanted| value - wanted)));
        }
        Ok(errors)
    }

    /// A plan that ends close to the goal, from a converged one that does not. None if that cannot be had. `solve` goes on
    /// from a plan, and gives None if it does not converge.
    pub(super) fn close_in(
        &self,
        plan: &Plan,
        mut solve: impl FnMut(Plan) -> Result<Option<Plan>>,
    ) -> Result<Option<Plan>> {
        let (rows, mut errors) = (self.problem().pull_rows(), self.tip_errors(plan)?);
        if rows.is_empty() || !plan.converged() || self.is_close(plan) || norm(&errors) > FURTHEST {
            return Ok(None);
        }
        let (mut plan, mut stiffness) = (plan.clone(), self.robot.defaults.arrival_weight);
        for _ in 0..ROUNDS {
            let (last, iterations) = (plan.horizon(), plan.outcome.iterations);
            // This moves the goal's own pull over to the multipliers, as the method of multipliers does.
            add_scaled(&mut plan.multipliers.at_mut(last)[rows.clone()], stiffness, &errors);
            let Some(mut closer) = solve(plan)? else { break };
            closer.outcome.iterations += iterations;
            if self.is_close(&closer) {
                return Ok(Some(closer));
            }
            let left = self.tip_errors(&closer)?;
            match norm(&left) / norm(&errors) {
                share if share > STUCK => break,
                share if share > SLOW => stiffness *= 2.0,
                _ => {}
            }
            (plan, errors) = (closer, left);
        }
        Ok(None)
    }

    /// Improves a guess that ends on the goal, and gives it the pull that keeps it there. By itself it could slide to a
    /// cheaper posture that ends near the goal, behind a joint limit or a singularity, from where no pull brings it back.
    pub(super) fn hold_to_goal(&self, mut guess: Plan, solver: &mut Ilqr) -> Result<Option<Plan>> {
        let (problem, weight) = (self.problem(), FIRMER * self.robot.defaults.arrival_weight);
        let aims = Aim::all(&self.robot, self.goal())?;
        let firm = AllTips(aims.iter().filter_map(|aim| aim.cost(&[weight; 3], &[weight; 3])).collect());
        let window = Window::new(problem, 0, problem.horizon(), problem.initial_state(), Objective::WithTail(&firm))?;
        match solver.refine(&window, &mut guess, Budget::iterations(self.settings.solver.max_iterations)) {
            Err(failure @ ocp_core::Error::Model { .. }) => return Err(failure.into()),
            Ok(()) if guess.converged() && self.is_close(&guess) => {}
            _ => return Ok(None),
        }
        let errors = self.tip_errors(&guess)?;
        add_scaled(&mut guess.multipliers.at_mut(problem.horizon())[problem.pull_rows()], weight, &errors);
        Ok(Some(guess))
    }
}
