//! The control step within bounds: a small quadratic program, by the primal active-set method.

use ocp_linalg::{add_scaled, dot};

use super::prediction::Prediction;

/// Minimises `gradient' step + 1/2 step' hessian step` over a box.
#[derive(Clone, Debug, Default)]
pub(crate) struct BoxQp {
    hessian: Vec<f64>,
    gradient: Vec<f64>,
    pub step: Vec<f64>,
    pub clamped: Vec<bool>,
    /// Whether it has run since its last [`resize`](Self::resize).
    pub has_run: bool,
    factor: Vec<f64>,
    direction: Vec<f64>,
}

pub(crate) fn is_within(step: &[f64], (lower, upper): (&[f64], &[f64])) -> bool {
    step.iter().zip(lower).zip(upper).all(|((step, lower), upper)| lower <= step && step <= upper)
}

impl BoxQp {
    pub fn resize(&mut self, m: usize) {
        self.hessian.resize(m * m, 0.0);
        self.factor.resize(m * m, 0.0);
        self.gradient.resize(m, 0.0);
        self.step.resize(m, 0.0);
        self.direction.resize(m, 0.0);
        self.clamped.resize(m, false);
        self.has_run = false;
    }

    /// `upper_triangle(i, j)` gives the Hessian for `i <= j`. None if it is not positive definite.
    pub fn solve(
        &mut self,
        upper_triangle: impl Fn(usize, usize) -> f64,
        gradient: &[f64],
        (lower, upper): (&[f64], &[f64]),
    ) -> Option<Prediction> {
        let m = self.step.len();
        self.has_run = true;
        self.gradient.copy_from_slice(gradient);
        for j in 0..m {
            (0..m).for_each(|i| self.hessian[j * m + i] = upper_triangle(i.min(j), i.max(j)));
            self.step[j] = 0f64.max(lower[j]).min(upper[j]);
            let downhill_bound = if gradient[j] > 0.0 { lower[j] } else { upper[j] };
            self.clamped[j] = self.step[j] == downhill_bound;
        }
        // Each round lowers the cost, so the cap only guards against cycling through rounding.
        for _ in 0..4 * m + 8 {
            self.newton_direction()?;
            if self.advance(lower, upper) && !self.release(lower, upper) {
                break;
            }
        }
        let curvature = (0..m).map(|i| self.step[i] * dot(&self.hessian[i * m..][..m], &self.step)).sum();
        Some(Prediction { slope: dot(&self.gradient, &self.step), curvature })
    }

    fn slope(&self, i: usize) -> f64 {
        self.gradient[i] + dot(&self.hessian[i * self.step.len()..], &self.step)
    }

    /// The way to the minimum over the free controls. Clamped ones get rows of the identity.
    fn newton_direction(&mut self) -> Option<()> {
        let m = self.step.len();
        for i in 0..m {
            for j in 0..=i {
                let held = self.clamped[i] || self.clamped[j];
                let entry = if held { f64::from(i == j) } else { self.hessian[i * m + j] };
                let rest = entry - dot(&self.factor[i * m..][..j], &self.factor[j * m..][..j]);
                if j < i {
                    self.factor[i * m + j] = rest * self.factor[j * m + j];
                } else if rest > 0.0 {
                    // The diagonal holds the inverse pivots.
                    self.factor[i * m + i] = rest.sqrt().recip();
                } else {
                    return None;
                }
            }
            let downhill = if self.clamped[i] { 0.0 } else { -self.slope(i) };
            self.direction[i] = (downhill - dot(&self.factor[i * m..][..i], &self.direction)) * self.factor[i * m + i];
        }
        for i in (0..m).rev() {
            let later: f64 = (i + 1..m).map(|j| self.factor[j * m + i] * self.direction[j]).sum();
            self.direction[i] = (self.direction[i] - later) * self.factor[i * m + i];
        }
        Some(())
    }

    /// Moves along the direction, and clamps the first control that meets a bound. True if none did.
    fn advance(&mut self, lower: &[f64], upper: &[f64]) -> bool {
        let (mut length, mut blocking) = (1.0, None);
        for (i, &direction) in self.direction.iter().enumerate().filter(|(_, direction)| **direction != 0.0) {
            let bound = if direction < 0.0 { lower[i] } else { upper[i] };
            let room = (bound - self.step[i]) / direction;
            if room < length {
                (length, blocking) = (room, Some((i, bound)));
            }
        }
        add_scaled(&mut self.step, length, &self.direction);
        let Some((i, bound)) = blocking else { return true };
        self.step[i] = bound;
        self.clamped[i] = true;
        false
    }

    /// Frees the control whose multiplier most has the wrong sign. False if none has.
    fn release(&mut self, lower: &[f64], upper: &[f64]) -> bool {
        let multiplier = |i: usize| if self.step[i] == lower[i] { -self.slope(i) } else { self.slope(i) };
        let held = (0..self.step.len()).filter(|&i| self.clamped[i] && lower[i] < upper[i]);
        let strongest = held
            .map(|i| (i, multiplier(i)))
            .filter(|(_, multiplier)| *multiplier > 0.0)
            .max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((i, _)) = strongest else { return false };
        self.clamped[i] = false;
        true
    }
}
