//! The augmented Lagrangian of a window's constraints.
//!
//! A row with value `c`, multiplier `λ` and penalty `ρ` adds `ρ/2 · excess(c + λ/ρ)²` to the cost. One signed
//! multiplier serves equalities and both sides of an inequality.

use std::sync::Arc;

use ocp_linalg::dot;

use crate::terms::ClearanceAt;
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

    /// The clearances at position `k`. Unlike other terms, they see the control at the junction, for the step from it.
    #[inline]
    fn clearances<'b>(&'b self, k: usize, at: &'b Knot<'b>) -> impl Iterator<Item = ClearanceAt<'b>> {
        let stage = &self.problem().definition.stages[self.as_own_terms_see(k, at).index];
        stage.clearances.iter().map(move |(first_row, clearance)| ClearanceAt {
            clearance,
            at,
            k,
            first_row: *first_row,
        })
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
        let of_rows = 0.5 * by.penalty * total + self.pull_at(k, &self.as_own_terms_see(k, at), by, scratch);
        self.clearances(k, at).fold(of_rows, |total, clearance| total + clearance.penalty(by, scratch))
    }

    pub(crate) fn expand_penalty(
        &self,
        k: usize,
        at: &Knot<'_>,
        by: &Multipliers,
        sum: &mut Expansion<'_>,
        scratch: &mut Scratch,
    ) {
        self.clearances(k, at).for_each(|clearance| clearance.expand(by, self.caution, sum, scratch));
        let at = &self.as_own_terms_see(k, at);
        let mut sum = sum.first(at.variables());
        self.expand_pull(k, at, by, &mut sum, scratch);
        self.each_constraint(Scope::movable_at(k), at, scratch, |constraint, first, value, scratch| {
            let (lower, upper) = (constraint.bounds.lower(), constraint.bounds.upper());
            // The slope and the curvature of each row that has either.
            let terms = |row: usize| {
                let shifted = value[row] + by.at(k)[first + row] * by.penalty.recip();
                let excess = constraint.bounds.excess(row, shifted);
                if excess != 0.0 || lower[row] == upper[row] {
                    return Some((by.penalty * excess, by.penalty));
                }
                let room = (shifted - lower[row]).min(upper[row] - shifted);
                self.caution.curvature(room, by.penalty).map(|curvature| (0.0, curvature))
            };
            if (0..value.len()).any(|row| terms(row).is_some()) {
                let columns = sum.gradient.len();
                with_jacobian(&*constraint.residual, at, scratch, |rows| {
                    for (row, gradient) in rows.chunks_exact(columns).enumerate() {
                        if let Some((slope, curvature)) = terms(row) {
                            sum.add_row(gradient, slope, curvature);
                        }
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
            let at = self.knot_of(trajectory, k);
            self.clearances(k, &at).for_each(|clearance| largest = largest.max(clearance.update(into, scratch)));
            let at = self.as_own_terms_see(k, &at);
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
            let at = self.knot_of(trajectory, k);
            let mut note = |name: &Arc<str>, amount: f64| {
                if amount > worst.as_ref().map_or(0.0, |worst| worst.amount) {
                    worst = Some(Violation::new(name.clone(), self.first_knot() + k, amount));
                }
            };
            self.clearances(k, &at).for_each(|here| here.clearance.each_violation(&at, scratch, &mut note));
            self.each_constraint(Scope::All, &self.as_own_terms_see(k, &at), scratch, |constraint, _, value, _| {
                for (row, &value) in value.iter().enumerate() {
                    let amount =
                        if value.is_nan() { f64::INFINITY } else { constraint.bounds.excess(row, value).abs() };
                    note(&constraint.row_names[row], amount);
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
