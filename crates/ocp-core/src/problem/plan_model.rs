//! The linear-quadratic model that a plan's multipliers stand for, whichever solver made them.
//!
//! An active row adds its multiplier to the slope, and is as stiff as the plan's `penalty`. The distribution and the
//! trackers' cost-to-go are those of this model.

use crate::{ClearanceRows, ConstraintRows, Expansion, LqModel, Multipliers, Scratch, Trajectory, Window};

/// The furthest that `with_caution` reaches for a clearance, in metres.
const FURTHEST_BARRIER: f64 = 0.02;

impl Window<'_> {
    /// Writes the linear-quadratic model about a trajectory, with the constraints' terms and no gaps.
    pub fn linearize(&self, trajectory: &Trajectory, by: &Multipliers, model: &mut LqModel, scratch: &mut Scratch) {
        let is_constrained = by.penalty > 0.0 && self.problem().constraint_rows() > 0;
        self.linearize_with(trajectory, model, scratch, &mut |at, sum, scratch| {
            if is_constrained {
                self.clearances(at).for_each(|clearance| self.add_clearance(clearance, by, sum, scratch));
                self.expand_linear_term(at, by, sum, scratch);
                self.each_constraint(at, scratch, |rows, scratch| {
                    self.add_rows(&rows, by.at(at.position), by.penalty, sum, scratch)
                });
            }
        });
    }

    fn add_rows(
        &self,
        rows: &ConstraintRows<'_>,
        multipliers: &[f64],
        stiffness: f64,
        sum: &mut Expansion<'_>,
        scratch: &mut Scratch,
    ) {
        let (bounds, multipliers) = (rows.bounds(), &multipliers[rows.rows()]);
        let terms = |row: usize| {
            let (lower, upper) = (bounds.lower()[row], bounds.upper()[row]);
            let shifted = rows.values[row] + multipliers[row] * stiffness.recip();
            let room = if lower == upper { f64::NEG_INFINITY } else { (shifted - lower).min(upper - shifted) };
            self.slope_and_curvature(bounds.excess(row, shifted), room, stiffness)
        };
        if (0..multipliers.len()).any(|row| terms(row).is_some()) {
            rows.each_gradient(scratch, |row, gradient| {
                if let Some((slope, curvature)) = terms(row) {
                    sum.add_row(gradient, slope, curvature);
                }
            });
        }
    }

    fn add_clearance(
        &self,
        clearance: ClearanceRows<'_>,
        by: &Multipliers,
        sum: &mut Expansion<'_>,
        scratch: &mut Scratch,
    ) {
        let reach = (clearance.largest_multiplier(by) / by.penalty).max(self.barrier.1.min(FURTHEST_BARRIER));
        clearance.each_pair(reach, scratch, |mut pair, scratch| {
            let shifted = pair.value() + pair.multiplier(by) / by.penalty;
            let room = if pair.is_redundant() { f64::INFINITY } else { shifted };
            let excess = shifted.clamp(f64::NEG_INFINITY, 0.0);
            if let Some((slope, curvature)) = self.slope_and_curvature(excess, room, by.penalty) {
                sum.add_row(pair.gradient(scratch), slope, curvature);
            }
        });
    }

    /// None for a row that adds nothing. An equality has less than no `room`.
    fn slope_and_curvature(&self, excess: f64, room: f64, stiffness: f64) -> Option<(f64, f64)> {
        if excess != 0.0 || room < 0.0 {
            return Some((stiffness * excess, stiffness));
        }
        let (weight, reach) = self.barrier;
        (room < reach).then(|| (0.0, (weight / (room * room)).min(stiffness)))
    }
}
