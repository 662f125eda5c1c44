//! A robot, its shape and its world.

use std::ops::ControlFlow;
use std::sync::Arc;

use ilqr::Iteration;
use ocp_core::validate::ensure_not_negative;
use ocp_core::{Body, Constraint, Dynamics, Error, Kinematics, Mechanics, Obstacle, ObstacleId, Obstacles, Problem};

use crate::failure;
use crate::motion::{self, Cell, Statement};
use crate::pipeline::{self, failure};
use crate::task::Task;
use crate::{Cause, Failure, Goal, Log, Options, Planned, Request, Stage, formulate};

const MOST_SLOTS: usize = 10_000;

/// Plans for one robot among obstacles that may change between requests.
///
/// A request changes nothing in it, so the same request in the same world gives the same plan, and threads may share it.
#[derive(Clone)]
pub struct Planner {
    pub(crate) dynamics: Arc<dyn Dynamics>,
    pub(crate) kinematics: Arc<dyn Kinematics>,
    /// With the margin.
    pub(crate) shape: Option<(Body, f64)>,
    pub(crate) obstacles: Obstacles,
    spare_slots: usize,
}

impl Planner {
    /// What [`with_spare_slots`](Self::with_spare_slots) changes.
    #[doc(hidden)]
    pub const DEFAULT_SPARE_SLOTS: usize = 8;

    /// A planner for a robot that has no shape yet. For one with no axes and no links, the kinematics are `Vec::new()`.
    pub fn new(dynamics: impl Dynamics, kinematics: impl Kinematics) -> Self {
        Self::shared(Arc::new(dynamics), Arc::new(kinematics))
    }

    /// As [`new`](Self::new), for a robot that is shared or chosen at run time.
    pub fn shared(dynamics: Arc<dyn Dynamics>, kinematics: Arc<dyn Kinematics>) -> Self {
        Self {
            dynamics,
            kinematics,
            shape: None,
            obstacles: Obstacles::default(),
            spare_slots: Self::DEFAULT_SPARE_SLOTS,
        }
    }

    /// Gives the robot its shape, which every plan keeps `margin` metres from every obstacle, between its knots too.
    pub fn with_body(self, body: Body, margin: f64) -> ocp_core::Result<Self> {
        ensure_not_negative("the margin", margin)?;
        // This also arranges the spheres, once for all requests.
        body.validate(&*self.dynamics.space(), self.dynamics.control_dim())?;
        Ok(Self { shape: Some((body.sparse(), margin)), ..self })
    }

    /// Sets how many obstacles the tracker of a plan can add to those of the plan. The default is 8.
    pub fn with_spare_slots(self, spare_slots: usize) -> ocp_core::Result<Self> {
        ensure_few(spare_slots).map(|()| Self { spare_slots, ..self })
    }

    /// How the robot moves.
    pub fn dynamics(&self) -> &dyn Dynamics {
        &*self.dynamics
    }

    /// The obstacles present.
    pub fn obstacles(&self) -> &Obstacles {
        &self.obstacles
    }

    /// Adds an obstacle. Its id serves in the trackers of later plans too. Fails if the robot has no shape to avoid it with.
    pub fn add_obstacle(&mut self, obstacle: Obstacle) -> ocp_core::Result<ObstacleId> {
        if self.shape.is_none() {
            return Err(Error::invalid("the robot has no shape to avoid obstacles with", "give the planner a body"));
        }
        let count = self.obstacles.iter().count() + 1;
        ensure_few(count)?;
        self.obstacles.reserve(count);
        self.obstacles.add(obstacle)
    }

    /// Moves an obstacle, or gives it another shape or path.
    pub fn replace_obstacle(&mut self, id: ObstacleId, obstacle: Obstacle) -> ocp_core::Result<()> {
        self.obstacles.replace(id, obstacle)
    }

    /// Removes an obstacle.
    pub fn remove_obstacle(&mut self, id: ObstacleId) -> ocp_core::Result<()> {
        self.obstacles.remove(id)
    }

    /// The same planner in another world, whose ids and capacity its plans keep.
    #[doc(hidden)]
    #[must_use]
    pub fn among(self, obstacles: Obstacles) -> Self {
        Self { obstacles, spare_slots: 0, ..self }
    }

    /// Under jerk control: a problem that stands for a request, and gives the true one for each plan of it.
    #[doc(hidden)]
    pub fn open_problem(&self, request: &Request) -> Result<Problem, Cause> {
        Statement::new(self.cell(), request)?.open_problem()
    }

    /// The shortest or the smoothest motion that it finds, which meets the goal, keeps every limit and the margin, and touches nothing.
    /// From a start that is a little outside a limit or the margin, it first comes back within.
    pub fn plan(&self, request: &Request) -> Result<Planned, Failure> {
        self.plan_observed(request, |_| ControlFlow::Continue(()))
    }

    /// As [`plan`](Self::plan), showing each iteration of each solve to an observer that may stop them all.
    pub fn plan_observed(
        &self,
        request: &Request,
        mut observer: impl FnMut(&Iteration) -> ControlFlow<()>,
    ) -> Result<Planned, Failure> {
        self.answer(request, &mut observer)
    }

