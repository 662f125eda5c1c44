//! Trajectories as CSV.

use std::path::Path;

use ocp_core::{Plan, Trajectory};
use pilqr_report::Row;
use pilqr_scenario::{HOVER_COLUMN, files};
use traj_gauss::TrajectoryGaussian;

use crate::{Result, Scenario};

fn header(scenario: &Scenario) -> Vec<String> {
    [vec!["knot".into(), "time".into()], scenario.state_labels(), scenario.robot().control_labels()].concat()
}

/// The last knot has no control, and leaves those cells empty.
fn cells(scenario: &Scenario, path: &Trajectory, knot: usize) -> Vec<String> {
    let (problem, text) = (scenario.problem(), |number: &f64| format!("{number:?}"));
    let mut cells = vec![knot.to_string(), text(&((knot as f64 * problem.time_step() * 1e12).round() / 1e12))];
    cells.extend(path.state(knot).iter().map(text));
    cells.extend(
        (0..problem.control_dim())
            .map(|i| if knot < path.horizon() { text(&path.control(knot)[i]) } else { String::new() }),
    );
    cells
}

fn write(
    path: &Path,
    scenario: &Scenario,
    mut header: Vec<String>,
    records: impl Iterator<Item = Vec<String>>,
) -> Result<()> {
    let hover_thrust = Vec::from_iter(scenario.robot().hover_thrust().map(|thrust| format!("{thrust:?}")));
    header.extend(hover_thrust.iter().map(|_| HOVER_COLUMN.to_owned()));
    let records = records.map(|record| [record, hover_thrust.clone()].concat());
    files::write_atomically(path, |out| {
        let mut writer = csv::Writer::from_writer(out);
        [header].into_iter().chain(records).try_for_each(|record| writer.write_record(record))?;
        writer.flush()
    })
}

/// The plan, with the standard deviation of each number of its state.
pub(crate) fn write_plan(path: &Path, scenario: &Scenario, plan: &Plan) -> Result<()> {
    let (gaussian, names) = (TrajectoryGaussian::new(scenario.problem(), plan).ok(), scenario.state_labels());
    let spread = |knot| match gaussian.as_ref().and_then(|gaussian| gaussian.marginal(knot).ok()) {
        Some(marginal) => marginal.std_devs().iter().map(|std_dev| format!("{std_dev:?}")).collect(),
        None => vec![String::new(); names.len()],
    };
    let records = (0..=plan.horizon()).map(|knot| [cells(scenario, &plan.trajectory, knot), spread(knot)].concat());
    write(
        path,
        scenario,
        [header(scenario), names.iter().map(|name| format!("std_{name}")).collect()].concat(),
        records,
    )
}

/// The first trial of each row.
pub(crate) fn write_runs(path: &Path, scenario: &Scenario, rows: &[Row]) -> Result<()> {
    let labelled = |labels: [&str; 3], rest: Vec<String>| labels.map(String::from).into_iter().chain(rest).collect();
    let knots = rows.iter().flat_map(|row| (0..=row.first_run.horizon()).map(move |knot| (row, knot)));
    let records = knots
        .map(|(row, knot)| labelled([row.disturbance, row.level, row.tracker], cells(scenario, &row.first_run, knot)));
    write(path, scenario, labelled(["disturbance", "level", "tracker"], header(scenario)), records)
}
