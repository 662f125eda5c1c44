//! The values and Jacobians of a window's constraints, for a solver to use as it sees fit.

use std::ops::Range;
use std::sync::Arc;

use crate::traits::with_jacobian;
use crate::{Bounds, Constraint, Knot, Scratch, Trajectory, Violation, Window};

/// One constraint at one knot: `lower <= value <= upper` for each row.
pub struct ConstraintRows<'a> {
    /// The value of each row. An angle is turned to be nearest to its bounds. They are the visitor's to overwrite.
    pub values: &'a mut [f64],
    constraint: &'a Constraint,
    first_row: usize,
    at: &'a Knot<'a>,
}

impl<'a> ConstraintRows<'a> {
    /// The bounds of the rows. Those of an equality are equal.
    #[inline]
    pub fn bounds(&self) -> &'a Bounds {
        &self.constraint.bounds
    }

    /// Their place among the knot's [multipliers](crate::Multipliers::at).
    #[inline]
    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.values.len()
    }

    /// A row as messages name it.
    pub fn name(&self, row: usize) -> &'a Arc<str> {
        &self.constraint.row_names[row]
    }

    /// Whether they read the dynamics' outputs.
    #[doc(hidden)]
    pub fn reads_outputs(&self) -> bool {
        self.constraint.residual.outputs_read() > 0
    }

    /// Shows `visit` the number and the gradient of each row, over the state's tangent and then any control that the row
    /// can see. A constraint that reads the dynamics' outputs needs a knot that has their derivative: one of
    /// [`Window::linearize_with`] or [`Window::with_linearized_knot`].
    #[inline]
    pub fn each_gradient(&self, scratch: &mut Scratch, mut visit: impl FnMut(usize, &[f64])) {
        with_jacobian(&*self.constraint.residual, self.at, scratch, |rows| {
            for (row, gradient) in rows.chunks_exact(self.at.variables()).enumerate() {
                visit(row, gradient);
            }
        });
    }

    /// The variable that each row is, if that is all they are.
    #[doc(hidden)]
    pub fn variables(&self) -> Option<&[usize]> {
        self.constraint.residual.coordinates().filter(|_| self.at.space.is_flat())
    }
}

impl Window<'_> {
    /// Evaluates each constraint at one of the window's [knots](Self::knot), but for the [clearances](Self::clearances). At
    /// position zero it leaves out those of the state alone, which no control can change.
    #[inline]
    pub fn each_constraint(
        &self,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        visit: impl FnMut(ConstraintRows<'_>, &mut Scratch),
    ) {
        self.visit_constraints(at, at.position > 0, scratch, visit);
    }

    /// Whether a constraint applies at one knot alone, as a goal or a waypoint does.
    #[doc(hidden)]
    pub fn is_of_one_knot(&self, rows: &ConstraintRows<'_>) -> bool {
        let (problem, index) = (self.problem(), rows.at.index);
        let beside = [index.wrapping_sub(1), index + 1].into_iter().filter(|it| *it < problem.definition.stages.len());
        !beside.flat_map(|index| problem.constraints_at(index)).any(|(first_row, _)| first_row == rows.first_row)
    }

    #[inline]
    fn visit_constraints(
        &self,
        at: &Knot<'_>,
        with_those_of_state: bool,
        scratch: &mut Scratch,
        mut visit: impl FnMut(ConstraintRows<'_>, &mut Scratch),
    ) {
        let at = &self.as_own_terms_see(at.position, at);
        let mut evaluate_all = |at: &Knot<'_>, scratch: &mut Scratch| {
            for (first_row, constraint) in self.problem().constraints_at(at.index) {
                let applies =
                    if constraint.residual.uses_control() { !at.control.is_empty() } else { with_those_of_state };
                let mut evaluate = |at: &Knot<'_>, scratch: &mut Scratch| {
                    scratch.with_buffer(constraint.row_names.len(), |values, scratch| {
                        constraint.evaluate(at, values, scratch);
                        visit(ConstraintRows { values, constraint, first_row, at }, scratch);
                    });
                };
                if applies && self.bend.is_some() && self.is_target(first_row, constraint) {
                    self.with_task_knot(at, scratch, evaluate);
                } else if applies {
                    evaluate(at, scratch);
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
            self.clearances(&at).for_each(|clearance| clearance.each_violation(scratch, &mut note));
            self.visit_constraints(&at, true, scratch, |rows, _| {
                for (row, &value) in rows.values.iter().enumerate() {
                    let amount = if value.is_nan() { f64::INFINITY } else { rows.bounds().excess(row, value).abs() };
                    note(rows.name(row), amount);
                }
            });
        }
        worst
    }
}
