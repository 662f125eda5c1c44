//! What a run shows, in sentences that are computed from its rows.

use crate::paper::{self, LEVELS};
use crate::study::{REFERENCE, Study};

const KINDS: [&str; 2] = ["impulse", "varying"];
/// A mean this far from the published one is worth a mention.
const NOTABLE: f64 = 0.1;

/// Infinite where every run diverged.
fn ratio(study: &Study, kind: &str, level: &str, tracker: &str) -> f64 {
    study.row(kind, level, tracker).and_then(|row| row.ratio_mean).unwrap_or(f64::INFINITY)
}

fn cases(levels: &[&'static str]) -> Vec<(&'static str, &'static str)> {
    KINDS.iter().flat_map(|kind| levels.iter().map(move |level| (*kind, *level))).collect()
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

pub fn found(studies: &[Study]) -> Vec<String> {
    let mut lines = Vec::new();
    let reference: Vec<&Study> = studies.iter().filter(|study| REFERENCE.contains(&study.scenario.name())).collect();
    for study in &reference {
        let (name, ratio) = (study.scenario.name(), |(kind, level), tracker| ratio(study, kind, level, tracker));
        let count = |levels, holds: &dyn Fn((&'static str, &'static str)) -> bool| {
            cases(levels).into_iter().filter(|case| holds(*case)).count()
        };
        lines.push(if name == "panda-paper" {
            let worst = largest(cases(&LEVELS).into_iter().flat_map(|case| paper::TRACKERS.map(|tracker| ratio(case, tracker))));
            format!("On {name}, each of the paper's trackers is within {:.0}% of the best.", (100.0 * (worst - 1.0)).ceil())
        } else {
            format!(
                "On {name}, mean is the dearest MPC in {} of 6 rows, and conditional beats marginal in {} of the 4 small and medium \
                 rows. From the small impulse to the large, feedback goes from {:.2} to {:.2}, and value from {:.2} to {:.2}.",
                count(&LEVELS, &|case| ratio(case, "mean") > ratio(case, "marginal").max(ratio(case, "conditional"))),
                count(&LEVELS[..2], &|case| ratio(case, "conditional") < ratio(case, "marginal")),
                ratio(("impulse", "small"), "feedback"),
                ratio(("impulse", "large"), "feedback"),
                ratio(("impulse", "small"), "value"),
                ratio(("impulse", "large"), "value"),
            )
        });
    }
    if !reference.is_empty() {
        let against_replan = |measure: fn(&pilqr_report::Row) -> Option<f64>| {
            let pairs = reference.iter().flat_map(|study| cases(&LEVELS).into_iter().map(move |case| (study, case)));
            let of = |study: &Study, (kind, level), tracker| {
                study.row(kind, level, tracker).and_then(measure).unwrap_or(f64::INFINITY)
            };
            largest(pairs.map(|(study, case)| of(study, case, "value") / of(study, case, "replan")))
        };
        lines.push(format!(
            "In each of these rows, the mean cost of value is at most {:.1}% above that of replanning the whole problem. Early in \
             the plan, its tick takes at most {:.0}% of the time.",
            100.0 * (against_replan(|row| row.mean_cost()) - 1.0),
            100.0 * against_replan(|row| Some(row.tick_us_early)),
        ));
    }
    for study in studies.iter().filter(|study| study.scenario.name().ends_with("crossing")) {
        let small = |tracker| study.rows.iter().filter(move |row| row.level == "small" && row.tracker == tracker);
        let collisions = |tracker| small(tracker).map(|row| row.collisions).sum::<usize>();
        lines.push(format!(
            "On {}, of {} runs with a small disturbance, feedback collides in {} and value in {}. Value ends within {:.3} m of the goal.",
            study.scenario.name(),
            small("value").map(|row| row.costs.len()).sum::<usize>(),
            collisions("feedback"),
            collisions("value"),
            largest(small("value").map(|row| row.goal_distance.unwrap_or(f64::INFINITY))),
        ));
    }
    lines
}

pub fn differences(studies: &[Study]) -> Vec<String> {
    let mut lines = Vec::new();
    for study in studies.iter().filter(|study| study.scenario.name().ends_with("paper")) {
        let name = study.scenario.name();
        let differing = study.rows.iter().filter_map(|row| {
            let (ours, theirs) = (row.ratio_mean?, paper::published(row)?);
            let place = format!("{} at the {} {}", row.tracker, row.level, row.disturbance);
            ((ours / theirs - 1.0).abs() > NOTABLE).then(|| format!("{place} ({ours:.2} against {theirs:.2})"))
        });
        lines.push(match &differing.collect::<Vec<_>>()[..] {
            [] => format!("On {name}, every mean is within 10% of the published one."),
            places => {
                format!("On {name}, these means are more than 10% from the published ones: {}.", places.join(", "))
            }
        });
    }
    for study in
        studies.iter().filter(|study| study.scenario.name().starts_with("quadcopter") && !study.extreme_rows.is_empty())
    {
        let pair = |kind| {
            format!(
                "{:.2} against {:.2}",
                ratio(study, kind, "extreme", "marginal"),
                ratio(study, kind, "extreme", "conditional")
            )
        };
        let name = study.scenario.name();
        lines.push(format!(
            "The paper says that marginal outlasts conditional past the large level. At twice that level on {name}, it has {} for \
             the impulse, and {} for the varying disturbance.",
            pair("impulse"),
            pair("varying"),
        ));
    }
    lines
}
