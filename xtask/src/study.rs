//! The trials of one scenario.

use anyhow::{Result, ensure};
use mpc_track::Strategy;
use ocp_core::Plan;
use pilqr::{Scenario, progress};
use pilqr_report::{Experiment, Row};

use crate::paper;

/// The scenarios that have independent results to compare with, and get the further studies.
pub const REFERENCE: [&str; 3] = ["panda-paper", "quadcopter-paper", "quadcopter"];
pub const SHORT_HORIZONS: [usize; 4] = [5, 10, 20, 30];
/// A run on legs takes about this many times as long as others, so it gets so many times fewer trials.
const FEWER_ON_LEGS: usize = 25;

/// How many trials of each disturbance, and their seed.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub trials: usize,
    pub seed: u64,
}

/// All that one scenario gave.
pub struct Study {
    pub scenario: Scenario,
    pub plan: Plan,
    sampling: Sampling,
    pub rows: Vec<Row>,
    /// At twice the large level.
    pub extreme_rows: Vec<Row>,
    /// The large impulse at each short horizon, scored against the paper's trackers in `rows`.
    pub horizon_rows: Vec<Row>,
}

impl Study {
    pub fn run(scenario: Scenario, sampling: Sampling) -> Result<Self> {
        let plan = scenario.solve()?;
        ensure!(plan.converged(), "the plan of {} did not converge: {}", scenario.name(), plan.outcome.stop);
        let mut study =
            Self { scenario, plan, sampling, rows: Vec::new(), extreme_rows: Vec::new(), horizon_rows: Vec::new() };
        let experiment = study.experiment();
        study.rows = experiment.run(&progress(&experiment))?;
        if REFERENCE.contains(&study.scenario.name()) {
            study.extreme_rows = study.at_twice_the_large_level()?;
            study.horizon_rows = study.at_each_short_horizon()?;
        }
        Ok(study)
    }

    pub fn experiment(&self) -> Experiment<'_> {
        let mut experiment = Experiment::new(&self.scenario, &self.plan);
        experiment.strategies = Strategy::ALL.to_vec();
        let is_legged = self.scenario.contacts().is_some();
        experiment.trials = self.sampling.trials.div_ceil(if is_legged { FEWER_ON_LEGS } else { 1 });
        experiment.seed = self.sampling.seed;
        experiment
    }

    pub fn row(&self, disturbance: &str, level: &str, tracker: &str) -> Option<&Row> {
        let mut rows = self.rows.iter().chain(&self.extreme_rows);
        rows.find(|row| (row.disturbance, row.level, row.tracker) == (disturbance, level, tracker))
    }

    fn at_twice_the_large_level(&self) -> Result<Vec<Row>> {
        let mut experiment = self.experiment();
        experiment.cases.retain(|case| case.level == "large");
        for case in &mut experiment.cases {
            case.level = "extreme";
            case.size *= 2.0;
            case.push = case.push.scaled(2.0);
        }
        Ok(experiment.run(&progress(&experiment))?)
    }

    fn at_each_short_horizon(&self) -> Result<Vec<Row>> {
        let mut experiment = self.experiment();
        experiment.cases.retain(|case| (case.kind, case.level) == ("impulse", "large"));
        experiment.strategies = vec![Strategy::Mean, Strategy::Marginal, Strategy::Conditional, Strategy::Value];
        let mut rows = Vec::new();
        for horizon in SHORT_HORIZONS {
            experiment.options.horizon = horizon;
            rows.extend(experiment.run_unscored(&progress(&experiment))?);
        }
        let rivals = paper::TRACKERS.iter().filter_map(|tracker| self.row("impulse", "large", tracker));
        let rivals: Vec<_> = rivals.map(|row| row.costs.as_slice()).collect();
        rows.iter_mut().for_each(|row| row.score_against(&rivals));
        Ok(rows)
    }
}
