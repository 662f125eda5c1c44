//! The classes `Distribution`, `Observation` and `Monitor`.

use ocp_core::Trajectory;
use pyo3::prelude::*;
use traj_gauss::TrajectoryGaussian;

use crate::arrays::{
    Any, MOST_NUMBERS, Matrix, Tensor, matrix, number, row_major, rows, stack, to_matrix, to_tensor, vector, whole,
};
use crate::error::{OrRaise, error};
use crate::gaussian::Gaussian;
use crate::residual::Residual;
use crate::shared::Shared;

/// A noisy reading of a residual at a knot: a measurement, or a via-point. Give its noise as one standard deviation
/// `std`, or as a `covariance`.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Observation {
    knot: usize,
    observation: traj_gauss::Observation,
}

#[pymethods]
impl Observation {
    #[new]
    #[pyo3(signature = (knot, residual, value, *, std=None, covariance=None))]
    fn new(
        #[pyo3(from_py_with = whole)] knot: usize,
        residual: &Residual,
        value: &Any<'_>,
        std: Option<f64>,
        covariance: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let (function, value) = (residual.instance(), vector("the value", value)?);
        let observation = match (std, covariance) {
            (Some(std), None) => traj_gauss::Observation::new(knot, function, value, std),
            (None, Some(given)) => {
                traj_gauss::Observation::correlated(knot, function, value, matrix("the covariance", given)?)
            }
            _ => return Err(error("an observation needs either `std` or `covariance`")),
        };
        Ok(Self { knot, observation })
    }

    fn __repr__(&self) -> String {
        format!("<Observation at knot {}>", self.knot)
    }
}

/// The Gaussian over trajectories about a plan: narrow where the task is strict, and wide where the robot is free.
///
/// It is a local model, and knows nothing of a constraint that the plan does not touch.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Distribution(pub TrajectoryGaussian);

#[pymethods]
impl Distribution {
    /// The number of steps.
    #[getter]
    fn horizon(&self) -> usize {
        self.0.horizon()
    }

    /// The most likely states, with a row for each knot.
    #[getter]
    fn states<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        stack(py, self.0.mean().states())
    }

    /// The most likely controls, with a row for each step.
    #[getter]
    fn controls<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        stack(py, self.0.mean().controls())
    }

    /// The state's covariance at each knot, in its tangent.
    #[getter]
    fn covariances<'py>(&self, py: Python<'py>) -> PyResult<Tensor<'py>> {
        let all = (0..=self.horizon()).map(|knot| self.0.covariance(knot)).collect::<Result<Vec<_>, _>>().or_raise()?;
        to_tensor(py, &[all.len(), all[0].nrows(), all[0].ncols()], all.iter().copied().flat_map(row_major).collect())
    }

    /// The Gaussian of the state's numbers at a knot, or at the knots from there to `last`, stacked.
    #[pyo3(signature = (knot, last=None))]
    fn marginal(&self, #[pyo3(from_py_with = whole)] knot: usize, last: Option<&Any<'_>>) -> PyResult<Gaussian> {
        self.0.window(knot..=last.map_or(Ok(knot), whole)?).map(Gaussian).or_raise()
    }

    /// The Gaussian of a residual at a knot, such as a hand's position, to first order.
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

    /// The covariance between the states at two knots.
    fn cross_covariance<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = whole)] row_knot: usize,
        #[pyo3(from_py_with = whole)] column_knot: usize,
    ) -> PyResult<Matrix<'py>> {
        to_matrix(py, self.0.cross_covariance(row_knot, column_knot).or_raise()?.as_ref())
    }

    /// The rest of the motion, once the state at a knot is known. Its knots count from zero again.
    fn given_state(&self, #[pyo3(from_py_with = whole)] knot: usize, state: &Any<'_>) -> PyResult<Self> {
        self.0.given_state(knot, &vector("the state", state)?).map(Self).or_raise()
    }

    /// The distribution given some observations, at any knots.
    fn condition(&self, py: Python<'_>, observations: Vec<PyRef<'_, Observation>>) -> PyResult<Self> {
        let observations: Vec<_> = observations.iter().map(|given| given.observation.clone()).collect();
        py.detach(|| self.0.condition(&observations)).map(Self).or_raise()
    }

    /// The same policy from a first state with this covariance.
    fn with_initial_covariance(&self, covariance: &Any<'_>) -> PyResult<Self> {
        self.0.with_initial_covariance(matrix("the covariance", covariance)?.as_ref()).map(Self).or_raise()
    }

    /// The states and the controls of `count` seeded samples. `temperature` scales the covariance. Samples obey the
    /// linearised dynamics, not the true ones.
    #[pyo3(signature = (count, *, seed=0, temperature=1.0))]
    fn sample<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = whole)] count: usize,
        #[pyo3(from_py_with = whole)] seed: usize,
        temperature: f64,
    ) -> PyResult<(Tensor<'py>, Tensor<'py>)> {
        let (steps, n, m) = (self.horizon(), self.0.mean().state(0).len(), self.0.mean().control(0).len());
        if count.saturating_mul((steps + 1) * (n + m)) > MOST_NUMBERS {
            return Err(error(format_args!(
                "{count} samples are too many for one call: the limit is {MOST_NUMBERS} numbers"
            )));
        }
        let (mut states, mut controls) = (Vec::new(), Vec::new());
        for sample in self.0.samples(seed as u64, temperature).or_raise()?.take(count) {
            py.check_signals()?;
            states.extend(sample.states().flatten());
            controls.extend(sample.controls().flatten());
        }
        Ok((to_tensor(py, &[count, steps + 1, n], states)?, to_tensor(py, &[count, steps, m], controls)?))
    }

    /// The log density of a trajectory's controls, given its first state.
    fn log_density(&self, states: &Any<'_>, controls: &Any<'_>) -> PyResult<f64> {
        let trajectory = Trajectory::new(&rows("the states", states)?, &rows("the controls", controls)?).or_raise()?;
        self.0.log_density(&trajectory).or_raise()
    }

    /// A measure of how unusual a state is. `floor` is a variance added in every direction, such as the estimate's.
    fn monitor(&self, #[pyo3(from_py_with = number)] floor: f64) -> PyResult<Monitor> {
        Ok(Monitor(Shared::new(traj_gauss::Monitor::new(&self.0, floor).or_raise()?)))
    }

    fn __repr__(&self) -> String {
        format!("<Distribution over {} steps>", self.horizon())
    }
}

/// A signal to replan. A sample lies about `sqrt(tangent_dim)` from the mean; twice that is a fair first threshold.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Monitor(Shared<traj_gauss::Monitor>);

#[pymethods]
impl Monitor {
    /// The Mahalanobis distance of a state from the marginal at a knot.
    fn distance(&self, py: Python<'_>, #[pyo3(from_py_with = whole)] knot: usize, state: &Any<'_>) -> PyResult<f64> {
        let state = vector("the state", state)?;
        self.0.with(py, |monitor| monitor.distance(knot, &state))?.or_raise()
    }

    fn __repr__(&self) -> &'static str {
        "<Monitor>"
    }
}
