//! How far a state is from the plan, in the plan's own terms.

use std::sync::Arc;

use ocp_core::validate::{ensure_knot, ensure_positive, ensure_state};
use ocp_core::{Error, Result, StateSpace, Trajectory};
use ocp_linalg::{Blocks, floored_inverse};

use crate::TrajectoryGaussian;

/// The Mahalanobis distance of a state from each knot's marginal: a signal to replan. It is cheap, and never allocates.
///
/// A sample of the distribution lies about `sqrt(tangent_dim)` away.
#[derive(Clone)]
pub struct Monitor {
    space: Arc<dyn StateSpace>,
    mean: Trajectory,
    precisions: Blocks,
    deviation: Vec<f64>,
}

impl Monitor {
    /// `floor` is a positive variance added in every direction, such as that of the state estimate. The first marginals
    /// are singular without it.
    pub fn new(gaussian: &TrajectoryGaussian, floor: f64) -> Result<Self> {
        ensure_positive("the covariance floor", floor)?;
        let n = gaussian.space.tangent_dim();
        let mut precisions = Blocks::zeros(gaussian.horizon() + 1, n, n);
        for knot in 0..=gaussian.horizon() {
            let precision = floored_inverse(gaussian.covariances.mat(knot), floor);
            precisions.mat_mut(knot).copy_from(precision.ok_or(Error::invalid("the covariance floor", "raise it"))?);
        }
        Ok(Self { space: gaussian.space.clone(), mean: gaussian.mean.clone(), precisions, deviation: vec![0.0; n] })
    }

    /// `sqrt(dx' · inverse(covariance + floor · I) · dx)`.
    pub fn distance(&mut self, knot: usize, state: &[f64]) -> Result<f64> {
        ensure_knot(knot, 0, self.mean.horizon())?;
        ensure_state("the state", state, &*self.space)?;
        self.space.difference(self.mean.state(knot), state, &mut self.deviation);
        let square = self.precisions.block(knot).quadratic_form(&self.deviation, &[]);
        Ok(if square.is_finite() { square.max(0.0).sqrt() } else { f64::INFINITY })
    }
}
