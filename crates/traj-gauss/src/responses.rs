//! The covariance of the whole trajectory, times some vectors.

use faer::Mat;
use ocp_linalg::{multiply_add, product};

use crate::TrajectoryGaussian;

impl TrajectoryGaussian {
    /// How the mean moves when a linear term is taken off the cost, for several such terms at once. Each knot's matrix has a
    /// column for each term, over the state's tangent and any control. It is overwritten with the deviations at that knot.
    #[doc(hidden)]
    pub fn respond(&self, terms: &mut [Mat<f64>]) {
        let (horizon, n) = (self.horizon(), self.space.tangent_dim());
        // Backward, each matrix becomes the slope for the deviation and the step's noise.
        for knot in (0..horizon).rev() {
            let (dynamics, policy) = (self.chain.dynamics.mat(knot), self.chain.policy.mat(knot));
            let (of_state, of_control) = terms[knot].split_at_row(n);
            let mut slopes = product(dynamics.transpose(), terms[knot + 1].subrows(0, n));
            multiply_add(slopes.as_mut(), 1.0, policy.transpose(), of_control);
            let mut for_state = slopes.subrows_mut(0, n);
            for_state += of_state;
            terms[knot] = slopes;
        }
        // The noise's mean is its slope, since its covariance is the identity.
        terms[0].subrows_mut(0, n).fill(0.0);
        for knot in 0..horizon {
            let next = product(self.chain.dynamics.mat(knot), terms[knot].as_ref());
            let controls = product(self.chain.policy.mat(knot), terms[knot].as_ref());
            terms[knot].subrows_mut(n, controls.nrows()).copy_from(&controls);
            terms[knot + 1].subrows_mut(0, n).copy_from(&next);
        }
    }
}