    /// Takes a problem of your own through the same stages. `route` has any waypoints and then the goal, each with its knot.
    /// It guides the guesses, and the result is checked against the goal: the problem's own terms must lead there.
    /// For a goal of links, whether the robot ends at rest is up to those terms.
    ///
    /// The plan avoids the problem's obstacles, with the problem's body. It is an error if the planner has others.
    pub fn solve(&self, problem: &Problem, route: &[(usize, Goal)], options: &Options) -> Result<Planned, Failure> {
        self.solve_observed(problem, route, options, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), with an observer as for [`plan_observed`](Self::plan_observed).
    pub fn solve_observed(
        &self,
        problem: &Problem,
        route: &[(usize, Goal)],
        options: &Options,
        mut observer: impl FnMut(&Iteration) -> ControlFlow<()>,
    ) -> Result<Planned, Failure> {
        let (task, log) = first_step(Log::default(), || {
            self.ensure_avoided_by(problem)?;
            Task::new(problem, route, &*self.kinematics, options)
        })?;
        pipeline::run(&task, log, &mut observer)
    }

    pub(crate) fn has_jerk_control(&self) -> bool {
        self.dynamics.mechanics() == Some(Mechanics::Jerk)
    }

    /// With the room that its plans' trackers get.
    fn cell(&self) -> Cell {
        let mut obstacles = self.obstacles.clone();
        obstacles.reserve((obstacles.iter().count() + self.spare_slots).max(usize::from(self.shape.is_some())));
        Cell {
            dynamics: self.dynamics.clone(),
            kinematics: self.kinematics.clone(),
            shape: self.shape.clone(),
            obstacles,
        }
    }

    fn answer(&self, request: &Request, observer: &mut pipeline::Observer<'_>) -> Result<Planned, Failure> {
        if self.has_jerk_control() {
            let (statement, log) = first_step(Log::default(), || {
                ilqr::Ilqr::new(request.options.solver.clone())?;
                Statement::new(self.cell(), request)
            })?;
            return motion::run(&statement, log, observer);
        }
        let (mut request, goals) = (request.clone(), request.goal.choices());
        request.options.solver.cancel = request.options.solver.cancel.within(request.options.solver.time_limit);
        let mut failures = Vec::new();
        for (chosen, goal) in goals.iter().enumerate() {
            request.goal = goal.clone();
            match self.answer_one(&request, observer) {
                Ok(planned) => return Ok(Planned { chosen, ..planned }),
                Err(failure) if failure.ends_the_request() => return Err(failure),
                Err(failure) => failures.push(failure),
            }
        }
        Err(Failure { of_goal: (goals.len() > 1).then_some(0), ..failures.swap_remove(0) })
    }

    fn answer_one(&self, request: &Request, observer: &mut pipeline::Observer<'_>) -> Result<Planned, Failure> {
        let (problem, log) = first_step(Log::default(), || self.problem(request))?;
        let route = [(problem.horizon(), request.goal.clone())];
        let options = Options { search_bounds: request.limits.state.clone(), ..request.options.clone() };
        let (task, log) = first_step(log, || Task::new(&problem, &route, &*self.kinematics, &options))?;
        pipeline::run(&Task { is_exact: true, ..task }, log, observer)
    }

    fn problem(&self, request: &Request) -> failure::Result<Problem> {
        let mut builder = formulate::builder(&self.dynamics, &*self.kinematics, request)?;
        if let Some((body, margin)) = &self.shape {
            let obstacles = self.cell().obstacles;
            let body = self.resting_at_ends(body, *margin, &obstacles, &request.start, &request.goal)?;
            builder = builder.constraint(.., Constraint::clearance(body, *margin)).obstacles(obstacles);
        }
        Ok(builder.build()?)
    }

    /// A plan that passed the checks and ignored the planner's world would be a trap.
    fn ensure_avoided_by(&self, problem: &Problem) -> ocp_core::Result<()> {
        let is_known = |(_, own): (_, &Obstacle)| problem.obstacles().iter().any(|(_, known)| known == own);
        if !self.obstacles.iter().all(is_known) {
            return Err(Error::invalid(
                "the problem lacks one of the planner's obstacles",
                "give it each of the planner's `obstacles`",
            ));
        }
        let has_something_to_avoid =
            !problem.obstacles().is_empty() || self.shape.as_ref().is_some_and(|(body, _)| body.avoids_itself());
        if has_something_to_avoid && problem.avoidances().is_empty() {
            return Err(Error::invalid(
                "the problem avoids nothing",
                "give it a clearance constraint, or an obstacle cost",
            ));
        }
        Ok(())
    }
}

/// Does some of the first stage.
fn first_step<T>(mut log: Log, work: impl FnOnce() -> failure::Result<T>) -> Result<(T, Log), Failure> {
    match log.timed(Stage::CheckEnds, None, work) {
        Ok(done) => Ok((done, log)),
        Err(cause) => Err(failure(Stage::CheckEnds, cause, log, None)),
    }
}

fn ensure_few(size: usize) -> ocp_core::Result<()> {
    let too_many = Error::TooLarge {
        what: "the number of obstacles or spare slots",
        size,
        limit: MOST_SLOTS,
        remedy: "use fewer",
    };
    if size <= MOST_SLOTS { Ok(()) } else { Err(too_many) }
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Planner").field("obstacles", &self.obstacles.iter().count()).finish_non_exhaustive()
    }
}
