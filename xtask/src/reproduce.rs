//! `cargo xtask reproduce`: runs the scenarios, and writes what they give.

use std::path::PathBuf;

use anyhow::Result;
use pilqr::Scenario;
use pilqr_report::Row;
use pilqr_scenario::MAX_TRIALS;
use pilqr_scenario::files::write_json;

use crate::files::write_text;
use crate::study::{Sampling, Study};
use crate::{figures, findings, plants, report, tables};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// The seed of the disturbances
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Trials of each disturbance
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..=MAX_TRIALS as i64))]
    trials: u32,
    /// Run only this bundled scenario; may be repeated [default: all]
    #[arg(long = "scenario", value_name = "NAME")]
    scenarios: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    arguments.scenarios.iter().try_for_each(|name| Scenario::bundled(name).map(drop))?;
    let is_wanted =
        |name: &&str| arguments.scenarios.is_empty() || arguments.scenarios.iter().any(|wanted| wanted == name);
    let (out, mut studies) = (&arguments.out, Vec::new());
    let sampling = Sampling { trials: arguments.trials as usize, seed: arguments.seed };
    let mut of_noise = Vec::new();
    for name in Scenario::bundled_names().filter(is_wanted) {
        let scenario = Scenario::bundled(name)?;
        // It has no pushes to compare the trackers under.
        if scenario.is_uncertain() {
            of_noise.extend(figures::of_noise(&scenario)?);
            continue;
        }
        let study = Study::run(scenario, sampling)?;
        let (scenario, outcome) = (&study.scenario, &study.plan.outcome);
        println!("{name:20} cost {:10.6} in {} iterations", outcome.cost, outcome.iterations);
        pilqr::save_plan(
            out.join(format!("plans/{name}.json")),
            scenario.robot_name(),
            scenario.problem(),
            &study.plan,
        )?;
        studies.push(study);
    }
    let gather = |rows: fn(&Study) -> &Vec<Row>| Vec::from_iter(studies.iter().flat_map(rows));
    let results = serde_json::json!({
        "seed": arguments.seed,
        "trials": arguments.trials,
        "rows": gather(|study| &study.rows),
        "extreme_rows": gather(|study| &study.extreme_rows),
        "horizon_rows": gather(|study| &study.horizon_rows),
    });
    write_json(&out.join("results.json"), &results)?;

    let (mut tables, mut figures) = (tables::all(&studies), figures::all(&studies)?);
    figures.append(&mut of_noise);
    if arguments.scenarios.is_empty() {
        tables.push(plants::table(arguments.seed)?);
    }
    println!("\n{}", tables::KEY);
    for table in &tables {
        println!("\n{}\n{}", table.title, table.table.text());
        write_text(&out.join(format!("tables/{}.md", table.name)), &table.table.markdown())?;
    }
    figures.iter().try_for_each(|figure| write_text(&out.join(format!("{}.svg", figure.name)), &figure.chart.svg()))?;
    findings::found(&studies).iter().chain(&findings::differences(&studies)).for_each(|line| println!("- {line}"));
    report::page(&studies, &tables, &figures, sampling)?.write(&out.join("report.html"))?;
    println!("\nOpen {}", out.join("report.html").display());
    Ok(())
}
