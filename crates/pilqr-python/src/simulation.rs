//! The classes `Disturbance`, `Plant` and `Run`.

use mpc_track::Controller;
use pyo3::prelude::*;

use crate::arrays::{Any, Matrix, Vector, number, stack, to_vector, vector, whole, wholes};
use crate::dynamics::Dynamics;
use crate::error::OrRaise;
use crate::interrupt::Signals;
use crate::noise::Uncertainty;
use crate::obstacle::Obstacle;
use crate::plan::Violation;
use crate::tracker::Tracker;

/// Pushes of one size in seeded random directions. They add to the tangent coordinates listed in `on`, which are
/// usually the velocities.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Disturbance(pub mpc_track::Disturbance);

#[pymethods]
impl Disturbance {
    /// No push. It only seeds the noise of the plant and of the obstacles' places.
    #[staticmethod]
    #[pyo3(signature = (*, seed=0, trial=0))]
    fn none(#[pyo3(from_py_with = whole)] seed: usize, #[pyo3(from_py_with = whole)] trial: usize) -> Self {
        Self(mpc_track::Disturbance::none().seeded(seed as u64, trial as u64))
    }

    /// A push on the two steps from `knot`, in one direction.
    #[staticmethod]
    #[pyo3(signature = (knot, *, on, size, seed=0, trial=0))]
    fn impulse(
        #[pyo3(from_py_with = whole)] knot: usize,
        #[pyo3(from_py_with = wholes)] on: Vec<usize>,
        #[pyo3(from_py_with = number)] size: f64,
        #[pyo3(from_py_with = whole)] seed: usize,
        #[pyo3(from_py_with = whole)] trial: usize,
    ) -> Self {
        Self(mpc_track::Disturbance::impulse(knot, on, size).seeded(seed as u64, trial as u64))
    }

    /// A push in a new direction at each knot from `start` to just before `stop`.
    #[staticmethod]
    #[pyo3(signature = (start, stop, *, on, size, seed=0, trial=0))]
    fn varying(
        #[pyo3(from_py_with = whole)] start: usize,
        #[pyo3(from_py_with = whole)] stop: usize,
        #[pyo3(from_py_with = wholes)] on: Vec<usize>,
        #[pyo3(from_py_with = number)] size: f64,
        #[pyo3(from_py_with = whole)] seed: usize,
        #[pyo3(from_py_with = whole)] trial: usize,
    ) -> Self {
        Self(mpc_track::Disturbance::varying(start..stop, on, size).seeded(seed as u64, trial as u64))
    }

    fn __repr__(&self) -> String {
        format!("<Disturbance at knots {}:{}>", self.0.knots().start, self.0.knots().end)
    }
}

/// How a simulated robot differs from a problem's model.
///
/// `dynamics` are its true ones, with a step that divides the problem's. `parameters` are its true ones, such as an arm's
/// "payload". `delay` and the actuators' `lag` are in seconds. `noise` is the standard deviation of each tangent
/// coordinate of a measurement. An `uncertainty` adds its noise to that.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Plant(pub mpc_track::Plant);

#[pymethods]
impl Plant {
    #[new]
    #[pyo3(signature = (dynamics=None, *, parameters=None, delay=0.0, lag=0.0, noise=None, uncertainty=None))]
    fn new(
        dynamics: Option<&Dynamics>,
        parameters: Option<&Any<'_>>,
        delay: f64,
        lag: f64,
        noise: Option<&Any<'_>>,
        uncertainty: Option<&Uncertainty>,
    ) -> PyResult<Self> {
        let mut plant = mpc_track::Plant::default();
        plant.dynamics = dynamics.map(|given| given.0.clone());
        for (name, values) in crate::options::parameters(parameters)? {
            plant.parameters.declare(&name, &values).or_raise()?;
        }
        plant.delay = delay;
        plant.lag = lag;
        plant.noise = noise.map_or(Ok(Vec::new()), |given| vector("the noise", given))?;
        plant.uncertainty = uncertainty.map(|given| given.0.clone()).unwrap_or_default();
        Ok(Self(plant))
    }

