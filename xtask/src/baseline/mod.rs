//! `cargo xtask baseline`: main beside the first release, in turns.

mod probe;
mod release;

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use benches::Benchmark;
use ilqr::Backend;
use pilqr_report::Table;

use crate::files::write_text;

/// Each side gets this many turns at each measure. The fastest run counts, as the one least disturbed.
const PASS_ROUNDS: usize = 40;
const PLAN_ROUNDS: usize = 10;

/// Each model, and the least speed-up on the widest vectors. For the dense ones, that is what passes HPIPM.
const PASSES: [(&str, f64); 19] = [
    ("4x1", 1.0),
    ("6x2", 1.0),
    ("8x4", 1.1),
    ("10x5", 1.1),
    ("12x4", 1.0),
    ("13x4", 1.1),
    ("14x7", 1.0),
    ("16x8", 1.15),
    ("18x9", 1.2),
    ("20x10", 1.2),
    ("24x12", 1.2),
    ("30x12", 1.2),
    ("36x12", 1.25),
    ("48x18", 1.4),
    ("60x24", 1.5),
    ("76x32", 1.7),
    ("torque", 1.5),
    ("acceleration", 2.5),
    ("trot", 1.7),
];

/// Those that the release has too.
const PLANS: [&str; 12] = [
    "panda-paper",
    "quadcopter-paper",
    "quadcopter",
    "panda",
    "pendulum",
    "unicycle",
    "bicopter",
    "quadcopter-crossing",
    "panda-crossing",
    "panda-torque",
    "quadcopter-limits",
    "quadcopter-flip",
];

/// Main's side of the comparison.
pub fn answer(arguments: Vec<String>) {
    probe::run(arguments, || {
        let Benchmark { problem, guess, .. } = Benchmark::trot(80).expect("the benchmark is valid");
        problem.linearize(&guess).expect("its guess is finite")
    });
}

/// For each name, the least of each figure that the release and main print.
fn take_turns(release: &Path, rounds: usize, kind: &str, names: &[&str]) -> Result<HashMap<String, [Vec<f64>; 2]>> {
    let (main, mut least) = (std::env::current_exe()?, HashMap::<_, [Vec<f64>; 2]>::new());
    for _ in 0..rounds {
        for (side, program) in [release, &main].into_iter().enumerate() {
            let output = Command::new(program).args(["probe", kind]).args(names).output()?;
            ensure!(output.status.success(), "{}: {}", program.display(), String::from_utf8_lossy(&output.stderr));
            for line in String::from_utf8(output.stdout)?.lines() {
                let (name, figures) = line.split_once(' ').context("a probe printed no figures")?;
                let figures = figures.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
                let kept = &mut least.entry(name.to_owned()).or_default()[side];
                kept.resize(figures.len(), f64::INFINITY);
                kept.iter_mut().zip(figures).for_each(|(kept, figure)| *kept = kept.min(figure));
            }
        }
    }
    Ok(least)
}

fn ratio(before: f64, now: f64, digits: usize) -> String {
    format!("{before:.digits$} / {now:.digits$} = {:.2}", before / now)
}

fn has_both_sets() -> bool {
    Backend::available().contains(&Backend::Avx512)
}

fn passes(release: &Path) -> Result<Table> {
    let (mut sets, mut columns) = (vec![("Auto", "widest vectors")], Vec::new());
    if has_both_sets() {
        sets = vec![("Auto", "AVX-512"), ("Avx2", "AVX2")];
    }
    for (backend, _) in &sets {
        columns.push(take_turns(release, PASS_ROUNDS, backend, &PASSES.map(|(name, _)| name))?);
    }
    let header = ["model"].into_iter().chain(sets.iter().map(|(_, title)| *title)).chain(["target", ""]);
    let mut table = Table::new(header, 1);
    for (name, target) in PASSES {
        let times = Vec::from_iter(columns.iter().map(|column| column[name].each_ref().map(|figures| figures[0])));
        let cells = times.iter().map(|[before, now]| ratio(*before, *now, if *before < 1.0 { 3 } else { 2 }));
        let verdict = if times[0][0] / times[0][1] >= target { "met" } else { "missed" };
        table.row([name.to_owned()].into_iter().chain(cells).chain([target.to_string(), verdict.to_owned()]));
    }
    Ok(table)
}

fn plans(release: &Path) -> Result<Table> {
    let found = take_turns(release, PLAN_ROUNDS, "plans", &PLANS)?;
    let mut table = Table::new(["scenario", "plan (ms)", "iterations", "cost differs by", "distribution (ms)"], 1);
    for name in PLANS {
        let [before, now] = &found[name];
        let (iterations, cost) = (format!("{} / {}", before[1], now[1]), format!("{:.0e}", now[2] / before[2] - 1.0));
        table.row([name.into(), ratio(before[0], now[0], 2), iterations, cost, ratio(before[3], now[3], 2)]);
    }
    let [solving, spreading] = [0, 3].map(|figure| {
        let [before, now] = [0, 1].map(|side| found.values().map(|sides| sides[side][figure]).sum());
        ratio(before, now, 1)
    });
    table.row(["together".into(), solving, String::new(), String::new(), spreading]);
    Ok(table)
}

pub fn run(out: &Path) -> Result<()> {
    let release = release::build()?;
    println!("The first release / main, on one thread. A pass is in µs per knot.");
    for (name, table) in [("baseline-passes", passes(&release)?), ("baseline-plans", plans(&release)?)] {
        println!("\n{}", table.text());
        write_text(&out.join(format!("tables/{name}.md")), &table.markdown())?;
    }
    Ok(())
}
