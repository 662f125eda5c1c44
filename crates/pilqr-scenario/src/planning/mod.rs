//! How a scenario is planned: from local guesses, and from a search where those are blocked.

mod closing;
mod detour;
mod ends;
pub(crate) mod guess;
mod stops;

use std::ops::ControlFlow;

use guess::Guess;
use ilqr::{Ilqr, Iteration};
use ocp_core::{Approach, Plan, Stop};

use crate::part::{POSITION, Role};
use crate::tables::target::Target;
use crate::{Error, Miss, Result, Scenario};

/// Solutions of the inverse kinematics to try as guesses.
const SOLUTIONS: usize = 8;
/// A plan that is within this share of the goal's tolerance is not worth bettering.
const WELL_WITHIN: f64 = 0.4;

impl Scenario {
    /// Plans, with the scenario's guess and solver settings. Check [`Plan::converged`].
    ///
    /// Under hard avoidance, it fails on a start or a goal in collision, and if no way round is found.
    pub fn solve(&self) -> Result<Plan> {
        self.solve_observed(|_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each iteration of each guess to an observer that may stop them all.
    pub fn solve_observed(&self, mut observer: impl FnMut(&Iteration) -> ControlFlow<()>) -> Result<Plan> {
        if let Some(message) = self.robot.as_arm().and_then(|family| family.bad_lock.clone()) {
            return Err(Error::Impossible { message });
        }
        if self.is_hard() {
            self.ensure_ends_clear()?;
        }
        let solver = Ilqr::new(self.settings.solver.clone())?;
        Planner { scenario: self, solver, observer: &mut observer, best: None, failure: None, is_stopped: false }.run()
    }

    pub(crate) fn is_hard(&self) -> bool {
        self.problem().avoidances().iter().any(|avoidance| avoidance.rows.is_some())
    }

    /// Whether a plan meets its goal, and its position with room to spare.
    fn is_close(&self, plan: &Plan) -> bool {
        let is_near = |miss: &Miss| miss.part != POSITION || miss.amount <= WELL_WITHIN * self.goal_tolerance;
        self.misses(plan.trajectory.final_state()).iter().all(|miss| !miss.is_missed && is_near(miss))
    }

    /// Whether a target says where the whole robot is, and not only its tip.
    fn names_configuration(&self, target: &Target) -> bool {
        let mut parts = self.robot.parts.iter();
        parts.any(|part| (part.role == Role::Posture || part.name == POSITION) && target.names(part.name))
    }
}

/// One solve, as it compares with others.
struct Attempt {
    plan: Plan,
    breaks_limits: bool,
    collides: bool,
    arrives: bool,
    is_close: bool,
}

impl Attempt {
    /// Lower is better.
    fn rank(&self) -> impl PartialOrd + use<> {
        let outcome = &self.plan.outcome;
        (
            !self.plan.converged(),
            outcome.gap > 0.0,
            self.breaks_limits,
            self.collides,
            !self.arrives,
            !self.is_close,
            outcome.cost,
        )
    }

    fn is_good(&self) -> bool {
        self.plan.converged() && !self.collides && self.arrives
    }
}

struct Planner<'a> {
    scenario: &'a Scenario,
    solver: Ilqr,
    observer: &'a mut dyn FnMut(&Iteration) -> ControlFlow<()>,
    best: Option<Attempt>,
    /// The first solve that failed, in case all do.
    failure: Option<ocp_core::Error>,
    is_stopped: bool,
}

impl Planner<'_> {
    fn run(mut self) -> Result<Plan> {
        let scenario = self.scenario;
        if let Some(footsteps) = &scenario.footsteps {
            return self.step_through(footsteps);
        }
        let avoids = !scenario.problem().avoidances().is_empty();
        let has_own_guess = scenario.guesses != guess::CHOICES[0].1;
        // A file that names its guess gets a search only if that guess fails outright.
        if has_own_guess {
            let stops = if scenario.guesses.contains(&Guess::Route) { scenario.stops(0)? } else { None };
            self.try_local_guesses(&stops.unwrap_or_default())?;
            if self.is_stopped || self.best.as_ref().is_some_and(|best| best.plan.converged() && !best.collides) {
                return self.try_other_solutions().and_then(|()| self.finish(None));
            }
        }
        let needs_stops = avoids || scenario.guesses.contains(&Guess::Route);
        let stops = if needs_stops { scenario.stops(0)?.unwrap_or_default() } else { Vec::new() };
        let is_blocked = avoids && scenario.is_blocked(&stops);

        // Between given configurations of many spheres, a blocked line is slow to fail and a search is quick.
        let is_pinned = scenario.route[1..].iter().all(|target| scenario.names_configuration(target));
        let is_cluttered = is_blocked && scenario.is_hard() && scenario.body.sphere_count() > 1;
        let searches_first = is_cluttered && is_pinned && !has_own_guess;
        let mut has_way = searches_first && self.search(&stops)?;
        if !self.is_done() && !has_own_guess {
            self.try_local_guesses(&stops)?;
        }
        if !is_cluttered {
            self.try_other_solutions()?;
        }
        if !self.is_done() && !searches_first && (is_blocked || self.collides()) {
            has_way = self.search(&stops)?;
        }
        let is_shut_in =
            !has_way && is_blocked && scenario.is_hard() && !self.is_done() && scenario.are_clear(&stops)?;
        let blockage = if is_shut_in { scenario.blockage(&stops)? } else { None };
        self.finish(blockage)
    }

