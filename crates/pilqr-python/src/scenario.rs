//! The class `Scenario`.

use std::path::PathBuf;

use mpc_track::Strategy;
use ocp_core::Trajectory;
use ocp_core::validate::ensure_state;
use pilqr_report::Experiment;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arm::Arm;
use crate::arrays::{Any, Vector, number, rows, to_vector, vector, whole};
use crate::body::Body;
use crate::error::{OrRaise, error, warn};
use crate::legged::Contacts;
use crate::motion::Motion;
use crate::noise::ClosedLoop;
use crate::obstacle::{Obstacle, set_of};
use crate::origin::reading;
use crate::plan::Plan;
use crate::problem::Problem;
use crate::report::Report;
use crate::residual::Residual;
use crate::simulation::{self, Disturbance, Run};
use crate::tracker::Tracker;
use crate::{interrupt, options, results};

/// A robot, a task and a disturbance, from a TOML file. It never changes.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Scenario(pilqr::Scenario);

impl Scenario {
    fn with_warnings(py: Python<'_>, scenario: pilqr::Result<pilqr::Scenario>) -> PyResult<Self> {
        let scenario = scenario.or_raise()?;
        warn(py, scenario.warnings()).map(|()| Self(scenario))
    }

    fn state(&self, state: &Any<'_>) -> PyResult<Vec<f64>> {
        let state = vector("the state", state)?;
        ensure_state("the state", &state, self.0.problem().space()).or_raise()?;
        Ok(state)
    }
}

