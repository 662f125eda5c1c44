//! The distribution of one knot, of a few, or of a function of one.

use std::ops::RangeInclusive;

use faer::{Mat, MatRef};
use ocp_core::validate::ensure_knot;
use ocp_core::{Error, Residual, Result};
use ocp_linalg::{congruence, multiply_add, product, symmetrize};

use crate::function::{lift, linearize};
use crate::{Gaussian, TrajectoryGaussian};

/// A dense window takes at most 512 MiB.
const LARGEST_WINDOW: usize = 8192;

impl TrajectoryGaussian {
    /// The covariance of the state at a knot.
    pub fn covariance(&self, knot: usize) -> Result<MatRef<'_, f64>> {
        ensure_knot(knot, 0, self.horizon()).map(|()| self.covariances.mat(knot))
    }

    /// The covariance of the control at a knot before the last.
    pub fn control_covariance(&self, knot: usize) -> Result<Mat<f64>> {
        ensure_knot(knot, 0, self.horizon() - 1)?;
        Ok(self.covariance_of(knot, self.chain.policy.mat(knot)))
    }

    /// The closed-loop matrix `F = A + B K`: it carries a deviation at this knot to the mean deviation at the next.
    pub fn transition(&self, knot: usize) -> Result<MatRef<'_, f64>> {
        ensure_knot(knot, 0, self.horizon() - 1).map(|()| self.chain.step(knot).0)
    }

    /// `Cov(x[row_knot], x[column_knot])`.
    pub fn cross_covariance(&self, row_knot: usize, column_knot: usize) -> Result<Mat<f64>> {
        let (early, late) = (row_knot.min(column_knot), row_knot.max(column_knot));
        ensure_knot(late, 0, self.horizon())?;
        let start = self.covariances.mat(early).to_owned();
        let cross = (early..late).fold(start, |cross, knot| product(self.chain.step(knot).0, cross.as_ref()));
        Ok(if row_knot < column_knot { cross.transpose().to_owned() } else { cross })
    }

    /// The covariances at `knot..=knot + steps` once the state at `knot` is known. They do not depend on that state.
    pub fn conditional_covariances(&self, knot: usize, steps: usize) -> Result<Vec<Mat<f64>>> {
        ensure_knot(knot.saturating_add(steps), 0, self.horizon())?;
        let n = self.space.tangent_dim();
        let covariances = self.chain.propagate(knot, steps, Mat::zeros(n, n).as_ref());
        Ok((0..=steps).map(|k| covariances.mat(k).to_owned()).collect())
    }

    /// The Gaussian of the state's numbers at a knot. A quaternion's four numbers get a covariance of rank three.
    pub fn marginal(&self, knot: usize) -> Result<Gaussian> {
        self.window(knot..=knot)
    }

    /// The joint Gaussian of the states at some knots, stacked. Its size is quadratic in their number.
    pub fn window(&self, knots: RangeInclusive<usize>) -> Result<Gaussian> {
        let (first, last, dim) = (*knots.start(), *knots.end(), self.space.dim());
        ensure_knot(last, first.min(self.horizon()), self.horizon())?;
        ensure_knot(first, 0, last)?;
        let size = (last - first + 1) * dim;
        if size > LARGEST_WINDOW {
            let remedy = "use fewer knots, or `cross_covariance`";
            return Err(Error::TooLarge { what: "the window, in numbers,", size, limit: LARGEST_WINDOW, remedy });
        }
        let lifts: Vec<Mat<f64>> = knots.clone().map(|knot| lift(&*self.space, self.mean.state(knot))).collect();
        let mut covariance = Mat::zeros(size, size);
        for (j, early) in knots.clone().enumerate() {
            let mut cross = product(self.covariances.mat(early), lifts[j].transpose());
            for (i, late) in (j..).zip(early..=last) {
                if late > early {
                    cross = product(self.chain.step(late - 1).0, cross.as_ref());
                }
                let block = product(lifts[i].as_ref(), cross.as_ref());
                covariance.submatrix_mut(i * dim, j * dim, dim, dim).copy_from(&block);
                covariance.submatrix_mut(j * dim, i * dim, dim, dim).copy_from(block.transpose());
            }
        }
        symmetrize(covariance.as_mut());
        Ok(Gaussian { mean: knots.flat_map(|knot| self.mean.state(knot)).copied().collect(), covariance })
    }

    /// The Gaussian of a function at a knot, such as the position of a hand, to first order.
    pub fn task_space(&self, knot: usize, function: &dyn Residual) -> Result<Gaussian> {
        let (mean, jacobian) = self.linearized(knot, function)?;
        Ok(Gaussian { mean, covariance: self.covariance_of(knot, jacobian.as_ref()) })
    }

    /// A function's value at the mean, and its derivative for the deviation and the step's noise.
    pub(crate) fn linearized(&self, knot: usize, function: &dyn Residual) -> Result<(Vec<f64>, Mat<f64>)> {
        let origin = self.origin.as_ref().map(|(problem, first)| (problem, *first));
        let (value, mut jacobian) = linearize(function, &*self.space, &self.mean, knot, origin)?;
        if knot < self.horizon() {
            let (n, m) = (self.space.tangent_dim(), self.mean.control(0).len());
            let for_control = jacobian.subcols(n, m).to_owned();
            jacobian.subcols_mut(n, m).fill(0.0);
            multiply_add(jacobian.as_mut(), 1.0, for_control.as_ref(), self.chain.policy.mat(knot));
        }
        Ok((value, jacobian))
    }

    /// The covariance of `map · [dx; e]`.
    fn covariance_of(&self, knot: usize, map: MatRef<'_, f64>) -> Mat<f64> {
        let (of_state, of_noise) = map.split_at_col(self.space.tangent_dim());
        let mut covariance = congruence(of_state, self.covariances.mat(knot));
        multiply_add(covariance.as_mut(), 1.0, of_noise, of_noise.transpose());
        symmetrize(covariance.as_mut());
        covariance
    }
}