    fn __repr__(&self) -> String {
        let names: Vec<&str> = self.0.parameters.iter().map(|(name, _)| name).collect();
        format!("<Plant: delay {} s, lag {} s, parameters {names:?}>", self.0.delay, self.0.lag)
    }
}

/// What happened in one simulation.
#[pyclass(module = "pilqr", frozen)]
pub struct Run(mpc_track::Run);

#[pymethods]
impl Run {
    /// The states visited. After a divergence, the last good one repeats.
    #[getter]
    fn states<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        stack(py, self.0.trajectory.states())
    }

    /// The controls sent.
    #[getter]
    fn controls<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        stack(py, self.0.trajectory.controls())
    }

    /// The problem's cost of that motion, or None if the run diverged.
    #[getter]
    fn cost(&self) -> Option<f64> {
        self.0.cost
    }

    /// Its largest violation of a constraint, or None.
    #[getter]
    fn violation(&self) -> Option<Violation> {
        self.0.violation.as_ref().map(Into::into)
    }

    /// The seconds that each tick took, as Rust saw them.
    #[getter]
    fn tick_times<'py>(&self, py: Python<'py>) -> Vector<'py> {
        to_vector(py, &Vec::from_iter(self.0.tick_times.iter().map(std::time::Duration::as_secs_f64)))
    }

    /// Ticks whose short solve failed.
    #[getter]
    fn fallbacks(&self) -> usize {
        self.0.fallbacks
    }

    /// Ticks that the deadline cut short.
    #[getter]
    fn timeouts(&self) -> usize {
        self.0.timeouts
    }

    /// Where the obstacles really were, if any has a `position_std`. Otherwise None.
    #[getter]
    fn obstacles(&self) -> Option<Vec<Obstacle>> {
        self.0.obstacles.as_ref().map(|all| all.iter().map(|(_, obstacle)| Obstacle::of(*obstacle)).collect())
    }

    /// The alarm of each tick, or None.
    #[getter]
    fn alarms(&self) -> Vec<Option<&'static str>> {
        self.0.alarms.iter().map(|alarm| alarm.map(mpc_track::Alarm::name)).collect()
    }

    fn __repr__(&self) -> String {
        let result = self.0.cost.map_or("diverged".into(), |cost| format!("cost {cost:.6}"));
        format!("<Run of {} ticks: {result}>", self.0.trajectory.horizon())
    }
}

/// A tracker that gives up when Python has a signal.
struct Interruptible<'a> {
    tracker: &'a mut mpc_track::Tracker,
    signals: Signals,
    exception: Option<PyErr>,
}

impl Controller for Interruptible<'_> {
    fn timing(&self) -> Option<(mpc_track::Timing, ocp_core::Problem)> {
        self.tracker.timing()
    }

    fn tick(&mut self, tick: usize, state: &[f64]) -> ocp_core::Result<mpc_track::Command<'_>> {
        if let Err(exception) = self.signals.check() {
            self.exception = Some(exception);
            return Err(ocp_core::Error::invalid("the run", "it was interrupted"));
        }
        self.tracker.tick(tick, state)
    }
}

pub fn run(
    py: Python<'_>,
    plant: &mpc_track::Plant,
    world: &ocp_core::Problem,
    tracker: &Tracker,
    disturbance: Option<&Disturbance>,
    ticks: Option<&Any<'_>>,
) -> PyResult<Run> {
    let ticks = ticks.map_or(Ok(world.horizon()), whole)?;
    let disturbance = disturbance.map_or_else(mpc_track::Disturbance::none, |given| given.0.clone());
    let (result, exception) = tracker.0.with(py, |tracker| {
        let mut controller = Interruptible { tracker, signals: Signals::new(), exception: None };
        (mpc_track::simulate_on(plant, world, &mut controller, &disturbance, ticks), controller.exception)
    })?;
    exception.map_or_else(|| result.map(Run).or_raise(), Err)
}
