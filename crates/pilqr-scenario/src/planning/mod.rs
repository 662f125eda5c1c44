//! How a scenario is planned: from local guesses, and from a search where those are blocked.

mod detour;
mod ends;
pub(crate) mod guess;

use std::ops::ControlFlow;

use guess::Guess;
use ilqr::{Ilqr, Iteration};
use ocp_core::validate::ensure_state;
use ocp_core::{Approach, Plan, Stop};

use crate::part::{POSITION, Role};
use crate::tables::target::Target;
use crate::{Error, Result, Scenario};

/// A plan that ends further from its goal, in metres, may have stopped behind an obstacle.
const ARRIVAL: f64 = 0.05;

impl Scenario {
    /// Plans, with the scenario's guess and solver settings. Check [`Plan::converged`].
    ///
    /// Under hard avoidance, it fails on a start or a goal in collision, and if no way round is found.
    pub fn solve(&self) -> Result<Plan> {
        self.solve_observed(|_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each iteration of each guess to an observer that may stop them all.
    pub fn solve_observed(&self, mut observer: impl FnMut(&Iteration) -> ControlFlow<()>) -> Result<Plan> {
        if self.is_hard() {
            self.ensure_ends_clear()?;
        }
        let solver = Ilqr::new(self.settings.solver.clone())?;
        Planner { scenario: self, solver, observer: &mut observer, best: None, failure: None, is_stopped: false }.run()
    }

    fn is_hard(&self) -> bool {
        self.problem().avoidances().iter().any(|avoidance| avoidance.rows.is_some())
    }

    /// Whether a target says where the whole robot is, and not only its tip.
    fn names_configuration(&self, target: &Target) -> bool {
        let mut parts = self.robot.parts.iter();
        parts.any(|part| (part.role == Role::Posture || part.name == POSITION) && target.names(part.name))
    }

    /// The start, and a state for each target.
    fn stops(&self) -> Result<Vec<Vec<f64>>> {
        let mut stops = vec![self.problem().initial_state().to_vec()];
        for target in &self.route[1..] {
            let from = &stops[stops.len() - 1];
            let reached =
                target.position.and_then(|position| self.robot.family.reach(position, target.orientation, from));
            let stop = reached.unwrap_or_else(|| target.state.clone());
            ensure_state("the family's `reach`", &stop, self.problem().space())?;
            stops.push(stop);
        }
        Ok(stops)
    }
}

/// One solve, as it compares with others.
struct Attempt {
    plan: Plan,
    collides: bool,
    arrives: bool,
}

impl Attempt {
    /// Lower is better.
    fn rank(&self) -> impl PartialOrd + use<> {
        (!self.plan.converged(), self.collides, self.plan.outcome.gap > 0.0, self.plan.outcome.cost)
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
        let avoids = !scenario.problem().avoidances().is_empty();
        let needs_stops = avoids || scenario.guesses.contains(&Guess::Route);
        let stops = if needs_stops { scenario.stops()? } else { Vec::new() };
        let is_blocked = avoids && scenario.is_blocked(&stops);

        // Between given configurations of many spheres, a blocked line is slow to fail and a search is quick.
        let is_pinned = scenario.route[1..].iter().all(|target| scenario.names_configuration(target));
        let has_own_guess = scenario.guesses != guess::CHOICES[0].1;
        let is_cluttered = is_blocked && scenario.is_hard() && scenario.body.sphere_count() > 1;
        let searches_first = is_cluttered && is_pinned && !has_own_guess;
        let mut has_way = searches_first && self.search(&stops)?;
        if !self.is_done() {
            for guess in scenario.guesses {
                let guess = match guess {
                    Guess::Rest => None,
                    Guess::Route => Some(guess::through(&scenario.route, &stops, scenario.problem())?),
                };
                self.solve(guess)?;
            }
        }
        if !self.is_done() && !searches_first && (is_blocked || self.collides()) {
            has_way = self.search(&stops)?;
        }
        let is_shut_in = !has_way && is_pinned && scenario.is_hard() && !self.is_done();
        let blockage = if is_shut_in { scenario.blockage(&stops)? } else { None };
        self.finish(blockage)
    }

    fn is_done(&self) -> bool {
        self.is_stopped || self.best.as_ref().is_some_and(Attempt::is_good)
    }

    fn collides(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.collides)
    }

    /// Solves from the paths that searches find, until a plan is good. Returns whether there was any path.
    fn search(&mut self, stops: &[Vec<f64>]) -> Result<bool> {
        let choices: Vec<_> = stops[1..].iter().map(|stop| vec![stop.clone()]).collect();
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

    /// From a guess, or with none from rest. A model's failure is never hidden.
    fn solve(&mut self, guess: Option<Plan>) -> Result<()> {
        if self.is_stopped {
            return Ok(());
        }
        let (scenario, problem) = (self.scenario, self.scenario.problem());
        let watch = |iteration: &Iteration| {
            let verdict = (self.observer)(iteration);
            self.is_stopped |= verdict.is_break();
            verdict
        };
        let solution = match guess {
            Some(guess) => self.solver.solve_observed(problem, guess, watch),
            None => self.solver.solve_observed_from_rest(problem, watch),
        };
        let plan = match solution {
            Ok(solution) => solution.plan,
            Err(failure @ ocp_core::Error::Model { .. }) => return Err(failure.into()),
            Err(failure) => {
                self.failure.get_or_insert(failure);
                return Ok(());
            }
        };
        // The solver has checked a converged plan under hard avoidance.
        let is_checked = problem.avoidances().is_empty() || (plan.converged() && scenario.is_hard());
        let collides = !is_checked && scenario.approaches(problem, &plan.trajectory)?.collision().is_some();
        let arrives = scenario.goal_distance(plan.trajectory.final_state()).is_none_or(|miss| miss < ARRIVAL);
        let attempt = Attempt { plan, collides, arrives };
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
