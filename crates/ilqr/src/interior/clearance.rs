//! Clearances, whose rows come and go with the pairs that are near.
//!
//! A slack for each pair would have to be made and dropped in mid-solve. So they are terms of the objective, in an augmented
//! Lagrangian, whose multipliers step whenever a barrier problem is solved.

use ocp_core::{Multipliers, Scratch, Trajectory, Window};

use super::layout::control_at;
use crate::lagrangian;

/// The first penalty, for each square metre, over the unit of the cost.
const FIRST_PENALTY: f64 = 1e3;
const GROWTH: f64 = 10.0;
/// The share of the residual that a step of the multipliers may leave, and not raise the penalty.
const FAST_PROGRESS: f64 = 0.25;
/// A clearance that still fails when the penalty has grown this much is infeasible.
const MOST_GROWTH: f64 = 1e8;

#[derive(Clone, Debug, Default)]
pub(super) struct Clearances {
    /// The plan's, with the penalty. The objective reads those of clearances and of any linear terminal term.
    pub multipliers: Multipliers,
    /// By how much each row may be broken, as for [`Ilqr`](crate::Ilqr).
    pub allowance: Option<Multipliers>,
    before: Multipliers,
    pub are_present: bool,
    last_residual: f64,
    growth: f64,
}

impl Clearances {
    pub fn start(&mut self, window: &Window<'_>, given: &Multipliers) {
        self.multipliers.copy_from(given);
        self.before.copy_from(given);
        self.are_present = window.problem().avoidances().iter().any(|avoidance| avoidance.rows.is_some());
        (self.last_residual, self.growth) = (f64::INFINITY, 1.0);
    }

    /// Gives a guess that has no penalty the first, for a cost of this size.
    pub fn stiffen(&mut self, cost: f64) {
        if self.multipliers.penalty == 0.0 {
            self.multipliers.penalty = FIRST_PENALTY * cost;
        }
        self.allow();
    }

    /// Steps the multipliers, and returns how far the path was from meeting the clearances, in metres.
    pub fn update(&mut self, window: &Window<'_>, path: &Trajectory, tolerance: f64, scratch: &mut Scratch) -> f64 {
        if !self.are_present {
            return 0.0;
        }
        self.before.copy_from(&self.multipliers);
        for knot in 0..=window.horizon() {
            let at = window.knot(knot, path.state(knot), control_at(path, knot));
            lagrangian::update_clearances(window, &at, &mut self.multipliers, scratch);
        }
        let penalty = self.multipliers.penalty;
        self.before.add_scaled(-1.0, &self.multipliers);
        if let Some(allowance) = &self.allowance {
            self.before.add_scaled(penalty, allowance);
        }
        let residual = (0..=window.horizon()).map(|knot| self.before.largest(knot)).fold(0.0, f64::max) / penalty;
        if residual > tolerance.max(FAST_PROGRESS * self.last_residual) {
            self.multipliers.penalty *= GROWTH;
            self.growth *= GROWTH;
        }
        self.last_residual = residual;
        self.allow();
        residual
    }

    fn allow(&mut self) {
        if let Some(allowance) = &self.allowance {
            self.multipliers.add_scaled(-self.multipliers.penalty, allowance);
        }
    }

    pub fn has_given_up(&self) -> bool {
        self.growth > MOST_GROWTH
    }
}
