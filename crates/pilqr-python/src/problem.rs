//! The class `Problem`.

use std::path::PathBuf;
use std::sync::Arc;

use ilqr::Optimizer;
use ocp_core::{ProblemBuilder, Trajectory};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use traj_gauss::{BatchGaussian, ClosedLoopGaussian, TrajectoryGaussian};

use crate::arrays::{Any, Vector, each, number, rows, to_vector, vector, whole};
use crate::constraint::Constraint;
use crate::cost::Cost;
use crate::distribution::Distribution;
use crate::dynamics::Dynamics;
use crate::error::{OrRaise, error, warn};
use crate::gaussian::Gaussian;
use crate::noise::{ClosedLoop, Uncertainty};
use crate::obstacle::{Obstacle, set_of};
use crate::plan::Plan;
use crate::residual::Residual;
use crate::simulation::{self, Disturbance, Plant, Run};
use crate::tracker::Tracker;
use crate::{interrupt, options, results};

/// Dynamics, costs, constraints and obstacles over the knots 0 to `horizon`. It never changes.
///
/// `control_bounds` is a pair of lower and upper bounds, which hold exactly. `robot_limits=False` leaves out the robot's
/// own, such as a URDF's. `spare_slots` is room for obstacles that a tracker adds later. `parameters` is a dict of
/// numbers that models can read, and a tracker can change. `start_tick` is the tick at which knot zero falls.
///
/// `free_duration` is a pair of seconds, between which the solver chooses the duration. The steps stay equal, and the
/// dynamics' `dt` is their first guess. `control_rate` is the most that each control, or any, may change in a second.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Problem(pub ocp_core::Problem);

impl Problem {
    fn plan_or_controls(&self, guess: &Any<'_>) -> PyResult<ocp_core::Plan> {
        match guess.cast::<Plan>() {
            Ok(plan) => Ok(plan.get().0.clone()),
            Err(_) => ocp_core::Plan::from_controls(&self.0, &rows("a guess of controls", guess)?).or_raise(),
        }
    }

    fn guess(
        &self,
        plan: Option<&Plan>,
        states: Option<&Any<'_>>,
        controls: Option<&Any<'_>>,
    ) -> PyResult<Option<ocp_core::Plan>> {
        let controls = controls.map(|given| rows("the guess of controls", given)).transpose()?;
        let guess = match (plan, states, controls) {
            (None, None, None) => return Ok(None),
            (Some(plan), None, None) => Ok(plan.0.clone()),
            (Some(_), ..) => return Err(error("give a plan as `guess`, or else `states` or `controls`")),
            (None, None, Some(controls)) => ocp_core::Plan::from_controls(&self.0, &controls),
            (None, Some(states), controls) => {
                let states = rows("the guess of states", states)?;
                ocp_core::validate::ensure_len("a state of the guess", states[0].len(), self.0.space().dim())
                    .or_raise()?;
                let at_rest = || states[..states.len() - 1].iter().map(|state| self.0.rest_control(state)).collect();
                let trajectory = Trajectory::new(&states, &controls.unwrap_or_else(at_rest));
                trajectory.and_then(|trajectory| ocp_core::Plan::from_trajectory(&self.0, trajectory))
            }
        };
        guess.map(Some).or_raise()
    }
}

fn risk_options(
    uncertainty: Option<&Uncertainty>,
    plant: Option<&Plant>,
    given: Option<&Bound<'_, PyDict>>,
) -> PyResult<ocp_risk::Options> {
    let mut options = options::risk(ocp_risk::Options::default(), given)?;
    plant.inspect(|plant| options.plant = plant.0.clone());
    if let Some(uncertainty) = uncertainty {
        if options.plant.uncertainty != Default::default() {
            return Err(error("the `plant` has an uncertainty too; keep one of the two"));
        }
        options.plant.uncertainty = uncertainty.0.clone();
    }
    Ok(options)
}

