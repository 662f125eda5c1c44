//! The classes `Tracker` and `Command`.

use std::collections::BTreeMap;

use mpc_track::Controller;
use ocp_core::Outcome;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Any, Vector, fixed, fixed_or, number, rotation, seconds, to_vector, vector, whole};
use crate::error::{OrRaise, truth};
use crate::obstacle::Obstacle;
use crate::options::parameters_dict;
use crate::plan::{Plan, Violation};
use crate::shared::Shared;

/// A control, and how it came about.
#[pyclass(module = "pilqr", frozen)]
pub struct Command {
    control: Vec<f64>,
    outcome: Option<Outcome>,
    /// The deadline cut the short solve off.
    #[pyo3(get)]
    timed_out: bool,
    /// The short solve failed, and the control comes from the last good policy.
    #[pyo3(get)]
    fallback: bool,
    /// The plan is over, and the control holds its goal.
    #[pyo3(get)]
    holding: bool,
    /// Ticks missed since the previous one.
    #[pyo3(get)]
    skipped: usize,
    /// None in an ordinary run, or the gravest of "sensor", "collision", "contact" and "limit". The manual's page on alarms
    /// says what the tracker does then. It is no certified safety function.
    #[pyo3(get)]
    alarm: Option<&'static str>,
}

impl From<mpc_track::Command<'_>> for Command {
    fn from(command: mpc_track::Command<'_>) -> Self {
        Self {
            control: command.control.to_vec(),
            outcome: command.outcome.cloned(),
            timed_out: command.timed_out(),
            fallback: command.fallback,
            holding: command.holding,
            skipped: command.skipped,
            alarm: command.alarm.map(mpc_track::Alarm::name),
        }
    }
}

#[pymethods]
impl Command {
    /// The control to apply. It is finite and within the problem's bounds.
    #[getter]
    fn control<'py>(&self, py: Python<'py>) -> Vector<'py> {
        to_vector(py, &self.control)
    }

    /// Iterations of the short solve. Zero if there was none, or it failed.
    #[getter]
    fn iterations(&self) -> usize {
        self.outcome.as_ref().map_or(0, |outcome| outcome.iterations)
    }

    /// The largest violation of a constraint that the short solve foresees, or None.
    #[getter]
    fn violation(&self) -> Option<Violation> {
        self.outcome.as_ref()?.violation.as_ref().map(Into::into)
    }

    fn __repr__(&self) -> String {
        let [timed_out, fallback, holding] = [self.timed_out, self.fallback, self.holding].map(truth);
        let alarm = self.alarm.map(|name| format!(", alarm='{name}'")).unwrap_or_default();
        format!(
            "Command(control={:.4?}, timed_out={timed_out}, fallback={fallback}, holding={holding}{alarm})",
            self.control
        )
    }
}

/// Follows a plan with a short-horizon MPC. Make one with `Scenario.tracker` or `Problem.tracker`.
///
/// The strategies are "value" (start with this), "feedback", "mean", "marginal", "conditional" and "replan". The options
/// are those of a scenario's `[tracker]` table: `horizon`, `max_iterations`, `deadline` in seconds, `floor`,
/// `velocity_floor_factor`, `mean_weight`, `penalty`, `delay` in seconds, `adapt`, `refresh`, `stop_at_end`, `goal_acceleration`,
/// `force_limit` in newtons, `supervise`, and `tick`, the seconds between ticks if they are not the plan's step.
///
/// Threads may share one: their calls take turns.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Tracker(pub Shared<mpc_track::Tracker>);

impl Tracker {
    pub fn of(tracker: mpc_track::Tracker) -> Self {
        Self(Shared::new(tracker))
    }
}

#[pymethods]
impl Tracker {
    /// The command for a state that was measured at a tick. Tick `t` is at the time `t * dt`. Under a delay, both are
    /// still those of the measurement.
    fn tick(&self, py: Python<'_>, #[pyo3(from_py_with = whole)] tick: usize, state: &Any<'_>) -> PyResult<Command> {
        let state = vector("the measured state", state)?;
        self.0.with(py, |tracker| tracker.tick(tick, &state).map(Command::from))?.or_raise()
    }

