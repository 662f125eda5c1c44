//! The classes `Uncertainty` and `ClosedLoop`.

use pyo3::prelude::*;
use traj_gauss::ClosedLoopGaussian;

use crate::arrays::{Any, Matrix, Tensor, number, row_major, stack, to_matrix, to_tensor, vector, whole};
use crate::error::OrRaise;
use crate::gaussian::Gaussian;
use crate::residual::Residual;

/// Independent Gaussian noise, as standard deviations: one number, or one for each tangent coordinate of the state.
///
/// `start` is how far the true start is from the plan's. `process` is added to the state after each step of the plan.
/// `measurement` is the error of each state that the tracker is given. An obstacle has its own: see `with_position_std`.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Uncertainty(pub traj_gauss::Uncertainty);

#[pymethods]
impl Uncertainty {
    #[new]
    #[pyo3(signature = (*, start=None, process=None, measurement=None))]
    fn new(start: Option<&Any<'_>>, process: Option<&Any<'_>>, measurement: Option<&Any<'_>>) -> PyResult<Self> {
        let read = |what: &str, given: Option<&Any<'_>>| {
            given.map_or(Ok(Vec::new()), |given| number(given).map(|one| vec![one]).or_else(|_| vector(what, given)))
        };
        let mut uncertainty = traj_gauss::Uncertainty::default();
        uncertainty.start = read("`start`", start)?;
        uncertainty.process = read("`process`", process)?;
        uncertainty.measurement = read("`measurement`", measurement)?;
        let longest = uncertainty.start.len().max(uncertainty.process.len()).max(uncertainty.measurement.len());
        uncertainty.validate(longest).or_raise().map(|()| Self(uncertainty))
    }

    fn __repr__(&self) -> String {
        let traj_gauss::Uncertainty { start, process, measurement, .. } = &self.0;
        format!("<Uncertainty: start {start:?}, process {process:?}, measurement {measurement:?}>")
    }
}

/// The Gaussian of a noisy robot that follows a plan by its gains, to first order.
///
/// It describes noise: where the robot will be. A `Distribution` describes the task: where the robot may be.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct ClosedLoop(pub ClosedLoopGaussian);

#[pymethods]
impl ClosedLoop {
    /// The plan's states, with a row for each knot.
    #[getter]
    fn states<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        stack(py, self.0.mean().states())
    }

    /// The true state's covariance at each knot, in its tangent.
    #[getter]
    fn covariances<'py>(&self, py: Python<'py>) -> PyResult<Tensor<'py>> {
        let knots = 0..=self.0.mean().horizon();
        let all = knots.map(|knot| self.0.covariance(knot)).collect::<Result<Vec<_>, _>>().or_raise()?;
        to_tensor(py, &[all.len(), all[0].nrows(), all[0].ncols()], all.iter().copied().flat_map(row_major).collect())
    }

    /// The Gaussian of the state's numbers at a knot.
    fn marginal(&self, #[pyo3(from_py_with = whole)] knot: usize) -> PyResult<Gaussian> {
        self.0.marginal(knot).map(Gaussian).or_raise()
    }

    /// The Gaussian of a residual at a knot, such as a hand's position.
    fn task_space(&self, #[pyo3(from_py_with = whole)] knot: usize, residual: &Residual) -> PyResult<Gaussian> {
        self.0.task_space(knot, &*residual.instance()).map(Gaussian).or_raise()
    }

    /// The covariance of the control at a knot before the last.
    fn control_covariance<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = whole)] knot: usize,
    ) -> PyResult<Matrix<'py>> {
        to_matrix(py, self.0.control_covariance(knot).or_raise()?.as_ref())
    }

    fn __repr__(&self) -> String {
        format!("<ClosedLoop over {} steps>", self.0.mean().horizon())
    }
}
