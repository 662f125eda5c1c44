//! Many seeded runs of several trackers, in parallel.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use mpc_track::{Disturbance, Run, Score, Strategy, Tracker, simulate};
use ocp_core::{Plan, Scratch, Trajectory};
use rayon::prelude::*;
use serde::Serialize;

use crate::saved::ViolationRecord;
use crate::{Result, Scenario};

pub const MAX_TRIALS: usize = 100_000;
/// Tick times come from the first trials only, so that memory does not grow with their number.
const TIMED_TICKS: usize = 1_000_000;
const PAPER_TRACKERS: [Strategy; 4] = [Strategy::Feedback, Strategy::Mean, Strategy::Marginal, Strategy::Conditional];

/// One kind and level of disturbance.
#[derive(Clone, Debug)]
pub struct Case {
    pub kind: &'static str,
    pub level: &'static str,
    pub size: f64,
    pub push: Disturbance,
}

/// One tracker in one case, over all trials.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    pub scenario: String,
    pub disturbance: &'static str,
    pub level: &'static str,
    pub tracker: &'static str,
    pub short_horizon: usize,
    /// None where the run diverged.
    pub costs: Vec<Option<f64>>,
    /// Of the cost over the best of the paper's trackers that ran, or of all that ran if none of those did.
    pub ratio_mean: Option<f64>,
    pub ratio_std_dev: f64,
    pub diverged: usize,
    pub tick_us_median: f64,
    pub tick_us_p99: f64,
    /// The median over the first tenth of the plan.
    pub tick_us_early: f64,
    pub min_clearance: Option<f64>,
    pub collisions: usize,
    pub worst_violation: Option<ViolationRecord>,
    pub controls_out_of_bounds: usize,
    /// The largest among the runs that did not diverge.
    pub goal_distance: Option<f64>,
    pub fallbacks: usize,
    pub timeouts: usize,
    #[serde(skip)]
    pub first_run: Trajectory,
}

impl Row {
    /// Of the runs that did not diverge.
    pub fn mean_cost(&self) -> Option<f64> {
        let finished = self.costs.iter().flatten().count();
        (finished > 0).then(|| self.costs.iter().flatten().sum::<f64>() / finished as f64)
    }

    /// Scores it against other rows of the same trials. A run that costs too much more counts as diverged.
    pub fn score_against(&mut self, rivals: &[&[Option<f64>]]) {
        let score = Score::new(&self.costs, rivals);
        (self.ratio_mean, self.ratio_std_dev, self.diverged) = (score.mean, score.std_dev, score.diverged);
        for (trial, cost) in self.costs.iter_mut().enumerate() {
            let rivals: Vec<_> = rivals.iter().map(|rival| &rival[trial..=trial]).collect();
            *cost = cost.filter(|_| Score::new(&[*cost], &rivals).diverged == 0);
        }
    }
}

/// A plan, and how to try it. It starts with the scenario's own settings.
#[derive(Clone)]
pub struct Experiment<'a> {
    pub scenario: &'a Scenario,
    pub plan: &'a Plan,
    pub strategies: Vec<Strategy>,
    pub options: mpc_track::Options,
    pub cases: Vec<Case>,
    pub trials: usize,
    pub seed: u64,
}

/// What is kept of one run.
struct Trial {
    run: Run,
    clearance: Option<f64>,
    out_of_bounds: usize,
    goal_distance: Option<f64>,
}

/// A bar on the terminal, hidden when there is none.
pub fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:20} {wide_bar} {pos}/{len} runs").expect("the template is valid");
    ProgressBar::new(0).with_style(style)
}

impl<'a> Experiment<'a> {
    pub fn new(scenario: &'a Scenario, plan: &'a Plan) -> Self {
        let own = scenario.settings.clone();
        Self {
            scenario,
            plan,
            strategies: own.strategies,
            options: own.tracker,
            cases: own.cases,
            trials: own.trials,
            seed: own.seed,
        }
    }

