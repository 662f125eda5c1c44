//! The minimum of a model within its control bounds, by the primal-dual active-set method.
//!
//! The box QP of a plain pass decides each knot as if its state did not move. Where feedback is strong, as on legs, that
//! holds controls which the step would not take to a bound, and lets others run into one. So this holds a set of controls,
//! follows the step through the model, and corrects the set until it stands.

use ocp_core::{LqModel, Result};
use ocp_linalg::{Blocks, add_scaled, dot, padded};

use super::{Prediction, Riccati, ValueFunction};

const MOST_ROUNDS: usize = 12;

#[derive(Clone, Default)]
pub(crate) struct ActiveSet {
    /// For each knot, lower and upper bounds that pin the held controls and leave the others free.
    pins: Blocks,
    value: ValueFunction,
    numbers: Vec<f64>,
}

impl ActiveSet {
    /// Leaves the policy in `riccati`. None if the set does not settle, and that policy is then of no use.
    pub fn sweep(&mut self, riccati: &mut Riccati, model: &LqModel, shift: f64) -> Result<Option<Prediction>> {
        let m = model.control_dim();
        self.pins.reshape(model.horizon(), 2 * m, 1);
        self.value.reshape(model);
        for knot in 0..model.horizon() {
            let Some((lower, upper)) = model.bounds(knot) else { return Ok(None) };
            for i in 0..m {
                let nearest = if -lower[i] < upper[i] { lower[i] } else { upper[i] };
                self.pin(knot, i, model.is_clamped(knot, i).then_some(nearest));
            }
        }
        for _ in 0..MOST_ROUNDS {
            riccati.sweep_within(model, shift, Some(&self.pins), Some(&mut self.value))?;
            let (prediction, changes) = self.correct(riccati, model, shift);
            if changes == 0 {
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

    /// Follows the step. It holds each free control that passes a bound, and frees each held one that pulls inward.
    /// Returns the change in cost, and how many it held or freed.
    fn correct(&mut self, riccati: &Riccati, model: &LqModel, shift: f64) -> (Prediction, usize) {
        let (n, m) = (model.tangent_dim(), model.control_dim());
        let mut numbers = std::mem::take(&mut self.numbers);
        numbers.clear();
        numbers.resize(3 * n + 2 * m, 0.0);
        let (z, rest) = numbers.split_at_mut(n + m);
        let (slopes, next) = rest.split_at_mut(n + m);
        let (stride, mut total, mut changes) = (padded(n + m), Prediction::default(), 0);
        for knot in 0..model.horizon() {
            let (dx, du) = z.split_at_mut(n);
            du.copy_from_slice(riccati.feedforward.vector(knot));
            riccati.gains.add_feedback(knot, dx, du);
            let [dynamics, hessian, gradient] = model.padded(knot);
            slopes.iter_mut().zip(hessian.chunks_exact(stride)).for_each(|(slope, column)| *slope = dot(column, z));
            total += Prediction { slope: dot(gradient, z), curvature: dot(slopes, z) };
            next.iter_mut().zip(dynamics.chunks_exact(stride)).for_each(|(next, row)| *next = dot(row, z));
            add_scaled(next, 1.0, model.gap(knot).unwrap_or_default());

            let is_held = |pins: &Blocks, i: usize| pins.vector(knot)[i].is_finite();
            if (0..m).any(|i| is_held(&self.pins, i)) {
                let (value_slope, curvature) = (self.value.gradient(knot + 1), self.value.hessian(knot + 1));
                for (j, row) in dynamics.chunks_exact(stride).enumerate() {
                    let costate = value_slope[j] + curvature.col(j).iter().zip(&*next).map(|(a, b)| a * b).sum::<f64>();
                    add_scaled(&mut slopes[n..], costate, &row[n..]);
                }
            }
            let (lower, upper) = model.bounds(knot).unwrap_or_default();
            for (i, &step) in z[n..].iter().enumerate() {
                let slope = slopes[n + i] + gradient[n + i] + shift * step;
                let pulls_inward = lower[i] < upper[i] && if step == lower[i] { slope < 0.0 } else { slope > 0.0 };
                let within = step.clamp(lower[i], upper[i]);
                match is_held(&self.pins, i) {
                    true if pulls_inward => self.pin(knot, i, None),
                    false if within != step => self.pin(knot, i, Some(within)),
                    _ => continue,
                }
                changes += 1;
            }
            z[..n].copy_from_slice(next);
        }
        let last = model.hessian(model.horizon());
        let curvature = (0..n).map(|j| next[j] * last.col(j).iter().zip(&*next).map(|(a, b)| a * b).sum::<f64>()).sum();
        total += Prediction { slope: dot(model.gradient(model.horizon()), next), curvature };
        self.numbers = numbers;
        (total, changes)
    }
}
