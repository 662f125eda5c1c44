//! `cargo xtask baseline`: main beside the last release, in turns.

mod probe;
mod release;

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use ilqr::Backend;
use pilqr_report::Table;

use crate::files::write_text;
pub use probe::run as answer;

/// Each side gets this many turns at each measure.
const ROUNDS: usize = 60;
/// Whether glibc returns a solve's memory to the system depends on the order of its last frees, and moves a short solve by half.
const KEEP_FREED_MEMORY: [(&str, &str); 2] =
    [("MALLOC_TRIM_THRESHOLD_", "1000000000"), ("MALLOC_MMAP_THRESHOLD_", "1000000000")];

const PASSES: [&str; 13] =
    ["4x1", "6x2", "8x4", "12x4", "14x7", "18x9", "24x12", "36x12", "48x18", "76x32", "torque", "acceleration", "trot"];
/// On the widest vectors, these speed-ups would pass HPIPM. At smaller sizes the release does.
const TARGETS: [(&str, f64); 2] = [("48x18", 1.1), ("76x32", 1.2)];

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

/// The figures of the release, and then main's.
type Turn = [Vec<f64>; 2];

/// What a side prints for one name. It gets a process of its own, so that no earlier measure has shaped its heap.
fn measure(program: &Path, kind: &str, name: &str) -> Result<Vec<f64>> {
    let output = Command::new(program).args(["probe", kind, name]).envs(KEEP_FREED_MEMORY).output()?;
    ensure!(output.status.success(), "{}: {}", program.display(), String::from_utf8_lossy(&output.stderr));
    let printed = String::from_utf8(output.stdout)?;
    Ok(printed.split_whitespace().map(str::parse).collect::<Result<_, _>>()?)
}

/// For each name, the figures of the release and of main in each round.
fn take_turns(release: &Path, kind: &str, names: &[&str]) -> Result<HashMap<String, Vec<Turn>>> {
    let (main, mut turns) = (std::env::current_exe()?, HashMap::<_, Vec<Turn>>::new());
    for _ in 0..ROUNDS {
        for name in names {
            let turn = [measure(release, kind, name)?, measure(&main, kind, name)?];
            turns.entry(name.to_string()).or_default().push(turn);
        }
    }
    Ok(turns)
}

/// One figure of both sides, from the turn in which its ratio is the median. The least times would compare each side's luckiest
/// moment on a shared machine.
fn typical(turns: &[Turn], figure: usize) -> [f64; 2] {
    let mut pairs = Vec::from_iter(turns.iter().map(|[before, now]| [before[figure], now[figure]]));
    pairs.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    pairs[pairs.len() / 2]
}

fn ratio([before, now]: [f64; 2], digits: usize) -> String {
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
        columns.push(take_turns(release, backend, &PASSES)?);
    }
    let header = ["model"].into_iter().chain(sets.iter().map(|(_, title)| *title)).chain(["target"]);
    let mut table = Table::new(header, 1);
    for name in PASSES {
        let times = Vec::from_iter(columns.iter().map(|column| typical(&column[name], 0)));
        let cells = times.iter().map(|pair| ratio(*pair, if pair[0] < 1.0 { 3 } else { 2 }));
        let verdict = TARGETS.iter().find(|(own, _)| *own == name).map(|(_, target)| {
            format!("{target}: {}", if times[0][0] / times[0][1] >= *target { "met" } else { "missed" })
        });
        table.row([name.to_owned()].into_iter().chain(cells).chain([verdict.unwrap_or_default()]));
    }
    Ok(table)
}

fn plans(release: &Path) -> Result<Table> {
    let found = take_turns(release, "plans", &PLANS)?;
    let mut table = Table::new(["scenario", "plan (ms)", "iterations", "cost differs by", "distribution (ms)"], 1);
    for name in PLANS {
        let [solving, counts, costs, spreading] = [0, 1, 2, 3].map(|figure| typical(&found[name], figure));
        let (iterations, cost) =
            (format!("{} / {}", counts[0], counts[1]), format!("{:.0e}", costs[1] / costs[0] - 1.0));
        table.row([name.into(), ratio(solving, 2), iterations, cost, ratio(spreading, 2)]);
    }
    let [solving, spreading] = [0, 3].map(|figure| {
        let totals = [0, 1].map(|side| found.values().map(|turns| typical(turns, figure)[side]).sum());
        ratio(totals, 1)
    });
    table.row(["together".into(), solving, String::new(), String::new(), spreading]);
    Ok(table)
}

pub fn run(out: &Path) -> Result<()> {
    let release = release::build()?;
    println!("The last release / main, on one thread. A pass is in µs per knot.");
    for (name, table) in [("baseline-passes", passes(&release)?), ("baseline-plans", plans(&release)?)] {
        println!("\n{}", table.text());
        write_text(&out.join(format!("tables/{name}.md")), &table.markdown())?;
    }
    Ok(())
}
