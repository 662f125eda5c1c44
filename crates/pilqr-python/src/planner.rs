//! The class `Planner`.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ocp_plan::{Failure, Guess, Request};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Any, Matrix, each, number, vector, whole};
use crate::body::Body;
use crate::constraint::Constraint;
use crate::dynamics::Dynamics;
use crate::error::{OrRaise, choose, error, warn};
use crate::goal::Goal;
use crate::interrupt::{self, Observer};
use crate::motion::{Straight, Upright};
use crate::obstacle::Obstacle;
use crate::plan::Plan;
use crate::planned::{Planned, raise, raise_cause};
use crate::problem::Problem;
use crate::tracker::Tracker;
use crate::{kinematics, options, surface};

/// Plans for one robot among obstacles that may change between requests.
///
/// `kinematics` is the robot's `Arm`, or for another robot a `Kinematics`. `body` is its shape, such as `arm.shape()`, which
/// every plan keeps `margin` metres from every obstacle. `spare_slots` is room for obstacles that a plan's tracker adds.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Planner(Mutex<ocp_plan::Planner>);

impl Planner {
    fn lock(&self) -> MutexGuard<'_, ocp_plan::Planner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works on a copy, so that other threads can plan, or change the world, meanwhile.
    fn answer(
        &self,
        py: Python<'_>,
        callback: Option<&Any<'_>>,
        work: impl FnOnce(&ocp_plan::Planner, Observer<'_>, ilqr::Cancel) -> Result<ocp_plan::Planned, Failure> + Send,
    ) -> PyResult<Planned> {
        let planner = self.lock().clone();
        let result = interrupt::observed(py, callback, |observer, cancel| Ok(work(&planner, observer, cancel)))?;
        let planned = result.map_err(|failure| raise(py, failure))?;
        warn(py, planned.plan.outcome.recovery.iter().map(ToString::to_string)).map(|()| Planned(planned))
    }
}

fn guess(given: &Any<'_>) -> PyResult<Guess> {
    if let Ok(plan) = given.cast::<Plan>() {
        let plan = plan.get().0.clone();
        return Ok(Guess::given(move |_| Ok(plan.clone())));
    }
    let named = [Guess::Rest, Guess::Line, Guess::OtherPostures, Guess::Search];
    let name: String =
        given.extract().map_err(|_| error("each of the `guesses` must be a name, a Plan, or a list of those"))?;
    choose("guess", &name, &named.each_ref().map(|guess| (guess.name(), guess))).cloned()
}

fn one_or_many<'py>(given: &Any<'py>) -> Vec<Any<'py>> {
    given.extract().unwrap_or_else(|_| vec![given.clone()])
}

fn round(given: &Any<'_>) -> PyResult<Vec<Guess>> {
    one_or_many(given).iter().map(guess).collect()
}

/// None for the shortest.
fn duration_of(given: &Any<'_>) -> PyResult<Option<f64>> {
    match given.extract::<&str>() {
        Ok("shortest") => Ok(None),
        Ok(_) => Err(error("the `duration` must be a number of seconds, or \"shortest\"")),
        Err(_) => number(given).map(Some),
    }
}

fn read_options(
    guesses: Option<&Any<'_>>,
    best_effort: bool,
    start_overlap: f64,
    solver: Option<&Bound<'_, PyDict>>,
) -> PyResult<ocp_plan::Options> {
    let mut options = ocp_plan::Options::default();
    options.guesses = guesses.into_iter().flat_map(one_or_many).map(|given| round(&given)).collect::<PyResult<_>>()?;
    options.best_effort = best_effort;
    options.start_overlap = start_overlap;
    options.solver = options::solver(Default::default(), solver)?;
    Ok(options)
}

#[pymethods]
impl Planner {
    #[new]
    #[pyo3(signature = (dynamics, kinematics=None, *, body=None, margin=0.02, obstacles=Vec::new(), spare_slots=8))]
    fn new(
        dynamics: &Dynamics,
        kinematics: Option<&Any<'_>>,
        body: Option<&Body>,
        #[pyo3(from_py_with = number)] margin: f64,
        obstacles: Vec<PyRef<'_, Obstacle>>,
        #[pyo3(from_py_with = whole)] spare_slots: usize,
    ) -> PyResult<Self> {
        let planner = ocp_plan::Planner::shared(dynamics.0.clone(), kinematics::read(kinematics)?);
        let mut planner = planner.with_spare_slots(spare_slots).or_raise()?;
        if let Some(body) = body {
            planner = planner.with_body(body.0.clone(), margin).or_raise()?;
        }
        for obstacle in obstacles {
            planner.add_obstacle(obstacle.0).or_raise()?;
        }
        Ok(Self(Mutex::new(planner)))
    }

    /// The obstacles present, by id.
    #[getter]
    fn obstacles(&self) -> BTreeMap<u64, Obstacle> {
        self.lock().obstacles().iter().map(|(id, obstacle)| (id.number(), Obstacle::of(*obstacle))).collect()
    }

