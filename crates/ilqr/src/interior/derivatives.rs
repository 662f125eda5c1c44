//! First derivatives at a point, and the costs' own Hessians.

use std::ops::Range;

use ocp_core::{Error, LqModel, Result, Scratch};
use ocp_linalg::{Blocks, add_scaled, all_finite, dot};

use super::layout::{Layout, refill};
use super::pairs;
use super::point::{Point, Program};

/// The share by which the time step is nudged. Models are nearly polynomial in it, so a long nudge is accurate, and bears noise.
pub(super) const TIME_NUDGE: f64 = 1e-4;

#[derive(Clone, Debug, Default)]
pub(super) struct Derivatives {
    /// The dynamics and the objective, over the state and the control.
    pub model: LqModel,
    /// The gradient of each row over its knot's variables, and the part of it that is not zero.
    rows: Blocks,
    spans: Vec<Range<usize>>,
    /// The same point with a shorter time step, and with a longer one.
    pub shorter: Point,
    pub longer: Point,
    /// The derivative for the time step of each knot's objective, and of each equation of a gap.
    objectives_by_time: Vec<f64>,
    gaps_by_time: Vec<f64>,
}

impl Derivatives {
    pub fn evaluate(&mut self, program: Program<'_>, point: &Point, scratch: &mut Scratch) -> Result<()> {
        let (layout, by, window) = (program.layout, program.multipliers, &program.window_at(point.time_step));
        self.rows.reshape(layout.rows.len(), layout.variables(), 1);
        self.rows.clear();
        let mut knot = 0;
        window.linearize_with(&point.path, &mut self.model, scratch, &mut |at, sum, scratch| {
            let (slot_rows, slots) = layout.slots_at(knot);
            layout.pairs.each(window, at, program.allowance, scratch, |mut near, scratch| {
                if let Some(slot) = pairs::find(&point.slots[slots.clone()], near.key) {
                    let gradient = &mut self.rows.vector_mut(slot_rows.start + slot)[layout.first_state..];
                    add_scaled(gradient, near.slope, near.pair.gradient(scratch));
                }
            });
            window.expand_linear_term(at, by, sum, scratch);
            let mut first = layout.rows_at(knot).start;
            window.each_constraint(at, scratch, |rows, scratch| {
                if let Some(variables) = rows.variables() {
                    for (row, variable) in (first..).zip(variables) {
                        self.rows.vector_mut(row)[layout.first_state + variable] = 1.0;
                    }
                } else {
                    rows.each_gradient(scratch, |i, gradient| {
                        self.rows.vector_mut(first + i)[layout.first_state..][..gradient.len()]
                            .copy_from_slice(gradient);
                    });
                }
                first += rows.values.len();
            });
            knot += 1;
        });
        scratch.take_failure()?;
        self.model.validate()?;
        if layout.is_free() {
            self.differentiate_in_time(program, point, scratch)?;
        }
        self.spans.clear();
        for row in 0..layout.rows.len() {
            let gradient = self.rows.vector_mut(row);
            if let Some(variable) = layout.variable_of(row) {
                gradient[variable] = 1.0;
            }
            if !all_finite(gradient) {
                let knot = window.first_knot() + layout.rows[row].knot;
                return Err(Error::Diverged { what: "a derivative of the cost or a constraint", knot });
            }
            let end = gradient.iter().rposition(|entry| *entry != 0.0).map_or(0, |last| last + 1);
            self.spans.push(gradient.iter().position(|entry| *entry != 0.0).unwrap_or(0)..end);
        }
        Ok(())
    }

    fn differentiate_in_time(&mut self, program: Program<'_>, point: &Point, scratch: &mut Scratch) -> Result<()> {
        let (layout, nudge) = (program.layout, TIME_NUDGE * point.time_step);
        for (nudged, signed) in [(&mut self.shorter, -nudge), (&mut self.longer, nudge)] {
            nudged.place_at(point);
            nudged.time_step += signed;
            nudged.evaluate(program, scratch)?;
            for (row, slot) in
                (0..=layout.horizon).map(|knot| layout.slots_at(knot)).flat_map(|(rows, slots)| rows.zip(slots))
            {
                // Another pair's distance says nothing of this one's.
                if nudged.slots[slot].key() != point.slots[slot].key() {
                    nudged.rows[row] = point.rows[row];
                }
            }
        }
        let (shorter, longer) = (&self.shorter, &self.longer);
        let slope = |below: f64, above: f64| (above - below) / (2.0 * nudge);
        self.objectives_by_time.clear();
        self.objectives_by_time
            .extend((0..=layout.horizon).map(|k| slope(shorter.objectives[k], longer.objectives[k])));
        self.gaps_by_time.clear();
        self.gaps_by_time.extend((0..layout.first_side()).map(|i| slope(shorter.equations[i], longer.equations[i])));
        for row in 0..layout.rows.len() {
            self.rows.vector_mut(row)[0] = slope(shorter.rows[row], longer.rows[row]);
        }
        Ok(())
    }

    /// The first variable on which a row depends, and its gradient from there.
    pub fn row(&self, row: usize) -> (usize, &[f64]) {
        let span = self.spans[row].clone();
        (span.start, &self.rows.vector(row)[span])
    }

    /// The change in a row along a step of its knot's variables.
    pub fn row_change(&self, row: usize, step: &[f64]) -> f64 {
        let (first, gradient) = self.row(row);
        dot(gradient, &step[first..])
    }

    /// An entry of the Jacobian of a step.
    #[inline]
    pub fn dynamics(&self, layout: &Layout, knot: usize, state: usize, variable: usize) -> f64 {
        match variable.checked_sub(layout.first_state) {
            Some(column) => self.model.dynamics(knot)[(state, column)],
            None => self.gaps_by_time[knot * layout.n + state],
        }
    }

    /// Writes the objective's gradient at each knot.
    pub fn objective_gradient(&self, layout: &Layout, gradient: &mut Blocks) {
        gradient.reshape(layout.horizon + 1, layout.variables(), 1);
        gradient.clear();
        for knot in 0..=layout.horizon {
            let of_knot = gradient.vector_mut(knot);
            add_scaled(&mut of_knot[layout.first_state..], 1.0, self.model.gradient(knot));
            if layout.is_free() {
                of_knot[0] = self.objectives_by_time[knot];
            }
        }
    }

    /// Adds the gradient of `multipliers' · equations`.
    pub fn add_constraints(&self, layout: &Layout, multipliers: &[f64], gradient: &mut Blocks) {
        for knot in 0..layout.horizon {
            let (costate, of_knot) = (&multipliers[layout.gap(knot)], gradient.vector_mut(knot));
            self.model.blocks(knot)[0].apply_add(costate, &[], &mut of_knot[layout.first_state..]);
            if layout.is_free() {
                of_knot[0] += dot(costate, &self.gaps_by_time[layout.gap(knot)]);
            }
            add_scaled(&mut gradient.vector_mut(knot + 1)[layout.first_state..], -1.0, costate);
        }
        for (equation, side) in layout.numbered_sides() {
            let ((first, row), knot) = (self.row(side.row), layout.rows[side.row].knot);
            add_scaled(&mut gradient.vector_mut(knot)[first..], side.sign * multipliers[equation], row);
        }
    }
}

/// Writes one signed multiplier for each row, from those of its sides.
pub(super) fn row_multipliers(layout: &Layout, multipliers: &[f64], of_rows: &mut Vec<f64>) {
    refill(of_rows, layout.rows.len(), 0.0);
    for (equation, side) in layout.numbered_sides() {
        of_rows[side.row] += side.sign * multipliers[equation];
    }
}
