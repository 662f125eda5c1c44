//! The minimum of a model within its control bounds, by the primal-dual active-set method.
//!
//! The box QP of a plain pass decides each knot as if its state did not move. Where feedback is strong, as on legs, that
//! holds controls which the step would not take to a bound, and lets others run into one. So this holds a set of controls,
//! follows the step through the model, and corrects the set until it stands.

use ocp_core::{LqModel, Result};
use ocp_linalg::{Blocks, add_scaled, column, column_mut, dot, multiply};

use super::{Prediction, Riccati};
use crate::Cancel;

const MOST_ROUNDS: usize = 12;

#[derive(Clone, Default)]
pub(crate) struct ActiveSet {
    /// For each knot, lower and upper bounds that pin the held controls and leave the others free.
    pins: Blocks,
    /// For each knot, the step's `[dx; du]`, and the cost's gradient there.
    steps: Blocks,
    slopes: Blocks,
    costate: Vec<f64>,
}

impl ActiveSet {
    /// Leaves the policy in `riccati`. None if the set does not settle, and that policy is then of no use.
    pub fn sweep(
        &mut self,
        riccati: &mut Riccati,
        model: &LqModel,
        shift: f64,
        cancel: &Cancel,
    ) -> Result<Option<Prediction>> {
        let m = model.control_dim();
        self.pins.reshape(model.horizon(), 2 * m, 1);
        self.steps.reshape(model.horizon() + 1, model.tangent_dim() + m, 1);
        self.slopes.reshape(model.horizon() + 1, model.tangent_dim() + m, 1);
        self.costate.resize(model.tangent_dim(), 0.0);
        for knot in 0..model.horizon() {
            let Some((lower, upper)) = model.bounds(knot) else { return Ok(None) };
            for i in 0..m {
                let nearest = if -lower[i] < upper[i] { lower[i] } else { upper[i] };
                self.pin(knot, i, model.is_clamped(knot, i).then_some(nearest));
            }
        }
        for _ in (0..MOST_ROUNDS).take_while(|_| cancel.verdict().is_none()) {
            riccati.sweep_within(model, shift, Some(&self.pins), None)?;
            let prediction = self.follow(riccati, model);
            if self.correct(riccati, model, shift) == 0 {
                return Ok(Some(prediction));
            }
        }
        Ok(None)
    }

    fn pin(&mut self, knot: usize, control: usize, at: Option<f64>) {
        let pins = self.pins.vector_mut(knot);
        let (lower, upper) = pins.split_at_mut(pins.len() / 2);
        (lower[control], upper[control]) = at.map_or((f64::NEG_INFINITY, f64::INFINITY), |bound| (bound, bound));
    }

    /// Follows the step through the model, and returns the change in cost.
    fn follow(&mut self, riccati: &Riccati, model: &LqModel) -> Prediction {
        let (n, mut total) = (model.tangent_dim(), Prediction::default());
        let next = &mut self.costate;
        next.fill(0.0);
        for knot in 0..=model.horizon() {
            let (z, slopes) = (self.steps.vector_mut(knot), self.slopes.vector_mut(knot));
            let (dx, du) = z.split_at_mut(n);
            dx.copy_from_slice(next);
            if knot < model.horizon() {
                du.copy_from_slice(riccati.feedforward.vector(knot));
                riccati.gains.add_feedback(knot, dx, du);
                model.advance(knot, z, next);
                model.blocks(knot)[1].apply(z, &[], slopes);
            } else {
                du.fill(0.0);
                multiply(column_mut(&mut slopes[..n]), model.hessian(knot), column(dx));
            }
            total += Prediction { slope: dot(model.gradient(knot), z), curvature: dot(slopes, z) };
            add_scaled(slopes, 1.0, model.gradient(knot));
        }
        total
    }

    /// Holds each free control that passes a bound, and frees each held one whose descent leads inward. Returns how many.
    fn correct(&mut self, riccati: &Riccati, model: &LqModel, shift: f64) -> usize {
        let (n, mut changes) = (model.tangent_dim(), 0);
        self.costate.copy_from_slice(&self.slopes.vector(model.horizon())[..n]);
        for knot in (0..model.horizon()).rev() {
            let slopes = self.slopes.vector_mut(knot);
            model.blocks(knot)[0].apply_add(&self.costate, &[], slopes);
            let (of_states, of_controls) = slopes.split_at_mut(n);
            add_scaled(of_controls, shift, &self.steps.vector(knot)[n..]);
            // A free control's slope is zero but for rounding. Feeding that back keeps unstable dynamics accurate.
            self.costate.copy_from_slice(of_states);
            riccati.gains.blocks().block(knot).apply_add(of_controls, &[], &mut self.costate);

            let (lower, upper) = model.bounds(knot).unwrap_or_default();
            for i in 0..model.control_dim() {
                let (step, slope) = (self.steps.vector(knot)[n + i], self.slopes.vector(knot)[n + i]);
                let points_inward = lower[i] < upper[i] && if step == lower[i] { slope < 0.0 } else { slope > 0.0 };
                let (within, is_held) = (step.clamp(lower[i], upper[i]), self.pins.vector(knot)[i].is_finite());
                match is_held {
                    true if points_inward => self.pin(knot, i, None),
                    false if within != step => self.pin(knot, i, Some(within)),
                    _ => continue,
                }
                changes += 1;
            }
        }
        changes
    }
}
