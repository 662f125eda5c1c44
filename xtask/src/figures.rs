//! The figures of the reproduction.

use std::f64::consts::TAU;

use anyhow::Result;
use ocp_core::Trajectory;
use ocp_core::faer::MatRef;
use ocp_plan::Demonstrations;
use pilqr::Scenario;
use pilqr_report::{Chart, Colour, Style, fan_chart, risk_chart, tube_chart};
use traj_gauss::TrajectoryGaussian;

use crate::study::Study;

pub struct Figure {
    /// Of its file. The first word is its group on the page.
    pub name: String,
    pub chart: Chart,
}

/// Those that the studies have data for.
pub fn all(studies: &[Study]) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for study in studies {
        let (name, gaussian) = (study.scenario.name(), TrajectoryGaussian::new(study.scenario.problem(), &study.plan)?);
        let mut add = |name: String, chart| figures.push(Figure { name, chart });
        match name {
            "quadcopter-paper" => {
                let [marginal, conditional] = references(study, &gaussian)?;
                add("figure1-marginal".into(), marginal);
                add("figure1-conditional".into(), conditional);
            }
            "pendulum" => {
                add(format!("figure2-{name}"), samples(name, &gaussian, ["angle (rad)", "rate (rad/s)"], (0.0, 0.0))?)
            }
            "unicycle" | "bicopter" => {
                add(format!("figure2-{name}"), samples(name, &gaussian, ["x (m)", "y (m)"], (2.0, 2.0))?)
            }
            "quadcopter-limits" => add("constraints".into(), narrowing(study, &gaussian)?),
            _ => {}
        }
        if !study.horizon_rows.is_empty() {
            add(format!("speed-{name}"), cost_against_time(study));
        }
    }
    Ok(figures)
}

/// Those of a scenario under noise: its tube, its risk over time, and its demonstrations.
pub fn of_noise(scenario: &Scenario) -> Result<Vec<Figure>> {
    let (plan, mut options) = (scenario.solve()?, scenario.demonstration_options());
    (options.ways, options.spread) = (3, 0.15);
    let demonstrations = Demonstrations::new(scenario.problem(), &plan, &options)?.many(0..30)?;
    let charts = [
        ("tube", tube_chart(scenario, &plan)?),
        ("risk", risk_chart([&scenario.risk(&plan, scenario.trials().strategies[0])?])),
        ("demonstrations", fan_chart(scenario, &plan, &demonstrations)?),
    ];
    Ok(charts.into_iter().map(|(name, chart)| Figure { name: format!("noise-{name}"), chart }).collect())
}

/// The outline at one standard deviation, in two of the state's numbers.
fn ellipse(centre: &[f64], covariance: MatRef<'_, f64>, [i, j]: [usize; 2]) -> Vec<(f64, f64)> {
    let across = covariance[(i, i)].sqrt();
    let shear = if across > 0.0 { covariance[(i, j)] / across } else { 0.0 };
    let up = (covariance[(j, j)] - shear * shear).max(0.0).sqrt();
    let point = |(sin, cos): (f64, f64)| (centre[i] + across * cos, centre[j] + shear * cos + up * sin);
    (0..40).map(|step| point((TAU * f64::from(step) / 40.0).sin_cos())).collect()
}

