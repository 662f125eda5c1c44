//! The stages, in order.

use ilqr::{Cancel, Iteration};
use ocp_core::{Approach, Plan, Problem, Stop, Violation};

use super::arrivals::{Arrival, Ends};
use super::attempt::Attempt;
use super::inverse::Inverse;
use super::statement::Statement;
use super::straight::Leg;
use crate::ends::in_collision;
use crate::failure::Result;
use crate::pipeline::Observer;
use crate::spline::Solved;
use crate::{Cause, Failure, Fault, Guess, Log, Planned, Stage};

/// The rounds that each search may take, while there is no motion yet. Together they take an arm under a second.
const ROUNDS: [usize; 6] = [4000, 8000, 16_000, 16_000, 32_000, 32_000];
/// Once there is one, so many more searches of this length look for a quicker motion.
const FURTHER_SEARCHES: usize = 2;
const FURTHER_ROUNDS: usize = 4000;
/// After a search that finds nothing, the next may cut deeper into obstacles, by this share of a usual sphere's radius.
const DILATION_STEP: f64 = 0.25;
const MOST_DILATION: f64 = 0.75;
/// A motion within this factor of the least time that its goal allows is not worth bettering.
const GOOD_ENOUGH: f64 = 1.15;

/// A spline that has been checked.
struct Candidate {
    problem: Problem,
    plan: Plan,
    guess: Guess,
    aim: usize,
    /// The worst first.
    faults: Vec<Fault>,
    collision: Option<Approach>,
}

struct Stages<'a, 'o> {
    statement: &'a Statement,
    observer: &'a mut Observer<'o>,
    cancel: Cancel,
    /// Why it was cut short, if it was.
    halt: Option<Stop>,
    best: Option<Candidate>,
}

/// `log` has what went before.
pub(crate) fn run(statement: &Statement, mut log: Log, observer: &mut Observer<'_>) -> Result<Planned, Failure> {
    let solver = &statement.request.options.solver;
    let mut stages =
        Stages { statement, observer, cancel: solver.cancel.within(solver.time_limit), halt: None, best: None };
    let mut blamed = None;
    let verdict = Ends::new(statement).and_then(|mut ends| {
        let verdict = stages.try_all(&mut ends, &mut log);
        blamed = ends.blamed;
        verdict
    });
    let is_wanted = |best: &mut Candidate| best.faults.is_empty() || statement.request.options.best_effort;
    if let Some(Candidate { problem, plan, guess, aim, faults, .. }) = stages.best.take_if(is_wanted) {
        return Ok(Planned { problem, plan, guess, faults, chosen: aim, log });
    }
    let (stage, cause) = verdict.unwrap_or_else(|cause| (log.last_stage(), cause));
    let (best, of_goal) = (stages.best.map(|best| Box::new(best.plan)), blamed.filter(|_| statement.aims.len() > 1));
    Err(Failure { stage, cause: Box::new(cause), log, best, of_goal })
}

