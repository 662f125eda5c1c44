//! Better steps where Gauss-Newton creeps: limited-memory BFGS over the feedforward steps.
//!
//! Under its own gains, the model's Hessian for the feedforward steps is block diagonal, and a backward pass applies its
//! inverse to the gradient. That serves as the first guess of the inverse Hessian, and the last few steps correct it for the
//! curvature that Gauss-Newton leaves out. The model, and so the distribution, stay as they are.

use ocp_linalg::{Blocks, add_scaled, dot};

use crate::backward::Prediction;

const MEMORY: usize = 8;
/// It starts once the model has promised this share of its last promise, this many times in a row.
const SLOW_SHARE: f64 = 0.3;
const SLOW_ITERATIONS: usize = 2;
/// Powell's damping: a step keeps this share of the curvature that it was made for, even where the cost curves down.
const LEAST_CURVATURE: f64 = 0.2;
/// After a shorter share of a step, what was learnt no longer fits.
const SHORTEST_STEP: f64 = 0.1;

/// One step, and what it changed.
#[derive(Clone, Default)]
struct Pair {
    step: Vec<f64>,
    gradient_change: Vec<f64>,
    /// The model's inverse Hessian times that.
    plain_change: Vec<f64>,
    curvature: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Secant {
    /// The newest first.
    pairs: [Pair; MEMORY],
    kept: usize,
    /// Of the last iteration: its gradient, its plain step, the step that it tried, and the share that it took.
    gradient: Vec<f64>,
    plain: Vec<f64>,
    direction: Vec<f64>,
    length: f64,
    rest: Vec<f64>,
    promise: f64,
    slow_iterations: usize,
}

fn assign(target: &mut Vec<f64>, source: &[f64], scale: f64) {
    target.clear();
    target.extend(source.iter().map(|number| scale * number));
}

impl Secant {
    /// For a new solve, whose steps have `size` numbers with their padding. It takes all the memory that those need.
    pub fn restart(&mut self, size: usize) {
        let of_pairs =
            self.pairs.iter_mut().flat_map(|pair| [&mut pair.step, &mut pair.gradient_change, &mut pair.plain_change]);
        for numbers in of_pairs.chain([&mut self.gradient, &mut self.plain, &mut self.direction, &mut self.rest]) {
            numbers.clear();
            numbers.reserve(size);
        }
        self.forget();
        (self.promise, self.slow_iterations) = (f64::INFINITY, 0);
    }

    /// The cost has changed, or the last step was a poor one.
    pub fn forget(&mut self) {
        (self.kept, self.length) = (0, 0.0);
    }

    /// Notes the share of the step that the line search took.
    pub fn took(&mut self, length: f64) {
        self.length = length;
        if length < SHORTEST_STEP {
            self.forget();
        } else if length < 1.0 {
            // The older steps led too far, so only this one is kept.
            self.kept = 0;
        }
    }

    /// Puts the plain step back, after one that was no better.
    pub fn withdraw(&mut self, feedforward: &mut Blocks) {
        self.forget();
        assign(&mut self.direction, &self.plain, 1.0);
        self.write_direction(feedforward);
    }

    fn write_direction(&self, feedforward: &mut Blocks) {
        for (knot, step) in self.direction.chunks_exact(feedforward.raw(0).len()).enumerate() {
            feedforward.raw_mut(knot).copy_from_slice(step);
        }
    }

    /// Learns from the last step, and improves `feedforward` if it can. `gradient` is the cost's for it. Returns what the
    /// new step promises, or None if it was left as it was.
    pub fn improve(&mut self, feedforward: &mut Blocks, gradient: &Blocks, promise: f64) -> Option<Prediction> {
        if self.slow_iterations < SLOW_ITERATIONS {
            let is_slow = promise > SLOW_SHARE * self.promise && self.length > 0.0;
            self.slow_iterations = if is_slow { self.slow_iterations + 1 } else { 0 };
        }
        self.promise = promise;
        if self.length > 0.0 {
            self.learn(feedforward.all(), gradient.all());
        }
        assign(&mut self.gradient, gradient.all(), 1.0);
        assign(&mut self.plain, feedforward.all(), 1.0);
        assign(&mut self.direction, feedforward.all(), 1.0);
        if self.slow_iterations < SLOW_ITERATIONS || self.kept == 0 {
            return None;
        }
        self.correct_direction();
        let slope = dot(&self.gradient, &self.direction);
        let descends = slope < 0.0;
        if !descends {
            self.withdraw(feedforward);
            return None;
        }
        self.write_direction(feedforward);
        Some(Prediction { slope, curvature: -slope })
    }

    fn learn(&mut self, plain: &[f64], gradient: &[f64]) {
        self.pairs.rotate_right(1);
        let pair = &mut self.pairs[0];
        assign(&mut pair.step, &self.direction, self.length);
        // The step was made for a Hessian that turns it into `-length · gradient`.
        let expected = -self.length * dot(&pair.step, &self.gradient);
        let found = dot(&pair.step, gradient) - dot(&pair.step, &self.gradient);
        let trust = if found >= LEAST_CURVATURE * expected {
            1.0
        } else {
            (1.0 - LEAST_CURVATURE) * expected / (expected - found)
        };
        let old_share = trust + (1.0 - trust) * self.length;
        assign(&mut pair.gradient_change, gradient, trust);
        add_scaled(&mut pair.gradient_change, -old_share, &self.gradient);
        assign(&mut pair.plain_change, plain, -trust);
        add_scaled(&mut pair.plain_change, old_share, &self.plain);
        pair.curvature = dot(&pair.step, &pair.gradient_change);
        self.kept = if pair.curvature > 0.0 { (self.kept + 1).min(MEMORY) } else { 0 };
    }

    /// Nocedal's two loops, from the plain step.
    fn correct_direction(&mut self) {
        let (pairs, mut shares) = (&self.pairs[..self.kept], [0.0; MEMORY]);
        assign(&mut self.rest, &self.gradient, -1.0);
        for (pair, share) in pairs.iter().zip(&mut shares) {
            *share = dot(&pair.step, &self.rest) / pair.curvature;
            add_scaled(&mut self.rest, -*share, &pair.gradient_change);
            add_scaled(&mut self.direction, -*share, &pair.plain_change);
        }
        for (pair, share) in pairs.iter().zip(shares).rev() {
            let excess = dot(&pair.gradient_change, &self.direction) / pair.curvature;
            add_scaled(&mut self.direction, share - excess, &pair.step);
        }
    }
}
