//! The derivatives of the dynamics, over the program's variables.

use ocp_core::{Error, LqModel, Result, Tape};
use ocp_linalg::{Blocks, all_finite, padded};

use super::layout::{Layout, refill};
use super::point::{Point, Program};

/// A difference agrees with a recorded derivative to this share of it, and to this rounding in the state.
const AGREEMENT: f64 = 1e-6;
const ROUNDING: f64 = 1e3 * f64::EPSILON;

#[derive(Clone, Debug, Default)]
pub(super) struct Steps {
    /// For each step, the gradient of a free time step, which stays as it is, and then that of each next state.
    pub jacobians: Blocks,
    /// Whether the dynamics are generic, so that a tape gives their Hessians.
    pub are_recorded: bool,
    /// Whether it gives those for the time step too. It does not see what a model reads from the clock.
    pub are_recorded_in_time: bool,
    /// For each step, that of the next state times its costate.
    pub hessians: Blocks,
    costates: Vec<f64>,
    tape: Tape,
}

impl Steps {
    /// Finds the Jacobians from a tape, and the Hessians for any `multipliers` that there are yet. False if the dynamics have no tape.
    pub fn record(&mut self, program: Program<'_>, point: &Point, multipliers: &[f64]) -> Result<bool> {
        let (layout, window) = (program.layout, program.window_at(point.time_step));
        self.jacobians.reshape(layout.horizon, layout.variables(), layout.first_control());
        self.are_recorded = window.record_step(&point.path, 0, layout.is_free(), &mut self.tape);
        self.are_recorded_in_time = self.are_recorded;
        if !self.are_recorded {
            return Ok(false);
        }
        self.hessians.reshape(layout.horizon, layout.variables(), layout.variables());
        refill(&mut self.costates, layout.first_side(), 0.0);
        self.costates.iter_mut().zip(multipliers).for_each(|(costate, multiplier)| *costate = *multiplier);
        for knot in 0..layout.horizon {
            if knot > 0 {
                window.record_step(&point.path, knot, layout.is_free(), &mut self.tape);
            }
            let (gradients, hessian) = (of_states(layout, self.jacobians.raw_mut(knot)), self.hessians.raw_mut(knot));
            self.tape.differentiate(&self.costates[layout.gap(knot)], gradients, hessian);
            if !all_finite(gradients) {
                return Err(Error::Diverged { what: "a derivative of the dynamics", knot });
            }
            // At a cusp there is no second derivative. Gauss-Newton then stands.
            if !all_finite(hessian) {
                hessian.fill(0.0);
            }
        }
        Ok(true)
    }

    /// Whether any Hessians are those for some multipliers.
    pub fn are_for(&self, multipliers: &[f64]) -> bool {
        !self.are_recorded || multipliers.starts_with(&self.costates)
    }

    /// Takes the Jacobians from a model, which lacks those for the time step.
    pub fn read(&mut self, layout: &Layout, model: &LqModel) {
        let (stride, own_stride) = (padded(layout.variables()), padded(layout.n + layout.m));
        for knot in 0..layout.horizon {
            let (gradients, own) = (of_states(layout, self.jacobians.raw_mut(knot)), model.padded(knot)[0]);
            if !layout.is_free() {
                gradients.copy_from_slice(own);
                continue;
            }
            for (gradient, own) in gradients.chunks_exact_mut(stride).zip(own.chunks_exact(own_stride)) {
                gradient[1..layout.variables()].copy_from_slice(&own[..layout.n + layout.m]);
            }
        }
    }

    /// Adds the derivatives for the time step, from the same point with one that is shorter and longer by a nudge.
    pub fn difference_in_time(&mut self, layout: &Layout, [shorter, longer]: [&Point; 2], nudge: f64) {
        let (stride, per_nudge) = (padded(layout.variables()), nudge.recip());
        for knot in 0..layout.horizon {
            let gradients = of_states(layout, self.jacobians.raw_mut(knot)).chunks_exact_mut(stride);
            for ((gradient, equation), next) in gradients.zip(layout.gap(knot)).zip(longer.path.state(knot + 1)) {
                let slope = 0.5 * per_nudge * (longer.equations[equation] - shorter.equations[equation]);
                let size = next.abs() + longer.equations[equation].abs();
                let agrees = (slope - gradient[0]).abs() <= AGREEMENT * slope.abs() + ROUNDING * size * per_nudge;
                if !(self.are_recorded && agrees) {
                    (gradient[0], self.are_recorded_in_time) = (slope, false);
                }
            }
        }
    }
}

/// The part of a step's Jacobian that is the states'. It writes that of a free time step.
fn of_states<'a>(layout: &Layout, jacobian: &'a mut [f64]) -> &'a mut [f64] {
    jacobian[..layout.first_state].fill(1.0);
    &mut jacobian[layout.first_state * padded(layout.variables())..]
}
