//! `pilqr plan` and `pilqr track`. Each returns whether the plan converged.

use ocp_core::{Plan, Stop};
use pilqr_report::{Experiment, Page, plan_summary, results_table};
use pilqr_scenario::{Families, files};

use crate::arguments::{Job, Tracking};
use crate::terminal::{progress, say};
use crate::{Result, Scenario, csv, save_plan};

fn open(job: &Job, families: &Families) -> Result<Scenario> {
    let path = &job.scenario;
    // An output folder often has the name of its scenario, and must not hide the bundled one.
    let is_bare_name = path.extension().is_none() && path.components().count() == 1;
    let scenario = if is_bare_name && !path.is_file() {
        Scenario::bundled(&path.to_string_lossy())
    } else {
        Scenario::load_with(path, families)
    }?;
    for warning in scenario.warnings() {
        eprintln!("warning: {warning}");
    }
    Ok(scenario)
}

fn publish(job: &Job, scenario: &Scenario, plan: &Plan) -> Result<bool> {
    say(format_args!("{}\n{}", scenario.name(), plan_summary(scenario, plan).text()))?;
    save_plan(job.out.join("plan.json"), scenario.robot_name(), scenario.problem(), plan)?;
    csv::write_plan(&job.out.join("plan.csv"), scenario, plan)?;
    say(format_args!("Wrote plan.json and plan.csv to {}", job.out.display()))?;
    if !plan.converged() {
        let remedy = match (plan.outcome.stop, &plan.outcome.violation) {
            (Stop::Infeasible, Some(worst)) if worst.knot == 0 => "move the start within the limits",
            (Stop::Infeasible, _) => {
                "check that the targets are within the limits, ease that constraint, lengthen the horizon, or add a waypoint"
            }
            (Stop::IterationLimit, _) => {
                "check that the targets are within reach, or raise `max_iterations` in [solver]"
            }
            _ => "try a shorter `dt`, a higher `control_weight`, or a waypoint",
        };
        let broken = plan.outcome.violation.as_ref().map_or(String::new(), |worst| format!(", and breaks {worst}"));
        eprintln!("error: the plan did not converge ({}){broken}; {remedy}", plan.outcome.stop);
    }
    Ok(plan.converged())
}

pub(crate) fn plan(job: &Job, families: &Families) -> Result<bool> {
    let scenario = open(job, families)?;
    publish(job, &scenario, &scenario.solve()?)
}

pub(crate) fn track(job: &Job, tracking: &Tracking, families: &Families) -> Result<bool> {
    let scenario = open(job, families)?;
    let plan = match &tracking.plan {
        Some(file) => {
            let (plan, warning) = scenario.load_plan(file)?;
            warning.inspect(|warning| eprintln!("warning: {warning}"));
            plan
        }
        None => scenario.solve()?,
    };
    if !publish(job, &scenario, &plan)? {
        eprintln!("Nothing was tracked. Any results.json, track.csv or report.html there is from an earlier run.");
        return Ok(false);
    }
    let mut experiment = Experiment::new(&scenario, &plan);
    if !tracking.trackers.is_empty() {
        experiment.strategies = tracking.trackers.clone();
    }
    experiment.strategies =
        mpc_track::Strategy::ALL.iter().copied().filter(|known| experiment.strategies.contains(known)).collect();
    experiment.trials = tracking.trials.map_or(experiment.trials, |trials| trials as usize);
    experiment.seed = tracking.seed.unwrap_or(experiment.seed);
    let rows = experiment.run(&progress(&experiment))?;
    say(format_args!(
        "\n{} trials of each, seed {}\n{}",
        experiment.trials,
        experiment.seed,
        results_table(&rows).text()
    ))?;

    let results = serde_json::json!({ "seed": experiment.seed, "trials": experiment.trials, "rows": rows });
    files::write_json(&job.out.join("results.json"), &results)?;
    csv::write_runs(&job.out.join("track.csv"), &scenario, &rows)?;
    let mut page = Page::new(scenario.name());
    page.scenario(&experiment, &rows)?;
    page.write(&job.out.join("report.html"))?;
    say(format_args!("Wrote results.json, track.csv and report.html to {}", job.out.display())).map(|()| true)
}
