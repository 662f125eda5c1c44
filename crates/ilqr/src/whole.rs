//! A whole solve: the choice of method, what the start makes unavoidable, the last check, and the gains.

use ocp_core::{Budget, Error, Multipliers, Plan, Problem, Result, Scratch, Stop};

use crate::rollout::follow_policy;
use crate::solution::Observer;
use crate::{Cancel, Ilqr, InteriorPoint, Iteration, Method, ValueFunction, gains};

/// Added to controls that sit on a saddle point.
const NUDGE: f64 = 1e-2;
/// Under constraints, iLQR hands over once it has spent about what a solve by the other method takes. Second derivatives cost a
/// Jacobian for each variable of a knot, so that is this many iterations for each, and no fewer than the least.
const PATIENCE_PER_VARIABLE: usize = 10;
const LEAST_PATIENCE: usize = 100;
/// Under a free duration, what the start forces is found for this share of a plan's step, so that the step may still shrink.
const SHRINKING: f64 = 0.7;
const MOST_SHRINKINGS: usize = 12;
/// A duration within this share of the longest is at it. The guess after one that is not is this many times as long.
const AT_LONGEST: f64 = 0.01;
const LENGTHENING: f64 = 4.0;

pub(crate) struct WholeSolve<'a, 'o> {
    pub ilqr: &'a mut Ilqr,
    /// None for iLQR alone.
    pub interior: Option<&'a mut InteriorPoint>,
    pub observer: &'a mut Observer<'o>,
    /// Where the cost-to-go goes, if it is wanted.
    pub value: Option<&'a mut ValueFunction>,
}

/// A plan before its gains, and whether the solve has left none for it.
struct Found {
    plan: Plan,
    lacks_gains: bool,
}

impl WholeSolve<'_, '_> {
    /// From a guess, or else from rest. It also says whether iLQR's model is now that about the plan, and the cost-to-go is
    /// written.
    pub fn run(mut self, problem: &Problem, guess: Option<Plan>) -> Result<(Plan, bool)> {
        let options = &self.ilqr.options;
        let (given, timed) = (options.cancel.clone(), options.cancel.within(options.time_limit));
        self.set_cancel(timed);
        let found = match guess {
            Some(guess) => self.solve(problem, guess.into_guess_for(problem), true),
            None => self.solve_from_rest(problem),
        };
        self.set_cancel(given);
        self.give_gains(problem, found?)
    }

    fn set_cancel(&mut self, cancel: Cancel) {
        self.interior.iter_mut().for_each(|interior| interior.options.cancel = cancel.clone());
        self.ilqr.options.cancel = cancel;
    }

    fn solve_from_rest(&mut self, problem: &Problem) -> Result<Found> {
        let mut guess = Plan::at_rest(problem);
        let from_rest = self.solve(problem, guess.clone(), false)?;
        let has_moved = !from_rest.plan.trajectory.controls().eq(guess.trajectory.controls());
        if has_moved || matches!(from_rest.plan.outcome.stop, Stop::Interrupted | Stop::Deadline) {
            return Ok(from_rest);
        }
        for knot in 0..guess.horizon() {
            let control = guess.trajectory.control_mut(knot).iter_mut().enumerate();
            control.for_each(|(i, u)| *u += NUDGE * ((knot + 7 * i + 1) as f64).sin());
        }
        let rank = |found: &Found| (!found.plan.converged(), found.plan.outcome.cost);
        match self.solve(problem, guess, false) {
            Ok(nudged) if rank(&nudged) < rank(&from_rest) => Ok(nudged),
            Err(failure @ Error::Model { .. }) => Err(failure),
            _ => Ok(from_rest),
        }
    }

    fn solve(&mut self, problem: &Problem, guess: Plan, may_be_optimal: bool) -> Result<Found> {
        if let Some(limited) = problem.rate_limited()? {
            let found = self.solve(&limited.problem, limited.augment(&guess)?, may_be_optimal)?;
            return Ok(Found { plan: limited.project(found.plan), lacks_gains: true });
        }
        guess.validate(problem, problem.horizon())?;
        let method = self.choose(problem, &guess, may_be_optimal)?;
        let starts_outside = self.ilqr.starts_outside(problem)?;
        let mut found = match if starts_outside { self.recover(problem, &guess, method)? } else { None } {
            Some(recovered) => recovered,
            None => {
                let found = self.descend(problem, guess.clone(), None, method)?;
                // A start within every limit may still move too fast to stay there.
                let may_be_forced = !starts_outside && self.ilqr.has_failed(&found.plan);
                if may_be_forced { self.recover(problem, &guess, method)?.unwrap_or(found) } else { found }
            }
        };
        if found.plan.converged() {
            self.check(&problem.timed_as(&found.plan)?, &mut found.plan)?;
        }
        Ok(found)
    }

