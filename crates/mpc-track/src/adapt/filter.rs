//! A Kalman filter over slowly drifting numbers, which a brief upset does not move.

use ocp_linalg::{add_scaled, all_finite, dot};

use crate::small::Rows;

/// A misfit of more standard deviations than this is an outlier.
const GATE: f64 = 5.0;
/// Outliers that last this long, in seconds and in steps, are a real change: longer than a push or a glitch.
const PATIENCE: (f64, usize) = (0.25, 5);
/// The share that one step has in the running estimate of the noise.
const NOISE_RATE: f64 = 0.1;
/// One step counts for at most this many times the variance so far, so that a lone spike barely raises it.
const MOST_NOISE_GROWTH: f64 = 9.0;

/// What is known of one number before any measurement.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Prior {
    pub value: f64,
    pub std_dev: f64,
    /// In one second.
    pub drift: f64,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone)]
pub(super) struct Filter {
    priors: Vec<Prior>,
    dt: f64,
    pub values: Vec<f64>,
    covariance: Rows,
    /// The variance of each row: the least, and what recent steps have shown.
    least_noise: Vec<f64>,
    seen_noise: Vec<f64>,
    last_misfit: Vec<f64>,
    outliers_in_a_row: usize,
    /// `covariance · row`, and the values before an update.
    spread: Vec<f64>,
    before: Vec<f64>,
}

impl Filter {
    pub fn new(priors: Vec<Prior>, noise: &[f64], dt: f64) -> Self {
        let (size, zeros) = (priors.len(), vec![0.0; noise.len()]);
        let mut filter = Self {
            values: priors.iter().map(|prior| prior.value).collect(),
            priors,
            dt,
            covariance: Rows::zeros(size, size),
            least_noise: noise.iter().map(|std_dev| std_dev * std_dev).collect(),
            seen_noise: zeros.clone(),
            last_misfit: zeros,
            outliers_in_a_row: 0,
            spread: vec![0.0; size],
            before: vec![0.0; size],
        };
        filter.add_variance(|prior| prior.std_dev.powi(2));
        filter
    }

    pub fn has_the_sizes_of(&self, other: &Self) -> bool {
        (self.values.len(), self.least_noise.len()) == (other.values.len(), other.least_noise.len())
    }

    /// Takes over what another filter of the same sizes has learnt.
    pub fn copy_from(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
        self.covariance.numbers_mut().copy_from_slice(other.covariance.numbers());
        self.seen_noise.copy_from_slice(&other.seen_noise);
        self.last_misfit.copy_from_slice(&other.last_misfit);
        self.outliers_in_a_row = other.outliers_in_a_row;
    }

    fn add_variance(&mut self, variance: impl Fn(&Prior) -> f64) {
        for (i, prior) in self.priors.iter().enumerate() {
            // Long drift in a direction that nothing excites must not end in more doubt than there was at first.
            let room = prior.std_dev.powi(2) - self.covariance.row(i)[i];
            self.covariance.row_mut(i)[i] += variance(prior).min(room).max(0.0);
        }
    }

    fn noise(&self, row: usize) -> f64 {
        self.least_noise[row].max(self.seen_noise[row])
    }

    /// The variance that the doubt in the values gives a row. It leaves `covariance · row` in `spread`.
    fn doubt(&mut self, row: &[f64]) -> f64 {
        self.spread.fill(0.0);
        for (i, entry) in row.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
            add_scaled(&mut self.spread, *entry, self.covariance.row(i));
        }
        dot(&self.spread, row)
    }

    /// Takes in one step. `misfit` would be zero for the true values, and `slopes` is its derivative for them.
    pub fn update(&mut self, misfit: &[f64], slopes: &Rows) {
        if !(all_finite(misfit) && all_finite(slopes.numbers())) {
            return;
        }
        let dt = self.dt;
        self.add_variance(|prior| prior.drift.powi(2) * dt);
        if self.is_outlier(misfit, slopes) {
            self.outliers_in_a_row += 1;
            let patience = ((PATIENCE.0 / dt).ceil() as usize).max(PATIENCE.1);
            if self.outliers_in_a_row < patience {
                return;
            }
            // The robot has changed, so what was learnt is in doubt again.
            self.add_variance(|prior| prior.std_dev.powi(2));
        } else {
            self.outliers_in_a_row = 0;
        }
        self.before.copy_from_slice(&self.values);
        for row in 0..misfit.len() {
            self.absorb(row, misfit[row], slopes.row(row));
        }
        self.keep_within_bounds();
    }

    /// It also follows the noise, by the change from step to step, which a steady error does not affect.
    fn is_outlier(&mut self, misfit: &[f64], slopes: &Rows) -> bool {
        let mut is_outlier = false;
        for (row, &misfit) in misfit.iter().enumerate() {
            let (doubt, noise) = (self.doubt(slopes.row(row)), self.noise(row));
            is_outlier |= misfit * misfit > GATE * GATE * (doubt + noise);
            let unexplained = 0.5 * (misfit - self.last_misfit[row]).powi(2) - doubt;
            let sample = unexplained.max(0.0).min(MOST_NOISE_GROWTH * noise);
            self.seen_noise[row] += NOISE_RATE * (sample - self.seen_noise[row]);
            self.last_misfit[row] = misfit;
        }
        is_outlier
    }

    fn absorb(&mut self, row: usize, misfit: f64, slope: &[f64]) {
        let misfit = misfit + dot(slope, &self.values) - dot(slope, &self.before);
        // However large it is, a misfit counts for no more than one at the gate.
        let variance = (self.doubt(slope) + self.noise(row)).max((misfit / GATE).powi(2));
        if !variance.is_finite() {
            return;
        }
        add_scaled(&mut self.values, -misfit / variance, &self.spread);
        for i in 0..self.values.len() {
            add_scaled(self.covariance.row_mut(i), -self.spread[i] / variance, &self.spread);
        }
    }

    /// Moves a value that is out of bounds back, and with it those that it is correlated with.
    fn keep_within_bounds(&mut self) {
        for (i, prior) in self.priors.iter().enumerate() {
            let excess = self.values[i] - self.values[i].clamp(prior.lower, prior.upper);
            let variance = self.covariance.row(i)[i];
            if excess != 0.0 && variance > 0.0 {
                add_scaled(&mut self.values, -excess / variance, self.covariance.row(i));
            }
        }
        for (value, prior) in self.values.iter_mut().zip(&self.priors) {
            *value = value.clamp(prior.lower, prior.upper);
        }
    }
}
