//! The classes `Motion` and `Sample`, and the parts of a request that only jerk control has: `Straight` and `Upright`.

use ocp_core::validate::ensure_finite;
use pyo3::prelude::*;

use crate::arrays::{Any, Numbers, Tensor, Vector, fixed, number, to_tensor, to_vector};
use crate::error::{OrRaise, choose};
use crate::plan::Plan;
use crate::problem::Problem;

/// An arm's plan as a cubic spline: what a driver is sent. `Planned.motion` and `Scenario.motion` make one too.
///
/// Under jerk control, it is the plan itself. Under kinematic control, it is the B-spline whose control points are the
/// plan's positions, which lasts two steps longer. A plan under torque control has none.
#[pyclass(module = "pilqr", frozen)]
pub struct Motion(pub ocp_plan::Motion);

#[pymethods]
impl Motion {
    #[new]
    fn new(problem: &Problem, plan: &Plan) -> PyResult<Self> {
        ocp_plan::Motion::new(&problem.0, &plan.0).map(Self).or_raise()
    }

    /// In seconds.
    #[getter]
    fn duration(&self) -> f64 {
        self.0.duration()
    }

    /// The motion at some seconds from its start, or at each of an array of them. Beyond its ends, it is as it is there.
    fn at(&self, time: &Any<'_>) -> PyResult<Sample> {
        let Numbers { shape, values } = Numbers::read("the time", time)?;
        ensure_finite("the time", &values).or_raise()?;
        let joints = self.0.at(0.0).positions().len();
        Ok(Sample { shape, joints, samples: values.iter().map(|time| self.0.at(*time)).collect() })
    }

    /// The times of a driver's ticks at a rate in hertz, from zero to the first at or after the end.
    fn times<'py>(&self, py: Python<'py>, #[pyo3(from_py_with = number)] rate: f64) -> PyResult<Vector<'py>> {
        Ok(to_vector(py, &Vec::from_iter(self.0.times(rate).or_raise()?)))
    }

    fn __repr__(&self) -> String {
        format!("<Motion: {:.3} s>", self.0.duration())
    }
}

/// A `Motion` at one time, with a number for each joint. For an array of times, each has a row.
#[pyclass(module = "pilqr", frozen)]
pub struct Sample {
    /// Of the times.
    shape: Vec<usize>,
    joints: usize,
    samples: Vec<ocp_plan::Sample>,
}

impl Sample {
    fn table<'py>(&self, py: Python<'py>, width: usize, row: fn(&ocp_plan::Sample) -> &[f64]) -> PyResult<Tensor<'py>> {
        let shape = [&self.shape[..], &[width]].concat();
        to_tensor(py, &shape, self.samples.iter().flat_map(row).copied().collect())
    }
}

#[pymethods]
impl Sample {
    /// In radians or metres.
    #[getter]
    fn positions<'py>(&self, py: Python<'py>) -> PyResult<Tensor<'py>> {
        self.table(py, self.joints, ocp_plan::Sample::positions)
    }

    /// Per second.
    #[getter]
    fn velocities<'py>(&self, py: Python<'py>) -> PyResult<Tensor<'py>> {
        self.table(py, self.joints, ocp_plan::Sample::velocities)
    }

    /// Per second squared.
    #[getter]
    fn accelerations<'py>(&self, py: Python<'py>) -> PyResult<Tensor<'py>> {
        self.table(py, self.joints, ocp_plan::Sample::accelerations)
    }

    /// Per second cubed.
    #[getter]
    fn jerks<'py>(&self, py: Python<'py>) -> PyResult<Tensor<'py>> {
        self.table(py, self.joints, ocp_plan::Sample::jerks)
    }

    /// The positions, velocities and accelerations: a state under jerk control, from which to plan or track.
    #[getter]
    fn state<'py>(&self, py: Python<'py>) -> PyResult<Tensor<'py>> {
        self.table(py, 3 * self.joints, ocp_plan::Sample::state)
    }

    fn __repr__(&self) -> String {
        format!("<Sample: {} joints at {} times>", self.joints, self.samples.len())
    }
}

/// A link's move by at least `displacement` along a straight line, without turning. `frame` is "world", or "link" for the
/// link's own axes.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Straight(pub ocp_plan::Straight);

#[pymethods]
impl Straight {
    #[new]
    #[pyo3(signature = (link, displacement, *, frame="world"))]
    fn new(link: &str, displacement: &Any<'_>, frame: &str) -> PyResult<Self> {
        let displacement = fixed("the displacement", displacement)?;
        Ok(Self(match choose("frame", frame, &[("world", false), ("link", true)])? {
            false => ocp_plan::Straight::in_world(link, displacement),
            true => ocp_plan::Straight::in_link(link, displacement),
        }))
    }

    fn __repr__(&self) -> String {
        format!("<{:?}>", self.0)
    }
}

/// An axis of a link that stays within `angle` radians of the world's z axis. It is the axis that points up at the start,
/// unless `axis` names one in the link's frame.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Upright(pub ocp_plan::Upright);

#[pymethods]
impl Upright {
    #[new]
    #[pyo3(signature = (link, angle, *, axis=None))]
    fn new(link: &str, #[pyo3(from_py_with = number)] angle: f64, axis: Option<&Any<'_>>) -> PyResult<Self> {
        let upright = ocp_plan::Upright::new(link, angle);
        Ok(Self(match axis {
            Some(axis) => upright.axis(fixed("the axis", axis)?),
            None => upright,
        }))
    }

    fn __repr__(&self) -> String {
        format!("<{:?}>", self.0)
    }
}
