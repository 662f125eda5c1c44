//! The tables that describe a plan and its runs.

use ocp_core::{Approach, Plan};
use pilqr_scenario::{Miss, Scenario};
use traj_gauss::TrajectoryGaussian;

use crate::{Row, Table};

/// How the solve ended, and how near the plan comes to its goal and to obstacles. The plan must be the scenario's.
pub fn plan_summary(scenario: &Scenario, plan: &Plan) -> Table {
    let is_free = scenario.problem().free_duration().is_some() || scenario.problem().has_open_horizon();
    let fixed = scenario.fixed_for(plan);
    let scenario = fixed.as_deref().unwrap_or(scenario);
    let (problem, outcome, mut table) = (scenario.problem(), &plan.outcome, Table::new([""; 0], 2));
    table.row(["robot", scenario.robot_name()]);
    // A step that a solver chose has all its digits.
    let time_step: f64 = format!("{:.5e}", problem.time_step()).parse().unwrap_or(problem.time_step());
    table.row(["horizon", &format!("{} steps of {time_step} s", plan.horizon())]);
    if is_free {
        table.row(["duration", &format!("{:.4} s", plan.duration())]);
    }
    table.row(["solver", &format!("{} after {} iterations", outcome.stop, outcome.iterations)]);
    // Such a problem's costs are measured from its plan.
    if !problem.has_open_horizon() {
        table.row(["cost", &format!("{:.6}", outcome.cost)]);
    }
    if let Some(grasp) = scenario.chosen_grasp(plan) {
        table.row(["grasp", grasp]);
    }
    let (last, mut misses) = (plan.trajectory.final_state(), scenario.misses(plan.trajectory.final_state()));
    let count = |misses: &[Miss], part| misses.iter().filter(|miss| miss.part == part).count();
    if let (1, Some(distance)) = (count(&misses, "position"), scenario.goal_distance(last)) {
        table.row(["ends", &format!("{distance:.4} m from the goal")]);
        misses.retain(|miss| miss.part != "position");
    }
    if let (1, Some(angle)) = (count(&misses, "orientation"), scenario.goal_angle(last)) {
        table.row(["faces", &format!("{angle:.4} rad from the goal's orientation")]);
        misses.retain(|miss| miss.part != "orientation");
    }
    for miss in misses {
        table.row(["ends", &format!("off by {miss}")]);
    }
    if let Some((miss, knot)) = scenario.path_miss(plan) {
        table.row(["from the path", &format!("at most {miss}, at knot {knot}")]);
    }
    let end = TrajectoryGaussian::new(problem, plan)
        .and_then(|all| all.task_space(plan.horizon(), &*scenario.robot().point()));
    if let Ok(end) = end {
        let spread: Vec<String> = end.std_devs().iter().map(|std_dev| format!("{std_dev:.5}")).collect();
        table.row(["spread there", &format!("{} m (standard deviations that the task allows)", spread.join(", "))]);
    }
    let approaches = scenario.approaches(problem, &plan.trajectory).unwrap_or_default();
    let is_hard = problem.avoidances().iter().any(|avoidance| avoidance.rows.is_some());
    for (label, approach) in [("least clearance", &approaches.obstacle), ("from itself", &approaches.itself)] {
        let Some(Approach { clearance, link, other, knot, .. }) = approach else { continue };
        let remark = match (*clearance < 0.0, is_hard) {
            (false, _) => "",
            (true, true) => ": a collision",
            (true, false) => ": a collision; raise the avoidance weight, or make it hard",
        };
        let time = knot * problem.time_step();
        table.row([label, &format!("{clearance:.4} m ({link} and {other}, at {time:.2} s){remark}")]);
    }
    if problem.constraint_rows() > problem.linear_term_rows().len() {
        table.row(["worst violation", &outcome.violation.as_ref().map_or("none".into(), ToString::to_string)]);
    }
    table
}

/// A heading, what stands for an absent cell, and the cell.
type Column<'a> = (&'a str, &'a str, &'a dyn Fn(&Row) -> Option<String>);

/// A line for each row. A column that no row has anything for is left out.
pub fn results_table(rows: &[Row]) -> Table {
    let compared = rows.iter().any(|row| row.tracker != rows[0].tracker);
    let count = |count: usize| (count > 0).then(|| count.to_string());
    let columns: [Column<'_>; 13] = [
        ("disturbance", "", &|row| Some(format!("{} {}", row.disturbance, row.level))),
        ("tracker", "", &|row| Some(row.tracker.into())),
        ("cost", "-", &|row| row.mean_cost().map(|cost| format!("{cost:.3}"))),
        ("ratio", "-", &|row| {
            row.ratio_mean.filter(|_| compared).map(|mean| format!("{mean:.2} ± {:.2}", row.ratio_std_dev))
        }),
        ("diverged", "", &|row| Some(row.diverged.to_string())),
        ("goal miss (m)", "-", &|row| row.goal_distance.map(|distance| format!("{distance:.3}"))),
        ("clearance (m)", "-", &|row| row.min_clearance.map(|clearance| format!("{clearance:.3}"))),
        ("collisions", "-", &|row| row.min_clearance.map(|_| row.collisions.to_string())),
        ("tick (µs): median / 99%", "", &|row| Some(format!("{:.1} / {:.1}", row.tick_us_median, row.tick_us_p99))),
        ("fallbacks", "0", &|row| count(row.fallbacks)),
        ("timeouts", "0", &|row| count(row.timeouts)),
        ("alarms (ticks)", "none", &|row| {
            let counts = Vec::from_iter(row.alarms.iter().map(|(alarm, ticks)| format!("{alarm} {ticks}")));
            (!counts.is_empty()).then(|| counts.join(", "))
        }),
        ("worst violation", "none", &|row| {
            row.worst_violation
                .as_ref()
                .map(|worst| format!("{} by {:.1e} at knot {}", worst.constraint, worst.amount, worst.knot))
        }),
    ];
    let shown: Vec<_> = columns.iter().filter(|(_, _, cell)| rows.iter().any(|row| cell(row).is_some())).collect();
    let mut table = Table::new(shown.iter().map(|(name, ..)| name), 2);
    rows.iter()
        .for_each(|row| table.row(shown.iter().map(|(_, absent, cell)| cell(row).unwrap_or(absent.to_string()))));
    table
}
