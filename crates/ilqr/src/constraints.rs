//! The outer loop of the augmented Lagrangian: when to move the multipliers, and when to give up.

use ocp_core::{Multipliers, Plan, Scratch, Window};

use crate::Options;

const PENALTY_GROWTH: f64 = 10.0;
/// The penalty rises at every update until it is this firm, and after that only when progress is slow.
const FIRM_PENALTY: f64 = 1e4;
/// The share of the residual that an update may leave and still count as fast.
const FAST_PROGRESS: f64 = 0.25;
/// The share that it may leave and still count as progress at all.
const ANY_PROGRESS: f64 = 0.9;
/// Updates without progress, at the largest penalty, that show a problem to be infeasible.
const MOST_FUTILE_UPDATES: usize = 3;
/// A subproblem gets no more iterations than this.
const MOST_ITERATIONS: usize = 25;

#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    proposal: Multipliers,
    last_residual: f64,
    iterations: usize,
    futile_updates: usize,
}

impl Schedule {
    pub fn restart(&mut self, plan: &Plan) {
        self.proposal.copy_from(&plan.multipliers);
        (self.last_residual, self.iterations, self.futile_updates) = (f64::INFINITY, 0, 0);
    }

    /// How far the plan is from meeting its constraints, with complementary multipliers.
    pub fn residual(&mut self, window: &Window<'_>, plan: &Plan, scratch: &mut Scratch) -> f64 {
        self.proposal.copy_from(&plan.multipliers);
        window.update_multipliers(&plan.trajectory, &mut self.proposal, scratch)
    }

    /// Moves the multipliers if the subproblem is solved well enough, and says whether it did. `unsolved` is the decrease
    /// that the subproblem still promised.
    pub fn update(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        unsolved: f64,
        options: &Options,
        scratch: &mut Scratch,
    ) -> bool {
        self.iterations += 1;
        let (residual, penalty) = (self.residual(window, plan, scratch), plan.multipliers.penalty);
        // Stopping `unsolved` short of the minimum moves a constraint by up to `sqrt(2 · unsolved / penalty)`.
        let accurate = unsolved <= 0.5 * penalty * residual * residual;
        if residual <= options.constraint_tolerance || !(accurate || self.iterations >= MOST_ITERATIONS) {
            return false;
        }
        std::mem::swap(&mut plan.multipliers, &mut self.proposal);
        if penalty < FIRM_PENALTY || residual > FAST_PROGRESS * self.last_residual {
            plan.multipliers.penalty = (penalty * PENALTY_GROWTH).min(options.max_penalty).max(penalty);
        }
        let futile = penalty >= options.max_penalty && residual > ANY_PROGRESS * self.last_residual;
        self.futile_updates = if futile { self.futile_updates + 1 } else { 0 };
        (self.last_residual, self.iterations) = (residual, 0);
        true
    }

    pub fn has_given_up(&self) -> bool {
        self.futile_updates >= MOST_FUTILE_UPDATES
    }
}
