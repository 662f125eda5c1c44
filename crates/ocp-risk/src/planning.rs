//! The cheapest plan that keeps a risk. The sampled risk sets the multiple of the back-offs, as in Monte Carlo motion planning
//! (Janson, Schmerling and Pavone, 2015).

use mpc_track::Strategy;
use ocp_core::{Plan, Problem, Stop};
use ocp_plan::{Resolved, Resolver};
use traj_gauss::ClosedLoopGaussian;

use crate::back_offs::{back_offs, least_multiple};
use crate::deviations::Deviations;
use crate::estimate::estimate;
use crate::normal::quantile_of_tail;
use crate::rows::judge_of;
use crate::runs::Rig;
use crate::{Chance, Options, Risk};

/// A risk is kept if the estimate is this many standard errors below it.
const CONFIDENCE: f64 = 2.0;
/// The search's precision is enough to steer by. A refusal rests on a standard error this many times smaller.
const REFUSAL_SHARPNESS: f64 = 4.0;
/// The search aims at the first share of the risk, and a plan whose estimate is above the second is not worth bettering.
const SHARES: [f64; 2] = [0.8, 0.6];
/// In standard deviations: the widest back-offs, and a change of them that is too small to matter.
const MOST_MULTIPLE: f64 = 8.0;
const LEAST_CHANGE: f64 = 0.05;
/// Multiples that spread by this much say as much of the slope as its usual value does.
const TELLING_SPREAD: f64 = 0.3;
const MOST_ROUNDS: usize = 12;
/// The deviations depend on the plan, so each multiple is solved for this often.
const PASSES: usize = 2;
/// The ways round the obstacles that are compared. The cheapest may be too narrow for the robot's noise.
const WAYS: usize = 3;

/// A plan that keeps a risk.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SafePlan {
    /// The problem of fixed steps that it is a plan of, with its wider margins.
    pub problem: Problem,
    /// It carries those margins, so a tracker keeps them with the first problem too, if the steps are that one's.
    pub plan: Plan,
    /// The estimate that it was accepted on. It was sampled only until that was clear.
    pub risk: Risk,
}

/// Why there is no plan for a risk.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// Bad input, or a model that failed.
    #[error(transparent)]
    Problem(#[from] ocp_core::Error),
    /// No plan that was found is safe enough.
    #[error(
        "no plan keeps a risk of {}% under `{}`: the least reached is {}{}{}; allow more risk, make room, lower the uncertainty, or try another tracker",
        rounded_percent(*asked), least.strategy, least.collision, too_near(&least.collision, *asked), where_mostly(&least.collision)
    )]
    #[non_exhaustive]
    RiskNotMet { asked: f64, least: Box<Risk> },
}

fn rounded_percent(share: f64) -> f32 {
    (100.0 * share) as f32
}

fn too_near(chance: &Chance, asked: f64) -> &'static str {
    if chance.probability <= asked { " (not two standard errors below it)" } else { "" }
}

fn where_mostly(chance: &Chance) -> String {
    chance
        .failure_modes
        .first()
        .map_or(String::new(), |first| format!(", mostly where {} at {:.2} s", first.name, first.time))
}

/// From a converged plan of a problem with a clearance constraint, the cheapest that it finds whose probability of a collision
/// under a tracker is at most `risk`. For the shortest motion, that is the quickest.
///
/// A plan that keeps the risk already comes back as it is. Otherwise each margin is widened in proportion to how uncertain the
/// robot is there. The estimate is then two standard errors or more below `risk`. At the solver's `time_limit`, the cheapest such
/// plan so far comes back, and it is an error if there is none.
pub fn plan_to_risk(
    problem: &Problem,
    plan: &Plan,
    strategy: Strategy,
    risk: f64,
    options: &Options,
) -> Result<SafePlan, Error> {
    if !(0.0 < risk && risk < 1.0) {
        let what = format!("the `risk` is {risk}");
        Err(ocp_core::Error::invalid(what, "give a probability above 0 and below 1, such as 0.01 for 1%"))?;
    }
    let mut options = options.clone();
    options.solver.cancel = options.solver.cancel.within(options.solver.time_limit.take());
    options.resolution = options.resolution.min(options.precision * risk);
    let resolver = Resolver::new(problem, &options.solver);
    let first = resolver.accept(plan)?;
    if first.problem.avoidances().iter().all(|avoidance| avoidance.rows.is_none()) && !problem.obstacles().is_empty() {
        let remedy = "give it a clearance constraint; in a scenario, make the avoidance `hard`";
        Err(ocp_core::Error::invalid("the problem has no margin to widen", remedy))?;
    }

    let mut search =
        Search { resolver, first_step: problem.time_step(), strategy, risk, options, best: None, safest: None };
    let outcome = search.run(first);
    let is_out_of_time = search.options.solver.cancel.verdict() == Some(Stop::Deadline);
    if !is_out_of_time || search.best.is_none() {
        outcome?;
    }
    match (search.best, search.safest) {
        (Some((Resolved { problem, plan }, risk)), _) => Ok(SafePlan { problem, plan, risk }),
        (None, safest) => {
            let (_, least) = safest.expect("one plan was assessed");
            Err(Error::RiskNotMet { asked: risk, least: Box::new(least) })
        }
    }
}

struct Search {
    resolver: Resolver,
    /// The step that the plant was made for.
    first_step: f64,
    strategy: Strategy,
    risk: f64,
    options: Options,
    /// The cheapest plan that keeps the risk, and the safest of those that do not.
    best: Option<(Resolved, Risk)>,
    safest: Option<(Resolved, Risk)>,
}

struct Verdict {
    is_kept: bool,
    /// What one more incident would make it, if there was none.
    probability: f64,
}

