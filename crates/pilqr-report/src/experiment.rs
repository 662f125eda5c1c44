//! Many seeded runs of several trackers, in parallel.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mpc_track::{Alarm, Run, Strategy, Tracker, simulate_on};
use ocp_core::{Plan, Trajectory};
use ocp_linalg::point::distance;
use ocp_risk::Risk;
use pilqr_scenario::{Case, MAX_TRIALS, Result, Scenario};
use rayon::prelude::*;

use crate::Row;
use crate::frames::frames;

/// Tick times come from the first trials only, so that memory does not grow with their number.
const TIMED_TICKS: usize = 1_000_000;
const PAPER_TRACKERS: [Strategy; 4] = [Strategy::Feedback, Strategy::Mean, Strategy::Marginal, Strategy::Conditional];

/// A plan, and how to try it. It starts with the scenario's own settings.
#[derive(Clone)]
#[non_exhaustive]
pub struct Experiment<'a> {
    /// The scenario.
    pub scenario: &'a Scenario,
    /// A plan of its problem.
    pub plan: &'a Plan,
    /// The trackers to run.
    pub strategies: Vec<Strategy>,
    /// Their settings.
    pub options: mpc_track::Options,
    /// The disturbances.
    pub cases: Vec<Case>,
    /// Runs of each tracker in each case.
    pub trials: usize,
    /// The seed of the disturbances.
    pub seed: u64,
    /// Once another thread sets this, no further run starts, and the experiment fails.
    pub interrupt: Option<&'a AtomicBool>,
}

/// What is kept of one run.
struct Trial {
    run: Run,
    clearance: Option<f64>,
    crosses_a_limit: bool,
    /// Under noise alone: how far it is from the plan, at each knot that is drawn.
    distances: Vec<f64>,
    out_of_bounds: usize,
    /// The ticks of each.
    alarms: BTreeMap<Alarm, usize>,
    goal_distance: Option<f64>,
}

impl<'a> Experiment<'a> {
    /// The trials that the scenario asks for.
    pub fn new(scenario: &'a Scenario, plan: &'a Plan) -> Self {
        let asked = scenario.trials().clone();
        Self {
            scenario,
            plan,
            strategies: asked.strategies,
            options: scenario.tracker_options().clone(),
            cases: asked.cases,
            trials: asked.count,
            seed: asked.seed,
            interrupt: None,
        }
    }

    /// The number of runs that it makes.
    pub fn runs(&self) -> usize {
        self.trials.saturating_mul(self.cases.len() * self.strategies.len())
    }

    /// A row for each case and strategy. The costs are the same for any number of threads. `after_run` is
    /// called as each run ends, to show progress.
    pub fn run(&self, after_run: &(dyn Fn() + Sync)) -> Result<Vec<Row>> {
        let mut rows = self.run_unscored(after_run)?;
        let has_paper_tracker = self.strategies.iter().any(|strategy| PAPER_TRACKERS.contains(strategy));
        let is_rival = |strategy| !has_paper_tracker || PAPER_TRACKERS.contains(strategy);
        for case in rows.chunks_mut(self.strategies.len().max(1)) {
            let rivals = case.iter().zip(&self.strategies).filter(|(_, strategy)| is_rival(strategy));
            let rivals: Vec<_> = rivals.map(|(row, _)| row.costs.clone()).collect();
            case.iter_mut().for_each(|row| row.score_against(&Vec::from_iter(rivals.iter().map(Vec::as_slice))));
        }
        Ok(rows)
    }

    /// As [`run`](Self::run), for rows that will be scored against others.
    pub fn run_unscored(&self, after_run: &(dyn Fn() + Sync)) -> Result<Vec<Row>> {
        if !(1..=MAX_TRIALS).contains(&self.trials) {
            Err(ocp_core::Error::invalid("the number of trials", "use 1 to the limit of 100000"))?;
        }
        self.as_tracked(|tracked| tracked.run_trials(after_run))
    }

