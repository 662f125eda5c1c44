//! `cargo xtask peers`: this solver and Crocoddyl, in turns, on the same problems.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use benches::Benchmark;
use ilqr::{Ilqr, Riccati};
use mpc_track::{Strategy, simulate};
use ocp_core::{Budget, Solver};
use pilqr::internal::{Experiment, Table, write_json};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{workspace, write_text};

/// Each side gets this many turns at each measure. The fastest run counts, as the one least disturbed.
const ROUNDS: usize = 12;
const TURN: Duration = Duration::from_millis(25);

struct Entry {
    name: &'static str,
    build: fn(usize) -> Result<Benchmark, benches::Error>,
    /// Iterations to time. Both solvers take a step in each of them.
    iterations: usize,
    /// How far the final costs may differ.
    agreement: f64,
    /// The least ratios, for the backward pass and for an iteration.
    targets: [f64; 2],
}

const ENTRIES: [Entry; 6] = [
    Entry {
        name: "lqr-12x4",
        build: |horizon| Benchmark::lqr(12, 4, horizon),
        iterations: 1,
        agreement: 1e-6,
        targets: [4.5, 3.5],
    },
    Entry {
        name: "lqr-14x7",
        build: |horizon| Benchmark::lqr(14, 7, horizon),
        iterations: 1,
        agreement: 1e-6,
        targets: [4.5, 3.5],
    },
    Entry {
        name: "lqr-36x12",
        build: |horizon| Benchmark::lqr(36, 12, horizon),
        iterations: 1,
        agreement: 1e-6,
        targets: [3.5, 3.0],
    },
    Entry { name: "unicycle", build: Benchmark::unicycle, iterations: 5, agreement: 1e-6, targets: [4.0, 3.0] },
    // Crocoddyl steps a body-frame velocity on SE(3), and we a world-frame one, so these are not quite one problem.
    Entry { name: "quadcopter", build: Benchmark::quadcopter, iterations: 3, agreement: 0.02, targets: [4.5, 4.0] },
    Entry { name: "panda-torque", build: Benchmark::panda_torque, iterations: 5, agreement: 1e-6, targets: [4.5, 3.0] },
];

/// In seconds.
#[derive(Clone, Copy, Deserialize)]
struct Times {
    backward: f64,
    iterations: f64,
    convergence: f64,
}

#[derive(Deserialize)]
struct Converged {
    converged: bool,
    cost: f64,
    iterations: usize,
}

#[derive(Serialize)]
struct Row {
    problem: &'static str,
    horizon: usize,
    measure: &'static str,
    ours_us: f64,
    peer_us: f64,
    ours_cost: f64,
    peer_cost: f64,
    ours_convergence_us: f64,
    peer_convergence_us: f64,
    ours_iterations: usize,
    peer_iterations: usize,
    target: f64,
}

