//! The augmented Lagrangian of a window's constraints.
//!
//! A row with value `c`, multiplier `λ` and penalty `ρ` adds `ρ/2 · excess(c + λ/ρ)²` to the cost. One signed
//! multiplier serves equalities and both sides of an inequality.

use ocp_linalg::dot;

use crate::traits::with_jacobian;
use crate::{Constraint, Expansion, Knot, Multipliers, Scratch, Trajectory, Violation, Window};

/// Which of a knot's constraints to evaluate.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    All,
    /// Those that read the control.
    OfControl,
}

impl Scope {
    /// What a solver can still change at position `k`. Nothing can move the first state.
    fn movable_at(k: usize) -> Self {
        if k == 0 { Self::OfControl } else { Self::All }
    }

    fn includes(self, constraint: &Constraint, at: &Knot<'_>) -> bool {
        if constraint.residual.uses_control() { !at.control.is_empty() } else { self == Self::All }
    }
}

impl Window<'_> {
    /// Evaluates each constraint at a knot. `visit` gets the constraint, its first multiplier's index and its value.
    #[inline]
    fn each_constraint(
        &self,
        scope: Scope,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(&Constraint, usize, &mut [f64], &mut Scratch),
    ) {
        let mut evaluate_all = |at: &Knot<'_>, scratch: &mut Scratch| {
            for (first_row, constraint) in self.problem().constraints_at(at.index) {
                if scope.includes(constraint, at) {
                    scratch.with_buffer(constraint.row_names.len(), |value, scratch| {
                        constraint.evaluate(at, value, scratch);
                        visit(constraint, first_row, value, scratch);
                    });
                }
            }
        };
        let lacks_outputs = at.outputs.values().len() < self.output_dim;
        if lacks_outputs && self.problem().definition.stages[at.index].constraints_read_outputs {
            self.with_output_values(at, scratch, evaluate_all);
        } else {
            evaluate_all(at, scratch);
        }
    }

    #[inline]
    pub(super) fn is_constrained(&self, by: &Multipliers) -> bool {
        by.penalty > 0.0 && self.problem().constraint_rows() > 0
    }

    /// What the constraints add to the cost at position `k`. `control` is empty at the last knot.
    #[inline]
    pub fn penalty(&self, k: usize, state: &[f64], control: &[f64], by: &Multipliers, scratch: &mut Scratch) -> f64 {
        if self.is_constrained(by) { self.penalty_at(k, &self.knot(k, state, control), by, scratch) } else { 0.0 }
    }

    pub(super) fn penalty_at(&self, k: usize, at: &Knot<'_>, by: &Multipliers, scratch: &mut Scratch) -> f64 {
        if !self.is_constrained(by) {
            return 0.0;
        }
        let mut total = 0.0;
        self.each_constraint(
            Scope::movable_at(k),
            &self.as_own_terms_see(k, at),
            scratch,
            |constraint, first, value, _| {
                shifted_excess(constraint, &by.at(k)[first..], by.penalty, value);
                total += dot(value, value);
            },
        );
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
        self.each_constraint(Scope::movable_at(k), at, scratch, |constraint, first, excess, scratch| {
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
            let at = self.as_own_terms_see(k, &self.knot_of(trajectory, k));
            self.each_constraint(Scope::movable_at(k), &at, scratch, |constraint, first, excess, _| {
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
        if self.problem().constraint_rows() == 0 {
            return worst;
        }
        for k in 0..=self.horizon() {
            let at = self.as_own_terms_see(k, &self.knot_of(trajectory, k));
            self.each_constraint(Scope::All, &at, scratch, |constraint, _, value, _| {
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
