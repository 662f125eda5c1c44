//! The gradient of the Lagrangian near the iterate, for the curvature that only differences can give.

use ocp_core::{LqModel, Result, Scratch, Trajectory};
use ocp_linalg::add_scaled;

use super::pairs;
use super::point::Program;
use super::state::State;

/// The parts of the Lagrangian whose curvature is still wanted.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a> {
    pub steps: bool,
    /// For each knot.
    pub terms: &'a [bool],
}

impl Parts<'_> {
    /// Those that have any part.
    #[inline]
    pub fn knots(self) -> impl Iterator<Item = usize> {
        (0..self.terms.len()).filter(move |knot| self.terms[*knot] || (self.steps && knot + 1 < self.terms.len()))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Probe {
    pub path: Trajectory,
    pub time_step: f64,
    /// Its gradients are the Lagrangian's without the dynamics, and its Hessians are the costs' own.
    pub model: LqModel,
}

impl Probe {
    pub fn place_at(&mut self, state: &State) {
        self.path.copy_from(&state.point.path);
        self.time_step = state.point.time_step;
    }

    /// `of_rows` are the rows' multipliers.
    pub fn evaluate(
        &mut self,
        program: Program<'_>,
        state: &State,
        parts: Parts<'_>,
        of_rows: &[f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let (layout, window) = (program.layout, &program.window_at(self.time_step));
        if parts.steps || window.problem().dynamics().output_dim() > 0 {
            window.linearize_steps(&self.path, &mut self.model, scratch);
        } else {
            layout.fit(&mut self.model);
        }
        let with_terms = (0..=layout.horizon).filter(|knot| parts.terms[*knot]);
        let mut knots = with_terms.clone();
        window.expand_knots(&self.path, with_terms, &mut self.model, scratch, &mut |at, sum, scratch| {
            let Some(knot) = knots.next() else { return };
            window.expand_linear_term(at, program.multipliers, sum, scratch);
            if state.is_restoring() {
                sum.gradient_mut().fill(0.0);
                sum.hessian_mut().fill(0.0);
            }
            if !layout.is_curved[knot] {
                return;
            }
            let mut first = layout.rows_at(knot).start;
            window.each_constraint(at, scratch, |rows, scratch| {
                // Bounds on variables have no curvature.
                if rows.variables().is_none() {
                    rows.each_gradient(scratch, |i, gradient| {
                        add_scaled(sum.gradient_mut(), of_rows[first + i], gradient)
                    });
                }
                first += rows.values.len();
            });
            let (slot_rows, slots) = layout.slots_at(knot);
            layout.pairs.each(window, at, program.allowance, scratch, |mut near, scratch| {
                if let Some(slot) = pairs::find(&state.point.slots[slots.clone()], near.key) {
                    let multiplier = of_rows[slot_rows.start + slot];
                    add_scaled(sum.gradient_mut(), multiplier * near.slope, near.pair.gradient(scratch));
                }
            });
        });
        scratch.take_failure()
    }
}
