//! Adaptive multiple importance sampling.
//!
//! Runs come in batches from five sources: the true noise, and two [aims](crate::proposal::AIMS) of a proposal for each kind of
//! trouble. Each run weighs its true density over that of all sources together (the balance heuristic; Veach and Guibas, 1995), so
//! the estimate is right however poor the proposals are. The next batch goes to the sources that lower the variance most.

use std::collections::BTreeMap;

use mpc_track::Strategy;
use ocp_core::{Body, Error, Obstacles, Plan, Problem, Result, Scratch};
use ocp_linalg::point::{Point, plus_scaled, scaled};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::design_point::clearance_rows;
use crate::options::FIRST_RUNS;
use crate::proposal::{AIMS, Proposal};
use crate::rows::limit_rows;
use crate::runs::{Incident, Rig};
use crate::{Chance, FailureMode, Options, Risk};

const SOURCES: usize = 5;
/// The least share of the true noise. It bounds every weight (Hesterberg's defensive mixture, 1995).
const DEFENSIVE: f64 = 0.1;
/// The shares while nothing has happened. Only the true noise then says how rare that is.
const SEARCHING: [f64; SOURCES] = [0.5, 0.2, 0.2, 0.05, 0.05];
const FIRST_SHARES: [f64; SOURCES] = [0.2, 0.45, 0.15, 0.15, 0.05];
/// Rows count within the first of these numbers of standard deviations that has any within one less.
const REACHES: [f64; 2] = [4.5, 9.0];
/// The first incidents are the likely ones under the proposals. Rarer and heavier ones come later, so an error is believed only
/// once there are this share of those that plain counting would need for the precision, and so many at least.
const BELIEVED: (f64, f64) = (0.25, 20.0);
/// A probability this many standard errors from a threshold is surely on its side of it.
const SURELY: f64 = 4.0;

impl Risk {
    /// The risk of following a plan with a tracker, under the options' noise and the obstacles' own. The runs use every core.
    pub fn estimate(problem: &Problem, plan: &Plan, strategy: Strategy, options: &Options) -> Result<Self> {
        Self::estimate_among(problem, (problem.obstacles(), None), plan, strategy, options)
    }

    /// The same in a world that has obstacles which the plan does not know. The tracker sees them. The body is for a
    /// problem that has none.
    #[doc(hidden)]
    pub fn estimate_among(
        problem: &Problem,
        world: (&Obstacles, Option<&Body>),
        plan: &Plan,
        strategy: Strategy,
        options: &Options,
    ) -> Result<Self> {
        estimate(&Rig::new(problem, world, plan, strategy, options)?, strategy, options, None)
    }
}

/// With a `threshold`, it samples only for the collisions, and only until it is clear on which side of that they are.
pub(crate) fn estimate(rig: &Rig, strategy: Strategy, options: &Options, threshold: Option<f64>) -> Result<Risk> {
    options.validate()?;
    let mut sample = Sample { rig, proposals: proposals(rig)?, counts: [0; SOURCES], incidents: Default::default() };
    let can_happen = rig.can_happen();
    let is_certain = |kind: usize| !rig.is_noisy() || !can_happen[kind];
    let enough = (BELIEVED.0 / options.precision.powi(2)).max(BELIEVED.1) as usize;
    let (mut shares, mut batch) = (FIRST_SHARES, if rig.is_noisy() { FIRST_RUNS } else { 1 });
    loop {
        sample.add(shares, batch, options)?;
        let mut chances = [0, 1].map(|kind| sample.chance(kind));
        (0..2).filter(|kind| is_certain(*kind)).for_each(|kind| chances[kind].error = 0.0);
        let is_open = |kind: usize| {
            let (Chance { probability, error, .. }, incidents) = (&chances[kind], sample.incidents[kind].len());
            // Until there are enough incidents, only the runs of the true noise say how much may have gone unseen.
            let unseen = if incidents < enough { (sample.counts[0] as f64).recip() } else { 0.0 };
            let doubt = error.max(unseen);
            let is_precise = doubt <= options.resolution.max(options.precision * probability);
            let is_decided = threshold.is_some_and(|threshold| (probability - threshold).abs() > SURELY * doubt);
            // A limit that no run crosses, even when steered at it, is not worth many of them.
            let is_wanted = kind == 0 || (threshold.is_none() && (incidents > 0 || sample.counts[0] < enough));
            is_wanted && !is_certain(kind) && !is_precise && !is_decided
        };
        let open = Vec::from_iter((0..2).filter(|kind| is_open(*kind)));
        if open.is_empty() || sample.runs() >= options.max_runs {
            let [collision, limit] = chances;
            return Ok(Risk { strategy, collision, limit, runs: sample.runs(), time_step: rig.judge.time_step() });
        }
        shares = sample.best_shares(&open);
        batch = (sample.runs() / 4).max(FIRST_RUNS / 2).min(options.max_runs - sample.runs());
    }
}

/// For collisions, and for limits.
fn proposals(rig: &Rig) -> Result<[Proposal; 2]> {
    let (judge, gaussian, [near, far]) = (&rig.judge, &rig.gaussian, REACHES);
    let mut of_clearances = clearance_rows(judge, gaussian, near)?;
    if of_clearances.iter().all(|row| row.z > near - 1.0) {
        of_clearances = clearance_rows(judge, gaussian, far)?;
    }
    Ok([of_clearances, limit_rows(judge, gaussian, far)?].map(|rows| Proposal::new(rows, gaussian)))
}