    /// [`Method::Auto`] stands for iLQR first.
    fn choose(&mut self, problem: &Problem, guess: &Plan, may_be_optimal: bool) -> Result<Method> {
        let asked = self.ilqr.options.method;
        let Some(interior) = self.interior.as_mut().filter(|_| asked != Method::Ilqr) else {
            if problem.free_duration().is_some() {
                let remedy = "leave the `method` at \"auto\", and in Rust call `ilqr::solve` or an `Optimizer`";
                return Err(Error::invalid("iLQR cannot choose a duration", remedy));
            }
            return Ok(Method::Ilqr);
        };
        if asked == Method::InteriorPoint || problem.free_duration().is_some() || !problem.suits_gauss_newton()? {
            return Ok(Method::InteriorPoint);
        }
        // With no multipliers, iLQR would leave an optimum before it came back, if it did.
        let lacks_multipliers = may_be_optimal && has_constraints(problem) && guess.multipliers.penalty == 0.0;
        let is_optimal = lacks_multipliers && interior.is_near_optimum(&problem.window(), guess)?;
        Ok(if is_optimal { Method::InteriorPoint } else { Method::Auto })
    }

    /// Solves within what the start makes unavoidable. None if nothing is, or if there is no way back.
    fn recover(&mut self, problem: &Problem, guess: &Plan, method: Method) -> Result<Option<Found>> {
        if problem.free_duration().is_none() {
            let allowance = self.ilqr.unavoidable(problem)?;
            return allowance
                .map(|allowance| self.descend(problem, guess.clone(), Some(&allowance), method))
                .transpose();
        }
        let (mut best, mut time_step) = (None, SHRINKING * problem.time_step());
        for _ in 0..MOST_SHRINKINGS {
            let Some(allowance) = self.ilqr.unavoidable(&problem.with_time_step(time_step)?)? else { break };
            let found = self.descend(problem, guess.clone(), Some(&allowance), method)?;
            let is_held_back = found.plan.converged() && SHRINKING.sqrt() * found.plan.time_step < time_step;
            time_step = SHRINKING * found.plan.time_step.min(time_step);
            if found.plan.converged() || best.is_none() {
                best = Some(found);
            }
            if !is_held_back {
                break;
            }
        }
        Ok(best)
    }

    fn descend(
        &mut self,
        problem: &Problem,
        guess: Plan,
        allowance: Option<&Multipliers>,
        method: Method,
    ) -> Result<Found> {
        if method == Method::InteriorPoint {
            return self.with_time_to_spare(problem, guess, allowance);
        }
        let spare = (method == Method::Auto).then(|| guess.clone());
        let variables = problem.space().tangent_dim() + problem.control_dim();
        let patience = LEAST_PATIENCE.max(PATIENCE_PER_VARIABLE * variables);
        self.ilqr.patience = (spare.is_some() && has_constraints(problem)).then_some(patience);
        let plan = self.ilqr.descend(problem, guess, allowance, self.observer);
        self.ilqr.patience = None;
        let mut first = Found { plan: plan?, lacks_gains: false };
        let Some(guess) = spare.filter(|_| self.may_do_better(&first.plan)) else { return Ok(first) };

        // A plan that is outside its constraints may be caught there.
        let is_feasible = !self.ilqr.has_failed(&first.plan) && first.plan.outcome.gap == 0.0;
        let guess =
            if is_feasible && self.improves_on(problem, &first.plan, &guess)? { first.plan.clone() } else { guess };
        let second = match self.by_interior_point(problem, guess, allowance, first.plan.outcome.iterations) {
            Err(Error::Diverged { .. }) => return Ok(first),
            second => second?,
        };
        let outcome = &second.plan.outcome;
        if outcome.stop == Stop::Converged || (outcome.stop == Stop::Infeasible && !is_feasible) {
            return Ok(second);
        }
        first.plan.outcome.iterations = outcome.iterations;
        first.plan.outcome.stop = if outcome.stop == Stop::Infeasible { Stop::Stalled } else { outcome.stop };
        Ok(first)
    }

    /// Whether a feasible plan is a better start than the guess that it came from. Closing the gaps of a good guess can throw
    /// iLQR far from it.
    fn improves_on(&mut self, problem: &Problem, plan: &Plan, guess: &Plan) -> Result<bool> {
        let interior = self.interior.as_mut().expect("only an optimizer hands over");
        let of_guess = match problem.cost(&guess.trajectory) {
            Err(Error::Diverged { .. }) => f64::INFINITY,
            cost => cost?,
        };
        Ok(plan.outcome.cost <= of_guess || interior.is_near_optimum(&problem.window(), plan)?)
    }