#[pymethods]
impl Scenario {
    /// Reads a file. Paths in it are relative to its folder. What is suspect in it gives a warning.
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Self::with_warnings(py, py.detach(|| reading(|| pilqr::Scenario::load(path))))
    }

    /// Reads TOML text, as if it were the file at `path`.
    #[staticmethod]
    #[pyo3(signature = (text, path=PathBuf::from("scenario.toml")))]
    fn parse(py: Python<'_>, text: &str, path: PathBuf) -> PyResult<Self> {
        Self::with_warnings(py, py.detach(|| reading(|| pilqr::Scenario::parse(path, text))))
    }

    /// One of the scenarios that come with the package.
    #[staticmethod]
    fn bundled(name: &str) -> PyResult<Self> {
        pilqr::Scenario::bundled(name).map(Self).or_raise()
    }

    /// Their names.
    #[staticmethod]
    fn bundled_names() -> Vec<&'static str> {
        pilqr::Scenario::bundled_names().collect()
    }

    /// Its `name`, or else that of its file.
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    /// The problem to plan for.
    #[getter]
    fn problem(&self) -> Problem {
        Problem(self.0.problem().clone())
    }

    /// The problem to simulate: it also has the obstacles that the plan does not know.
    #[getter]
    fn world(&self) -> Problem {
        Problem(self.0.world().clone())
    }

    /// Its robot if that is an arm, or else None.
    #[getter]
    fn arm(&self) -> Option<Arm> {
        self.0.arm().cloned().map(Arm)
    }

    /// Its robot with the schedule of its feet if that is a legged one, or else None.
    #[getter]
    fn contacts(&self) -> Option<Contacts> {
        self.0.contacts().cloned().map(Contacts)
    }

    /// The residual that gives the robot's tip or centre.
    #[getter]
    fn point(&self) -> Residual {
        Residual::of(self.0.robot().point())
    }

    /// The spheres with which its robot avoids obstacles.
    #[getter]
    fn body(&self, py: Python<'_>) -> PyResult<Body> {
        let body = reading(|| self.0.body()).or_raise()?;
        // Those of a body that is in use were given with the scenario.
        warn(py, body.warnings().iter().filter(|warning| !self.0.warnings().contains(warning))).map(|()| Body(body))
    }

    /// A name for each number of the state.
    #[getter]
    fn state_names(&self) -> Vec<String> {
        self.0.state_labels()
    }

    /// A name for each control.
    #[getter]
    fn control_names(&self) -> Vec<String> {
        self.0.robot().control_labels()
    }

    /// Plans, with the scenario's guesses and settings. `callback` gets each `Iteration`, and stops the solve by
    /// returning True. Failing to converge is no error, but under hard avoidance an end in collision, or no way round, is.
    /// A start outside a limit, a miss and a collision give warnings. The options are those of `Problem.solve`, and replace
    /// the scenario's.
    #[pyo3(signature = (*, callback=None, **options))]
    fn solve(&self, py: Python<'_>, callback: Option<&Any<'_>>, options: Option<&Bound<'_, PyDict>>) -> PyResult<Plan> {
        let mut options = options::solver(self.0.solver_options().clone(), options)?;
        let plan = interrupt::observed(py, callback, |observer, cancel| {
            options.cancel = cancel;
            self.0.clone().with_solver_options(options).solve_observed(observer)
        })?;
        if plan.converged() {
            warn(py, py.detach(|| self.0.review(&plan)).or_raise()?.iter().map(|finding| &finding.message))?;
        }
        Ok(Plan(plan))
    }

    /// One of its plans as a curve that can be sampled at any time.
    fn motion(&self, plan: &Plan) -> PyResult<Motion> {
        self.0.motion(&plan.0).map(Motion).or_raise()
    }

    /// The name of the grasp at which one of its plans ends. None if its goal is no set of grasps.
    fn chosen_grasp(&self, plan: &Plan) -> Option<&str> {
        self.0.chosen_grasp(&plan.0)
    }

    /// Why a plan did not converge, and what to do about it. None if it did.
    fn diagnose(&self, plan: &Plan) -> Option<String> {
        self.0.diagnose(&plan.0)
    }

    /// How far a state is from the goal in each part that it names: the part, the tip or joint, and the amount.
    fn misses(&self, state: &Any<'_>) -> PyResult<Vec<(&'static str, String, f64)>> {
        Ok(self.0.misses(&self.state(state)?).into_iter().map(|miss| (miss.part, miss.of, miss.amount)).collect())
    }

    /// A tracker with the scenario's settings, less any that the options change. It sees every obstacle of `world`.
    /// `strategy` and the options are described at `Tracker`.
    #[pyo3(signature = (plan, strategy="value", **options))]
    fn tracker(
        &self,
        py: Python<'_>,
        plan: &Plan,
        strategy: &str,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Tracker> {
        let (strategy, options) =
            (strategy.parse().or_raise()?, options::tracker(self.0.tracker_options().clone(), options)?);
        plan.ensure_feasible()?;
        py.detach(|| self.0.tracker_with(&plan.0, strategy, options)).map(Tracker::of).or_raise()
    }

    /// Runs a tracker in `world` from the start, on the scenario's `[plant]` and under its uncertainty. More `ticks` than the horizon go on into the
    /// hold.
    #[pyo3(signature = (tracker, disturbance=None, *, ticks=None))]
    fn simulate(
        &self,
        py: Python<'_>,
        tracker: &Tracker,
        disturbance: Option<&Disturbance>,
        ticks: Option<&Any<'_>>,
    ) -> PyResult<Run> {
        simulation::run(py, self.0.plant(), self.0.world(), tracker, disturbance, ticks)
    }

    /// Where the robot will be under the scenario's uncertainty, while it follows one of its plans by that plan's gains.
    fn closed_loop(&self, py: Python<'_>, plan: &Plan) -> PyResult<ClosedLoop> {
        py.detach(|| self.0.closed_loop(&plan.0)).map(ClosedLoop).or_raise()
    }

    /// The `Risk` of following one of its plans with a tracker, on its plant and in `world`. The options are those of
    /// `Problem.risk`, and replace the scenario's.
    #[pyo3(signature = (plan, strategy="value", **options))]
    fn risk<'py>(
        &self,
        py: Python<'py>,
        plan: &Plan,
        strategy: &str,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Any<'py>> {
        let (strategy, mut options) = (strategy.parse().or_raise()?, options::risk(self.0.risk_options(), options)?);
        plan.ensure_feasible()?;
        let risk = interrupt::cancellable(py, |cancel| {
            options.solver.cancel = cancel;
            self.0.risk_with(&plan.0, strategy, &options)
        });
        results::risk(py, &risk?.or_raise()?)
    }

    /// As `Problem.demonstrations`, with the spread of the robot's tip or centre.
    #[pyo3(signature = (plan, count, *, spread=0.05, seed=0, first=0, ways=1))]
    fn demonstrations<'py>(
        &self,
        py: Python<'py>,
        plan: &Plan,
        #[pyo3(from_py_with = whole)] count: usize,
        #[pyo3(from_py_with = number)] spread: f64,
        #[pyo3(from_py_with = whole)] seed: usize,
        #[pyo3(from_py_with = whole)] first: usize,
        #[pyo3(from_py_with = whole)] ways: usize,
    ) -> PyResult<Any<'py>> {
        let mut options = self.0.demonstration_options();
        (options.spread, options.seed, options.ways) = (spread, seed as u64, ways);
        results::demonstrations(py, (self.0.problem(), &plan.0), (first, count), options)
    }

    /// Runs the scenario's trials on every core, as `pilqr track` does. The arguments replace its own settings.
    #[pyo3(signature = (plan, *, strategies=None, trials=None, seed=None))]
    fn report(
        &self,
        py: Python<'_>,
        plan: &Plan,
        strategies: Option<Vec<String>>,
        trials: Option<&Any<'_>>,
        seed: Option<&Any<'_>>,
    ) -> PyResult<Report> {
        let mut experiment = Experiment::new(&self.0, &plan.0);
        if let Some(names) = strategies {
            experiment.strategies =
                names.iter().map(|name| name.parse::<Strategy>()).collect::<Result<_, _>>().or_raise()?;
        }
        if experiment.strategies.is_empty() {
            return Err(error("`strategies` is empty; name at least one"));
        }
        experiment.trials = trials.map_or(Ok(experiment.trials), whole)?;
        experiment.seed = seed.map_or(Ok(experiment.seed), |seed| whole(seed).map(|seed| seed as u64))?;
        let report = interrupt::flagged(py, |flag| {
            let mut experiment = experiment.clone();
            experiment.interrupt = Some(flag);
            interrupt::in_own_pool(|| Report::of(&experiment))
        });
        report??.or_raise()
    }

    /// Writes one of its plans, as `pilqr plan` does.
    fn save_plan(&self, py: Python<'_>, plan: &Plan, path: PathBuf) -> PyResult<()> {
        py.detach(|| pilqr::save_plan(path, self.0.robot_name(), self.0.problem(), &plan.0)).or_raise()
    }

    /// Reads a plan back, bit for bit. Refuses one that is for another robot or task, and warns of one whose problem a
    /// later release has corrected.
    fn load_plan(&self, py: Python<'_>, path: PathBuf) -> PyResult<Plan> {
        let (plan, warning) = py.detach(|| self.0.load_plan(path)).or_raise()?;
        warn(py, warning).map(|()| Plan(plan))
    }

    /// The same task from another state and tick: a new plan for a running tracker. Give it that tracker's obstacles if
    /// they have changed.
    #[pyo3(signature = (tick, state, *, obstacles=None))]
    fn restarted(
        &self,
        #[pyo3(from_py_with = whole)] tick: usize,
        state: &Any<'_>,
        obstacles: Option<Vec<PyRef<'_, Obstacle>>>,
    ) -> PyResult<Self> {
        let mut scenario = self.0.restarted(tick, &self.state(state)?).or_raise()?;
        if let Some(obstacles) = obstacles {
            scenario = scenario.with_obstacles(&set_of(&obstacles, 0)?).or_raise()?;
        }
        Ok(Self(scenario))
    }

    /// Where the robot's tip or centre is in a state.
    fn point_at<'py>(&self, py: Python<'py>, state: &Any<'_>) -> PyResult<Vector<'py>> {
        Ok(to_vector(py, &self.0.point_at(&self.state(state)?)))
    }

    /// How far that point is from the goal. None if the goal gives a tip an orientation alone.
    fn goal_distance(&self, state: &Any<'_>) -> PyResult<Option<f64>> {
        Ok(self.0.goal_distance(&self.state(state)?))
    }

    /// The least distance between the robot and an obstacle of `world`, on the whole motion through states from knot
    /// zero on. None if there is no obstacle. Where plans choose their own step, give that as `dt`.
    #[pyo3(signature = (states, *, dt=None))]
    fn clearance(&self, states: &Any<'_>, dt: Option<f64>) -> PyResult<Option<f64>> {
        let world = self.0.world();
        if dt.is_none()
            && world.free_duration().is_some()
            && world.obstacles().iter().any(|(_, it)| it.position(0.0) != it.position(1.0))
        {
            return Err(error("an obstacle moves, and each plan has its own step; give the plan's `dt`"));
        }
        let retimed =
            dt.filter(|dt| *dt != world.time_step()).map(|dt| world.with_time_step(dt)).transpose().or_raise()?;
        let states = rows("the states", states)?;
        let mut path = Trajectory::constant(states.len() - 1, self.0.problem().initial_state(), &[]);
        for (knot, state) in states.iter().enumerate() {
            ensure_state("a state", state, self.0.problem().space()).or_raise()?;
            path.state_mut(knot).copy_from_slice(state);
        }
        Ok(self.0.min_clearance(retimed.as_ref().unwrap_or(world), &path))
    }

    fn __repr__(&self) -> String {
        format!("<Scenario {}: {}>", self.0.name(), self.0.robot_name())
    }
}
