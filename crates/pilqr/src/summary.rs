//! What `plan` and `track` say: text or JSON on standard output, and warnings on standard error.

use ocp_core::{Approach, Plan, Violation};
use ocp_risk::Risk;
use pilqr_report::{Row, plan_summary, results_table, risk_table};
use serde_json::{Value, json};

use crate::arguments::Job;
use crate::terminal::say;
use crate::{Result, Scenario};

pub(crate) struct Summary<'a> {
    job: &'a Job,
    fields: Value,
    warnings: Vec<String>,
    is_converged: bool,
    has_failure: bool,
}

impl<'a> Summary<'a> {
    pub fn new(job: &'a Job) -> Self {
        Self { job, fields: json!({}), warnings: Vec::new(), is_converged: false, has_failure: false }
    }

    /// A line for people, which JSON leaves out.
    pub fn tell(&self, text: impl std::fmt::Display) -> Result<()> {
        if self.job.json { Ok(()) } else { say(text) }
    }

    pub fn warn(&mut self, warning: String) {
        eprintln!("warning: {warning}");
        self.warnings.push(warning);
    }

    pub fn add_plan(&mut self, scenario: &Scenario, plan: &Plan) -> Result<()> {
        if self.job.json {
            self.fields = plan_fields(&*scenario.fixed_for(plan)?, plan)?;
        } else {
            say(format_args!("{}\n{}", scenario.name(), plan_summary(scenario, plan).text()))?;
        }
        self.is_converged = plan.converged();
        if let Some(diagnosis) = scenario.diagnose(plan) {
            eprintln!("error: {diagnosis}");
            self.fields["error"] = diagnosis.into();
            return Ok(());
        }
        for finding in scenario.review(plan)? {
            self.has_failure |= finding.is_failure;
            self.warn(finding.message);
        }
        Ok(())
    }

    pub fn add_runs(&mut self, rows: &[Row], trials: usize, seed: u64) -> Result<()> {
        let plural = if trials == 1 { "" } else { "s" };
        self.tell(format_args!("\n{trials} trial{plural} of each, seed {seed}\n{}", results_table(rows).text()))?;
        risk_table(rows).map_or(Ok(()), |table| self.tell(format_args!("Under noise alone\n{}", table.text())))?;
        self.fields["rows"] = json!(rows);
        for Row { tracker, disturbance, level, diverged, collisions, risk, .. } in rows {
            let cause =
                if risk.is_some() { "noise alone".into() } else { format!("the {level} {disturbance} disturbance") };
            let of_runs = format!("of {trials} runs of `{tracker}` under {cause}");
            if *diverged > 0 {
                self.has_failure = true;
                self.warn(format!(
                    "{diverged} {of_runs} diverged; try another tracker, a shorter `dt`, or a smaller push"
                ));
            }
            // Under noise alone, the table has said how many were to be expected.
            if *collisions > 0 && risk.is_none() {
                self.warn(format!("{collisions} {of_runs} had a collision; widen the margin, or try another tracker"));
            }
        }
        Ok(())
    }

    /// Of a plan that was made to keep one. It is estimated afresh, since planning chose the plan by its own estimate.
    pub fn add_risk(&mut self, scenario: &Scenario, plan: &Plan) -> Result<()> {
        let Some(allowed) = scenario.allowed_risk().filter(|_| plan.converged()) else { return Ok(()) };
        let (strategy, mut options) = (scenario.trials().strategies[0], scenario.risk_options());
        options.seed += 1;
        let risk = scenario.risk_with(plan, strategy, &options)?;
        self.hold_to(allowed, &risk);
        let chance = risk.collision;
        self.fields["risk"] =
            json!({ "tracker": strategy.name(), "probability": chance.probability, "error": chance.error });
        self.tell(format_args!("The risk of a collision under `{strategy}` is {chance}"))
    }

    /// A saved plan may have been made for other noise, or for no risk at all.
    pub fn check_risk(&mut self, scenario: &Scenario, rows: &[Row]) {
        let (Some(allowed), strategy) = (scenario.allowed_risk(), scenario.trials().strategies[0]) else { return };
        for risk in rows.iter().filter_map(|row| row.risk.as_ref()).filter(|risk| risk.strategy == strategy) {
            self.hold_to(allowed, risk);
        }
    }

    fn hold_to(&mut self, allowed: f64, Risk { strategy, collision: chance, .. }: &Risk) {
        /// A prediction this many standard errors above the allowed risk is surely above it.
        const SURELY: f64 = 3.0;
        if chance.probability - SURELY * chance.error > allowed {
            self.has_failure = true;
            self.warn(format!(
                "the risk under `{strategy}` is {chance}, and `avoidance.risk` is {allowed}; plan for this scenario, and leave no obstacle `known = false`"
            ));
        }
    }

    /// Returns whether the command succeeded.
    pub fn finish(mut self) -> Result<bool> {
        if self.job.json {
            self.fields["warnings"] = self.warnings.into();
            say(format_args!("{:#}", self.fields))?;
        }
        let is_refused = self.job.strict && self.has_failure;
        if is_refused {
            eprintln!("error: under --strict, a miss, a collision, a diverged run or too much risk is a failure");
        }
        Ok(self.is_converged && !is_refused)
    }
}

fn plan_fields(scenario: &Scenario, plan: &Plan) -> Result<Value> {
    let (outcome, last, dt) = (&plan.outcome, plan.trajectory.final_state(), scenario.problem().time_step());
    let violation =
        |worst: &Violation| json!({ "constraint": *worst.constraint, "knot": worst.knot, "amount": worst.amount });
    let approach = |near: Approach| json!({ "clearance": near.clearance, "link": near.link, "other": near.other, "time": near.knot * dt });
    let approaches = scenario.approaches(scenario.problem(), &plan.trajectory)?;
    Ok(json!({
        "scenario": scenario.name(),
        "robot": scenario.robot_name(),
        "horizon": plan.horizon(),
        "dt": dt,
        "duration": dt * plan.horizon() as f64,
        "converged": plan.converged(),
        "stop": outcome.stop.to_string(),
        "iterations": outcome.iterations,
        "cost": outcome.cost,
        "grasp": scenario.chosen_grasp(plan),
        "goal_distance": scenario.goal_distance(last),
        "misses": scenario.misses(last),
        "path_miss": scenario.path_miss(plan).map(|(miss, _)| miss),
        "nearest_obstacle": approaches.obstacle.map(approach),
        "nearest_link": approaches.itself.map(approach),
        "violation": outcome.violation.as_ref().map(violation),
        "recovered_at": outcome.recovery.as_ref().map(|recovery| recovery.knot),
        "conflicts": outcome.conflicts,
        "error": null,
    }))
}