    fn try_local_guesses(&mut self, stops: &[Vec<f64>]) -> Result<()> {
        let scenario = self.scenario;
        for guess in scenario.guesses {
            let guess = match guess {
                Guess::Rest => None,
                Guess::Route => Some(guess::through(&scenario.route, stops, scenario.problem())?),
            };
            self.solve(guess)?;
        }
        Ok(())
    }

    /// A gait's way is given, so one good plan is enough. Its targets are the better guess.
    fn step_through(mut self, footsteps: &robots::Footsteps) -> Result<Plan> {
        let problem = self.scenario.problem();
        for guess in self.scenario.guesses.iter().rev() {
            if self.is_done() {
                break;
            }
            let guess = if *guess == Guess::Rest { footsteps.guess_at_rest(problem) } else { footsteps.guess(problem) };
            self.solve(Some(guess?))?;
        }
        self.finish(None)
    }

    /// A tip can reach its target in several ways, and the nearest may be a poor one.
    fn try_other_solutions(&mut self) -> Result<()> {
        let (scenario, problem) = (self.scenario, self.scenario.problem());
        if !scenario.guesses.contains(&Guess::Route) {
            return Ok(());
        }
        let can_pull = !problem.pull_rows().is_empty();
        let free = (1..SOLUTIONS).map(|rank| (rank, false));
        let held = (0..SOLUTIONS).map(|rank| (rank, true)).filter(|_| can_pull);
        for (rank, is_held) in free.chain(held) {
            if self.is_stopped || self.best.as_ref().is_some_and(|best| best.is_good() && best.is_close) {
                break;
            }
            let Some(stops) = scenario.stops(rank)? else { continue };
            let guess = guess::through(&scenario.route, &stops, problem)?;
            if !is_held {
                self.solve(Some(guess))?;
            } else if scenario.is_close(&guess)
                && let Some(held) = scenario.hold_to_goal(guess, &mut self.solver)?
            {
                self.solve(Some(held))?;
            }
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.is_stopped || self.best.as_ref().is_some_and(Attempt::is_good)
    }

    fn collides(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.collides)
    }

    /// Solves from the paths that searches find, until a plan is good. Returns whether there was any path.
    fn search(&mut self, stops: &[Vec<f64>]) -> Result<bool> {
        let choices = self.scenario.choices(stops)?;
        let mut has_way = false;
        for attempt in 0..detour::FIRMNESS.len() {
            let guess = match self.scenario.detour(&choices, attempt, &mut self.solver) {
                Ok(None) => continue,
                Ok(guess) => guess,
                Err(Error::Problem(ocp_core::Error::Diverged { .. })) => continue,
                Err(error) => return Err(error),
            };
            has_way = true;
            self.solve(guess)?;
            if self.is_done() {
                break;
            }
        }
        Ok(has_way)
    }

    /// From a guess, or with none from rest. None if the solver failed, though a model's failure is never hidden.
    fn run_solver(&mut self, guess: Option<Plan>) -> Result<Option<Plan>> {
        if self.is_stopped {
            return Ok(None);
        }
        let problem = self.scenario.problem();
        let watch = |iteration: &Iteration| {
            let verdict = (self.observer)(iteration);
            self.is_stopped |= verdict.is_break();
            verdict
        };
        let solution = match guess {
            Some(guess) => self.solver.solve_observed(problem, guess, watch),
            None => self.solver.solve_observed_from_rest(problem, watch),
        };
        match solution {
            Ok(solution) => Ok(Some(solution.plan)),
            Err(failure @ ocp_core::Error::Model { .. }) => Err(failure.into()),
            Err(failure) => {
                self.failure.get_or_insert(failure);
                Ok(None)
            }
        }
    }

    fn solve(&mut self, guess: Option<Plan>) -> Result<()> {
        let Some(plan) = self.run_solver(guess)? else { return Ok(()) };
        let scenario = self.scenario;
        let closer = scenario.close_in(&plan, |guess| Ok(self.run_solver(Some(guess))?.filter(Plan::converged)))?;
        [plan].into_iter().chain(closer).try_for_each(|plan| self.consider(plan))
    }

    /// Keeps a plan if it is the best so far.
    fn consider(&mut self, plan: Plan) -> Result<()> {
        let (scenario, problem) = (self.scenario, self.scenario.problem());
        // The solver has checked a converged plan under hard avoidance.
        let is_checked = problem.avoidances().is_empty() || (plan.converged() && scenario.is_hard());
        let collides =
            !is_checked && scenario.body.collision(&problem.window(), 0, plan.trajectory.states())?.is_some();
        let arrives = scenario.misses(plan.trajectory.final_state()).iter().all(|miss| !miss.is_missed);
        let is_close = scenario.is_close(&plan);
        let tolerance = scenario.settings.solver.constraint_tolerance;
        let breaks_limits =
            !plan.converged() && plan.outcome.violation.as_ref().is_some_and(|worst| worst.amount > tolerance);
        let attempt = Attempt { plan, breaks_limits, collides, arrives, is_close };
        if self.best.as_ref().is_none_or(|best| attempt.rank() < best.rank()) {
            self.best = Some(attempt);
        }
        Ok(())
    }

    fn finish(self, blockage: Option<Approach>) -> Result<Plan> {
        match (self.best, blockage, self.failure) {
            (Some(best), _, _) if best.plan.outcome.stop == Stop::Interrupted => Ok(best.plan),
            (_, Some(approach), _) => Err(Error::NoPath { approach: Box::new(approach) }),
            (Some(best), ..) => Ok(best.plan),
            (None, _, failure) => Err(failure.expect("every choice has a guess").into()),
        }
    }
}
