//! `cargo xtask reproduce`: runs the scenarios, and writes what they give.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use mpc_track::Strategy;
use ocp_core::Plan;
use pilqr::Scenario;
use pilqr::internal::{Case, Experiment, MAX_TRIALS, Row, progress_bar, write_json};

use crate::{figures, findings, paper, report, tables, write_text};

/// The scenarios that have independent results to compare with, and get the further studies.
pub const REFERENCE: [&str; 3] = ["panda-paper", "quadcopter-paper", "quadcopter"];
pub const SHORT_HORIZONS: [usize; 4] = [5, 10, 20, 30];

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// The seed of the disturbances
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Trials of each disturbance
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..=MAX_TRIALS as i64))]
    pub trials: u32,
    /// Run only this bundled scenario; may be repeated [default: all]
    #[arg(long = "scenario", value_name = "NAME")]
    scenarios: Vec<String>,
}

/// All that one scenario gave.
pub struct Study {
    pub scenario: Scenario,
    pub plan: Plan,
    pub rows: Vec<Row>,
    /// At twice the large level.
    pub extreme_rows: Vec<Row>,
    /// The large impulse at each short horizon, scored against the paper's trackers in `rows`.
    pub horizon_rows: Vec<Row>,
}

impl Study {
    pub fn experiment(&self, arguments: &Arguments) -> Experiment<'_> {
        let (strategies, trials) = (Strategy::ALL.to_vec(), arguments.trials as usize);
        Experiment { strategies, trials, seed: arguments.seed, ..Experiment::new(&self.scenario, &self.plan) }
    }

    pub fn row(&self, disturbance: &str, level: &str, tracker: &str) -> Option<&Row> {
        self.rows
            .iter()
            .chain(&self.extreme_rows)
            .find(|row| (row.disturbance, row.level, row.tracker) == (disturbance, level, tracker))
    }

    fn run(scenario: Scenario, arguments: &Arguments) -> Result<Self> {
        let plan = scenario.solve()?;
        ensure!(plan.converged(), "the plan of {} did not converge: {}", scenario.name(), plan.outcome.stop);
        let (mut study, progress) = (
            Self { scenario, plan, rows: Vec::new(), extreme_rows: Vec::new(), horizon_rows: Vec::new() },
            progress_bar(),
        );
        study.rows = study.experiment(arguments).run(&progress)?;
        if REFERENCE.contains(&study.scenario.name()) {
            let mut experiment = study.experiment(arguments);
            experiment.cases.retain(|case| case.level == "large");
            let extreme_rows =
                Experiment { cases: experiment.cases.iter().map(doubled).collect(), ..experiment.clone() }
                    .run(&progress)?;

            experiment.cases.retain(|case| case.kind == "impulse");
            experiment.strategies = vec![Strategy::Mean, Strategy::Marginal, Strategy::Conditional, Strategy::Value];
            let mut horizon_rows = Vec::new();
            for horizon in SHORT_HORIZONS {
                experiment.options.horizon = horizon;
                horizon_rows.extend(experiment.run_unscored(&progress)?);
            }
            let rivals = paper::TRACKERS.iter().filter_map(|tracker| study.row("impulse", "large", tracker));
            let rivals: Vec<_> = rivals.map(|row| row.costs.as_slice()).collect();
            horizon_rows.iter_mut().for_each(|row| row.score_against(&rivals));
            (study.extreme_rows, study.horizon_rows) = (extreme_rows, horizon_rows);
        }
        progress.finish_and_clear();
        Ok(study)
    }
}

fn doubled(case: &Case) -> Case {
    Case { level: "extreme", size: 2.0 * case.size, push: case.push.scaled(2.0), ..*case }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    arguments.scenarios.iter().try_for_each(|name| Scenario::bundled(name).map(drop))?;
    let is_wanted =
        |name: &&str| arguments.scenarios.is_empty() || arguments.scenarios.iter().any(|wanted| wanted == name);
    let (out, mut studies) = (&arguments.out, Vec::new());
    for name in Scenario::bundled_names().filter(is_wanted) {
        let study = Study::run(Scenario::bundled(name)?, arguments)?;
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

    let (tables, figures) = (tables::all(&studies), figures::all(&studies)?);
    println!("\n{}", tables::KEY);
    for table in &tables {
        println!("\n{}\n{}", table.title, table.table.text());
        write_text(&out.join(format!("tables/{}.md", table.name)), &table.table.markdown())?;
    }
    figures.iter().try_for_each(|figure| write_text(&out.join(format!("{}.svg", figure.name)), &figure.chart.svg()))?;
    findings::found(&studies).iter().chain(&findings::differences(&studies)).for_each(|line| println!("- {line}"));
    report::page(&studies, &tables, &figures, arguments)?.write(&out.join("report.html"))?;
    println!("\nOpen {}", out.join("report.html").display());
    Ok(())
}
