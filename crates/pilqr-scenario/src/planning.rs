//! A scenario as a call of the planner.

use std::ops::ControlFlow;

use ilqr::Iteration;
use ocp_core::Plan;
use ocp_plan::{Cause, Failure, Goal, Guess, Options, Planner};

use crate::error::from_kinematics;
use crate::tables::root::FirstGuess;
use crate::tables::target::Target;
use crate::{Error, Result, Scenario};

/// A [measured](Scenario::restarted) start may overlap an obstacle by this much, in metres. The plan backs out.
const MEASURED_OVERLAP: f64 = 0.005;

impl Scenario {
    /// Plans, with the scenario's guess and solver settings. Check [`Plan::converged`].
    ///
    /// Under hard avoidance, it fails on a start or a goal in collision, and if no way round is found.
    pub fn solve(&self) -> Result<Plan> {
        self.solve_observed(|_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each iteration of each guess to an observer that may stop them all.
    pub fn solve_observed(&self, mut observer: impl FnMut(&Iteration) -> ControlFlow<()>) -> Result<Plan> {
        self.plan(&mut observer)
    }

    fn plan(&self, observer: &mut dyn FnMut(&Iteration) -> ControlFlow<()>) -> Result<Plan> {
        self.robot.ensure_possible()?;
        let planner = Planner::shared(self.robot.dynamics.clone(), self.robot.kinematics.clone());
        let route = Vec::from_iter(self.route[1..].iter().map(|target| (target.knot, self.goal_of(target))));
        Ok(planner.solve_observed(self.problem(), &route, &self.planner_options(), observer).map_err(explain)?.plan)
    }

    fn goal_of(&self, target: &Target) -> Goal {
        let mut parts = Vec::new();
        for part in self.robot.parts.iter().filter(|part| target.names(part.name)) {
            let tolerance = part.leniency() * self.goal_tolerance;
            if part.keys.is_empty() {
                parts.push((part.tangent.clone(), tolerance));
            } else {
                parts.extend(part.tangent.clone().map(|joint| (joint..joint + 1, tolerance)));
            }
        }
        parts.retain(|(rows, _)| !rows.is_empty());
        let links = target.link_targets(self.robot.first_tip());
        Goal::state(target.state.clone()).only(parts).and_links(links).tolerance(self.goal_tolerance)
    }

    fn planner_options(&self) -> Options {
        let mut options = Options::default();
        options.guesses = self.guesses();
        options.keeps_miss = !matches!(self.first_guess, FirstGuess::Both);
        options.solver = self.settings.solver.clone();
        // `review` and `diagnose` explain a plan that has faults, in the file's own terms.
        options.best_effort = true;
        options.start_overlap = if self.has_measured_start { MEASURED_OVERLAP } else { 0.0 };
        options.search_bounds = Some(self.limits.state_bounds());
        options.link_weight = Some(self.robot.defaults.arrival_weight);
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