    /// Whether iLQR has failed in a way that curvature may mend. What is caught on an obstacle needs another guess.
    fn may_do_better(&self, plan: &Plan) -> bool {
        let has_iterations_left = plan.outcome.iterations < self.ilqr.options.max_iterations;
        let has_failed = matches!(plan.outcome.stop, Stop::Stalled | Stop::Infeasible | Stop::IterationLimit);
        has_failed
            && has_iterations_left
            && !plan.outcome.violation.as_ref().is_some_and(|worst| worst.is_of_clearance())
    }

    /// Infeasibility is a local verdict. Under a free duration it stands only once a longer one has failed too.
    fn with_time_to_spare(
        &mut self,
        problem: &Problem,
        mut guess: Plan,
        allowance: Option<&Multipliers>,
    ) -> Result<Found> {
        let mut found = self.by_interior_point(problem, guess.clone(), allowance, 0)?;
        let Some((_, longest)) = problem.free_duration() else { return Ok(found) };
        let has_time_to_spare = found.plan.duration() < (1.0 - AT_LONGEST) * longest;
        if found.plan.outcome.stop == Stop::Infeasible && has_time_to_spare {
            guess.time_step = LENGTHENING * guess.time_step.max(problem.time_step()).max(found.plan.time_step);
            match self.by_interior_point(problem, guess, allowance, found.plan.outcome.iterations) {
                Err(Error::Diverged { .. }) => {}
                second => found = second?,
            }
        }
        Ok(found)
    }

    /// `spent` iterations have gone before.
    fn by_interior_point(
        &mut self,
        problem: &Problem,
        mut plan: Plan,
        allowance: Option<&Multipliers>,
        spent: usize,
    ) -> Result<Found> {
        let interior = self.interior.as_mut().expect("only an optimizer chooses this method");
        let budget = Budget::iterations(interior.options.max_iterations - spent);
        let mut count_on =
            |iteration: &Iteration| (self.observer)(&Iteration { number: spent + iteration.number, ..*iteration });
        interior.run(&problem.window(), &mut plan, budget, allowance, &mut count_on)?;
        plan.outcome.iterations += spent;
        Ok(Found { plan, lacks_gains: true })
    }

    /// Says what the start forced, and looks for a collision between the knots by an exact method.
    fn check(&mut self, problem: &Problem, plan: &mut Plan) -> Result<()> {
        plan.outcome.recovery = self.ilqr.recovery(problem, plan)?;
        let collision = problem.find_collision(&plan.trajectory)?;
        if let Some(collision) = collision.filter(|found| found.amount > self.ilqr.options.constraint_tolerance) {
            plan.outcome.stop = Stop::Infeasible;
            plan.outcome.violation = Some(collision);
        }
        Ok(())
    }

    /// It works in iLQR's memory, since fresh pages would take a fifth of a short solve.
    fn give_gains(self, problem: &Problem, Found { mut plan, lacks_gains }: Found) -> Result<(Plan, bool)> {
        let Ilqr { model, riccati, scratch, .. } = self.ilqr;
        if lacks_gains || gains::has_active_rows(problem, &plan) {
            return match gains::fit_gains_in(problem, &mut plan, model, riccati) {
                // A plan that failed is still worth a look.
                Err(Error::Improper { .. } | Error::Diverged { .. }) if !plan.converged() => Ok((plan, false)),
                Ok(()) if plan.outcome.stop == Stop::Infeasible => Ok((without_gaps(problem, plan)?, false)),
                fitted => fitted.map(|()| (plan, false)),
            };
        }
        problem.timed_as(&plan)?.window().linearize(&plan.trajectory, &plan.multipliers, model, scratch);
        scratch.take_failure()?;
        model.validate()?;
        riccati.least_regularized_sweep(model, problem.cost_unit()?, self.value)?;
        // The last iteration's gains may have been damped.
        if plan.converged() {
            std::mem::swap(&mut plan.gains, &mut riccati.gains);
        }
        Ok((plan, true))
    }
}

/// Where an infeasible plan's policy leads. Its violation is then in the constraints, where it has a name, and not in the dynamics.
fn without_gaps(problem: &Problem, plan: Plan) -> Result<Plan> {
    if plan.outcome.gap == 0.0 {
        return Ok(plan);
    }
    let (problem, mut rolled_out, mut scratch) = (problem.timed_as(&plan)?, plan.clone(), Scratch::new());
    let (window, path) = (problem.window(), &mut rolled_out.trajectory);
    let is_finite = follow_policy(&window, &plan, path, &mut scratch)?;
    rolled_out.outcome.cost = match problem.cost(path) {
        Ok(cost) if is_finite => cost,
        Err(failure @ Error::Model { .. }) => return Err(failure),
        _ => return Ok(plan),
    };
    (rolled_out.outcome.gap, rolled_out.outcome.violation) = (0.0, window.worst_violation(path, &mut scratch));
    scratch.take_failure().map(|()| rolled_out)
}

/// Beside bounds on the controls.
fn has_constraints(problem: &Problem) -> bool {
    problem.constraint_rows() > problem.linear_term_rows().len()
}