impl Stages<'_, '_> {
    /// Returns what to say if there is no good motion in the end.
    fn try_all(&mut self, ends: &mut Ends<'_>, log: &mut Log) -> Result<(Stage, Cause)> {
        let (statement, cancel) = (self.statement, self.cancel.clone());
        let is_cancelled = || cancel.verdict().is_some();
        let retreat = log.timed(Stage::CheckEnds, None, || {
            let retreat = ends.retreat()?;
            ends.find_arrivals(&is_cancelled).map(|()| retreat)
        })?;
        let (mut further, mut dilation) = (0, 0f64);
        for (number, mut rounds) in ROUNDS.into_iter().enumerate() {
            if self.is_halted() || further == FURTHER_SEARCHES || self.is_good_enough(&ends.arrivals[0]) {
                break;
            }
            if self.to_beat().is_finite() {
                (further, rounds) = (further + 1, FURTHER_ROUNDS);
            }
            let attempt = Attempt { statement, retreat: &retreat, number, dilation };
            let found = log.timed(Stage::Guess, Some(&Guess::Search), || {
                if number > 0 && self.to_beat().is_infinite() {
                    ends.find_more(&is_cancelled)?;
                }
                attempt.search(&self.worth_reaching(&ends.arrivals, number), rounds, &is_cancelled)
            })?;
            let Some(found) = found else {
                dilation = (dilation + DILATION_STEP).min(MOST_DILATION);
                continue;
            };
            let guess = if found.route.0[1].len() > 2 { Guess::Search } else { Guess::Line };
            log.0.last_mut().into_iter().for_each(|step| step.guess = Some(guess.clone()));
            let solved = log.timed(Stage::Solve, Some(&guess), || attempt.shorten(&found, &mut self.watcher()))?;
            if dilation > 0.0 && solved.violation.as_ref().is_some_and(Violation::is_of_clearance) {
                // The passage is one that the robot does not fit.
                dilation /= 2.0;
            } else if solved.spline.duration() < self.to_beat() {
                let candidate =
                    log.timed(Stage::CheckResult, Some(&guess), || self.check(&solved, &guess, found.arrival.aim))?;
                log.0.last_mut().into_iter().for_each(|step| step.faults.clone_from(&candidate.faults));
                let rank = |candidate: &Candidate| {
                    (candidate.faults.iter().copied().find(|fault| *fault != Fault::TooLong), candidate.plan.duration())
                };
                if self.best.as_ref().is_none_or(|best| rank(&candidate) < rank(best)) {
                    self.best = Some(candidate);
                }
                if self.to_beat().is_infinite() {
                    ends.drop_the_occupied(solved.spline.duration())?;
                }
            }
        }
        self.complaint(&retreat, &ends.arrivals)
    }

    fn is_halted(&mut self) -> bool {
        self.halt = self.halt.or_else(|| self.cancel.verdict());
        self.halt.is_some()
    }

    /// Shows the observer each iteration of one solve, with the duration as its cost.
    fn watcher(&mut self) -> impl FnMut(f64, f64) -> bool {
        let mut number = 0;
        move |duration, _| {
            number += 1;
            if (self.observer)(&Iteration::idle(number, duration)).is_break() {
                self.halt = Some(Stop::Interrupted);
            }
            !self.is_halted() && number < self.statement.request.options.solver.max_iterations
        }
    }

    /// The duration of the best motion that keeps everything but perhaps a fixed duration. Infinite if there is none.
    fn to_beat(&self) -> f64 {
        let is_sound = |best: &&Candidate| best.faults.iter().all(|fault| *fault == Fault::TooLong);
        self.best.as_ref().filter(is_sound).map_or(f64::INFINITY, |best| best.plan.duration())
    }

    fn is_good_enough(&self, quickest: &Arrival) -> bool {
        let Some(best) = self.best.as_ref().filter(|_| self.to_beat().is_finite()) else { return false };
        // The straight way gives the same motion again.
        let is_direct = matches!(best.guess, Guess::Line) && self.statement.aims.iter().all(|aim| aim.state.is_some());
        match self.statement.request.duration {
            Some(duration) => best.faults.is_empty() || duration < quickest.least_time,
            None => is_direct || best.plan.duration() <= GOOD_ENOUGH * quickest.least_time,
        }
    }

    /// The first search is for the quickest arrivals, by the short way round. Later ones are for any that could do better.
    fn worth_reaching(&self, arrivals: &[Arrival], attempt: usize) -> Vec<Arrival> {
        let mut all = arrivals.to_vec();
        if attempt > 0 {
            all = arrivals.iter().flat_map(|arrival| arrival.ways_round(self.statement)).collect();
            all.sort_by(|a, b| a.least_time.total_cmp(&b.least_time));
        }
        let quickest = all[0].least_time;
        let longest = if attempt == 0 { GOOD_ENOUGH * quickest } else { (self.to_beat() / GOOD_ENOUGH).max(quickest) };
        all.retain(|arrival| arrival.least_time <= longest);
        all
    }