    /// A row for each case and strategy. The costs are the same for any number of threads.
    pub fn run(&self, progress: &ProgressBar) -> Result<Vec<Row>> {
        let mut rows = self.run_unscored(progress)?;
        let has_paper_tracker = self.strategies.iter().any(|strategy| PAPER_TRACKERS.contains(strategy));
        let is_rival = |strategy| !has_paper_tracker || PAPER_TRACKERS.contains(strategy);
        for case in rows.chunks_mut(self.strategies.len().max(1)) {
            let rivals = case.iter().zip(&self.strategies).filter(|(_, strategy)| is_rival(strategy));
            let rivals: Vec<_> = rivals.map(|(row, _)| row.costs.clone()).collect();
            case.iter_mut().for_each(|row| row.score_against(&Vec::from_iter(rivals.iter().map(Vec::as_slice))));
        }
        Ok(rows)
    }

    /// As `run`, for rows that will be scored against others.
    pub fn run_unscored(&self, progress: &ProgressBar) -> Result<Vec<Row>> {
        if !(1..=MAX_TRIALS).contains(&self.trials) {
            Err(ocp_core::Error::invalid("the number of trials", "use 1 to the limit of 100000"))?;
        }
        progress.reset();
        progress.set_message(self.scenario.name().to_owned());
        progress.set_length((self.cases.len() * self.strategies.len() * self.trials) as u64);
        let set_up = |strategy: &Strategy| self.scenario.tracker_with(self.plan, *strategy, self.options.clone());
        let trackers: Vec<Tracker> = self.strategies.par_iter().map(set_up).collect::<Result<_>>()?;
        let row = |index: usize| {
            let (case, tracker) = (&self.cases[index / trackers.len()], index % trackers.len());
            self.row(case, self.strategies[tracker], &trackers[tracker], progress)
        };
        (0..self.cases.len() * trackers.len()).into_par_iter().map(row).collect()
    }

    fn row(&self, case: &Case, strategy: Strategy, tracker: &Tracker, progress: &ProgressBar) -> Result<Row> {
        let run_trial = |trial| self.trial(case, tracker, trial).inspect(|_| progress.inc(1));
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
            worst_violation: violations.max_by(|a, b| a.amount.total_cmp(&b.amount)).map(Into::into),
            controls_out_of_bounds: trials.iter().map(|trial| trial.out_of_bounds).sum(),
            goal_distance: trials.iter().filter_map(|trial| trial.goal_distance).reduce(f64::max),
            fallbacks: runs().map(|run| run.fallbacks).sum(),
            timeouts: runs().map(|run| run.timeouts).sum(),
            first_run: trials[0].run.trajectory.clone(),
        })
    }

    fn trial(&self, case: &Case, tracker: &Tracker, trial: usize) -> Result<Trial> {
        let world = self.scenario.world();
        let mut run = simulate(world, &mut tracker.clone(), &case.push.seeded(self.seed, trial as u64))?;
        let is_outside = |control: &&[f64]| world.control_bounds().is_some_and(|bounds| !bounds.contains(control));
        let out_of_bounds = run.trajectory.controls().filter(is_outside).count();
        let clearance = min_clearance(self.scenario, world, &run.trajectory);
        let goal_distance = run.cost.and_then(|_| self.scenario.goal_distance(run.trajectory.final_state()));
        if trial > 0 {
            run.trajectory = Trajectory::default();
        }
        if trial * world.horizon() > TIMED_TICKS {
            run.tick_times = Vec::new();
        }
        Ok(Trial { run, clearance, out_of_bounds, goal_distance })
    }
}

/// The least distance between the robot and an obstacle at any knot. None if there is no obstacle.
pub(crate) fn min_clearance(scenario: &Scenario, world: &ocp_core::Problem, path: &Trajectory) -> Option<f64> {
    let (window, scratch) = (world.window(), &mut Scratch::new());
    let clearances =
        path.states().enumerate().map(|(knot, state)| scenario.body.clearance(&window.knot(knot, state, &[]), scratch));
    clearances.reduce(f64::min).filter(|clearance| clearance.is_finite())
}
