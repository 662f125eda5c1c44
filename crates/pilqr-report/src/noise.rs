//! What noise does to a plan: its tube, its risk over time, and the prediction beside the count.

use std::f64::consts::TAU;

use ocp_core::Plan;
use ocp_risk::{Chance, Risk};
use pilqr_scenario::{Result, Scenario};

use crate::frames::frames;
use crate::top_view::View;
use crate::{Chart, Colour, Row, Style, Table};

/// The directions in which the tube's ends are traced.
const DIRECTIONS: usize = 24;

/// For each row that has a predicted risk, that beside what its runs did. None if no row has one.
pub fn risk_table(rows: &[Row]) -> Option<Table> {
    let header =
        ["tracker", "what is touched first", "collision: predicted", "counted", "past a limit: predicted", "counted"];
    let mut table = Table::new(header, 2);
    for (row, risk) in predicted(rows) {
        let counted = |count: usize| format!("{count} of {}", row.costs.len());
        let first =
            risk.collision.failure_modes.first().map_or("-".into(), |it| format!("{}, at {:.2} s", it.name, it.time));
        let (collision, limit) = (risk.collision.to_string(), risk.limit.to_string());
        table.row([row.tracker.into(), first, collision, counted(row.collisions), limit, counted(row.limit_crossings)]);
    }
    predicted(rows).next().map(|_| table)
}

fn predicted(rows: &[Row]) -> impl Iterator<Item = (&Row, &Risk)> {
    rows.iter().filter_map(|row| Some((row, row.risk.as_ref()?)))
}

/// Two standard deviations of the robot's tip or centre about a plan, under the scenario's uncertainty and the plan's gains.
pub fn tube_chart(scenario: &Scenario, plan: &Plan) -> Result<Chart> {
    let (gaussian, point) = (scenario.closed_loop(plan)?, scenario.robot().point());
    let (view, problem) = (View::of(scenario, &[&plan.trajectory]), scenario.problem().fixed_for(plan)?);
    let mut chart = view.chart("Where noise takes the robot", &problem, &plan.trajectory);
    let (mut sides, mut heading) = ([Vec::new(), Vec::new()], 0.0);
    let (knots, line) = (frames(plan.horizon(), 120), view.line(&plan.trajectory));
    for (place, &knot) in knots.iter().enumerate() {
        let marginal = gaussian.task_space(knot, &*point)?;
        let entry = |i: usize, j: usize| {
            let [i, j] = [i, j].map(|axis| view.axes[axis]);
            if i.max(j) < point.dim() { marginal.covariance()[(i, j)] } else { 0.0 }
        };
        // The point of the ellipse that is furthest in a direction.
        let edge = |angle: f64| {
            let (sin, cos) = angle.sin_cos();
            let (x, y) = (entry(0, 0) * cos + entry(0, 1) * sin, entry(1, 0) * cos + entry(1, 1) * sin);
            let scale = 2.0 / (x * cos + y * sin).sqrt().max(f64::MIN_POSITIVE);
            (line[place].0 + scale * x, line[place].1 + scale * y)
        };
        let (before, after) = (line[place.saturating_sub(1)], line[(place + 1).min(line.len() - 1)]);
        let length = (after.0 - before.0).hypot(after.1 - before.1);
        // Where the plan is all but still, it keeps the heading that it had.
        if length > 0.1 * (entry(0, 0) + entry(1, 1)).sqrt() {
            heading = (after.1 - before.1).atan2(after.0 - before.0);
        }
        let half_turn = |from: f64| (0..=DIRECTIONS / 2).map(move |i| edge(from - TAU * i as f64 / DIRECTIONS as f64));
        sides[0].extend(half_turn(heading - 0.25 * TAU).filter(|_| place == 0));
        sides[0].push(edge(heading + 0.25 * TAU));
        sides[0].extend(half_turn(heading + 0.25 * TAU).filter(|_| place + 1 == knots.len()));
        sides[1].push(edge(heading - 0.25 * TAU));
    }
    let [left, right] = sides;
    let outline = left.into_iter().chain(right.into_iter().rev());
    chart.add("two deviations", Colour::of_tracker("feedback"), Style::Area, outline);
    chart.add("plan", Colour::PLAN, Style::Line, line);
    Ok(chart)
}

/// How the probability of a collision, and dashed that of crossing a limit, grow over the motion.
pub fn risk_chart<'a>(risks: impl IntoIterator<Item = &'a Risk>) -> Chart {
    let mut chart = Chart::new("Risk so far", "time (s)", "probability (%)");
    for risk in risks {
        let (name, colour) = (risk.strategy.name(), Colour::of_tracker(risk.strategy.name()));
        let line = |chance: &Chance| {
            let ticks = frames(chance.over_time.len() - 1, 1).into_iter();
            Vec::from_iter(ticks.map(|tick| (tick as f64 * risk.time_step, 100.0 * chance.over_time[tick])))
        };
        chart.add(&format!("{name}: collision"), colour, Style::Line, line(&risk.collision));
        if risk.limit.probability > risk.limit.error.max(0.01 * risk.collision.probability) {
            chart.add(&format!("{name}: limit"), colour, Style::Dashed, line(&risk.limit));
        }
    }
    chart
}

/// The predicted spread of the robot's tip or centre, beside that of each tracker's runs.
pub(crate) fn spread_chart(scenario: &Scenario, plan: &Plan, rows: &[Row]) -> Result<Chart> {
    let (gaussian, point, knots) = (scenario.closed_loop(plan)?, scenario.robot().point(), frames(plan.horizon(), 1));
    let time = |knot: usize| knot as f64 * scenario.problem().time_step();
    let spread = |&knot: &usize| {
        Ok((time(knot), gaussian.task_space(knot, &*point)?.std_devs().into_iter().fold(0.0, f64::hypot)))
    };
    let outline = knots.iter().map(spread).chain([time(plan.horizon()), 0.0].map(|end| Ok((end, 0.0))));
    let mut chart = Chart::new("Distance from the plan under noise", "time (s)", "root mean square (m)");
    chart.add("feedback, predicted", Colour::of_tracker("feedback"), Style::Area, outline.collect::<Result<Vec<_>>>()?);
    for (row, _) in predicted(rows) {
        let line = knots.iter().zip(&row.spread).map(|(knot, spread)| (time(*knot), *spread));
        chart.add(&format!("{}, counted", row.tracker), Colour::of_tracker(row.tracker), Style::Line, line);
    }
    Ok(chart)
}
