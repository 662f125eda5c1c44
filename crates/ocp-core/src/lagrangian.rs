//! The augmented Lagrangian of a window's constraints.
//!
//! A row with value `c`, multiplier `λ` and penalty `ρ` adds `ρ/2 · excess(c + λ/ρ)²` to the cost. One signed
//! multiplier serves equalities and both sides of an inequality.

use crate::residual::with_jacobian;
use crate::storage::Blocks;
use crate::{Constraint, Expansion, Knot, Scratch, Trajectory, Violation, Window};

/// One multiplier for each constraint row at each knot, and the penalty of the augmented Lagrangian.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Multipliers {
    pub(crate) values: Blocks,
    /// The weight on a violation. Zero leaves the constraints out of the model, and lets a solver choose its own.
    pub penalty: f64,
}

impl Multipliers {
    /// The multipliers at a knot, in the order in which the constraints were added, the robot's own last. One is
    /// positive at an upper bound, negative at a lower bound, and zero where its row is slack.
    ///
    /// Panics past the horizon.
    #[inline]
    pub fn at(&self, knot: usize) -> &[f64] {
        self.values.vector(knot)
    }

    /// Becomes a copy of `source`. It allocates only if it has never been that large.
    pub fn copy_from(&mut self, source: &Self) {
        let knots = source.values.count();
        self.values.reshape(knots, source.values.shape().0, 1);
        self.values.copy_from(0, &source.values, 0, knots);
        self.penalty = source.penalty;
    }

    /// As [`at`](Self::at), to write.
    pub fn at_mut(&mut self, knot: usize) -> &mut [f64] {
        self.values.vector_mut(knot)
    }
}

impl Window<'_> {
    /// Evaluates each constraint at a knot. `visit` gets the constraint, its first multiplier's index and its value.
    #[inline]
    fn each_constraint(
        &self,
        k: usize,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(&Constraint, usize, &mut [f64], &mut Scratch),
    ) {
        for (first_row, constraint) in self.problem().constraints_at(at.index) {
            // Nothing can move the first state, so only the control's constraints are enforced there.
            if if constraint.residual.uses_control() { at.control.is_empty() } else { k == 0 } {
                continue;
            }
            scratch.with_buffer(constraint.row_names.len(), |value, scratch| {
                constraint.residual.evaluate(at, value, scratch);
                visit(constraint, first_row, value, scratch);
            });
        }
    }

    /// What the constraints add to the cost at position `k`. `control` is empty at the last knot.
    #[inline]
    pub fn penalty(&self, k: usize, state: &[f64], control: &[f64], by: &Multipliers, scratch: &mut Scratch) -> f64 {
        let applies = by.penalty > 0.0 && self.problem().constraint_rows() > 0;
        if applies { self.sum_penalty(k, state, control, by, scratch) } else { 0.0 }
    }

    fn sum_penalty(&self, k: usize, state: &[f64], control: &[f64], by: &Multipliers, scratch: &mut Scratch) -> f64 {
        let mut total = 0.0;
        self.each_constraint(k, &self.knot(k, state, control), scratch, |constraint, first, value, _| {
            shifted_excess(constraint, &by.at(k)[first..], by.penalty, value);
            total += crate::dense::dot(value, value);
        });
        0.5 * by.penalty * total
    }

    pub(crate) fn expand_penalty(
        &self,
        k: usize,
        at: &Knot<'_>,
        by: &Multipliers,
        sum: &mut Expansion<'_>,
        scratch: &mut Scratch,
    ) {
        self.each_constraint(k, at, scratch, |constraint, first, excess, scratch| {
            shifted_excess(constraint, &by.at(k)[first..], by.penalty, excess);
            let (lower, upper) = (constraint.bounds.lower(), constraint.bounds.upper());
            let is_active = |row: &usize| excess[*row] != 0.0 || lower[*row] == upper[*row];
            if (0..excess.len()).any(|row| is_active(&row)) {
                let columns = sum.gradient.len();
                with_jacobian(&*constraint.residual, at, scratch, |rows| {
                    for row in (0..excess.len()).filter(is_active) {
                        sum.add_row(&rows[row * columns..][..columns], by.penalty * excess[row], by.penalty);
                    }
                });
            }
        });
    }

    /// Takes the multipliers' step, and returns how far the trajectory is from meeting the constraints that it can
    /// move: the largest violation, or the largest slack of a row that still has a multiplier.
    pub fn update_multipliers(&self, trajectory: &Trajectory, into: &mut Multipliers, scratch: &mut Scratch) -> f64 {
        let (penalty, mut largest) = (into.penalty, 0.0f64);
        if penalty == 0.0 {
            return largest;
        }
        for k in 0..=self.horizon() {
            self.each_constraint(k, &self.knot_of(trajectory, k), scratch, |constraint, first, excess, _| {
                let multipliers = &mut into.at_mut(k)[first..];
                shifted_excess(constraint, multipliers, penalty, excess);
                for (multiplier, excess) in multipliers.iter_mut().zip(excess) {
                    largest = largest.max((*excess - *multiplier / penalty).abs());
                    *multiplier = penalty * *excess;
                }
            });
        }
        largest
    }

    /// The trajectory's largest violation of a constraint, its first state included. None if it meets them all.
    pub fn worst_violation(&self, trajectory: &Trajectory, scratch: &mut Scratch) -> Option<Violation> {
        let mut worst: Option<Violation> = None;
        for k in (0..=self.horizon()).take_while(|_| self.problem().constraint_rows() > 0) {
            // Any position but the first enforces every constraint.
            self.each_constraint(1, &self.knot_of(trajectory, k), scratch, |constraint, _, value, _| {
                for (row, &value) in value.iter().enumerate() {
                    let amount =
                        if value.is_nan() { f64::INFINITY } else { constraint.bounds.excess(row, value).abs() };
                    if amount > worst.as_ref().map_or(0.0, |worst| worst.amount) {
                        worst = Some(Violation::new(constraint.row_names[row].clone(), self.first_knot() + k, amount));
                    }
                }
            });
        }
        worst
    }
}

/// Replaces each value `c` by `excess(c + λ/ρ)`.
#[inline]
fn shifted_excess(constraint: &Constraint, multipliers: &[f64], penalty: f64, values: &mut [f64]) {
    let scale = penalty.recip();
    for (row, (value, multiplier)) in values.iter_mut().zip(multipliers).enumerate() {
        *value = constraint.bounds.excess(row, *value + multiplier * scale);
    }
}
