//! Whole constrained solves, beside Fatrop and IPOPT.

use std::path::Path;

use anyhow::{Result, ensure};
use benches::constrained::Constrained;
use ilqr::{Optimizer, Options};
use pilqr_report::Table;
use serde::Deserialize;
use serde_json::{Value, json};

use super::process::Peer;
use super::turns::{ROUNDS, TURN, least_seconds};
use crate::files::write_text;

const PEERS: [&str; 2] = ["fatrop", "ipopt"];
/// How far the final costs may differ. A barrier leaves about the tolerance in the cost for each bound.
const AGREEMENT: f64 = 1e-4;
/// The least ratios of Fatrop's time to ours: on each problem, and in the geometric mean.
const TARGETS: [f64; 2] = [2.0, 5.0];

/// One solver's quickest solve of one problem.
#[derive(Clone, Copy, Deserialize)]
struct Solve {
    converged: bool,
    cost: f64,
    iterations: usize,
    seconds: f64,
    /// Only a peer's is known.
    seconds_in_functions: f64,
}

/// What a peer's side says of itself.
#[derive(Deserialize)]
struct Build {
    casadi: String,
    blasfeo: String,
}

/// Returns the rows for `peers.json`.
pub fn run(out: &Path) -> Result<Vec<Value>> {
    let (mut peer, problems) = (Peer::start("casadi_side.py")?, Constrained::all()?);
    let (tolerance, mut builds) = (Options::default().constraint_tolerance, Vec::<Build>::new());
    for Constrained { statement, guess, .. } in &problems {
        println!("Compiling the peers' functions for {}", statement.name);
        let guess = Vec::from_iter(guess.trajectory.states());
        builds.push(peer.ask(json!({ "figures": statement, "guess": guess, "tolerance": tolerance }))?);
    }
    let mut optimizers = vec![Optimizer::default(); problems.len()];
    let mut quickest: Vec<[Solve; 3]> = Vec::new();
    // Each round visits every problem, so that a busy spell on the machine cannot take all the turns of one.
    for _ in 0..ROUNDS {
        for (number, (problem, optimizer)) in problems.iter().zip(&mut optimizers).enumerate() {
            let solves = take_turns((number, problem), optimizer, &mut peer)?;
            let Some(so_far) = quickest.get_mut(number) else {
                quickest.push(solves);
                continue;
            };
            so_far
                .iter_mut()
                .zip(solves)
                .filter(|(old, new)| new.seconds < old.seconds)
                .for_each(|(old, new)| *old = new);
        }
    }
    peer.finish()?;

    let (table, verdict) = summary(&problems, &quickest, &builds[0]);
    println!("Whole solves, on one thread.\n\n{}\n{verdict}", table.text());
    write_text(&out.join("tables/solves.md"), &format!("{}\n{verdict}", table.markdown()))?;
    Ok(problems.iter().zip(&quickest).flat_map(|(problem, solves)| rows(problem, solves)).collect())
}

/// Ours, and then each peer's.
fn take_turns(
    (number, Constrained { statement, problem, guess }): (usize, &Constrained),
    optimizer: &mut Optimizer,
    peer: &mut Peer,
) -> Result<[Solve; 3]> {
    let plan = optimizer.solve_from(problem, guess.clone())?;
    let seconds = least_seconds(|| (), |()| optimizer.solve_from(problem, guess.clone()).map(drop))?;
    let (cost, iterations, name) = (plan.outcome.cost, plan.outcome.iterations, statement.name);
    ensure!(plan.converged(), "our solver did not converge on {name}");
    let mut solves = [Solve { converged: true, cost, iterations, seconds, seconds_in_functions: f64::NAN }; 3];
    for (solver, theirs) in PEERS.into_iter().zip(&mut solves[1..]) {
        *theirs = peer.ask(json!({ "problem": number, "solver": solver, "seconds": TURN.as_secs_f64() }))?;
        ensure!(theirs.converged, "{solver} did not converge on {name}");
        ensure!(
            (cost / theirs.cost - 1.0).abs() <= AGREEMENT,
            "on {name}, our cost is {cost} and {solver}'s {}",
            theirs.cost
        );
    }
    Ok(solves)
}

fn summary(problems: &[Constrained], quickest: &[[Solve; 3]], build: &Build) -> (Table, String) {
    let header = ["problem", "duration", "T", "ours (ms)", "Fatrop", "IPOPT", "Fatrop over ours", "iterations"];
    let (mut table, mut logarithms) = (Table::new(header, 2), 0.0);
    let short_of =
        |ratio: f64, target: f64| if ratio < target { format!(", short of {target}") } else { String::new() };
    for (Constrained { statement, .. }, solves) in problems.iter().zip(quickest) {
        let ratio = solves[1].seconds / solves[0].seconds;
        let [ours, fatrop, ipopt] = solves.map(|solve| format!("{:.2}", 1e3 * solve.seconds));
        table.row([
            statement.name.into(),
            if statement.free.is_some() { "free" } else { "fixed" }.into(),
            statement.steps.to_string(),
            ours,
            fatrop,
            ipopt,
            format!("{ratio:.1}{}", short_of(ratio, TARGETS[0])),
            solves.map(|solve| solve.iterations.to_string()).join(" / "),
        ]);
        logarithms += ratio.ln();
    }
    let (mean, Build { casadi, blasfeo }) = ((logarithms / problems.len() as f64).exp(), build);
    let verdict = format!(
        "Fatrop over ours, in the geometric mean: {mean:.1}{}. The peers are from CasADi {casadi}, whose BLASFEO is built for the target `{blasfeo}`.\n",
        short_of(mean, TARGETS[1])
    );
    (table, verdict)
}

fn rows(problem: &Constrained, [ours, theirs @ ..]: &[Solve; 3]) -> Vec<Value> {
    let row = |(peer, theirs): (&str, &Solve)| {
        json!({
            "problem": problem.statement.name, "horizon": problem.statement.steps, "peer": peer, "measure": "solve",
            "ours_us": 1e6 * ours.seconds, "peer_us": 1e6 * theirs.seconds,
            "peer_functions_us": 1e6 * theirs.seconds_in_functions,
            "ours_cost": ours.cost, "peer_cost": theirs.cost,
            "ours_iterations": ours.iterations, "peer_iterations": theirs.iterations,
        })
    };
    PEERS.into_iter().zip(theirs).map(row).collect()
}
