//! Ticks of every tracker, and trials on several threads.

use std::time::Duration;

use mpc_track::{Controller, Strategy, Tracker, simulate};
use ocp_core::{Budget, Plan, Solver, Window};
use pilqr::Scenario;
use pilqr_report::{Experiment, Table};

use crate::{Bench, Outcome};

/// Leaves a tick with all its work but the solve.
#[derive(Clone)]
struct NoSolver;

impl Solver for NoSolver {
    fn refine(&mut self, _: &Window<'_>, _: &mut Plan, _: Budget<'_>) -> ocp_core::Result<()> {
        Ok(())
    }
}

/// The sorted times of the ticks in a stretch of the plan, in microseconds.
pub fn sorted(runs: &[Vec<Duration>], ticks: usize) -> Vec<f64> {
    let mut times: Vec<f64> =
        runs.iter().flat_map(|run| run.iter().take(ticks)).map(|took| took.as_secs_f64() * 1e6).collect();
    times.sort_by(f64::total_cmp);
    times
}

pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    sorted.get((sorted.len() as f64 * share) as usize).copied().unwrap_or(f64::NAN)
}

pub fn run(bench: &mut Bench) -> Outcome {
    let mut table = Table::new(["scenario"].into_iter().chain(Strategy::ALL.iter().map(|strategy| strategy.name())), 1);
    for name in ["quadcopter", "panda-paper", "panda-torque"] {
        let scenario = Scenario::bundled(name)?;
        let plan = scenario.solve()?;
        let mut closed_loop = |label: &str, controller: &mut dyn Controller| {
            let runs = tick_times(bench, &format!("{name}/{label}"), &scenario, controller);
            (sorted(&runs, usize::MAX), sorted(&runs, plan.horizon() / 10))
        };
        let mut times = Vec::new();
        for strategy in Strategy::ALL {
            times.push(closed_loop(strategy.name(), &mut scenario.tracker(&plan, *strategy)?));
        }
        let options = scenario.tracker_options().clone();
        let idle = closed_loop(
            "no solve",
            &mut Tracker::with_solver(scenario.problem(), &plan, Strategy::Conditional, options, NoSolver)?,
        );

        let cells = times.iter().map(|(all, _)| cell(all));
        table.row([name.to_owned()].into_iter().chain(cells));
        let [.., conditional, value, replan] = &times[..] else { unreachable!() };
        let (share, early) = (
            quantile(&idle.0, 0.5) / quantile(&conditional.0, 0.5),
            quantile(&replan.1, 0.5) / quantile(&value.1, 0.5),
        );
        bench.at_most(&format!("{name}: share of a conditional tick outside the solve"), share, 0.15);
        bench.at_least(&format!("{name}: an early tick of replan over one of value"), early, 3.0);
    }
    table.row(on_legs(bench)?);
    bench.publish("ticks", &table)?;
    threads(bench)
}

/// As in a loop at a kilohertz, a tick gets one iteration.
fn on_legs(bench: &mut Bench) -> Outcome<Vec<String>> {
    let scenario = Scenario::bundled("quadruped-trot")?;
    let plan = scenario.solve()?;
    let mut options = scenario.tracker_options().clone();
    (options.horizon, options.max_iterations) = (25, 1);
    let mut cells = vec!["quadruped-trot, one iteration".to_owned()];
    for strategy in Strategy::ALL {
        let mut tracker = scenario.tracker_with(&plan, *strategy, options.clone())?;
        let runs = tick_times(bench, &format!("quadruped-trot/{strategy}"), &scenario, &mut tracker);
        cells.push(cell(&sorted(&runs, usize::MAX)));
    }
    Ok(cells)
}

/// For each of some whole runs under the medium impulse.
fn tick_times(
    bench: &mut Bench,
    name: &str,
    scenario: &Scenario,
    controller: &mut dyn Controller,
) -> Vec<Vec<Duration>> {
    let (push, mut runs) = (&scenario.trials().cases[1].push, Vec::new());
    bench.time(&format!("run/{name}"), || {
        let run = simulate(scenario.world(), controller, &push.seeded(0, runs.len() as u64 % 50));
        runs.extend(run.map(|run| run.tick_times));
    });
    runs
}

fn cell(sorted: &[f64]) -> String {
    format!("{:.1} / {:.1}", quantile(sorted, 0.5), quantile(sorted, 0.99))
}

fn threads(bench: &mut Bench) -> Outcome {
    let scenario = Scenario::bundled("quadcopter")?;
    let (plan, mut times) = (scenario.solve()?, Vec::new());
    let mut experiment = Experiment::new(&scenario, &plan);
    experiment.trials = 6;
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        times.push(bench.time(&format!("trials/{threads} threads"), || pool.install(|| experiment.run(&|| ()))));
    }
    bench.at_least("Trials: time on one thread over time on two", times[0] / times[1], 1.7);
    Ok(())
}
