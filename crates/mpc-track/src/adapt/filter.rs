//! A Kalman filter over slowly drifting numbers, which a brief upset does not move.

use ocp_linalg::{add_scaled, all_finite, dot};

use super::ceilings::Ceilings;
use super::prior::Prior;
use crate::small::Rows;

/// A misfit of more standard deviations than this is an outlier.
const GATE: f64 = 5.0;
/// Outliers that last this long, in seconds and in steps, are a real change: longer than a push or a glitch.
const PATIENCE: (f64, usize) = (0.25, 5);
/// What they then add to the variance of a constant, as a multiple of it.
const INFLATION: f64 = 9.0;
/// The share that one step has in the running estimate of the noise.
const NOISE_RATE: f64 = 0.1;
/// One step counts for at most this many times the variance so far, so that a lone spike barely raises it.
const MOST_NOISE_GROWTH: f64 = 9.0;

/// A change in a slope is faint if its value's whole spread makes less than this share of the noise.
const FAINT: f64 = 0.3;
/// The share that one step has in the running mean of the slopes.
const SLOPE_RATE: f64 = 0.2;
/// That mean must move by this share of a faint change to count.
const HYSTERESIS: f64 = 0.15;

/// A value drifts fast if that is over this share of its spread in a second. It hands over at this rate per second, in
/// this many rounds over the rows.
const FAST_DRIFT: f64 = 0.15;
const HANDOVER_RATE: f64 = 1.0;
const HANDOVER_ROUNDS: usize = 2;

/// The share of a misfit that values must explain to be blamed for it.
const ENOUGH_BLAME: f64 = 0.25;

#[derive(Clone)]
pub(super) struct Filter {
    priors: Vec<Prior>,
    dt: f64,
    pub values: Vec<f64>,
    ceilings: Ceilings,
    covariance: Rows,
    /// The variance of each row: the least, and what recent steps have shown.
    least_noise: Vec<f64>,
    seen_noise: Vec<f64>,
    last_misfit: Vec<f64>,
    last_slopes: Rows,
    /// A running mean of those before.
    smooth_slopes: Rows,
    /// That mean, when it last moved by enough to matter.
    held_slopes: Rows,
    outliers_in_a_row: usize,
    /// Steps taken in since the values were last in full doubt.
    evidence: usize,
    /// `covariance · row`, and the values before an update.
    spread: Vec<f64>,
    before: Vec<f64>,
    held: Vec<f64>,
    learns_constants: bool,
}

impl Filter {
    pub fn new(priors: Vec<Prior>, noise: &[f64], dt: f64) -> Self {
        let (size, zeros) = (priors.len(), vec![0.0; noise.len()]);
        let mut filter = Self {
            values: priors.iter().map(|prior| prior.value).collect(),
            ceilings: Ceilings::new(&priors),
            priors,
            dt,
            covariance: Rows::zeros(size, size),
            least_noise: noise.iter().map(|std_dev| std_dev * std_dev).collect(),
            seen_noise: zeros.clone(),
            last_misfit: zeros,
            last_slopes: Rows::zeros(noise.len(), size),
            smooth_slopes: Rows::zeros(noise.len(), size),
            held_slopes: Rows::zeros(noise.len(), size),
            outliers_in_a_row: 0,
            evidence: 0,
            spread: vec![0.0; size],
            before: vec![0.0; size],
            held: vec![0.0; size],
            learns_constants: true,
        };
        filter.add_variance(|prior, _| prior.std_dev.powi(2));
        filter
    }

    pub fn has_the_sizes_of(&self, other: &Self) -> bool {
        (self.values.len(), self.least_noise.len()) == (other.values.len(), other.least_noise.len())
    }

    /// Takes over what another filter of the same sizes has learnt.
    pub fn copy_from(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
        self.ceilings.copy_from(&other.ceilings);
        self.covariance.numbers_mut().copy_from_slice(other.covariance.numbers());
        self.seen_noise.copy_from_slice(&other.seen_noise);
        self.last_misfit.copy_from_slice(&other.last_misfit);
        self.outliers_in_a_row = other.outliers_in_a_row;
        self.evidence = other.evidence;
    }

    fn add_variance(&mut self, variance: impl Fn(&Prior, f64) -> f64) {
        for (i, prior) in self.priors.iter().enumerate() {
            // Long drift in a direction that nothing excites must not end in far more doubt than there was at first.
            let so_far = self.covariance.row(i)[i];
            let room = (2.0 * prior.std_dev).powi(2) - so_far;
            self.covariance.row_mut(i)[i] += variance(prior, so_far).min(room).max(0.0);
        }
    }