    fn check(&self, solved: &Solved, guess: &Guess, aim: usize) -> Result<Candidate> {
        let (statement, (problem, mut plan)) = (self.statement, self.statement.plan(solved)?);
        let mut collision = None;
        if let Some(worst) = problem.find_collision(&plan.trajectory)? {
            let states = plan.trajectory.states().skip(worst.knot);
            collision = problem.avoidances()[0].body.collision(&problem.window(), worst.knot, states)?;
        }
        let own_step = statement.cell.dynamics.time_step();
        let asked =
            statement.request.duration.map(|duration| crate::formulate::horizon(duration, own_step)).transpose()?;
        let is_off_the_grid = plan.time_step != own_step || asked.is_some_and(|steps| steps != plan.horizon());
        let findings = [
            (Fault::BreaksConstraint, solved.violation.is_some()),
            (Fault::Collides, collision.is_some()),
            (Fault::TooLong, statement.keeps_step() && is_off_the_grid),
        ];
        let faults = Vec::from_iter(findings.into_iter().filter_map(|(fault, is_found)| is_found.then_some(fault)));
        if !faults.is_empty() {
            plan.outcome.stop = Stop::Infeasible;
        }
        Ok(Candidate { problem, plan, guess: guess.clone(), aim, faults, collision })
    }

    fn complaint(&mut self, retreat: &Leg, arrivals: &[Arrival]) -> Result<(Stage, Cause)> {
        if self.is_halted() {
            return Ok((
                Stage::Solve,
                if self.halt == Some(Stop::Deadline) { Cause::OutOfTime } else { Cause::Interrupted },
            ));
        }
        let Some(best) = &self.best else { return Ok((Stage::Guess, self.blockage(retreat, &arrivals[0])?)) };
        Ok(match (best.faults.first(), &best.collision) {
            (Some(Fault::TooLong), _) => (Stage::Solve, Cause::TooShort { needed: best.plan.duration() }),
            // The solver has rows for all but an end that is pinned.
            (Some(Fault::Collides), Some(approach)) => (Stage::CheckResult, in_collision("goal", approach.clone())),
            _ => {
                let is_moving = self.statement.start()[self.statement.joints()..].iter().any(|rate| *rate != 0.0);
                let remedy = match (is_moving, self.statement.request.speed_scale < 1.0) {
                    (true, true) => "start more slowly, raise the `speed_scale`, or ease that limit",
                    (true, false) => "start more slowly, or ease that limit",
                    (false, _) => "ease that limit, or move the goal",
                };
                let violation = best.plan.outcome.violation.clone();
                (Stage::Solve, Cause::NotConverged { stop: Stop::Infeasible, violation, conflicts: None, remedy })
            }
        })
    }

    /// What is in the straight way, when no search has found another.
    fn blockage(&self, retreat: &Leg, arrival: &Arrival) -> Result<Cause> {
        const PARTS: usize = 16;
        let (statement, from, to) = (self.statement, retreat.far_end(), arrival.approach.far_end());
        let place =
            |part: usize| Vec::from_iter(from.iter().zip(to).map(|(a, b)| a + (b - a) * part as f64 / PARTS as f64));
        let states = Vec::from_iter((0..=PARTS).map(|part| statement.at_rest(&place(part))));
        let problem = statement.still_problem(statement.body_at([statement.start(), &arrival.state])?)?;
        let mut nearest = None;
        if let Some(avoidance) = problem.avoidances().first() {
            let approaches = avoidance.body.approaches(&problem.window(), 0, states.iter().map(Vec::as_slice))?;
            nearest = approaches.nearest().filter(|nearest| nearest.clearance < avoidance.margin).cloned();
        }
        let remedy = match statement.path_limits.is_empty() {
            true => "make room, lower the `margin`, or go by way of another goal",
            false => "make room, ease the limits on the path, or go by way of another goal",
        };
        Ok(match nearest {
            Some(approach) => Cause::NoPath { approach: Box::new(approach), remedy },
            None => {
                let mut inverse = Inverse::new(statement);
                let broken = states.iter().map(|state| inverse.path_violation(state)).collect::<Result<Vec<_>>>()?;
                let worst = broken.into_iter().flatten().max_by(|a, b| a.amount.total_cmp(&b.amount));
                let limits = worst.map_or("the limits".into(), |worst| worst.constraint.to_string());
                Cause::NoPathWithinLimits { limits }
            }
        })
    }
}