    /// Adds an obstacle, and returns its id. That serves in the trackers of later plans too.
    fn add_obstacle(&self, obstacle: &Obstacle) -> PyResult<u64> {
        self.lock().add_obstacle(obstacle.0).map(|id| id.number()).or_raise()
    }

    /// Moves an obstacle, or gives it another shape or path.
    fn replace_obstacle(&self, #[pyo3(from_py_with = whole)] id: usize, obstacle: &Obstacle) -> PyResult<()> {
        let mut planner = self.lock();
        let id = planner.obstacles().id(id as u64).or_raise()?;
        planner.replace_obstacle(id, obstacle.0).or_raise()
    }

    /// Removes an obstacle.
    fn remove_obstacle(&self, #[pyo3(from_py_with = whole)] id: usize) -> PyResult<()> {
        let mut planner = self.lock();
        let id = planner.obstacles().id(id as u64).or_raise()?;
        planner.remove_obstacle(id).or_raise()
    }

    /// Makes an obstacle a part of the robot, called `name`. `link` holds it as it lies when the robot is in `state`. It may
    /// stand on an obstacle at the start or the goal of a request, though its spheres stick out.
    #[pyo3(signature = (id, name, *, link, state))]
    fn attach(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = whole)] id: usize,
        name: &str,
        link: &str,
        state: &Any<'_>,
    ) -> PyResult<()> {
        let (state, mut planner) = (vector("the state", state)?, self.lock());
        let id = planner.obstacles().id(id as u64).or_raise()?;
        planner.attach(id, name, link, &state).map_err(|cause| raise_cause(py, &cause))
    }

    /// Puts a held object down where it is when the robot is in `state`. Returns its new id as an obstacle.
    #[pyo3(signature = (name, *, state))]
    fn detach(&self, py: Python<'_>, name: &str, state: &Any<'_>) -> PyResult<u64> {
        let state = vector("the state", state)?;
        self.lock().detach(name, &state).map(|id| id.number()).map_err(|cause| raise_cause(py, &cause))
    }

    /// Says whether a link or a held object may touch an obstacle, as fingers may touch what they are to grasp. Plans ignore
    /// such a pair altogether.
    #[pyo3(signature = (link, id, may_touch=true))]
    fn set_may_touch(&self, link: &str, #[pyo3(from_py_with = whole)] id: usize, may_touch: bool) -> PyResult<()> {
        let mut planner = self.lock();
        let id = planner.obstacles().id(id as u64).or_raise()?;
        planner.set_may_touch(link, id, may_touch).or_raise()
    }

    /// Lets two links, or a link and a held object, touch each other.
    fn let_links_touch(&self, first: &str, second: &str) -> PyResult<()> {
        self.lock().let_links_touch(first, second).or_raise()
    }

    /// The rows of a camera's cloud that are finite, and over `padding` metres from the robot and what it holds in `state`. Give
    /// at least the margin and the points' radius.
    #[pyo3(signature = (state, points, *, padding))]
    fn without_own_points<'py>(
        &self,
        state: &Any<'py>,
        points: &Any<'_>,
        #[pyo3(from_py_with = number)] padding: f64,
    ) -> PyResult<Matrix<'py>> {
        let (py, state, mut points) = (state.py(), vector("the state", state)?, surface::cloud(points, None)?);
        let planner = self.lock().clone();
        py.detach(|| planner.remove_own_points(&state, &mut points, padding))
            .map_err(|cause| raise_cause(py, &cause))?;
        surface::to_rows(py, points)
    }

    /// Makes a tracker's obstacles a copy of the planner's, with the same ids. Do so before it swaps to a plan that knows
    /// obstacles which it does not.
    fn copy_obstacles(&self, py: Python<'_>, tracker: &Tracker) -> PyResult<()> {
        let obstacles = self.lock().obstacles().clone();
        tracker.0.with(py, |tracker| tracker.obstacles_mut().copy_from(&obstacles))?.or_raise()
    }

    /// A motion of `duration` seconds from a state to a `Goal`, which keeps every limit and the margin, and touches nothing.
    /// It raises `PlanningError` if there is none.
    ///
    /// `state_bounds` and `control_bounds` are pairs of lower and upper bounds, and `constraints` any other limits, all beside
    /// the robot's own. `start_tick` is the tick at which the motion starts. A measured start may be `start_overlap` metres
    /// inside an obstacle. `best_effort` gives the best plan even if it has `faults`.
    ///
    /// For the dynamics of `Arm.jerk`, `duration` may be "shortest". `velocity`, `acceleration` and `jerk` are then limits:
    /// one for all joints, or one for each. `speed_scale` slows the whole motion. `whole_steps` keeps the dynamics' step,
    /// for a running tracker. `retreat` and `approach` are `Straight` ways from the start and into the goal. With any
    /// dynamics, `upright` is an `Upright`, and `control_rate` the most that each control may change in a second.
    ///
    /// `guesses` are tried in turn, until one gives a good plan: "rest", "line", "other postures", "search", or a `Plan`. Of a
    /// list within the list, all are tried. `callback` and the options are those of `Problem.solve`, so `tolerance`
    /// here is the solver's. A `Goal` has its own.
    #[pyo3(signature = (start, goal, *, duration, state_bounds=None, control_bounds=None, constraints=Vec::new(), velocity=None, acceleration=None, jerk=None, control_rate=None, upright=None, speed_scale=1.0, whole_steps=false, retreat=None, approach=None, start_tick=0, start_overlap=0.0, guesses=None, best_effort=false, callback=None, **options))]
    fn plan(
        &self,
        py: Python<'_>,
        start: &Any<'_>,
        goal: &Goal,
        duration: &Any<'_>,
        state_bounds: Option<Vec<Any<'_>>>,
        control_bounds: Option<Vec<Any<'_>>>,
        constraints: Vec<PyRef<'_, Constraint>>,
        velocity: Option<&Any<'_>>,
        acceleration: Option<&Any<'_>>,
        jerk: Option<&Any<'_>>,
        control_rate: Option<&Any<'_>>,
        upright: Option<&Upright>,
        #[pyo3(from_py_with = number)] speed_scale: f64,
        whole_steps: bool,
        retreat: Option<&Straight>,
        approach: Option<&Straight>,
        #[pyo3(from_py_with = whole)] start_tick: usize,
        #[pyo3(from_py_with = number)] start_overlap: f64,
        guesses: Option<&Any<'_>>,
        best_effort: bool,
        callback: Option<&Any<'_>>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Planned> {
        let (states, controls) = {
            let planner = self.lock();
            (planner.dynamics().space().dim(), planner.dynamics().control_dim())
        };
        let (start, goal) = (vector("the start", start)?, goal.0.clone());
        let mut request = match duration_of(duration)? {
            Some(seconds) => Request::new(start, goal, seconds),
            None => Request::shortest(start, goal),
        };
        let sizes = |what, given: Option<&Any<'_>>| given.map_or(Ok(Vec::new()), |given| each(what, given, controls));
        request.limits.velocity = sizes("`velocity`", velocity)?;
        request.limits.acceleration = sizes("`acceleration`", acceleration)?;
        request.limits.jerk = sizes("`jerk`", jerk)?;
        request.limits.control_rate = sizes("`control_rate`", control_rate)?;
        request.limits.upright = upright.map(|upright| upright.0.clone());
        request.speed_scale = speed_scale;
        request.whole_steps = whole_steps;
        request.retreat = retreat.map(|way| way.0.clone());
        request.approach = approach.map(|way| way.0.clone());
        request.start_tick = start_tick;
        request.limits.state = state_bounds.map(|sides| options::bounds("state_bounds", &sides, states)).transpose()?;
        request.limits.control =
            control_bounds.map(|sides| options::bounds("control_bounds", &sides, controls)).transpose()?;
        request.limits.constraints =
            constraints.iter().map(|constraint| constraint.throughout()).collect::<PyResult<_>>()?;
        request.options = read_options(guesses, best_effort, start_overlap, options)?;
        self.answer(py, callback, |planner, observer, cancel| {
            request.options.solver.cancel = cancel;
            planner.plan_observed(&request, observer)
        })
    }

    /// Takes a `Problem` of your own through the same search and checks. `goal` and `waypoints`, which are pairs of a knot and
    /// a `Goal`, guide the guesses, and the result is checked against the goal: the problem's own terms must lead there.
    ///
    /// The plan avoids the problem's obstacles, with the problem's body. It is an error if the planner has others. A search
    /// stays within `search_bounds`, a pair of bounds on the state. The other arguments are those of `plan`.
    #[pyo3(signature = (problem, goal, *, waypoints=Vec::new(), search_bounds=None, start_overlap=0.0, guesses=None, best_effort=false, callback=None, **options))]
    fn solve(
        &self,
        py: Python<'_>,
        problem: &Problem,
        goal: &Goal,
        waypoints: Vec<(Any<'_>, PyRef<'_, Goal>)>,
        search_bounds: Option<Vec<Any<'_>>>,
        #[pyo3(from_py_with = number)] start_overlap: f64,
        guesses: Option<&Any<'_>>,
        best_effort: bool,
        callback: Option<&Any<'_>>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Planned> {
        let (problem, mut options) = (&problem.0, read_options(guesses, best_effort, start_overlap, options)?);
        let states = problem.space().dim();
        options.search_bounds =
            search_bounds.map(|sides| options::bounds("search_bounds", &sides, states)).transpose()?;
        let route = waypoints.iter().map(|(knot, waypoint)| Ok((whole(knot)?, waypoint.0.clone())));
        let route = route.chain([Ok((problem.horizon(), goal.0.clone()))]).collect::<PyResult<Vec<_>>>()?;
        self.answer(py, callback, |planner, observer, cancel| {
            options.solver.cancel = cancel;
            planner.solve_observed(problem, &route, &options, observer)
        })
    }

    fn __repr__(&self) -> String {
        format!("<Planner: {} obstacles>", self.lock().obstacles().iter().count())
    }
}
