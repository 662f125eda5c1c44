//! Backward passes and iterations, beside Crocoddyl.

use std::path::Path;

use anyhow::{Result, ensure};
use benches::Benchmark;
use ilqr::{Ilqr, Riccati, Solution};
use mpc_track::{Strategy, simulate};
use ocp_core::{Budget, Solver};
use pilqr_report::Table;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::process::Peer;
use super::turns::{ROUNDS, TURN, least_seconds};
use crate::files::write_text;

struct Entry {
    name: &'static str,
    build: fn(usize) -> Result<Benchmark, benches::Error>,
    horizons: [usize; 2],
    /// Iterations to time. Both solvers take a step in each of them.
    iterations: usize,
    /// How far the final costs may differ.
    agreement: f64,
    /// The least ratios, for the backward pass and for an iteration.
    targets: [f64; 2],
}

const HORIZONS: [usize; 2] = [30, 150];

static ENTRIES: [Entry; 7] = [
    Entry {
        name: "lqr-12x4",
        build: |horizon| Benchmark::lqr(12, 4, horizon),
        horizons: HORIZONS,
        iterations: 1,
        agreement: 1e-6,
        targets: [4.5, 3.5],
    },
    Entry {
        name: "lqr-14x7",
        build: |horizon| Benchmark::lqr(14, 7, horizon),
        horizons: HORIZONS,
        iterations: 1,
        agreement: 1e-6,
        targets: [4.5, 3.5],
    },
    Entry {
        name: "lqr-36x12",
        build: |horizon| Benchmark::lqr(36, 12, horizon),
        horizons: HORIZONS,
        iterations: 1,
        agreement: 1e-6,
        targets: [3.5, 3.0],
    },
    Entry {
        name: "unicycle",
        build: Benchmark::unicycle,
        horizons: HORIZONS,
        iterations: 5,
        agreement: 1e-6,
        targets: [4.0, 5.0],
    },
    // Crocoddyl steps a body-frame velocity on SE(3), and we a world-frame one, so these are not quite one problem.
    Entry {
        name: "quadcopter",
        build: Benchmark::quadcopter,
        horizons: HORIZONS,
        iterations: 3,
        agreement: 0.02,
        targets: [4.5, 8.0],
    },
    Entry {
        name: "panda-torque",
        build: Benchmark::panda_torque,
        horizons: HORIZONS,
        iterations: 5,
        agreement: 1e-6,
        targets: [4.5, 8.0],
    },
    Entry {
        name: "trot",
        build: Benchmark::trot,
        horizons: [80, 200],
        iterations: 4,
        agreement: 1e-6,
        targets: [4.5, 8.0],
    },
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

/// One problem at one horizon, solved by both sides.
struct Contest {
    entry: &'static Entry,
    benchmark: Benchmark,
    solver: Ilqr,
    ours: Solution,
    theirs: Converged,
    /// Our times and theirs.
    rounds: Vec<[Times; 2]>,
}

impl Contest {
    fn new(entry: &'static Entry, horizon: usize, peer: &mut Peer) -> Result<Self> {
        let (benchmark, name, mut solver) = ((entry.build)(horizon)?, entry.name, Ilqr::default());
        let ours = solver.solve_from(&benchmark.problem, benchmark.guess.clone())?;
        let (outcome, theirs) = (&ours.plan.outcome, peer.ask::<Converged>(json!({ "figures": benchmark.figures }))?);
        ensure!(ours.plan.converged() && theirs.converged, "a solver did not converge on {name}");
        let agrees = (outcome.cost / theirs.cost - 1.0).abs() <= entry.agreement;
        ensure!(agrees, "on {name}, our cost is {} and the peer's {}", outcome.cost, theirs.cost);
        ensure!(
            outcome.iterations.min(theirs.iterations) > entry.iterations,
            "{name} converges within the timed iterations"
        );
        Ok(Self { entry, benchmark, solver, ours, theirs, rounds: Vec::new() })
    }

    fn take_turns(&mut self, number: usize, peer: &mut Peer) -> Result<()> {
        let (Benchmark { problem, guess, .. }, mut riccati) = (&self.benchmark, Riccati::default());
        let mut solve = |limit| {
            least_seconds(
                || guess.clone(),
                |plan| self.solver.refine(&problem.window(), plan, Budget::iterations(limit)),
            )
        };
        let (iterations, convergence) = (solve(self.entry.iterations)?, solve(500)?);
        let backward = least_seconds(|| (), |()| riccati.gains(&self.ours.model).map(drop))?;
        let request = json!({ "problem": number, "iterations": self.entry.iterations, "seconds": TURN.as_secs_f64() });
        self.rounds.push([Times { backward, iterations, convergence }, peer.ask(request)?]);
        Ok(())
    }

    fn rows(&self) -> [Row; 2] {
        let (entry, horizon, ours) = (self.entry, self.ours.plan.horizon(), &self.ours.plan.outcome);
        let micros = |side: usize, measure: fn(Times) -> f64| {
            1e6 * self.rounds.iter().map(|round| measure(round[side])).fold(f64::INFINITY, f64::min)
        };
        let row = |measure, time: fn(Times) -> f64, knots: usize, target| Row {
            problem: entry.name,
            horizon,
            measure,
            ours_us: micros(0, time) / knots as f64,
            peer_us: micros(1, time) / knots as f64,
            ours_cost: ours.cost,
            peer_cost: self.theirs.cost,
            ours_convergence_us: micros(0, |times| times.convergence),
            peer_convergence_us: micros(1, |times| times.convergence),
            ours_iterations: ours.iterations,
            peer_iterations: self.theirs.iterations,
            target,
        };
        [
            row("backward", |times| times.backward, horizon, entry.targets[0]),
            row("iteration", |times| times.iterations, horizon * entry.iterations, entry.targets[1]),
        ]
    }
}

/// The median and the 99th percentile of a `value` tick on `panda-torque`, under its large impulse.
fn value_tick_us() -> Result<[f64; 2]> {
    let scenario = pilqr::Scenario::bundled("panda-torque")?;
    let (plan, mut ticks) = (scenario.solve()?, Vec::new());
    let (push, mut tracker) = (scenario.trials().cases[2].push.clone(), scenario.tracker(&plan, Strategy::Value)?);
    for trial in 0..20 {
        ticks.extend(simulate(scenario.world(), &mut tracker, &push.seeded(0, trial))?.tick_times);
    }
    ticks.sort();
    Ok([50, 99].map(|percent| ticks[ticks.len() * percent / 100].as_secs_f64() * 1e6))
}

/// Returns the rows for `peers.json`, and the median and the 99th percentile of a tick.
pub fn run(out: &Path) -> Result<(Vec<Value>, [f64; 2])> {
    let (mut peer, mut rows) = (Peer::start("crocoddyl_side.py")?, Vec::new());
    let sizes = ENTRIES.iter().flat_map(|entry| entry.horizons.map(|horizon| (entry, horizon)));
    let mut contests =
        sizes.map(|(entry, horizon)| Contest::new(entry, horizon, &mut peer)).collect::<Result<Vec<_>>>()?;
    // Each round visits every problem, so that a busy spell on the machine cannot take all the turns of one.
    for _ in 0..ROUNDS {
        contests.iter_mut().enumerate().try_for_each(|(number, contest)| contest.take_turns(number, &mut peer))?;
    }
    peer.finish()?;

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
    for pair in contests.iter().map(Contest::rows) {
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
            pair[0].problem.into(),
            pair[0].horizon.to_string(),
            backward,
            iteration,
            convergence,
            counts,
            format!("{:.0e}", (ours_cost / peer_cost - 1.0).abs()),
        ]);
        rows.extend(pair);
    }

    let ([median, p99], iteration) = (
        value_tick_us()?,
        rows.iter().rfind(|row| row.problem == "panda-torque").map_or(0.0, |row| row.peer_us * row.horizon as f64),
    );
    let tick = format!(
        "On panda-torque, a tick of the `value` tracker takes {median:.0} µs (99th percentile: {p99:.0} µs). To replan all 150 steps instead, Crocoddyl takes {iteration:.0} µs for each iteration.\n"
    );
    println!("Crocoddyl / ours, on one thread. Crocoddyl's wheel uses no AVX or FMA.\n\n{}\n{tick}", table.text());
    write_text(&out.join("tables/peers.md"), &format!("{}\n{tick}", table.markdown()))?;
    Ok((rows.iter().map(|row| json!(row)).collect(), [median, p99]))
}
