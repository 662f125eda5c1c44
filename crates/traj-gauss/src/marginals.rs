//! The distribution of one knot, of a few, or of a function of one.

use std::ops::RangeInclusive;

use faer::{Mat, MatRef};
use ocp_core::validate::{ensure_finite, ensure_knot};
use ocp_core::{Error, Knot, Residual, Result, Scratch};
use ocp_linalg::{congruence, multiply_add, product, symmetrize};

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
        let lifts: Vec<Mat<f64>> = knots.clone().map(|knot| self.lift(knot)).collect();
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
        ensure_knot(knot, 0, self.horizon() - usize::from(function.uses_control()))?;
        function.validate(&*self.space, self.mean.control(0).len())?;
        let control = if knot < self.horizon() { self.mean.control(knot) } else { &[] };
        let outputs = match &self.origin {
            Some((problem, _)) if !control.is_empty() => problem.dynamics().output_dim(),
            _ => 0,
        };
        if function.outputs_read() > outputs {
            return Err(Error::invalid("the function", "it reads outputs that the dynamics do not have at this knot"));
        }
        let (state, mut scratch) = (self.mean.state(knot), Scratch::new());
        let mut value = vec![0.0; function.dim()];
        let mut jacobian = Mat::zeros(function.dim(), self.space.tangent_dim() + control.len());
        let mut evaluate = |at: &Knot<'_>, scratch: &mut Scratch| {
            function.evaluate(at, &mut value, scratch);
            function.linearize(at, jacobian.as_mut(), scratch);
        };
        if let Some((problem, first)) = &self.origin {
            problem.window().with_linearized_knot(first + knot, state, control, &mut scratch, evaluate);
        } else {
            let mut at = Knot::new(&*self.space, state, control);
            at.index = knot;
            evaluate(&at, &mut scratch);
        }
        scratch.take_failure()?;
        ensure_finite("the function's value", &value)?;
        if !jacobian.is_all_finite() {
            return Err(Error::Diverged { what: "the function's derivative", knot });
        }
        if knot < self.horizon() {
            let n = self.space.tangent_dim();
            let for_control = jacobian.subcols(n, control.len()).to_owned();
            jacobian.subcols_mut(n, control.len()).fill(0.0);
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

    /// From the tangent to the state's numbers.
    fn lift(&self, knot: usize) -> Mat<f64> {
        let n = self.space.tangent_dim();
        let (directions, mut lift) = (Mat::identity(n, n), Mat::zeros(self.space.dim(), n));
        (0..n)
            .for_each(|j| self.space.lift(self.mean.state(knot), directions.col_as_slice(j), lift.col_as_slice_mut(j)));
        lift
    }
}