/// Each source's density at a run's noise, over the true density.
type Ratios = [f64; SOURCES];

struct Sample<'a> {
    rig: &'a Rig,
    proposals: [Proposal; 2],
    /// The runs from each source.
    counts: [usize; SOURCES],
    /// Of collisions, and of limits.
    incidents: [Vec<(Ratios, Incident)>; 2],
}

impl Sample<'_> {
    fn runs(&self) -> usize {
        self.counts.iter().sum()
    }

    fn add(&mut self, shares: [f64; SOURCES], runs: usize, options: &Options) -> Result<()> {
        let mut sources = Vec::new();
        for source in (1..SOURCES).filter(|source| !self.proposals[(source - 1) / 2].is_empty()) {
            sources.extend(std::iter::repeat_n(source, (shares[source] * runs as f64) as usize));
        }
        sources.resize(runs, 0);
        let jobs = Vec::from_iter((self.runs() as u64..).zip(sources.iter().copied()));
        let run = |scratch: &mut Scratch, (number, source)| self.run(number, source, options, scratch);
        for outcome in ilqr::each_on_a_core(jobs, Scratch::new, run) {
            let (ratios, incidents) = outcome?;
            for (all, incident) in self.incidents.iter_mut().zip(incidents) {
                all.extend(incident.map(|incident| (ratios, incident)));
            }
        }
        sources.into_iter().for_each(|source| self.counts[source] += 1);
        Ok(())
    }

    fn run(
        &self,
        number: u64,
        source: usize,
        options: &Options,
        scratch: &mut Scratch,
    ) -> Result<(Ratios, [Option<Incident>; 2])> {
        if options.solver.cancel.verdict().is_some() {
            return Err(Error::invalid("the estimate of the risk", "it was interrupted, or its `time_limit` ran out"));
        }
        let mut random = ChaCha8Rng::seed_from_u64(options.seed);
        random.set_stream(number);
        let mut noise = self.rig.gaussian.layout().draw(&mut random);
        if let Some(steered) = source.checked_sub(1) {
            self.proposals[steered / 2].steer(AIMS[steered % 2], &mut noise, &mut random);
        }
        let [[a, b], [c, d]] = self.proposals.each_ref().map(|proposal| proposal.density_ratios(&noise));
        let incidents = self.rig.run(&noise, scratch)?;
        Ok(([1.0, a, b, c, d], incidents))
    }

    /// What a run adds to a probability.
    fn weight(&self, ratios: &Ratios) -> f64 {
        let used = self.counts.iter().zip(ratios).filter(|(count, _)| **count > 0);
        used.map(|(count, ratio)| *count as f64 * ratio).sum::<f64>().recip()
    }

    /// The variance falls with a source's runs as the sum of its ratios times the squared weights (He and Owen, 2014).
    fn best_shares(&self, kinds: &[usize]) -> [f64; SOURCES] {
        let mut shares = [0.0; SOURCES];
        for incidents in kinds.iter().map(|kind| &self.incidents[*kind]) {
            let gain = |source: usize| {
                let slopes = incidents.iter().map(|(ratios, _)| self.weight(ratios).powi(2) * ratios[source]);
                self.counts[source] as f64 * slopes.sum::<f64>()
            };
            let gains: [f64; SOURCES] = std::array::from_fn(gain);
            let total: f64 = gains.iter().sum();
            let (wanted, total) = if total.is_normal() { (gains, total) } else { (SEARCHING, 1.0) };
            ocp_linalg::add_scaled(&mut shares, (1.0 - DEFENSIVE) / (total * kinds.len() as f64), &wanted);
        }
        shares
    }

    fn chance(&self, kind: usize) -> Chance {
        let (incidents, runs, time_step) = (&self.incidents[kind], self.runs() as f64, self.rig.judge.time_step());
        let weights = Vec::from_iter(incidents.iter().map(|(ratios, _)| self.weight(ratios)));
        let total: f64 = weights.iter().sum();
        let variance = weights.iter().map(|weight| weight * weight).sum::<f64>() - total * total / runs;
        // One more incident as heavy as any so far stands for those that have not been seen.
        let heaviest = weights.iter().copied().reduce(f64::max).unwrap_or((self.counts[0] as f64).recip());
        // The weights add up to 1 only on average.
        let share = total.max(1.0).recip();

        let mut over_time = vec![0.0; self.rig.judge.horizon() + 1];
        let mut sums: BTreeMap<&str, (f64, f64, Option<Point>)> = BTreeMap::new();
        for ((_, incident), weight) in incidents.iter().zip(&weights) {
            over_time[incident.tick.ceil() as usize] += share * weight;
            let (sum, ticks, point) = sums.entry(&incident.name).or_default();
            *sum += weight;
            *ticks += weight * incident.tick;
            *point = incident.point.map(|own| plus_scaled(point.unwrap_or_default(), *weight, own));
        }
        (1..over_time.len()).for_each(|tick| over_time[tick] += over_time[tick - 1]);
        let mode = |(name, (sum, ticks, point)): (&str, (f64, f64, Option<Point>))| FailureMode {
            name: name.into(),
            probability: share * sum,
            time: time_step * ticks / sum,
            point: point.map(|point| scaled(sum.recip(), point)),
        };
        let mut failure_modes = Vec::from_iter(sums.into_iter().filter(|(_, (sum, ..))| sum.is_normal()).map(mode));
        failure_modes.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        Chance {
            probability: share * total + 0.0,
            error: variance.max(0.0).sqrt().hypot(heaviest),
            over_time,
            failure_modes,
        }
    }
}