struct Peer {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Peer {
    fn start() -> Result<Self> {
        let target = std::env::var_os("CARGO_TARGET_DIR").map_or(workspace().join("target"), PathBuf::from);
        let (environment, side) = (target.join("peer-venv"), workspace().join("benches/peer"));
        let python = environment.join("bin/python");
        let succeed = |command: &mut Command| {
            let failed = format!("{command:?} failed; the comparison needs Python 3.10 or later, with venv, and PyPI");
            command.status().ok().filter(|status| status.success()).context(failed)
        };
        if !environment.join("bin/pip").exists() {
            println!("Installing Crocoddyl into {}", environment.display());
            succeed(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
        }
        succeed(
            Command::new(&python)
                .args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r"])
                .arg(side.join("requirements.txt")),
        )?;
        let mut command = Command::new(python);
        command.arg(side.join("crocoddyl_side.py")).arg(workspace().join("models/panda.urdf"));
        let mut process = command
            .env("OMP_NUM_THREADS", "1")
            .env("OPENBLAS_NUM_THREADS", "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        Ok(Self { answers: BufReader::new(process.stdout.take().context("no pipe from the peer")?), process })
    }

    fn ask<T: serde::de::DeserializeOwned>(&mut self, request: serde_json::Value) -> Result<T> {
        self.process.stdin.as_mut().context("no pipe to the peer")?.write_all(format!("{request}\n").as_bytes())?;
        let mut answer = String::new();
        self.answers.read_line(&mut answer)?;
        serde_json::from_str(&answer).context("Crocoddyl's side failed; its error is above")
    }
}

/// `prepare` is not timed.
fn least_seconds<T>(prepare: impl Fn() -> T, mut work: impl FnMut(&mut T) -> ocp_core::Result<()>) -> Result<f64> {
    let (mut least, end) = (Duration::MAX, Instant::now() + TURN);
    while least == Duration::MAX || Instant::now() < end {
        let (mut input, started) = (prepare(), Instant::now());
        work(&mut input)?;
        least = least.min(started.elapsed());
    }
    Ok(least.as_secs_f64())
}

fn compare(entry: &Entry, horizon: usize, peer: &mut Peer) -> Result<[Row; 2]> {
    let (Benchmark { problem, guess, figures }, name) = ((entry.build)(horizon)?, entry.name);
    let (mut solver, mut riccati) = (Ilqr::default(), Riccati::default());
    let (solution, theirs) =
        (solver.solve_from(&problem, guess.clone())?, peer.ask::<Converged>(json!({ "figures": figures }))?);
    let ours = &solution.plan.outcome;
    ensure!(solution.plan.converged() && theirs.converged, "a solver did not converge on {name}");
    ensure!(
        (ours.cost / theirs.cost - 1.0).abs() <= entry.agreement,
        "on {name}, our cost is {} and the peer's {}",
        ours.cost,
        theirs.cost
    );
    ensure!(
        ours.iterations > entry.iterations && theirs.iterations >= entry.iterations,
        "{name} converges within the timed iterations"
    );

    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let mut solve = |limit| {
            least_seconds(|| guess.clone(), |plan| solver.refine(&problem.window(), plan, Budget::iterations(limit)))
        };
        let (iterations, convergence) = (solve(entry.iterations)?, solve(500)?);
        let backward = least_seconds(|| (), |()| riccati.gains(&solution.model).map(drop))?;
        let request = json!({ "iterations": entry.iterations, "seconds": TURN.as_secs_f64() });
        rounds.push([Times { backward, iterations, convergence }, peer.ask(request)?]);
    }
    let micros = |side: usize, measure: fn(Times) -> f64| {
        1e6 * rounds.iter().map(|round| measure(round[side])).fold(f64::INFINITY, f64::min)
    };
    let row = |measure, time: fn(Times) -> f64, knots: usize, target| Row {
        problem: name,
        horizon,
        measure,
        ours_us: micros(0, time) / knots as f64,
        peer_us: micros(1, time) / knots as f64,
        ours_cost: ours.cost,
        peer_cost: theirs.cost,
        ours_convergence_us: micros(0, |times| times.convergence),
        peer_convergence_us: micros(1, |times| times.convergence),
        ours_iterations: ours.iterations,
        peer_iterations: theirs.iterations,
        target,
    };
    Ok([
        row("backward", |times| times.backward, horizon, entry.targets[0]),
        row("iteration", |times| times.iterations, horizon * entry.iterations, entry.targets[1]),
    ])
}

/// The median and the 99th percentile of a `value` tick on `panda-torque`, under its large impulse.
fn value_tick_us() -> Result<[f64; 2]> {
    let scenario = pilqr::Scenario::bundled("panda-torque")?;
    let (plan, mut ticks) = (scenario.solve()?, Vec::new());
    let (push, mut tracker) =
        (Experiment::new(&scenario, &plan).cases[2].push.clone(), scenario.tracker(&plan, Strategy::Value)?);
    for trial in 0..20 {
        ticks.extend(simulate(scenario.world(), &mut tracker, &push.seeded(0, trial))?.tick_times);
    }
    ticks.sort();
    Ok([50, 99].map(|percent| ticks[ticks.len() * percent / 100].as_secs_f64() * 1e6))
}

pub fn run(out: &Path) -> Result<()> {
    let (mut peer, mut rows) = (Peer::start()?, Vec::new());
    let header = [
        "problem",
        "T",
        "backward pass (µs per knot)",
        "iteration (µs per knot)",
        "to convergence (µs)",
        "iterations",
        "cost differs by",
    ];
    let mut table = Table::new(header, 1);
    for (entry, horizon) in ENTRIES.iter().flat_map(|entry| [(entry, 30), (entry, 150)]) {
        let pair = compare(entry, horizon, &mut peer)?;
        let [backward, iteration] = pair.each_ref().map(|Row { ours_us, peer_us, target, .. }| {
            let missed = if peer_us / ours_us < *target { format!(", short of {target}") } else { String::new() };
            format!("{peer_us:.2} / {ours_us:.3} = {:.1}{missed}", peer_us / ours_us)
        });
        let Row { ours_convergence_us: ours, peer_convergence_us: theirs, ours_cost, peer_cost, .. } = pair[0];
        let (convergence, counts) = (
            format!("{theirs:.0} / {ours:.0} = {:.1}", theirs / ours),
            format!("{} / {}", pair[0].peer_iterations, pair[0].ours_iterations),
        );
        table.row([
            entry.name.into(),
            horizon.to_string(),
            backward,
            iteration,
            convergence,
            counts,
            format!("{:.0e}", (ours_cost / peer_cost - 1.0).abs()),
        ]);
        rows.extend(pair);
    }
    drop(peer.process.stdin.take());
    peer.process.wait()?;

    let ([median, p99], iteration) =
        (value_tick_us()?, rows.last().map_or(0.0, |row| row.peer_us * row.horizon as f64));
    let tick = format!(
        "On panda-torque, a tick of `value` takes {median:.0} µs (99th percentile: {p99:.0} µs), and one Crocoddyl iteration at T = 150 takes {iteration:.0} µs.\n"
    );
    println!("Crocoddyl / ours, on one thread. Crocoddyl's wheel uses no AVX or FMA.\n\n{}\n{tick}", table.text());
    write_text(&out.join("tables/peers.md"), &format!("{}\n{tick}", table.markdown()))?;
    Ok(write_json(
        &out.join("peers.json"),
        &json!({ "rows": rows, "value_tick_us_median": median, "value_tick_us_p99": p99 }),
    )?)
}
