//! `pilqr plan` and `pilqr track`. Each returns whether it succeeded.

use std::path::Path;
use std::time::Duration;

use ocp_core::Plan;
use pilqr_report::{Experiment, Page};
use pilqr_scenario::{Families, files};

use crate::arguments::{Job, Tracking};
use crate::summary::Summary;
use crate::terminal::{progress, solver_progress};
use crate::{Result, Scenario, csv, samples, save_plan};

pub(crate) fn open(path: &Path, families: &Families) -> Result<Scenario> {
    // An output folder often has the name of its scenario, and must not hide the bundled one.
    let is_bare_name = path.extension().is_none() && path.components().count() == 1;
    if is_bare_name && !path.is_file() {
        Scenario::bundled(&path.to_string_lossy())
    } else {
        Scenario::load_with(path, families)
    }
}

fn open_for(job: &Job, families: &Families, summary: &mut Summary<'_>) -> Result<Scenario> {
    let scenario = open(&job.scenario, families)?;
    scenario.warnings().iter().for_each(|warning| summary.warn(warning.clone()));
    Ok(scenario)
}

pub(crate) fn solve(scenario: &Scenario, time_limit: Option<Duration>) -> Result<Plan> {
    let mut options = scenario.solver_options().clone();
    options.time_limit = time_limit.or(options.time_limit);
    scenario.clone().with_solver_options(options).solve_observed(solver_progress())
}

fn publish(job: &Job, scenario: &Scenario, plan: &Plan, summary: &mut Summary<'_>) -> Result<()> {
    summary.add_plan(scenario, plan)?;
    let scenario = &*scenario.fixed_for(plan)?;
    save_plan(job.out.join("plan.json"), scenario.robot_name(), scenario.problem(), plan)?;
    csv::write_plan(&job.out.join("plan.csv"), scenario, plan)?;
    summary.tell(format_args!("Wrote plan.json and plan.csv to {}", job.out.display()))?;
    let [csv_file, ros_file] = samples::FILES;
    match job.rate {
        Some(rate) if plan.converged() => {
            samples::write(&job.out, scenario, plan, rate)?;
            summary.tell(format_args!("Wrote {csv_file} and {ros_file} to {}", job.out.display()))?;
        }
        // A driver must not be sent the motion of another plan.
        _ if job.out.join(csv_file).exists() => {
            let folder = job.out.display();
            summary.warn(format!(
                "{csv_file} and {ros_file} in {folder} are from an earlier run; only `--rate` writes them"
            ));
        }
        _ => {}
    }
    Ok(())
}

pub(crate) fn plan(job: &Job, families: &Families) -> Result<bool> {
    let mut summary = Summary::new(job);
    let scenario = open_for(job, families, &mut summary)?;
    let plan = solve(&scenario, job.time_limit)?;
    publish(job, &scenario, &plan, &mut summary)?;
    summary.add_risk(&scenario, &plan)?;
    summary.finish()
}

pub(crate) fn track(job: &Job, tracking: &Tracking, families: &Families) -> Result<bool> {
    let mut summary = Summary::new(job);
    let scenario = open_for(job, families, &mut summary)?;
    let (plan, warning) = match &tracking.plan {
        Some(file) => scenario.load_plan(file)?,
        None => (solve(&scenario, job.time_limit)?, None),
    };
    warning.into_iter().for_each(|warning| summary.warn(warning));
    publish(job, &scenario, &plan, &mut summary)?;
    if !plan.converged() {
        eprintln!("Nothing was tracked. Any results.json, track.csv or report.html there is from an earlier run.");
        return summary.finish();
    }
    let (scenario, plan) = match scenario.as_tracked(&plan, scenario.tracker_options())? {
        Some((_, tracked, ticked)) => (tracked, ticked),
        None => (scenario, plan),
    };
    let mut experiment = Experiment::new(&scenario, &plan);
    if !tracking.trackers.is_empty() {
        experiment.strategies = tracking.trackers.clone();
    }
    experiment.strategies =
        mpc_track::Strategy::ALL.iter().copied().filter(|known| experiment.strategies.contains(known)).collect();
    experiment.trials = tracking.trials.map_or(experiment.trials, |trials| trials as usize);
    experiment.seed = tracking.seed.unwrap_or(experiment.seed);
    let rows = experiment.run(&progress(&experiment))?;
    summary.add_runs(&rows, experiment.trials, experiment.seed)?;
    summary.check_risk(&scenario, &rows);

    let results = serde_json::json!({ "seed": experiment.seed, "trials": experiment.trials, "rows": rows });
    files::write_json(&job.out.join("results.json"), &results)?;
    csv::write_runs(&job.out.join("track.csv"), &scenario, &rows)?;
    let mut page = Page::new(scenario.name());
    page.scenario(&experiment, &rows)?;
    page.write(&job.out.join("report.html"))?;
    summary.tell(format_args!("Wrote results.json, track.csv and report.html to {}", job.out.display()))?;
    summary.finish()
}
