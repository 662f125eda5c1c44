//! The paper's batch least-squares LQR.

use ocp_core::Condensed;
use ocp_core::{Error, LqModel, Result, Trajectory};
use ocp_linalg::product;

use crate::backward::linear_rollout;

/// The deviations `dx` and `du` that minimise a model, from one least-squares problem in all the controls.
///
/// Time is cubic in the horizon. It refuses a model that is too large or too ill-conditioned, as unstable dynamics
/// are, and one with control bounds. [`Riccati::solve`](crate::Riccati::solve) has none of these limits.
pub fn batch_lqr(model: &LqModel) -> Result<Trajectory> {
    if model.horizon() > 0 && model.bounds(0).is_some() {
        return Err(Error::invalid("the batch LQR", "it cannot respect control bounds; use `Riccati`"));
    }
    let condensed = Condensed::new(model)?;
    let ascent = product(condensed.covariance.as_ref(), condensed.gradient.as_ref());
    let m = model.control_dim();
    Ok(linear_rollout(model, |knot, _, control| (0..m).for_each(|i| control[i] = -ascent[(knot * m + i, 0)])))
}
