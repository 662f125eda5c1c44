//! The results of one tracker under one disturbance.

use std::collections::BTreeMap;

use mpc_track::{Alarm, Score};
use ocp_core::{Trajectory, Violation};
use ocp_risk::{Chance, Risk};
use serde::{Serialize, Serializer};
use serde_json::json;

/// One tracker in one case, over all trials. It serialises as a row of `results.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The scenario's name.
    pub scenario: String,
    /// The kind of the case.
    pub disturbance: &'static str,
    /// Its level.
    pub level: &'static str,
    /// The strategy's name.
    pub tracker: &'static str,
    /// Steps in the short problem.
    pub short_horizon: usize,
    /// The cost of each trial. None where the run diverged.
    pub costs: Vec<Option<f64>>,
    /// The mean of the cost over the best of the paper's trackers that ran, or of all that ran if none of those did.
    pub ratio_mean: Option<f64>,
    /// The standard deviation of that ratio.
    pub ratio_std_dev: f64,
    /// Runs that diverged.
    pub diverged: usize,
    /// The median tick, in microseconds.
    pub tick_us_median: f64,
    /// Its 99th percentile.
    pub tick_us_p99: f64,
    /// The median over the first tenth of the plan.
    pub tick_us_early: f64,
    /// The least distance from an obstacle. None if there is none.
    pub min_clearance: Option<f64>,
    /// Runs that touched one.
    pub collisions: usize,
    /// Runs that were outside a limit at some tick.
    pub limit_crossings: usize,
    /// What was predicted for those two, in the case of noise alone.
    #[serde(serialize_with = "risk_record", skip_serializing_if = "Option::is_none")]
    pub risk: Option<Risk>,
    /// In that case, the root-mean-square distance of the robot's point from the plan's, at each knot that is drawn.
    #[serde(skip)]
    pub(crate) spread: Vec<f64>,
    /// The largest violation of a constraint in any run.
    #[serde(serialize_with = "violation_record")]
    pub worst_violation: Option<Violation>,
    /// Controls outside their bounds, over all runs.
    pub controls_out_of_bounds: usize,
    /// The largest miss of the goal among the runs that did not diverge.
    pub goal_distance: Option<f64>,
    /// Ticks whose short solve failed.
    pub fallbacks: usize,
    /// Ticks that the deadline cut short.
    pub timeouts: usize,
    /// For each alarm that was raised, by name, the ticks at which it was the gravest.
    pub alarms: BTreeMap<&'static str, usize>,
    /// The first trial's alarm at each tick.
    #[serde(skip)]
    pub(crate) first_alarms: Vec<Option<Alarm>>,
    /// The first trial's motion.
    #[serde(skip)]
    pub first_run: Trajectory,
}

impl Row {
    /// The mean cost of the runs that did not diverge.
    pub fn mean_cost(&self) -> Option<f64> {
        let finished = self.costs.iter().flatten().count();
        (finished > 0).then(|| self.costs.iter().flatten().sum::<f64>() / finished as f64)
    }

    /// Scores it against other rows of the same trials. A run that costs too much more counts as diverged.
    pub fn score_against(&mut self, rivals: &[&[Option<f64>]]) {
        let score = Score::new(&self.costs, rivals);
        (self.ratio_mean, self.ratio_std_dev, self.diverged) = (score.mean, score.std_dev, score.diverged);
        for (trial, cost) in self.costs.iter_mut().enumerate() {
            let rivals: Vec<_> = rivals.iter().filter_map(|rival| rival.get(trial..=trial)).collect();
            *cost = cost.filter(|_| Score::new(&[*cost], &rivals).diverged == 0);
        }
    }
}

fn violation_record<S: Serializer>(violation: &Option<Violation>, serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Record<'a> {
        constraint: &'a str,
        knot: usize,
        amount: f64,
    }
    // JSON has no infinity.
    let record = violation.as_ref().map(|worst| Record {
        constraint: &worst.constraint,
        knot: worst.knot,
        amount: worst.amount.min(f64::MAX),
    });
    record.serialize(serializer)
}

fn risk_record<S: Serializer>(risk: &Option<Risk>, serializer: S) -> Result<S::Ok, S::Error> {
    let of_chance = |Chance { probability, error, over_time, failure_modes, .. }: &Chance| {
        let mode = |it: &ocp_risk::FailureMode| json!({ "name": it.name, "probability": it.probability, "time": it.time, "point": it.point });
        let failure_modes = Vec::from_iter(failure_modes.iter().map(mode));
        json!({ "probability": probability, "error": error, "over_time": over_time, "failure_modes": failure_modes })
    };
    let record = |risk: &Risk| json!({ "collision": of_chance(&risk.collision), "limit": of_chance(&risk.limit), "runs": risk.runs });
    risk.as_ref().map(record).serialize(serializer)
}
