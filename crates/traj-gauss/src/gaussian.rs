//! A dense Gaussian.

use std::f64::consts::TAU;

use faer::{Mat, MatRef};
use ocp_core::validate::{ensure_finite, ensure_len, ensure_semidefinite, ensure_vector};
use ocp_core::{Error, Result};
use ocp_linalg::{column, column_mut, dot, multiply_add, product, symmetrize};

/// A variance this far below the largest is rounding.
const NO_VARIANCE: f64 = 1e-13;

/// A mean and a covariance, which may be singular.
#[derive(Clone, Debug, PartialEq)]
pub struct Gaussian {
    pub(crate) mean: Vec<f64>,
    pub(crate) covariance: Mat<f64>,
}

impl Gaussian {
    /// Fails unless the covariance fits the mean and is symmetric positive semidefinite.
    pub fn new(mean: impl Into<Vec<f64>>, covariance: Mat<f64>) -> Result<Self> {
        let mean = mean.into();
        ensure_vector("the mean", &mean, covariance.nrows())?;
        ensure_semidefinite("the covariance", covariance.as_ref())?;
        Ok(Self { mean, covariance })
    }

    /// The mean.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The covariance.
    pub fn covariance(&self) -> MatRef<'_, f64> {
        self.covariance.as_ref()
    }

    /// The standard deviation of each entry.
    pub fn std_devs(&self) -> Vec<f64> {
        (0..self.mean.len()).map(|i| self.covariance[(i, i)].max(0.0).sqrt()).collect()
    }

    /// The Gaussian of these entries, in this order.
    pub fn marginal(&self, indices: impl IntoIterator<Item = usize>) -> Result<Self> {
        let indices = self.checked(indices)?;
        let covariance = Mat::from_fn(indices.len(), indices.len(), |i, j| self.covariance[(indices[i], indices[j])]);
        Ok(Self { mean: indices.iter().map(|&i| self.mean[i]).collect(), covariance })
    }

    /// The Gaussian once these entries have these values. It keeps every entry, so indices stay valid. In a direction
    /// that has no variance, the mean stands and the value is not used.
    pub fn condition(&self, indices: impl IntoIterator<Item = usize>, values: &[f64]) -> Result<Self> {
        let indices = self.checked(indices)?;
        ensure_vector("the list of values", values, indices.len())?;
        let cross = Mat::from_fn(self.mean.len(), indices.len(), |i, j| self.covariance[(i, indices[j])]);
        let reading = self.marginal(indices)?;
        let (whitening, _) = reading.whitening()?;
        let (gain, mut result) = (product(cross.as_ref(), whitening.as_ref()), self.clone());
        multiply_add(
            column_mut(&mut result.mean),
            1.0,
            gain.as_ref(),
            column(&reading.whiten(whitening.as_ref(), values)?),
        );
        multiply_add(result.covariance.as_mut(), -1.0, gain.as_ref(), gain.transpose());
        symmetrize(result.covariance.as_mut());
        // What is left of a known entry is rounding, of either sign, which would spoil the next conditioning.
        for i in 0..self.mean.len() {
            if result.covariance[(i, i)] <= 100.0 * NO_VARIANCE * self.covariance[(i, i)] {
                result.covariance.row_mut(i).fill(0.0);
                result.covariance.col_mut(i).fill(0.0);
            }
        }
        Ok(result)
    }

    /// The normalised product of two densities: the precisions add.
    pub fn product(&self, other: &Self) -> Result<Self> {
        ensure_len("the other Gaussian", other.mean.len(), self.mean.len())?;
        let reading = Self { mean: self.mean.clone(), covariance: &self.covariance + &other.covariance };
        // `A inverse(A + B) B` keeps its digits where the Kalman form would cancel.
        let (whitening, _) = reading.whitening()?;
        let [ours, theirs] = [self, other].map(|gaussian| product(gaussian.covariance(), whitening.as_ref()));
        let mut covariance = product(ours.as_ref(), theirs.transpose());
        symmetrize(covariance.as_mut());
        let (mut mean, surprise) = (self.mean.clone(), reading.whiten(whitening.as_ref(), &other.mean)?);
        multiply_add(column_mut(&mut mean), 1.0, ours.as_ref(), column(&surprise));
        Ok(Self { mean, covariance })
    }

    /// The log density at a point. Fails if the covariance is singular.
    pub fn log_density(&self, point: &[f64]) -> Result<f64> {
        ensure_vector("the point", point, self.mean.len())?;
        let (whitening, log_determinant) = self.whitening()?;
        if whitening.ncols() < point.len() {
            return Err(Error::invalid("the covariance", "it is singular, so there is no density; take a marginal"));
        }
        let unit = self.whiten(whitening.as_ref(), point)?;
        Ok(-0.5 * (dot(&unit, &unit) + log_determinant + point.len() as f64 * TAU.ln()))
    }

    fn checked(&self, indices: impl IntoIterator<Item = usize>) -> Result<Vec<usize>> {
        let outside = |i| Error::invalid(format!("index {i}"), "use one below the Gaussian's dimension");
        indices.into_iter().map(|i| if i < self.mean.len() { Ok(i) } else { Err(outside(i)) }).collect()
    }

    /// `W` with `W W'` the pseudo-inverse of the covariance, and the log of the product of its nonzero eigenvalues.
    fn whitening(&self) -> Result<(Mat<f64>, f64)> {
        let (variances, axes) = ensure_semidefinite("the covariance", self.covariance())?;
        let lost = variances.partition_point(|variance| *variance <= NO_VARIANCE * variances[variances.len() - 1]);
        let whitening =
            Mat::from_fn(axes.nrows(), axes.ncols() - lost, |i, j| axes[(i, lost + j)] / variances[lost + j].sqrt());
        Ok((whitening, variances[lost..].iter().map(|variance| variance.ln()).sum()))
    }

    fn whiten(&self, whitening: MatRef<'_, f64>, point: &[f64]) -> Result<Vec<f64>> {
        let offset: Vec<f64> = point.iter().zip(&self.mean).map(|(x, mean)| x - mean).collect();
        let unit = product(whitening.transpose(), column(&offset)).col_as_slice(0).to_vec();
        ensure_finite("the distance from the mean", &unit).map(|()| unit)
    }
}

/// A matrix `R` with `R · R' = matrix`.
pub(crate) fn semidefinite_root(what: &'static str, matrix: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let (values, vectors) = ensure_semidefinite(what, matrix)?;
    Ok(Mat::from_fn(values.len(), values.len(), |i, j| vectors[(i, j)] * values[j].sqrt()))
}