    fn noise(&self, row: usize) -> f64 {
        self.least_noise[row].max(self.seen_noise[row])
    }

    fn weighted_product(&self, one: &[f64], other: &[f64]) -> f64 {
        (0..one.len()).map(|row| one[row] * other[row] / self.noise(row)).sum()
    }

    /// The variance that the doubt in the values gives a row. It leaves `covariance · row` in `spread`.
    fn doubt(&mut self, row: &[f64]) -> f64 {
        self.spread.fill(0.0);
        for (i, entry) in row.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
            add_scaled(&mut self.spread, *entry, self.covariance.row(i));
        }
        dot(&self.spread, row)
    }

    /// Takes in one step. `misfit` would be zero for the true values, and `exact_slopes` is its derivative for them.
    /// `slopes` is as much of that as counts as evidence.
    ///
    /// Unless the step `tells_of_constants`, only the values that drift change, as in Schmidt's filter.
    pub fn update(&mut self, misfit: &[f64], slopes: &mut Rows, exact_slopes: &Rows, tells_of_constants: bool) {
        if !(all_finite(misfit) && all_finite(slopes.numbers()) && all_finite(exact_slopes.numbers())) {
            return;
        }
        self.steady_slopes(slopes);
        // What an offset cannot take up would otherwise pass for inertia and damping.
        let needs_room = self.has_offset_at_its_bound();
        self.learns_constants = tells_of_constants && !needs_room;
        let dt = self.dt;
        self.ceilings.rise(&self.priors, needs_room, self.learns_constants, dt);
        self.add_variance(|prior, _| prior.drift.powi(2) * dt);
        let has_reversed = self.weighted_product(misfit, &self.last_misfit) < 0.0;
        if self.is_outlier(misfit, slopes) {
            self.outliers_in_a_row += 1;
            // A push keeps its direction, and a glitch is over in two steps. What swings for longer is our own doing.
            let is_shaking = has_reversed && self.outliers_in_a_row > 2;
            let patience = ((PATIENCE.0 / dt).ceil() as usize).max(PATIENCE.1);
            // A few steps' evidence may itself have been the upset, so as many outliers overturn it.
            if self.outliers_in_a_row < patience.min(self.evidence) && !is_shaking {
                return;
            }
            // The robot has changed, so what can change is in doubt again. A constant may only have been learnt badly,
            // but a misfit that keeps its direction for so long does not show that.
            self.learns_constants &= self.outliers_in_a_row < patience;
            let tells_of_constants = self.learns_constants;
            self.add_variance(|prior, _| f64::from(prior.drifts()) * prior.std_dev.powi(2));
            self.add_variance(|prior, so_far| f64::from(!prior.drifts() && tells_of_constants) * INFLATION * so_far);
            self.evidence = 0;
        }
        self.outliers_in_a_row = 0;
        self.evidence += 1;
        self.before.copy_from_slice(&self.values);
        self.held.copy_from_slice(&self.values);
        for row in 0..misfit.len() {
            self.absorb(row, misfit[row], slopes.row(row), exact_slopes.row(row));
        }
        self.prefer_lasting_causes(slopes);
        self.keep_within_bounds();
        self.hold_constants();
    }

    /// Lowers the values whose slope depends on the motion, as an inertia's does, and keeps them down for a while. It does
    /// nothing unless their excess explains much of some row of the misfit.
    pub fn lower_ceilings(&mut self, misfit: &[f64], slopes: &Rows, exact_slopes: &Rows) {
        let by_motion = |row: usize, i: usize| exact_slopes.row(row)[i] - slopes.row(row)[i];
        let excess = |i: usize| (self.values[i] - self.priors[i].value).max(0.0);
        let is_explained = |row: usize| {
            let explained: f64 = (0..self.values.len()).map(|i| by_motion(row, i) * excess(i)).sum();
            explained / misfit[row] > ENOUGH_BLAME && explained.powi(2) > self.least_noise[row]
        };
        if !(0..misfit.len()).any(is_explained) {
            return;
        }
        for i in (0..self.values.len()).filter(|i| (0..misfit.len()).any(|row| by_motion(row, *i) != 0.0)) {
            self.ceilings.lower(i, self.priors[i].value, excess(i));
        }
        // An offset may take up what they held, but no constant: a damping that is not there is as unstable.
        self.held.copy_from_slice(&self.values);
        self.keep_within_bounds();
        for (i, _) in self.priors.iter().enumerate().filter(|(_, prior)| !prior.drifts()) {
            self.values[i] = self.held[i].min(self.ceilings.heights[i]);
        }
    }

    fn has_offset_at_its_bound(&self) -> bool {
        let mut drifting = self.values.iter().zip(&self.priors).filter(|(_, prior)| prior.drifts());
        drifting.any(|(value, prior)| *value != prior.value && (*value <= prior.lower || *value >= prior.upper))
    }

    /// Takes back any change to the values that do not drift, if they are not being learnt.
    fn hold_constants(&mut self) {
        for (i, _) in self.priors.iter().enumerate().filter(|(_, prior)| !(prior.drifts() || self.learns_constants)) {
            self.values[i] = self.held[i];
        }
    }

    /// A value that drifts fast takes up any error first, and then leaves nothing for the others to learn from. This hands
    /// what it holds on to those that can explain it as well, such as a payload, and leaves each row's misfit as it is.
    fn prefer_lasting_causes(&mut self, slopes: &Rows) {
        self.before.copy_from_slice(&self.values);
        for (i, prior) in self.priors.iter().enumerate().filter(|(_, prior)| prior.drift > FAST_DRIFT * prior.std_dev) {
            let variance = prior.std_dev.powi(2) + self.covariance.row(i)[i];
            let correction = (HANDOVER_RATE * self.dt).min(0.1) * (prior.value - self.before[i]) / variance;
            add_scaled(&mut self.values, correction, self.covariance.row(i));
        }
        for row in (0..self.least_noise.len()).cycle().take(HANDOVER_ROUNDS * self.least_noise.len()) {
            let slope = slopes.row(row);
            let (change, doubt) = (dot(slope, &self.values) - dot(slope, &self.before), self.doubt(slope));
            if doubt > 0.0 {
                add_scaled(&mut self.values, -change / doubt, &self.spread);
            }
        }
    }

    /// A slope carries the same measurement noise as the misfit, which over a long hold would wear the estimates away.
    /// Where it differs only faintly from the mean of earlier steps, that stands in for it: they share no measurement.
    fn steady_slopes(&mut self, slopes: &mut Rows) {
        for row in 0..self.least_noise.len() {
            let faint = FAINT * self.noise(row).sqrt();
            let (slopes, last, smooth) =
                (slopes.row_mut(row), self.last_slopes.row_mut(row), self.smooth_slopes.row_mut(row));
            let held = self.held_slopes.row_mut(row);
            for (i, prior) in self.priors.iter().enumerate() {
                let measured = slopes[i];
                if (smooth[i] - held[i]).abs() * prior.std_dev > HYSTERESIS * faint {
                    held[i] = smooth[i];
                }
                if (measured - smooth[i]).abs() * prior.std_dev < faint {
                    slopes[i] = held[i];
                }
                smooth[i] += SLOPE_RATE * (last[i] - smooth[i]);
                last[i] = measured;
            }
        }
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

    fn absorb(&mut self, row: usize, misfit: f64, slope: &[f64], exact_slope: &[f64]) {
        let misfit = misfit + dot(exact_slope, &self.values) - dot(exact_slope, &self.before);
        // Where the exact slope is the steeper, a step sized for the other would overshoot.
        let doubt = self.doubt(slope).max(dot(&self.spread, exact_slope));
        // However large it is, a misfit counts for no more than one at the gate.
        let variance = (doubt + self.noise(row)).max((misfit / GATE).powi(2));
        if !variance.is_finite() {
            return;
        }
        add_scaled(&mut self.values, -misfit / variance, &self.spread);
        self.hold_constants();
        for (i, prior) in self.priors.iter().enumerate() {
            let (row, scale) = (self.covariance.row_mut(i), -self.spread[i] / variance);
            if prior.drifts() || self.learns_constants {
                add_scaled(row, scale, &self.spread);
                continue;
            }
            // What is not learnt stays as much in doubt.
            for (j, _) in self.priors.iter().enumerate().filter(|(_, other)| other.drifts()) {
                row[j] += scale * self.spread[j];
            }
        }
    }

    /// Moves a value that is out of bounds back, and with it those that it is correlated with.
    fn keep_within_bounds(&mut self) {
        for (i, prior) in self.priors.iter().enumerate() {
            let excess = self.values[i] - self.values[i].clamp(prior.lower, self.ceilings.heights[i]);
            let variance = self.covariance.row(i)[i];
            if excess != 0.0 && variance > 0.0 {
                add_scaled(&mut self.values, -excess / variance, self.covariance.row(i));
            }
        }
        for ((value, prior), ceiling) in self.values.iter_mut().zip(&self.priors).zip(&self.ceilings.heights) {
            *value = value.clamp(prior.lower, *ceiling);
        }
    }
}
