//! What a planner gives back: the classes `Planned`, `Step` and `PlanningError`.

use ocp_plan::{Cause, Failure, Fault, Log, Stage};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::arrays::Any;
use crate::error::{Error, OrRaise};
use crate::motion::Motion;
use crate::plan::Plan;
use crate::problem::Problem;

pyo3::create_exception!(
    pilqr,
    PlanningError,
    Error,
    "A planner found no plan. `stage` is where it failed, and `steps` all that it did. `best` is its best plan, for a look, \
     or None. `cause` is \"bad request\", \"in collision\", \"within margin\", \"outside limit\", \"out of reach\", \
     \"no path\", \"not straight\", \"too short\", \"not converged\", \"collides\", \"misses goal\", \
     \"out of time\" or \"interrupted\"."
);

type Fields = (String, Option<String>, f64, Vec<String>);

/// One run of a stage of planning.
#[pyclass(module = "pilqr", frozen, get_all)]
pub struct Step {
    /// "check ends", "guess", "solve" or "check result".
    stage: String,
    /// The guess that it made or worked on, or None before the first.
    guess: Option<String>,
    /// How long it took.
    seconds: f64,
    /// What a check of a result found, the worst first.
    faults: Vec<String>,
}

#[pymethods]
impl Step {
    /// So that a `PlanningError` can come back from another process.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Any<'py>, Fields)> {
        let fields = (self.stage.clone(), self.guess.clone(), self.seconds, self.faults.clone());
        Ok((py.get_type::<Self>().getattr("_unpickle")?, fields))
    }

    #[staticmethod]
    fn _unpickle(stage: String, guess: Option<String>, seconds: f64, faults: Vec<String>) -> Self {
        Self { stage, guess, seconds, faults }
    }

    fn __repr__(&self) -> String {
        let guess = self.guess.as_ref().map_or(String::new(), |guess| format!(" ({guess})"));
        let faults = String::from_iter(self.faults.iter().map(|fault| format!(", {fault}")));
        format!("<Step: {}{guess}, {:.3} ms{faults}>", self.stage, 1e3 * self.seconds)
    }
}

fn names(faults: &[Fault]) -> Vec<String> {
    faults.iter().map(ToString::to_string).collect()
}

fn steps(log: &Log) -> Vec<Step> {
    let convert = |step: &ocp_plan::Step| Step {
        stage: step.stage.to_string(),
        guess: step.guess.as_ref().map(ToString::to_string),
        seconds: step.time.as_secs_f64(),
        faults: names(&step.faults),
    };
    log.steps().iter().map(convert).collect()
}

/// A plan that has passed every check, unless `best_effort` was asked for.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Planned(pub ocp_plan::Planned);

#[pymethods]
impl Planned {
    /// The plan.
    #[getter]
    fn plan(&self) -> Plan {
        Plan(self.0.plan.clone())
    }

    /// What it is a plan of, for its `distribution` and its `tracker`.
    #[getter]
    fn problem(&self) -> Problem {
        Problem(self.0.problem.clone())
    }

    /// The guess that led to it: "rest", "line", "other postures", "search" or "given".
    #[getter]
    fn guess(&self) -> &'static str {
        self.0.guess.name()
    }

    /// Which of the goals of `Goal.any_of` it meets, counting from 0.
    #[getter]
    fn chosen(&self) -> usize {
        self.0.chosen
    }

    /// The plan as a curve that can be sampled at any time.
    fn motion(&self) -> PyResult<Motion> {
        self.0.motion().map(Motion).or_raise()
    }

    /// Where the body that it keeps clear may not be the robot's true shape, as for a mesh that is missing.
    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    /// What is wrong with it, the worst first.
    #[getter]
    fn faults(&self) -> Vec<String> {
        names(&self.0.faults)
    }

    /// All that was tried, in order.
    #[getter]
    fn steps(&self) -> Vec<Step> {
        steps(&self.0.log)
    }

    /// The time that each stage took, by its name.
    #[getter]
    fn seconds<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        Stage::ALL.iter().map(|stage| (stage.to_string(), self.0.log.time(*stage).as_secs_f64())).into_py_dict(py)
    }

    fn __repr__(&self) -> String {
        let (steps, milliseconds) = (self.0.plan.horizon(), 1e3 * self.0.log.total().as_secs_f64());
        format!("<Planned: {steps} steps from the guess \"{}\", in {milliseconds:.1} ms>", self.guess())
    }
}

/// The exception of a Python model, if that is the cause.
fn own_exception(py: Python<'_>, cause: &Cause) -> Option<PyErr> {
    let own = match cause {
        Cause::Problem(ocp_core::Error::Model { source, .. }) => source.downcast_ref::<PyErr>(),
        Cause::Kinematics(error) => error.downcast_ref::<PyErr>(),
        _ => None,
    };
    own.map(|exception| exception.clone_ref(py))
}

/// For a change to a planner's world, which has no stages.
pub fn raise_cause(py: Python<'_>, cause: &Cause) -> PyErr {
    own_exception(py, cause).unwrap_or_else(|| Error::new_err(cause.to_string()))
}

/// An exception from a Python model comes out as itself, and anything else as a `PlanningError`.
pub fn raise(py: Python<'_>, failure: Failure) -> PyErr {
    if let Some(exception) = own_exception(py, &failure.cause) {
        return exception;
    }
    let exception = PlanningError::new_err(failure.to_string());
    describe(exception.value(py).as_any(), failure).err().unwrap_or(exception)
}

fn describe(exception: &Bound<'_, PyAny>, failure: Failure) -> PyResult<()> {
    let cause = match *failure.cause {
        Cause::InCollision { .. } => "in collision",
        Cause::WithinMargin { .. } => "within margin",
        Cause::OutsideLimit { .. } | Cause::StartOutsideLimit { .. } => "outside limit",
        Cause::OutOfReach { .. } => "out of reach",
        Cause::NoPath { .. } | Cause::NoPathWithinLimits { .. } => "no path",
        Cause::NotStraight { .. } => "not straight",
        Cause::TooShort { .. } => "too short",
        Cause::Collides { .. } => "collides",
        Cause::MissesGoal { .. } => "misses goal",
        Cause::Interrupted => "interrupted",
        Cause::OutOfTime => "out of time",
        _ if failure.stage == Stage::Solve => "not converged",
        _ => "bad request",
    };
    exception.setattr("cause", cause)?;
    exception.setattr("stage", failure.stage.to_string())?;
    exception.setattr("steps", steps(&failure.log))?;
    exception.setattr("best", failure.best.map(|plan| Plan(*plan)))
}