#[pymethods]
impl Problem {
    #[new]
    #[pyo3(signature = (dynamics, *, start, horizon, costs, constraints=Vec::new(), control_bounds=None, robot_limits=true, obstacles=Vec::new(), spare_slots=0, parameters=None, start_tick=0, free_duration=None, control_rate=None))]
    fn new(
        dynamics: &Dynamics,
        start: &Any<'_>,
        #[pyo3(from_py_with = whole)] horizon: usize,
        costs: Vec<PyRef<'_, Cost>>,
        constraints: Vec<PyRef<'_, Constraint>>,
        control_bounds: Option<Vec<Any<'_>>>,
        robot_limits: bool,
        obstacles: Vec<PyRef<'_, Obstacle>>,
        #[pyo3(from_py_with = whole)] spare_slots: usize,
        parameters: Option<&Any<'_>>,
        #[pyo3(from_py_with = whole)] start_tick: usize,
        free_duration: Option<&Any<'_>>,
        control_rate: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let mut builder = ProblemBuilder::new(Arc::clone(&dynamics.0), vector("the start", start)?, horizon);
        for cost in costs {
            builder = cost.add_to(builder, horizon)?;
        }
        for constraint in constraints {
            builder = constraint.add_to(builder, horizon)?;
        }
        if let Some(bounds) = control_bounds {
            let bounds = options::bounds("control_bounds", &bounds, dynamics.0.control_dim())?;
            builder = builder.control_bounds(bounds.lower(), bounds.upper());
        }
        if let Some(given) = free_duration {
            let pair = given.extract::<[f64; 2]>();
            let [shortest, longest] =
                pair.map_err(|_| error("`free_duration` must be a pair of seconds: shortest, longest"))?;
            builder = builder.free_duration(shortest, longest);
        }
        if let Some(limits) = control_rate {
            builder = builder.control_rate(each("`control_rate`", limits, dynamics.0.control_dim())?);
        }
        if !robot_limits {
            builder = builder.without_robot_limits();
        }
        for (name, values) in options::parameters(parameters)? {
            builder = builder.parameter(&name, values);
        }
        Ok(Self(builder.obstacles(set_of(&obstacles, spare_slots)?).start_tick(start_tick).build().or_raise()?))
    }

    /// The number of steps.
    #[getter]
    fn horizon(&self) -> usize {
        self.0.horizon()
    }

    /// Seconds between knots. Under a free duration it is only their first guess, and each plan has its own.
    #[getter]
    fn dt(&self) -> f64 {
        self.0.time_step()
    }

    /// The shortest and the longest duration, if the solver chooses that. Otherwise None.
    #[getter]
    fn free_duration(&self) -> Option<(f64, f64)> {
        self.0.free_duration()
    }

    /// The problem of fixed steps whose optimum a plan is, for `step` and `cost`. That is this one, unless its duration is free
    /// or the plan keeps a risk.
    fn fixed_for(&self, plan: &Plan) -> PyResult<Self> {
        self.0.fixed_for(&plan.0).map(Self).or_raise()
    }