    /// The control for a fast inner loop, `elapsed` seconds after the last tick. It solves nothing.
    fn feedback<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = number)] elapsed: f64,
        state: &Any<'_>,
    ) -> PyResult<Vector<'py>> {
        let (elapsed, state) = (seconds("the elapsed time", elapsed)?, vector("the measured state", state)?);
        let control = self.0.with(py, |tracker| tracker.feedback(elapsed, &state).map(<[f64]>::to_vec))?;
        Ok(to_vector(py, &control.or_raise()?))
    }

    /// Moves the goal of the tip or the body, in the world. Call it before a tick, as often as you like. The goal keeps
    /// its velocities until it is moved again. Give any orientation as a quaternion x y z w, or as roll, pitch and yaw.
    #[pyo3(signature = (position, velocity=None, *, orientation=None, rpy=None, angular_velocity=None))]
    fn move_goal(
        &self,
        py: Python<'_>,
        position: &Any<'_>,
        velocity: Option<&Any<'_>>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
        angular_velocity: Option<&Any<'_>>,
    ) -> PyResult<()> {
        let mut goal = mpc_track::Goal::at(fixed("the goal's position", position)?);
        goal.velocity = fixed_or("the goal's velocity", velocity, [0.0; 3])?;
        goal.orientation = rotation(orientation, rpy)?;
        goal.angular_velocity = fixed_or("the goal's angular velocity", angular_velocity, [0.0; 3])?;
        self.0.with(py, |tracker| tracker.move_goal(goal))?.or_raise()
    }

    /// Gives an endless gait another velocity, ahead and to the left in m/s, and rate of turn to the left in rad/s. It
    /// takes them up with its next cycle.
    #[pyo3(signature = (velocity, turn_rate=0.0))]
    fn steer(&self, py: Python<'_>, velocity: &Any<'_>, #[pyo3(from_py_with = number)] turn_rate: f64) -> PyResult<()> {
        let velocity = fixed("the velocity", velocity)?;
        self.0.with(py, |tracker| tracker.steer(velocity, turn_rate))?.or_raise()
    }

    /// Says what was really sent in place of the last control, as after a driver's own limits.
    fn report_applied(&self, py: Python<'_>, control: &Any<'_>) -> PyResult<()> {
        let control = vector("the applied control", control)?;
        self.0.with(py, |tracker| tracker.report_applied(&control))?.or_raise()
    }

    /// The seconds between ticks: its option `tick`, or else the plan's step.
    #[getter]
    fn dt(&self, py: Python<'_>) -> PyResult<f64> {
        self.0.with(py, |tracker| tracker.problem().time_step())
    }

    /// How many ticks its plan takes.
    #[getter]
    fn steps(&self, py: Python<'_>) -> PyResult<usize> {
        self.0.with(py, |tracker| tracker.problem().horizon())
    }

    /// What adaptation has learnt, by name, such as an arm's "payload" or the "delay". Empty without adaptation.
    #[getter]
    fn estimates<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let copy = |(name, values): (&str, &[f64])| (name.to_owned(), values.to_vec());
        let estimates: Vec<_> = self.0.with(py, |tracker| tracker.estimates().map(copy).collect())?;
        parameters_dict(py, estimates.iter().map(|(name, values)| (name.as_str(), &values[..])))
    }

    /// The latest good short solution, or None: what the tracker expects to happen next.
    #[getter]
    fn short_plan(&self, py: Python<'_>) -> PyResult<Option<Plan>> {
        self.0.with(py, |tracker| tracker.short_plan().cloned().map(Plan))
    }

    /// The obstacles that it avoids, by id.
    #[getter]
    fn obstacles(&self, py: Python<'_>) -> PyResult<BTreeMap<u64, Obstacle>> {
        self.0.with(py, |tracker| {
            tracker.obstacles().iter().map(|(id, found)| (id.number(), Obstacle::of(*found))).collect()
        })
    }

    /// Adds an obstacle, and returns its id. The problem must have a spare slot, and a term that avoids obstacles.
    fn add_obstacle(&self, py: Python<'_>, obstacle: &Obstacle) -> PyResult<u64> {
        Ok(self.0.with(py, |tracker| tracker.obstacles_mut().add(obstacle.0))?.or_raise()?.number())
    }

    /// Gives an obstacle a new position, path or shape.
    fn replace_obstacle(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = whole)] id: usize,
        obstacle: &Obstacle,
    ) -> PyResult<()> {
        let replace = |tracker: &mut mpc_track::Tracker| {
            let id = tracker.obstacles().id(id as u64)?;
            tracker.obstacles_mut().replace(id, obstacle.0)
        };
        self.0.with(py, replace)?.or_raise()
    }

    /// Removes an obstacle, and frees its slot.
    fn remove_obstacle(&self, py: Python<'_>, #[pyo3(from_py_with = whole)] id: usize) -> PyResult<()> {
        let remove = |tracker: &mut mpc_track::Tracker| {
            let id = tracker.obstacles().id(id as u64)?;
            tracker.obstacles_mut().remove(id)
        };
        self.0.with(py, remove)?.or_raise()
    }

    /// The parameters that its models see, by name.
    #[getter]
    fn parameters<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        parameters_dict(py, self.0.with(py, |tracker| tracker.parameters().clone())?.iter())
    }

    /// Changes one of the problem's parameters.
    fn set_parameter(&self, py: Python<'_>, name: &str, values: &Any<'_>) -> PyResult<()> {
        let values = vector("the parameter", values)?;
        self.0.with(py, |tracker| tracker.set_parameter(name, &values))?.or_raise()
    }

    /// Takes over the plan of another tracker, and leaves the old plan there. Call it just before a tick that the new
    /// plan covers. This tracker's obstacles carry on, each as it was last changed on either side.
    fn swap(&self, py: Python<'_>, incoming: &Self) -> PyResult<()> {
        let (own, other) = (&self.0, &incoming.0);
        // Locks are taken in one order, so that two threads that swap cannot wait for each other.
        let swapped = if std::ptr::from_ref(own) < std::ptr::from_ref(other) {
            own.with(py, |own| other.with_detached(|other| own.swap(other)))
        } else {
            other.with(py, |other| own.with_detached(|own| own.swap(other)))
        };
        swapped??.or_raise()
    }

    fn __copy__(&self, py: Python<'_>) -> PyResult<Self> {
        self.0.with(py, |tracker| Self::of(tracker.clone()))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        self.0.with(py, |tracker| {
            let problem = tracker.problem();
            format!(
                "<Tracker: {}, on a plan of {} steps from tick {}>",
                tracker.strategy(),
                problem.horizon(),
                problem.start_tick()
            )
        })
    }
}
