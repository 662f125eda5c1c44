//! First derivatives at a point, and the costs' own Hessians.

use std::ops::Range;

use ocp_core::{Error, LqModel, Result, Scratch};
use ocp_linalg::{Blocks, add_columns, add_scaled, all_finite, dot, padded, vectorized};

use super::layout::{Gradient, Layout, Side, refill};
use super::pairs;
use super::point::{Point, Program};
use super::steps::{Steps, first_not_finite};

/// The share by which the time step is nudged. Models are nearly polynomial in it, so a long nudge is accurate, and bears noise.
pub(super) const TIME_NUDGE: f64 = 1e-4;

#[derive(Clone, Debug, Default)]
pub(super) struct Derivatives {
    /// The objective over the state and the control, and any dynamics that have no tape.
    pub model: LqModel,
    pub steps: Steps,
    /// The objective's, at each knot.
    pub gradient: Blocks,
    /// For each variable, the sizes of the objective's slope and curvature, summed over the knots at which it can move.
    pub whole_slopes: Vec<f64>,
    pub whole_curvatures: Vec<f64>,
    /// For each knot, whether its terms may have a slope for the state or the control. The time step can only scale a quadratic cost.
    pub has_slope: Vec<bool>,
    /// Each [stored](Gradient::Stored) gradient of a row, and the part of it that is not zero.
    rows: Blocks,
    spans: Vec<Range<usize>>,
    /// The same point with a shorter time step, and with a longer one.
    pub shorter: Point,
    pub longer: Point,
}