    /// Lends `work` the experiment on the grid of its trackers' ticks.
    pub(crate) fn as_tracked<R>(&self, work: impl FnOnce(&Experiment<'_>) -> Result<R>) -> Result<R> {
        let Some((timing, scenario, plan)) = self.scenario.as_tracked(self.plan, &self.options)? else {
            return work(self);
        };
        let mut tracked = Experiment {
            scenario: &scenario,
            plan: &plan,
            options: scenario.tracker_options().clone(),
            ..self.clone()
        };
        tracked.cases.iter_mut().for_each(|case| case.push = case.push.retimed(&timing));
        work(&tracked)
    }

    fn run_trials(&self, after_run: &(dyn Fn() + Sync)) -> Result<Vec<Row>> {
        let set_up = |strategy: &Strategy| self.scenario.tracker_with(self.plan, *strategy, self.options.clone());
        let trackers: Vec<Tracker> = self.strategies.par_iter().map(set_up).collect::<Result<_>>()?;
        let row = |index: usize| {
            let (case, tracker) = (&self.cases[index / trackers.len()], index % trackers.len());
            self.row(case, self.strategies[tracker], &trackers[tracker], after_run)
        };
        let mut rows: Vec<Row> =
            (0..self.cases.len() * trackers.len()).into_par_iter().map(row).collect::<Result<_>>()?;
        let cases = rows.chunks_mut(trackers.len().max(1)).zip(&self.cases);
        for (rows, _) in cases.filter(|(_, case)| case.is_noise_alone()) {
            for (row, strategy) in rows.iter_mut().zip(&self.strategies) {
                row.risk = Some(self.predict(*strategy)?);
            }
        }
        Ok(rows)
    }

    /// An estimate has threads of its own, which cannot borrow our flag. So this thread passes it on.
    fn predict(&self, strategy: Strategy) -> Result<Risk> {
        const POLL: Duration = Duration::from_millis(5);
        let (mut options, halt) = (self.scenario.risk_options(), Arc::new(AtomicBool::new(false)));
        let is_halted = halt.clone();
        options.tracker = self.options.clone();
        options.solver.cancel = ilqr::Cancel::when(move || is_halted.load(Ordering::Relaxed));
        std::thread::scope(|scope| {
            let estimate = scope.spawn(|| self.scenario.risk_with(self.plan, strategy, &options));
            while let Some(flag) = self.interrupt.filter(|_| !estimate.is_finished()) {
                halt.store(flag.load(Ordering::Relaxed), Ordering::Relaxed);
                std::thread::sleep(POLL);
            }
            estimate.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn row(&self, case: &Case, strategy: Strategy, tracker: &Tracker, after_run: &(dyn Fn() + Sync)) -> Result<Row> {
        let run_trial = |trial| self.trial(case, tracker, trial).inspect(|_| after_run());
        let trials: Vec<Trial> = (0..self.trials).into_par_iter().map(run_trial).collect::<Result<_>>()?;
        let runs = || trials.iter().map(|trial| &trial.run);
        let sorted_ticks = |count: usize| {
            let mut times: Vec<Duration> = runs().flat_map(|run| run.tick_times.iter().take(count).copied()).collect();
            times.sort_unstable();
            times
        };
        let quantile =
            |times: &[Duration], share: f64| times[((times.len() - 1) as f64 * share) as usize].as_secs_f64() * 1e6;
        let (ticks, early_ticks) = (sorted_ticks(usize::MAX), sorted_ticks(self.plan.horizon().div_ceil(10)));
        let violations = runs().filter_map(|run| run.violation.as_ref());
        let mut alarms = BTreeMap::new();
        for (alarm, ticks) in trials.iter().flat_map(|trial| &trial.alarms) {
            *alarms.entry(alarm.name()).or_default() += ticks;
        }
        let mean_square =
            |place: usize| trials.iter().map(|trial| trial.distances[place].powi(2)).sum::<f64>() / self.trials as f64;
        Ok(Row {
            scenario: self.scenario.name().into(),
            disturbance: case.kind,
            level: case.level,
            tracker: strategy.name(),
            short_horizon: self.options.horizon,
            costs: runs().map(|run| run.cost).collect(),
            ratio_mean: None,
            ratio_std_dev: 0.0,
            diverged: 0,
            tick_us_median: quantile(&ticks, 0.5),
            tick_us_p99: quantile(&ticks, 0.99),
            tick_us_early: quantile(&early_ticks, 0.5),
            min_clearance: trials.iter().filter_map(|trial| trial.clearance).reduce(f64::min),
            collisions: trials.iter().filter(|trial| trial.clearance.is_some_and(|clearance| clearance < 0.0)).count(),
            limit_crossings: trials.iter().filter(|trial| trial.crosses_a_limit).count(),
            risk: None,
            spread: (0..trials[0].distances.len()).map(|place| mean_square(place).sqrt()).collect(),
            worst_violation: violations.max_by(|a, b| a.amount.total_cmp(&b.amount)).cloned(),
            controls_out_of_bounds: trials.iter().map(|trial| trial.out_of_bounds).sum(),
            goal_distance: trials.iter().filter_map(|trial| trial.goal_distance).reduce(f64::max),
            fallbacks: runs().map(|run| run.fallbacks).sum(),
            timeouts: runs().map(|run| run.timeouts).sum(),
            alarms,
            first_alarms: trials[0].run.alarms.clone(),
            first_run: trials[0].run.trajectory.clone(),
        })
    }

    fn trial(&self, case: &Case, tracker: &Tracker, trial: usize) -> Result<Trial> {
        if self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(ocp_core::Error::invalid("the experiment", "it was interrupted"))?;
        }
        let world = self.scenario.world();
        let push = case.push.seeded(self.seed, trial as u64);
        let mut run = simulate_on(self.scenario.plant(), world, &mut tracker.clone(), &push, world.horizon())?;
        let is_outside = |control: &&[f64]| world.control_bounds().is_some_and(|bounds| !bounds.contains(control));
        let out_of_bounds = run.trajectory.controls().filter(is_outside).count();
        let true_world = run.obstacles.take().map(|obstacles| world.with_obstacles(&obstacles)).transpose()?;
        let clearance = self.scenario.min_clearance(true_world.as_ref().unwrap_or(world), &run.trajectory);
        let crosses_a_limit = run.diverged_at.is_some() || ocp_risk::crosses_a_limit(world, &run.trajectory);
        let point = |path: &Trajectory, knot: usize| self.scenario.point_at(path.state(knot));
        let knots = frames(world.horizon(), 1).into_iter().filter(|_| case.is_noise_alone());
        let distances =
            knots.map(|knot| distance(point(&self.plan.trajectory, knot), point(&run.trajectory, knot))).collect();
        let goal_distance = run.cost.and_then(|_| self.scenario.goal_distance(run.trajectory.final_state()));
        let mut alarms = BTreeMap::new();
        run.alarms.iter().flatten().for_each(|alarm| *alarms.entry(*alarm).or_default() += 1);
        if trial > 0 {
            (run.trajectory, run.alarms) = (Trajectory::default(), Vec::new());
        }
        if trial * world.horizon() > TIMED_TICKS {
            run.tick_times = Vec::new();
        }
        Ok(Trial { run, clearance, crosses_a_limit, distances, out_of_bounds, alarms, goal_distance })
    }
}
