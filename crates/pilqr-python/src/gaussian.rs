//! The class `Gaussian`.

use pyo3::prelude::*;

use crate::arrays::{Any, Matrix, Vector, matrix, to_matrix, to_vector, vector, wholes};
use crate::error::OrRaise;

/// A dense Gaussian. Its covariance may be singular.
#[pyclass(module = "pilqr", frozen)]
pub struct Gaussian(pub traj_gauss::Gaussian);

#[pymethods]
impl Gaussian {
    #[new]
    fn new(mean: &Any<'_>, covariance: &Any<'_>) -> PyResult<Self> {
        traj_gauss::Gaussian::new(vector("the mean", mean)?, matrix("the covariance", covariance)?).map(Self).or_raise()
    }

    /// The mean.
    #[getter]
    fn mean<'py>(&self, py: Python<'py>) -> Vector<'py> {
        to_vector(py, self.0.mean())
    }

    /// The covariance.
    #[getter]
    fn covariance<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        to_matrix(py, self.0.covariance())
    }

    /// The standard deviation of each entry.
    #[getter]
    fn std<'py>(&self, py: Python<'py>) -> Vector<'py> {
        to_vector(py, &self.0.std_devs())
    }

    /// The Gaussian of these entries, in this order.
    fn marginal(&self, #[pyo3(from_py_with = wholes)] indices: Vec<usize>) -> PyResult<Self> {
        self.0.marginal(indices).map(Self).or_raise()
    }

    /// The Gaussian once these entries have these values. It keeps every entry.
    fn condition(&self, #[pyo3(from_py_with = wholes)] indices: Vec<usize>, values: &Any<'_>) -> PyResult<Self> {
        self.0.condition(indices, &vector("the values", values)?).map(Self).or_raise()
    }

    /// The normalised product of two densities.
    fn product(&self, other: &Self) -> PyResult<Self> {
        self.0.product(&other.0).map(Self).or_raise()
    }

    /// The log density at a point.
    fn log_density(&self, point: &Any<'_>) -> PyResult<f64> {
        self.0.log_density(&vector("the point", point)?).or_raise()
    }

    fn __repr__(&self) -> String {
        const MOST_SHOWN: usize = 14;
        match self.0.mean().len() {
            size if size > MOST_SHOWN => format!("<Gaussian of {size} numbers>"),
            _ => format!("<Gaussian: mean {:.4?}, std {:.4?}>", self.0.mean(), self.0.std_devs()),
        }
    }
}
