//! A scenario as a call of the planner.

use std::ops::ControlFlow;

use ilqr::Iteration;
use ocp_core::Plan;
use ocp_plan::{Cause, Failure, Goal, Guess, Options, Planner};

use crate::error::from_kinematics;
use crate::tables::motion::MotionTask;
use crate::tables::root::FirstGuess;
use crate::{Error, Result, Scenario};

/// A [measured](Scenario::restarted) start may overlap an obstacle by this much, in metres. The plan backs out.
const MEASURED_OVERLAP: f64 = 0.005;

impl Scenario {
    /// Plans, with the scenario's guess and solver settings. Check [`Plan::converged`].
    ///
    /// Under hard avoidance, it fails on a start or a goal in collision, and if no way round is found. Under jerk
    /// control, any plan that it gives has converged. With an `avoidance.risk`, it fails if no plan keeps that.
    pub fn solve(&self) -> Result<Plan> {
        self.solve_observed(|_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each iteration of each guess to an observer that may stop them all.
    pub fn solve_observed(&self, mut observer: impl FnMut(&Iteration) -> ControlFlow<()>) -> Result<Plan> {
        self.within_allowed_risk(self.plan(&mut observer)?)
    }

    fn plan(&self, observer: &mut dyn FnMut(&Iteration) -> ControlFlow<()>) -> Result<Plan> {
        self.robot.ensure_possible()?;
        if let Some(task) = &self.motion {
            return self.plan_motion(task, observer);
        }
        let planner = Planner::shared(self.robot.dynamics.clone(), self.robot.kinematics.clone());
        let route = Vec::from_iter(
            self.route[1..].iter().map(|target| (target.knot, target.goal(&self.robot, self.goal_tolerance))),
        );
        Ok(planner.solve_observed(self.problem(), &route, &self.planner_options(), observer).map_err(explain)?.plan)
    }

    fn plan_motion(&self, task: &MotionTask, observer: &mut dyn FnMut(&Iteration) -> ControlFlow<()>) -> Result<Plan> {
        let mut request = task.request.clone();
        request.start = self.problem.initial_state().to_vec();
        request.start_tick = self.problem.start_tick();
        request.options.solver = self.settings.solver.clone();
        request.options.start_overlap = self.start_overlap();
        // A robot that is under way has left its start behind.
        request.retreat = request.retreat.filter(|_| request.start_tick == 0);
        let planner = task.planner.clone().among(self.problem.obstacles().clone());
        let with_remedy = |failure: Failure| {
            let says_enough = failure.names_a_goal() || matches!(*failure.cause, Cause::NoPath { .. });
            if says_enough { Error::Impossible { message: failure.to_string() } } else { explain(failure) }
        };
        Ok(planner.plan_observed(&request, observer).map_err(with_remedy)?.plan)
    }

    fn start_overlap(&self) -> f64 {
        if self.has_measured_start { MEASURED_OVERLAP } else { 0.0 }
    }

    fn planner_options(&self) -> Options {
        let mut options = Options::default();
        options.guesses = self.guesses();
        options.keeps_miss = !matches!(self.first_guess, FirstGuess::Both);
        options.solver = self.settings.solver.clone();
        // `review` and `diagnose` explain a plan that has faults, in the file's own terms.
        options.best_effort = true;
        options.start_overlap = self.start_overlap();
        options.has_exact_goal = self.has_exact_goal;
        options.search_bounds = Some(self.limits.state_bounds());
        options.link_weight = Some(self.robot.defaults.arrival_weight);
        if let Some(path) = &self.path {
            let pose = |knot| path.target(knot, &self.robot, self.problem.initial_state());
            let first = self.problem.window().knot(0, &[], &[]).index;
            let poses = (1..=self.problem.horizon()).map(|knot| pose(first + knot));
            options.path = poses.map(|pose| Goal::links(pose.link_targets(self.robot.first_tip()))).collect();
        }
        options
    }

    fn guesses(&self) -> Vec<Vec<Guess>> {
        let in_turn = match (&self.footsteps, self.first_guess) {
            (None, FirstGuess::Both) => vec![],
            (None, FirstGuess::Rest) => vec![Guess::Rest, Guess::Search],
            (None, FirstGuess::Route) => vec![Guess::Line, Guess::OtherPostures, Guess::Search],
            // A gait's way is given, so one good plan is enough. Its targets are the better guess.
            (Some(footsteps), first) => {
                let on_targets = of_gait(footsteps, robots::Footsteps::guess);
                let at_rest = of_gait(footsteps, robots::Footsteps::guess_at_rest);
                match first {
                    FirstGuess::Both => vec![on_targets, at_rest],
                    FirstGuess::Rest => vec![at_rest],
                    FirstGuess::Route => vec![on_targets],
                }
            }
        };
        in_turn.into_iter().map(|guess| vec![guess]).collect()
    }
}

fn of_gait(
    footsteps: &robots::Footsteps,
    make: fn(&robots::Footsteps, &ocp_core::Problem) -> robots::Result<Plan>,
) -> Guess {
    let footsteps = footsteps.clone();
    Guess::given(move |problem| {
        make(&footsteps, problem).map_err(|error| match error {
            robots::Error::Input(error) => error,
            other => ocp_core::Error::of_model(0, ocp_core::ModelError::new(other)),
        })
    })
}

/// With the remedies of a file.
fn explain(failure: Failure) -> Error {
    match *failure.cause {
        Cause::Problem(error) => Error::Problem(error),
        Cause::Kinematics(error) => from_kinematics(error),
        Cause::InCollision { end, approach, .. } => {
            let remedy =
                if end == "start" { "move the start or the obstacle" } else { "move the goal or the obstacle" };
            Error::InCollision { end, approach, remedy }
        }
        Cause::NoPath { approach, .. } => Error::NoPath { approach },
        other => Error::Impossible { message: other.to_string() },
    }
}