/// The paper's Figure 1, from the side: each tracker's reference over the short horizon after an upward push.
fn references(study: &Study, gaussian: &TrajectoryGaussian) -> Result<[Chart; 2]> {
    const KNOT: usize = 70;
    const SIDE: [usize; 2] = [1, 2];
    let (plan, steps) = (&study.plan.trajectory, study.scenario.tracker_options().horizon);
    let mut pushed = plan.state(KNOT).to_vec();
    pushed[2] += 0.6;
    pushed[5] += 1.5;
    let (conditional, side) = (gaussian.given_state(KNOT, &pushed)?, |state: &[f64]| (state[SIDE[0]], state[SIDE[1]]));
    let chart = |name: &str, reference: &TrajectoryGaussian, first: usize| -> Result<Chart> {
        let (mut chart, colour) = (
            Chart::new(&format!("The {name} reference after an upward push"), "y (m)", "height (m)"),
            Colour::of_tracker(name),
        );
        chart.same_scale = true;
        for knot in (first..=first + steps).step_by(5) {
            let outline = ellipse(reference.mean().state(knot), reference.covariance(knot)?, SIDE);
            chart.add(if knot == first { "1 standard deviation" } else { "" }, colour, Style::Area, outline);
        }
        chart.add("plan", Colour::PLAN, Style::Dashed, plan.states().take(110).skip(58).map(side));
        chart.add("reference", colour, Style::Line, reference.mean().states().skip(first).take(steps + 1).map(side));
        chart.add("pushed state", Colour::PLAN, Style::Dots, [side(&pushed)]);
        // Both panels get the same axes.
        chart.include([(1.5, 1.6), (4.8, 3.2)]);
        Ok(chart)
    };
    Ok([chart("marginal", gaussian, KNOT)?, chart("conditional", &conditional, 0)?])
}

/// The paper's Figure 2, in the first two numbers of the state.
fn samples(name: &str, gaussian: &TrajectoryGaussian, [x, y]: [&str; 2], goal: (f64, f64)) -> Result<Chart> {
    let path = |path: &Trajectory| Vec::from_iter(path.states().map(|state| (state[0], state[1])));
    let mut chart = Chart::new(&format!("The distribution of the {name}"), x, y);
    for (number, sample) in gaussian.samples(0, 1.0)?.take(12).enumerate() {
        chart.add(if number == 0 { "samples" } else { "" }, Colour::GREY, Style::Faint, path(&sample));
    }
    chart.add("mean", Colour::PLAN, Style::Line, path(gaussian.mean()));
    chart.add("goal", Colour::PLAN, Style::Dots, [goal]);
    Ok(chart)
}

/// The roll of the constrained plan, beside that of the same task without the limits.
fn narrowing(study: &Study, limited: &TrajectoryGaussian) -> Result<Chart> {
    const ROLL: usize = 6;
    const LIMIT: f64 = 0.15;
    let (scenario, dt) = (Scenario::bundled("quadcopter")?, study.scenario.problem().time_step());
    let free = TrajectoryGaussian::new(scenario.problem(), &scenario.solve()?)?;
    let mut chart = Chart::new("The distribution narrows where a limit is active", "time (s)", "roll (rad)");
    for (name, colour, gaussian) in [("no limits", Colour::GREY, &free), ("with limits", Colour::ACCENT, limited)] {
        let point = |knot: usize| {
            Ok((knot as f64 * dt, gaussian.mean().state(knot)[ROLL], gaussian.covariance(knot)?[(ROLL, ROLL)].sqrt()))
        };
        let points = (0..=gaussian.horizon()).map(point).collect::<Result<Vec<_>>>()?;
        chart.add(name, colour, Style::Line, points.iter().map(|(time, mean, _)| (*time, *mean)));
        chart.add_band("± 2 standard deviations", colour, &points);
        let end = gaussian.horizon() as f64 * dt;
        let (label, limit) = if name == "no limits" { ("roll limit", LIMIT) } else { ("", -LIMIT) };
        chart.add(label, Colour::PLAN, Style::Dashed, [(0.0, limit), (end, limit)]);
    }
    Ok(chart)
}

fn cost_against_time(study: &Study) -> Chart {
    let title = format!("{}: Ts = 5, 10, 20, 30 at the large impulse", study.scenario.name());
    let mut chart = Chart::new(&title, "median tick (µs)", "cost ratio");
    chart.log_x = true;
    for tracker in ["mean", "marginal", "conditional", "value", "replan"] {
        let rows = study
            .horizon_rows
            .iter()
            .chain(study.row("impulse", "large", "replan"))
            .filter(|row| row.tracker == tracker);
        let style = if tracker == "replan" { Style::Dots } else { Style::LineWithDots };
        chart.add(
            tracker,
            Colour::of_tracker(tracker),
            style,
            rows.filter_map(|row| Some((row.tick_us_median, row.ratio_mean?))),
        );
    }
    chart
}