impl Search {
    fn run(&mut self, first: Resolved) -> ocp_core::Result<()> {
        if self.assess(&first)?.is_kept {
            return Ok(());
        }
        self.widen(&first)?;
        for way in self.resolver.ways(first, WAYS)?.iter().skip(1) {
            if self.best.as_ref().is_none_or(|(best, _)| way.merit() < best.merit()) && !self.assess(way)?.is_kept {
                self.widen(way)?;
            }
        }
        // Sampling still ends as soon as the plan is surely too risky.
        if let Some((safest, _)) = self.safest.take_if(|_| self.best.is_none()) {
            self.options.precision /= REFUSAL_SHARPNESS;
            self.options.resolution /= REFUSAL_SHARPNESS;
            self.assess(&safest)?;
        }
        Ok(())
    }

    fn assess(&mut self, candidate: &Resolved) -> ocp_core::Result<Verdict> {
        let Resolved { problem, plan } = candidate;
        let mut options = self.options.clone();
        // The candidate has its own step, where the duration is free.
        if problem.time_step() != self.first_step {
            options.plant = options.plant.retimed(problem.time_step())?;
        }
        let rig = Rig::new(problem, (problem.obstacles(), None), plan, self.strategy, &options)?;
        let risk = estimate(&rig, self.strategy, &self.options, Some(self.risk))?;
        let Chance { probability, error, .. } = risk.collision;
        let is_kept = probability + CONFIDENCE * error <= self.risk;
        if is_kept && self.best.as_ref().is_none_or(|(best, _)| candidate.merit() < best.merit()) {
            self.best = Some((candidate.clone(), risk));
        } else if !is_kept && self.safest.as_ref().is_none_or(|(_, least)| probability < least.collision.probability) {
            self.safest = Some((candidate.clone(), risk));
        }
        Ok(Verdict { is_kept, probability: probability.max(error) })
    }

    /// Finds the least multiple that keeps the risk, by Newton's method. A verdict sets no bound on the multiple, since the
    /// deviations have changed by the next round.
    fn widen(&mut self, plain: &Resolved) -> ocp_core::Result<()> {
        let aim = quantile_of_tail(SHARES[0] * self.risk);
        let (judge, gaussian) = self.linearize(plain)?;
        // The plain plan's multiple, and one that has no plan.
        let [least, mut blocked] = [least_multiple(&judge, &gaussian, MOST_MULTIPLE)?.max(0.0), f64::INFINITY];
        // Each solve starts from the last plan that was too risky. One that was pushed too far may have fallen into a dearer
        // optimum, and would stay.
        let (mut risky, mut of_risky) = (plain.clone(), least);
        let (mut multiple, mut deviations, mut tried) = (aim.max(least + 0.5), Deviations::default(), Vec::new());
        for _ in 0..MOST_ROUNDS {
            let mut next = f64::NAN;
            if let Some(widened) = self.solve(&risky, multiple, &mut deviations)? {
                let verdict = self.assess(&widened)?;
                let is_too_dear = self.best.as_ref().is_some_and(|(best, _)| best.merit() < widened.merit());
                if (verdict.is_kept && verdict.probability >= SHARES[1] * self.risk)
                    || (!verdict.is_kept && is_too_dear)
                {
                    break;
                }
                let reached = quantile_of_tail(verdict.probability);
                tried.push([multiple, reached]);
                let change = (aim - reached) / fitted_slope(&tried);
                if verdict.is_kept {
                    // A very rare event says little of the slope, so a step down goes at most halfway to the plain plan.
                    next = multiple + change.min(-2.0 * LEAST_CHANGE).max(0.5 * (least - multiple));
                } else {
                    next = multiple + change.max(2.0 * LEAST_CHANGE);
                    (risky, of_risky) = (widened, multiple);
                }
            } else {
                blocked = multiple;
            }
            let most = blocked.min(MOST_MULTIPLE);
            if most - of_risky < LEAST_CHANGE {
                break;
            }
            multiple = if next < blocked { next.min(MOST_MULTIPLE) } else { 0.5 * (of_risky + most) };
        }
        Ok(())
    }

    /// The plan near another that stays so many standard deviations from touching. None if it finds none.
    fn solve(&self, near: &Resolved, multiple: f64, deviations: &mut Deviations) -> ocp_core::Result<Option<Resolved>> {
        let mut latest: Option<Resolved> = None;
        for _ in 0..PASSES {
            let from = latest.as_ref().unwrap_or(near);
            let (judge, gaussian) = self.linearize(from)?;
            deviations.add(&judge, &gaussian, multiple)?;
            let back_offs = back_offs(&judge, gaussian.mean(), deviations, multiple)?;
            let Some(solved) = self.resolver.solve_from(&from.plan, Some(back_offs))? else { break };
            latest = Some(solved);
        }
        Ok(latest)
    }

    fn linearize(&self, Resolved { problem, plan }: &Resolved) -> ocp_core::Result<(Problem, ClosedLoopGaussian)> {
        Ok((judge_of(problem)?, ClosedLoopGaussian::new(problem, plan, &self.options.plant.whole_uncertainty())?))
    }
}

/// How fast the risk falls as the multiple grows, both in standard deviations, by least squares. It is about 1, and stays near
/// that while the multiples are too close together to tell.
fn fitted_slope(tried: &[[f64; 2]]) -> f64 {
    let mean = |i: usize| tried.iter().map(|point| point[i]).sum::<f64>() / tried.len() as f64;
    let (mut covariance, mut variance) = (TELLING_SPREAD.powi(2), TELLING_SPREAD.powi(2));
    for [multiple, reached] in tried {
        covariance += (multiple - mean(0)) * (reached - mean(1));
        variance += (multiple - mean(0)).powi(2);
    }
    (covariance / variance).clamp(0.25, 4.0)
}