    /// The state at knot zero.
    #[getter]
    fn start<'py>(&self, py: Python<'py>) -> Vector<'py> {
        to_vector(py, self.0.initial_state())
    }

    /// The tick at which knot zero falls.
    #[getter]
    fn start_tick(&self) -> usize {
        self.0.start_tick()
    }

    /// The lower and upper bounds on every control, or None.
    #[getter]
    fn control_bounds<'py>(&self, py: Python<'py>) -> Option<(Vector<'py>, Vector<'py>)> {
        self.0.control_bounds().map(|bounds| (to_vector(py, bounds.lower()), to_vector(py, bounds.upper())))
    }

    /// The obstacles that it knows.
    #[getter]
    fn obstacles(&self) -> Vec<Obstacle> {
        self.0.obstacles().iter().map(|(_, obstacle)| Obstacle::of(*obstacle)).collect()
    }

    /// Its parameters, by name.
    #[getter]
    fn parameters<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        options::parameters_dict(py, self.0.parameters().iter())
    }

    /// Plans, from rest or from a guess: an earlier plan, controls, or states that need not obey the dynamics.
    ///
    /// `callback` gets each `Iteration`, and stops the solve by returning True. The options are `method` ("auto",
    /// "ilqr" or "interior-point"), `time_limit` in seconds, `max_iterations`, `tolerance`, `constraint_tolerance`, and for iLQR
    /// `initial_penalty` and `max_penalty`. Failing to converge is no error.
    #[pyo3(signature = (guess=None, *, states=None, controls=None, callback=None, **options))]
    fn solve(
        &self,
        py: Python<'_>,
        guess: Option<&Plan>,
        states: Option<&Any<'_>>,
        controls: Option<&Any<'_>>,
        callback: Option<&Any<'_>>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Plan> {
        let (guess, mut options) =
            (self.guess(guess, states, controls)?, options::solver(Default::default(), options)?);
        let plan = interrupt::observed(py, callback, |observer, cancel| {
            options.cancel = cancel;
            Ok(Optimizer::new(options)?.solve_observed(&self.0, guess, observer)?)
        })?;
        warn(py, plan.outcome.recovery.iter().map(ToString::to_string)).map(|()| Plan(plan))
    }

    /// Multi-start, on every core: the cheapest converged plan from any of the guesses. Each is a plan, or an array of
    /// controls. The options are those of `solve`. Models in Python take turns, and so gain nothing.
    #[pyo3(signature = (guesses, **options))]
    fn solve_best(&self, py: Python<'_>, guesses: &Any<'_>, options: Option<&Bound<'_, PyDict>>) -> PyResult<Plan> {
        let guesses = guesses.try_iter()?.map(|guess| self.plan_or_controls(&guess?)).collect::<PyResult<Vec<_>>>()?;
        let options = options::solver(Default::default(), options)?;
        interrupt::in_parallel(py, options, |optimizer| optimizer.solve_best(&self.0, guesses))?.map(Plan).or_raise()
    }

    /// Solves many problems on every core, each from rest or from its guess, as for `solve_best`. The plans are in order.
    #[staticmethod]
    #[pyo3(signature = (problems, guesses=None, **options))]
    fn solve_all(
        py: Python<'_>,
        problems: Vec<PyRef<'_, Self>>,
        guesses: Option<&Any<'_>>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Vec<Plan>> {
        let mut jobs = Vec::from_iter(problems.iter().map(|problem| (&problem.0, None)));
        if let Some(guesses) = guesses {
            let guesses = guesses.try_iter()?.collect::<PyResult<Vec<_>>>()?;
            ocp_core::validate::ensure_len("the list of guesses", guesses.len(), problems.len()).or_raise()?;
            for ((job, problem), guess) in jobs.iter_mut().zip(&problems).zip(&guesses) {
                job.1 = Some(problem.plan_or_controls(guess)?);
            }
        }
        let options = options::solver(Default::default(), options)?;
        let plans = interrupt::in_parallel(py, options, |optimizer| optimizer.solve_all(jobs))?;
        plans.into_iter().map(|plan| plan.map(Plan).or_raise()).collect()
    }

    /// The Gaussian over trajectories about one of its plans.
    fn distribution(&self, py: Python<'_>, plan: &Plan) -> PyResult<Distribution> {
        py.detach(|| TrajectoryGaussian::new(&self.0, &plan.0)).map(Distribution).or_raise()
    }

    /// The same Gaussian in the paper's dense form, over the deviations of all states and then all controls. It takes
    /// time cubic in the horizon, and refuses unstable dynamics.
    fn dense_distribution(&self, py: Python<'_>, plan: &Plan) -> PyResult<Gaussian> {
        let batch = py.detach(|| BatchGaussian::new(&self.0.linearize(&plan.0)?)).or_raise()?;
        Ok(Gaussian(batch.deviations().clone()))
    }

    /// Where a noisy robot will be, while it follows one of its plans by that plan's gains.
    fn closed_loop(&self, py: Python<'_>, plan: &Plan, uncertainty: &Uncertainty) -> PyResult<ClosedLoop> {
        py.detach(|| ClosedLoopGaussian::new(&self.0, &plan.0, &uncertainty.0)).map(ClosedLoop).or_raise()
    }

    /// The `Risk` of following one of its plans with a tracker, under an `uncertainty` and the obstacles' own. It runs that tracker
    /// on every core, on the model or on a `plant`.
    ///
    /// It stops once each standard error is `precision` (0.05) times its probability, or is `resolution` (0.001), or after
    /// `max_runs` (10,000). Those and `seed` are its options, beside the tracker's.
    #[pyo3(signature = (plan, strategy="value", *, uncertainty=None, plant=None, **options))]
    fn risk<'py>(
        &self,
        py: Python<'py>,
        plan: &Plan,
        strategy: &str,
        uncertainty: Option<&Uncertainty>,
        plant: Option<&Plant>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Any<'py>> {
        let (strategy, mut options) = (strategy.parse().or_raise()?, risk_options(uncertainty, plant, options)?);
        plan.ensure_feasible()?;
        let risk = interrupt::cancellable(py, |cancel| {
            options.solver.cancel = cancel;
            ocp_risk::Risk::estimate(&self.0, &plan.0, strategy, &options)
        });
        results::risk(py, &risk?.or_raise()?)
    }

    /// From a converged plan, the cheapest that it finds whose probability of a collision under a tracker is at most `risk`. It
    /// widens the margin of a clearance constraint where the robot is uncertain. The other arguments are those of `risk`.
    ///
    /// Returns the problem of fixed steps that the new plan is for, and that plan. If no plan keeps the risk, the error gives the
    /// least that was reached.
    #[pyo3(signature = (plan, risk, strategy="value", *, uncertainty=None, plant=None, **options))]
    fn plan_to_risk(
        &self,
        py: Python<'_>,
        plan: &Plan,
        #[pyo3(from_py_with = number)] risk: f64,
        strategy: &str,
        uncertainty: Option<&Uncertainty>,
        plant: Option<&Plant>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<(Self, Plan)> {
        let (strategy, mut options) = (strategy.parse().or_raise()?, risk_options(uncertainty, plant, options)?);
        let safe = interrupt::cancellable(py, |cancel| {
            options.solver.cancel = cancel;
            ocp_risk::plan_to_risk(&self.0, &plan.0, strategy, risk, &options)
        });
        safe?.map(|safe| (Self(safe.problem), Plan(safe.plan))).or_raise()
    }

    /// `Demonstrations` about a converged plan, made on every core. Each is smooth, obeys the true dynamics, keeps every limit and
    /// margin, and ends where the plan does.
    ///
    /// `spread` is how far the residual `point` should stray from the plan where the task is freest, in metres. With none, that is
    /// the body that avoids obstacles. They cover up to so many `ways`: other grasps, and other sides of the obstacles. Each
    /// depends on the `seed` and on its number alone, and the numbers count from `first`.
    #[pyo3(signature = (plan, count, *, point=None, spread=0.05, seed=0, first=0, ways=1))]
    fn demonstrations<'py>(
        &self,
        py: Python<'py>,
        plan: &Plan,
        #[pyo3(from_py_with = whole)] count: usize,
        point: Option<&Residual>,
        #[pyo3(from_py_with = number)] spread: f64,
        #[pyo3(from_py_with = whole)] seed: usize,
        #[pyo3(from_py_with = whole)] first: usize,
        #[pyo3(from_py_with = whole)] ways: usize,
    ) -> PyResult<Any<'py>> {
        let mut options = ocp_plan::DemonstrationOptions::default();
        options.point = point.map(Residual::instance);
        (options.spread, options.seed, options.ways) = (spread, seed as u64, ways);
        results::demonstrations(py, (&self.0, &plan.0), (first, count), options)
    }

    /// A tracker for one of its plans. `strategy` and the options are described at `Tracker`.
    ///
    /// For `move_goal`, give the residual `goal_position` that it should steer, and perhaps `goal_orientation`, a
    /// quaternion.
    #[pyo3(signature = (plan, strategy="value", *, goal_position=None, goal_orientation=None, **options))]
    fn tracker(
        &self,
        py: Python<'_>,
        plan: &Plan,
        strategy: &str,
        goal_position: Option<&Residual>,
        goal_orientation: Option<&Residual>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Tracker> {
        let (strategy, mut options) = (strategy.parse().or_raise()?, options::tracker(Default::default(), options)?);
        if let Some(position) = goal_position {
            let frame = options.goal_frame.insert(mpc_track::GoalFrame::new(position.instance()));
            frame.orientation = goal_orientation.map(Residual::instance);
        } else if goal_orientation.is_some() {
            return Err(error("`goal_orientation` needs a `goal_position` too"));
        }
        plan.ensure_feasible()?;
        py.detach(|| mpc_track::Tracker::new(&self.0, &plan.0, strategy, options)).map(Tracker::of).or_raise()
    }

    /// Runs a tracker from the start, with this problem as the true world, on its own model or on a `Plant`. More `ticks`
    /// than the horizon go on into the hold.
    #[pyo3(signature = (tracker, disturbance=None, *, plant=None, ticks=None))]
    fn simulate(
        &self,
        py: Python<'_>,
        tracker: &Tracker,
        disturbance: Option<&Disturbance>,
        plant: Option<&Plant>,
        ticks: Option<&Any<'_>>,
    ) -> PyResult<Run> {
        let plant = plant.map_or_else(Default::default, |given| given.0.clone());
        simulation::run(py, &plant, &self.0, tracker, disturbance, ticks)
    }

    /// The next state. Past the end, the dynamics are those of the last step.
    #[pyo3(signature = (state, control, knot=0))]
    fn step<'py>(
        &self,
        py: Python<'py>,
        state: &Any<'_>,
        control: &Any<'_>,
        #[pyo3(from_py_with = whole)] knot: usize,
    ) -> PyResult<Vector<'py>> {
        let next = self.0.step(knot, &vector("the state", state)?, &vector("the control", control)?);
        Ok(to_vector(py, &next.or_raise()?))
    }

    /// The cost of a trajectory, whether or not it obeys the dynamics.
    fn cost(&self, states: &Any<'_>, controls: &Any<'_>) -> PyResult<f64> {
        let trajectory = Trajectory::new(&rows("the states", states)?, &rows("the controls", controls)?).or_raise()?;
        self.0.cost(&trajectory).or_raise()
    }

    /// Compares the derivatives of the dynamics, costs and constraints with finite differences, near the start. Raises
    /// `Error` with the first wrong entry.
    fn check(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| ocp_core::check_problem(&self.0)).or_raise()
    }

    /// What is left from `knot` on, starting at `state`: the problem to solve when replanning.
    fn remainder(&self, #[pyo3(from_py_with = whole)] knot: usize, state: &Any<'_>) -> PyResult<Self> {
        self.0.remainder(knot, &vector("the state", state)?).map(Self).or_raise()
    }

    /// The same problem with other obstacles, or with some parameters changed.
    #[pyo3(signature = (*, obstacles=None, parameters=None))]
    fn replace(&self, obstacles: Option<Vec<PyRef<'_, Obstacle>>>, parameters: Option<&Any<'_>>) -> PyResult<Self> {
        let mut problem =
            self.0.with_parameters(&options::changed(self.0.parameters().clone(), parameters)?).or_raise()?;
        if let Some(obstacles) = obstacles {
            problem = problem.with_obstacles(&set_of(&obstacles, 0)?).or_raise()?;
        }
        Ok(Self(problem))
    }

    /// Writes one of its plans as JSON. `robot` is any name by which `load_plan` will know the robot.
    #[pyo3(signature = (plan, path, *, robot="robot"))]
    fn save_plan(&self, py: Python<'_>, plan: &Plan, path: PathBuf, robot: &str) -> PyResult<()> {
        py.detach(|| pilqr::save_plan(path, robot, &self.0, &plan.0)).or_raise()
    }

    /// Reads a plan back, bit for bit. Refuses one that is for another robot or task.
    #[pyo3(signature = (path, *, robot="robot"))]
    fn load_plan(&self, py: Python<'_>, path: PathBuf, robot: &str) -> PyResult<Plan> {
        py.detach(|| pilqr::load_plan(path, robot, &self.0)).map(Plan).or_raise()
    }

    fn __repr__(&self) -> String {
        let (states, controls) = (self.0.space().dim(), self.0.control_dim());
        format!("<Problem: {} steps of {} s, {states} states, {controls} controls>", self.horizon(), self.dt())
    }
}
