//! The distribution as the paper computes it.

use std::ops::Range;

use faer::{Mat, MatRef};
use ocp_core::Condensed;
use ocp_core::validate::ensure_knot;
use ocp_core::{LqModel, Result};
use ocp_linalg::{multiply, product, symmetrize};

use crate::Gaussian;

/// One dense Gaussian over all the deviations from a plan: the states of knots `0..=T`, then the controls.
///
/// Time is cubic in the horizon. Use it to check [`TrajectoryGaussian`](crate::TrajectoryGaussian), or to follow the paper.
#[derive(Clone, Debug)]
pub struct BatchGaussian {
    deviations: Gaussian,
    horizon: usize,
    n: usize,
    m: usize,
}

impl BatchGaussian {
    /// `Sigma_u = inverse(Su' Qs Su + Rs)`, with the cross terms, and `Sigma_x = Su Sigma_u Su'`. Refuses a model for which
    /// that would be inaccurate, as on unstable dynamics, or take more than 1 GiB.
    pub fn new(model: &LqModel) -> Result<Self> {
        let Condensed { response, covariance: of_controls, .. } = Condensed::new(model)?;
        let (states, size) = (response.nrows(), response.nrows() + response.ncols());
        let (cross, mut covariance) = (product(response.as_ref(), of_controls.as_ref()), Mat::zeros(size, size));
        let (xx, mut xu, mut ux, mut uu) = covariance.split_at_mut(states, states);
        multiply(xx, cross.as_ref(), response.transpose());
        xu.copy_from(&cross);
        ux.copy_from(cross.transpose());
        uu.copy_from(&of_controls);
        symmetrize(covariance.as_mut());
        let deviations = Gaussian { mean: vec![0.0; size], covariance };
        Ok(Self { deviations, horizon: model.horizon(), n: model.tangent_dim(), m: model.control_dim() })
    }

    /// The joint Gaussian, with mean zero, to marginalise or condition.
    pub fn deviations(&self) -> &Gaussian {
        &self.deviations
    }

    /// Where a knot's state is in it.
    pub fn state_indices(&self, knot: usize) -> Result<Range<usize>> {
        ensure_knot(knot, 0, self.horizon).map(|()| knot * self.n..(knot + 1) * self.n)
    }

    /// Where a knot's control is in it.
    pub fn control_indices(&self, knot: usize) -> Result<Range<usize>> {
        let first = (self.horizon + 1) * self.n;
        ensure_knot(knot, 0, self.horizon - 1).map(|()| first + knot * self.m..first + (knot + 1) * self.m)
    }

    /// The covariance of the state at a knot.
    pub fn covariance(&self, knot: usize) -> Result<MatRef<'_, f64>> {
        let first = self.state_indices(knot)?.start;
        Ok(self.deviations.covariance.submatrix(first, first, self.n, self.n))
    }
}