impl Derivatives {
    /// `multipliers` are those for which the Hessians of the dynamics will probably be wanted.
    pub fn evaluate(
        &mut self,
        program: Program<'_>,
        point: &Point,
        multipliers: &[f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let (layout, window) = (program.layout, &program.window_at(point.time_step));
        self.steps.evaluate(program, (point, multipliers), &mut self.model, scratch)?;
        self.expand_terms(program, point, scratch);
        scratch.take_failure()?;
        self.gradient.reshape(layout.horizon + 1, layout.variables(), 1);
        self.gradient.clear();
        for knot in 0..=layout.horizon {
            add_scaled(&mut self.gradient.vector_mut(knot)[layout.first_state..], 1.0, self.model.gradient(knot));
        }
        if layout.is_free() {
            self.differentiate_in_time(program, point, scratch)?;
        }
        if let Some(knot) = first_not_finite(&self.gradient).or(first_not_finite(self.model.padded_hessians())) {
            return Err(Error::Diverged { what: "a derivative of the cost or a constraint", knot });
        }
        self.sum_sizes(layout);
        self.find_spans(layout, window.first_knot())
    }

    /// The objective's expansion, and the gradients of the rows.
    fn expand_terms(&mut self, program: Program<'_>, point: &Point, scratch: &mut Scratch) {
        let (layout, window, mut knots) = (program.layout, &program.window_at(point.time_step), 0..);
        self.rows.reshape(layout.stored_rows.len(), layout.variables(), 1);
        self.rows.clear();
        window.expand_knots(&point.path, 0..=layout.horizon, &mut self.model, scratch, &mut |at, sum, scratch| {
            let Some(knot) = knots.next().filter(|knot| layout.is_curved[*knot]) else { return };
            let mut write = |row: usize, factor: f64, gradient: &[f64]| {
                if let Gradient::Stored(place) = layout.rows[row].gradient {
                    add_scaled(&mut self.rows.vector_mut(place)[layout.first_state..], factor, gradient);
                }
            };
            let (slot_rows, slots) = layout.slots_at(knot);
            layout.pairs.each(window, at, program.allowance, scratch, |mut near, scratch| {
                if let Some(slot) = pairs::find(&point.slots[slots.clone()], near.key) {
                    write(slot_rows.start + slot, near.slope, near.pair.gradient(scratch));
                }
            });
            window.expand_linear_term(at, program.multipliers, sum, scratch);
            let mut first = layout.rows_at(knot).start;
            window.each_constraint(at, scratch, |rows, scratch| {
                if rows.variables().is_none() {
                    rows.each_gradient(scratch, |i, gradient| write(first + i, 1.0, gradient));
                }
                first += rows.values.len();
            });
        });
    }

    fn differentiate_in_time(&mut self, program: Program<'_>, point: &Point, scratch: &mut Scratch) -> Result<()> {
        let (layout, nudge) = (program.layout, TIME_NUDGE * point.time_step);
        for (nudged, signed) in [(&mut self.shorter, -nudge), (&mut self.longer, nudge)] {
            nudged.place_at(point);
            nudged.time_step += signed;
            if self.steps.is_replayed {
                nudged.evaluate_terms(program, scratch)?;
            } else {
                nudged.evaluate(program, scratch)?;
            }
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
        for knot in 0..=layout.horizon {
            self.gradient.vector_mut(knot)[0] = slope(shorter.objectives[knot], longer.objectives[knot]);
        }
        for (place, &row) in layout.stored_rows.iter().enumerate() {
            self.rows.vector_mut(place)[0] = slope(shorter.rows[row], longer.rows[row]);
        }
        if !self.steps.is_replayed {
            self.steps.difference_in_time(layout, [shorter, longer], nudge);
        }
        Ok(())
    }

    fn sum_sizes(&mut self, layout: &Layout) {
        refill(&mut self.whole_slopes, layout.variables(), 0.0);
        refill(&mut self.whole_curvatures, layout.variables(), 0.0);
        self.has_slope.clone_from(&layout.is_curved);
        for knot in 0..=layout.horizon {
            let (gradient, hessian) = (self.gradient.vector(knot), self.model.padded_hessians().raw(knot));
            if layout.is_free() {
                self.whole_slopes[0] += gradient[0].abs();
                self.has_slope[knot] |= gradient[1..].iter().any(|slope| *slope != 0.0);
            }
            for variable in layout.movable(knot) {
                let own = variable - layout.first_state;
                self.whole_slopes[variable] += gradient[variable].abs();
                self.whole_curvatures[variable] += hessian[own * (padded(layout.n + layout.m) + 1)].abs();
            }
        }
    }

    fn find_spans(&mut self, layout: &Layout, first_knot: usize) -> Result<()> {
        self.spans.clear();
        for (place, &row) in layout.stored_rows.iter().enumerate() {
            let gradient = self.rows.vector(place);
            if !all_finite(gradient) {
                let knot = first_knot + layout.rows[row].knot;
                return Err(Error::Diverged { what: "a derivative of the cost or a constraint", knot });
            }
            let end = gradient.iter().rposition(|entry| *entry != 0.0).map_or(0, |last| last + 1);
            self.spans.push(gradient.iter().position(|entry| *entry != 0.0).unwrap_or(0)..end);
        }
        Ok(())
    }

    /// The first variable on which a row depends, and its gradient from there.
    #[inline]
    pub fn row(&self, gradient: Gradient) -> (usize, &[f64]) {
        match gradient {
            Gradient::Unit(variable) => (variable, &[1.0]),
            Gradient::Stored(place) => (self.spans[place].start, &self.rows.vector(place)[self.spans[place].clone()]),
        }
    }

    /// The change in a side along a step, which is [all](Blocks::all) of its vectors.
    #[inline(always)]
    pub fn side_change(&self, side: &Side, step: &[f64], stride: usize) -> f64 {
        let change = match side.gradient {
            Gradient::Unit(variable) => step[side.knot * stride + variable],
            stored => {
                let (first, gradient) = self.row(stored);
                dot(gradient, &step[side.knot * stride + first..])
            }
        };
        side.sign * change
    }

    /// Adds a multiple of a side's gradient to [all](Blocks::all) of some vectors.
    #[inline(always)]
    pub fn add_side(&self, side: &Side, factor: f64, sums: &mut [f64], stride: usize) {
        match side.gradient {
            Gradient::Unit(variable) => sums[side.knot * stride + variable] += side.sign * factor,
            stored => {
                let (first, gradient) = self.row(stored);
                add_scaled(&mut sums[side.knot * stride + first..], side.sign * factor, gradient);
            }
        }
    }

    /// Writes the gradient of `multipliers' · equations`, and of the objective if it counts.
    pub fn lagrangian_gradient(&self, layout: &Layout, multipliers: &[f64], counts: bool, gradient: &mut Blocks) {
        gradient.reshape(layout.horizon + 1, layout.variables(), 1);
        let (sums, stride) = (gradient.all_mut(), padded(layout.variables()));
        if counts {
            sums.copy_from_slice(self.gradient.all())
        } else {
            sums.fill(0.0)
        }
        vectorized(
            #[inline(always)]
            || {
                for knot in 0..layout.horizon {
                    let of_states = &self.steps.jacobians.raw(knot)[layout.first_state * stride..];
                    add_columns(&mut sums[knot * stride..][..stride], of_states, &multipliers[layout.gap(knot)]);
                }
            },
        );
        for (sum, costate) in sums[stride..].chunks_exact_mut(stride).zip(multipliers.chunks_exact(layout.n)) {
            add_scaled(&mut sum[layout.first_state..], -1.0, costate);
        }
        for (side, multiplier) in layout.sides.iter().zip(&multipliers[layout.first_side()..]) {
            self.add_side(side, *multiplier, sums, stride);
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
