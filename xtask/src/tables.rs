//! The tables of the reproduction.

use mpc_track::Strategy;
use pilqr_report::{Row, Table};

use crate::paper;
use crate::study::{REFERENCE, Study};

pub const KEY: &str = "A ratio is a run's cost over the lowest among the paper's four trackers in that trial, as mean ± standard \
    deviation. The paper's mean is in (brackets). Diverged runs are left out of the mean, and counted after a †.";

pub struct Titled {
    pub name: &'static str,
    pub title: &'static str,
    pub table: Table,
}

fn ratio(row: &Row) -> String {
    let mean = row.ratio_mean.map_or("-".into(), |mean| format!("{mean:.2} ± {:.2}", row.ratio_std_dev));
    let published = paper::published(row).map_or(String::new(), |mean| format!(" ({mean:.2})"));
    mean + &published + &if row.diverged > 0 { format!(" †{}", row.diverged) } else { String::new() }
}

/// A line for each case, and a column for each tracker.
fn by_tracker<'a>(rows: impl Iterator<Item = &'a Row>, cell: impl Fn(&Row) -> String) -> Option<Table> {
    let mut table = Table::new(
        ["scenario", "disturbance"].into_iter().chain(Strategy::ALL.iter().map(|strategy| strategy.name())),
        2,
    );
    let rows: Vec<&Row> = rows.collect();
    for case in rows.chunks(Strategy::ALL.len()) {
        let labels = [case[0].scenario.clone(), format!("{} {}", case[0].disturbance, case[0].level)];
        table.row(labels.into_iter().chain(case.iter().map(|row| cell(row))));
    }
    (!rows.is_empty()).then_some(table)
}

fn horizons(studies: &[Study]) -> Option<Table> {
    let mut table = Table::new(["scenario", "Ts", "mean", "marginal", "conditional", "value", "replan"], 1);
    let cell = |row: &Row| {
        format!("{} at {:.0} µs", row.ratio_mean.map_or("-".into(), |mean| format!("{mean:.2}")), row.tick_us_median)
    };
    let counted =
        |row: &Row| cell(row) + &if row.diverged > 0 { format!(" †{}", row.diverged) } else { String::new() };
    for study in studies {
        for rows in study.horizon_rows.chunk_by(|a, b| a.short_horizon == b.short_horizon) {
            let labels = [study.scenario.name().to_owned(), rows[0].short_horizon.to_string()];
            table
                .row(labels.into_iter().chain(rows.iter().chain(study.row("impulse", "large", "replan")).map(counted)));
        }
    }
    studies.iter().any(|study| !study.horizon_rows.is_empty()).then_some(table)
}

fn plans(studies: &[Study]) -> Table {
    let mut table = Table::new(["scenario", "cost", "iterations", "worst violation"], 1);
    for Study { scenario, plan, .. } in studies {
        let violation = plan.outcome.violation.as_ref().map_or("none".into(), |worst| format!("{:.1e}", worst.amount));
        table.row([
            scenario.name().into(),
            format!("{:.6}", plan.outcome.cost),
            plan.outcome.iterations.to_string(),
            violation,
        ]);
    }
    table
}

/// Those that the studies have rows for.
pub fn all(studies: &[Study]) -> Vec<Titled> {
    let rows = || studies.iter().flat_map(|study| &study.rows);
    let is_reference = |row: &Row| REFERENCE.contains(&row.scenario.as_str());
    let reference = |kind| by_tracker(rows().filter(|row| is_reference(row) && row.disturbance == kind), ratio);
    let is_legged = |row: &Row| row.scenario.starts_with("quadruped");
    let beyond = rows()
        .filter(|row| !is_reference(row) && !is_legged(row) && (row.disturbance, row.level) == ("impulse", "medium"));
    let crossing = rows().filter(|row| row.scenario.ends_with("crossing") && row.level == "small");
    let collisions = |row: &Row| format!("{}; {:.3} m", row.collisions, row.min_clearance.unwrap_or(f64::INFINITY));
    let limited = rows().filter(|row| row.scenario == "quadcopter-limits");
    let violation =
        |row: &Row| row.worst_violation.as_ref().map_or("none".into(), |worst| format!("{:.3}", worst.amount));
    let tables = [
        ("impulse", "Table I: impulse disturbance", reference("impulse")),
        ("varying", "Table II: time-varying disturbance", reference("varying")),
        ("extreme", "Twice the large level", by_tracker(studies.iter().flat_map(|study| &study.extreme_rows), ratio)),
        ("horizons", "Cost ratio and median tick at the large impulse, by short horizon", horizons(studies)),
        ("beyond", "The other scenarios", by_tracker(beyond, ratio)),
        (
            "crossing",
            "An obstacle that the plan did not know: runs with a collision; least clearance",
            by_tracker(crossing, collisions),
        ),
        (
            "violations",
            "Hard limits: the worst violation of a state constraint, in m or rad",
            by_tracker(limited, violation),
        ),
        (
            "legged",
            "On legs, with a twenty-fifth of the trials",
            by_tracker(rows().filter(|row| is_legged(row)), ratio),
        ),
        ("plans", "The plans", (!studies.is_empty()).then(|| plans(studies))),
    ];
    tables.into_iter().filter_map(|(name, title, table)| Some(Titled { name, title, table: table? })).collect()
}
