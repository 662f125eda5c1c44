//! The outer loop of the augmented Lagrangian: when to move the multipliers, and when to give up.

use ocp_core::{Multipliers, Plan, Scratch, Trajectory, Window};

use crate::Options;
use crate::lagrangian::update_multipliers;
use crate::rollout::with_known_steps;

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
    /// By how much each row may be broken, since the start leaves no choice. To loosen a bound by `a` is to lower its
    /// multiplier by `penalty · a`, so the plan's multipliers carry this, and the problem stays as it is.
    pub allowance: Option<Multipliers>,
    change: Multipliers,
    /// Only a whole solve keeps one.
    pub keeps_best: bool,
    pub best: Option<Feasible>,
    /// Memory for it.
    spare: Trajectory,
}

/// An iterate that meets every constraint.
#[derive(Clone, Debug)]
pub(crate) struct Feasible {
    pub trajectory: Trajectory,
    pub cost: f64,
}

impl Schedule {
    pub fn restart(&mut self, plan: &Plan) {
        self.proposal.copy_from(&plan.multipliers);
        if self.keeps_best && !plan.multipliers.at(0).is_empty() {
            self.spare.copy_from(&plan.trajectory);
        }
        (self.last_residual, self.iterations, self.futile_updates) = (f64::INFINITY, 0, 0);
    }

    /// How far the plan is from meeting its constraints, with complementary multipliers.
    pub fn residual(&mut self, window: &Window<'_>, plan: &Plan, scratch: &mut Scratch) -> f64 {
        self.proposal.copy_from(&plan.multipliers);
        let residual =
            update_multipliers(&with_known_steps(window, plan), &plan.trajectory, &mut self.proposal, scratch);
        let Some(allowance) = &self.allowance else { return residual };
        let change = &mut self.change;
        change.copy_from(&self.proposal);
        change.add_scaled(-1.0, &plan.multipliers);
        change.add_scaled(-plan.multipliers.penalty, allowance);
        (0..=plan.horizon()).map(|knot| change.largest(knot)).fold(0.0, f64::max) / plan.multipliers.penalty
    }

    /// Keeps the plan's trajectory if it is the cheapest so far that meets every constraint.
    pub fn note(&mut self, window: &Window<'_>, plan: &Plan, cost: f64, tolerance: f64, scratch: &mut Scratch) {
        let is_cheaper = self.keeps_best && self.best.as_ref().is_none_or(|best| cost < best.cost);
        if is_cheaper
            && with_known_steps(window, plan)
                .worst_violation(&plan.trajectory, scratch)
                .is_none_or(|worst| worst.amount <= tolerance)
        {
            let best = self.best.get_or_insert_with(|| Feasible { trajectory: std::mem::take(&mut self.spare), cost });
            best.trajectory.copy_from(&plan.trajectory);
            best.cost = cost;
        }
    }

    /// Whether the last [`residual`](Self::residual) would raise a multiplier, which shows a broken row at no cost.
    fn shows_violation(&self, plan: &Plan, tolerance: f64) -> bool {
        let slack = 2.0 * tolerance * plan.multipliers.penalty;
        (0..=plan.horizon()).any(|knot| self.proposal.largest(knot) > plan.multipliers.largest(knot) + slack)
    }

    /// Moves the multipliers if the subproblem is solved well enough, and says whether it did. `unsolved` is the decrease
    /// that the subproblem still promised.
    pub fn update(
        &mut self,
        window: &Window<'_>,
        plan: &mut Plan,
        cost: f64,
        unsolved: f64,
        options: &Options,
        scratch: &mut Scratch,
    ) -> bool {
        self.iterations += 1;
        let (residual, penalty) = (self.residual(window, plan, scratch), plan.multipliers.penalty);
        if self.keeps_best && !self.shows_violation(plan, options.constraint_tolerance) {
            self.note(window, plan, cost, options.constraint_tolerance, scratch);
        }
        // Stopping `unsolved` short of the minimum moves a constraint by up to `sqrt(2 · unsolved / penalty)`.
        let accurate = unsolved <= 0.5 * penalty * residual * residual;
        if residual <= options.constraint_tolerance || !(accurate || self.iterations >= MOST_ITERATIONS) {
            return false;
        }
        std::mem::swap(&mut plan.multipliers, &mut self.proposal);
        let unit = window.problem().cost_unit().unwrap_or(1.0);
        let [_, max_penalty] = options.penalties(unit);
        // Rounding must not decide whether a penalty has reached a mark.
        let is_below = |mark: f64| penalty < 0.999 * mark;
        if is_below(FIRM_PENALTY * unit) || residual > FAST_PROGRESS * self.last_residual {
            plan.multipliers.penalty = (penalty * PENALTY_GROWTH).min(max_penalty).max(penalty);
        }
        if let Some(allowance) = &self.allowance {
            plan.multipliers.add_scaled(-plan.multipliers.penalty, allowance);
        }
        let futile = !is_below(max_penalty) && residual > ANY_PROGRESS * self.last_residual;
        self.futile_updates = if futile { self.futile_updates + 1 } else { 0 };
        (self.last_residual, self.iterations) = (residual, 0);
        true
    }

    pub fn has_given_up(&self) -> bool {
        self.futile_updates >= MOST_FUTILE_UPDATES
    }
}
