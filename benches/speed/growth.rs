//! The two forms of the distribution, and how time and memory grow with the horizon.

use std::hint::black_box;
use std::time::Instant;

use benches::Benchmark;
use ilqr::Ilqr;
use mpc_track::{Controller, Options, Strategy, Tracker};
use ocp_core::{Budget, Plan, Problem, Solver};
use traj_gauss::{BatchGaussian, TrajectoryGaussian};

use crate::{Bench, Outcome};

fn solved(horizon: usize) -> Result<(Problem, Plan), Box<dyn std::error::Error>> {
    let Benchmark { problem, .. } = Benchmark::quadcopter(horizon)?;
    let plan = Ilqr::default().solve(&problem)?.plan;
    Ok((problem, plan))
}

pub fn run(bench: &mut Bench) -> Outcome {
    let plans = [solved(150)?, solved(1500)?];
    let Benchmark { problem, guess, .. } = Benchmark::lqr(12, 4, 150)?;
    let model = problem.linearize(&guess)?;
    BatchGaussian::new(&model)?;
    let recursive = bench.time("distribution/recursive", || TrajectoryGaussian::new(&problem, &guess));
    let batch = bench.time("distribution/batch", || BatchGaussian::new(&model));
    bench.at_least("Marginals at (12, 4), T = 150: batch time over recursive", batch / recursive, 200.0);

    let set_up =
        |strategy| move |problem: &Problem, plan: &Plan| Tracker::new(problem, plan, strategy, Options::default());
    let iterate = |problem: &Problem, _: &Plan| {
        let (mut solver, mut plan) = (Ilqr::default(), Plan::at_rest(problem));
        solver.refine(&problem.window(), &mut plan, Budget::iterations(3)).map(|()| (solver, plan))
    };
    compare(bench, "three iterations", &plans, iterate)?;
    compare(bench, "the distribution", &plans, TrajectoryGaussian::new)?;
    compare(bench, "set-up of value", &plans, set_up(Strategy::Value))?;
    compare(bench, "set-up of conditional", &plans, set_up(Strategy::Conditional))?;

    let mut ticks = Vec::new();
    for (problem, plan) in &plans {
        let mut options = Options::default();
        options.max_iterations = 1;
        let (mut tracker, mut state) =
            (Tracker::new(problem, plan, Strategy::Value, options)?, plan.trajectory.state(10).to_vec());
        state[3] += 0.5;
        // An earlier tick starts afresh, so every run does the same work.
        let pair = || tracker.tick(11, &state).is_ok() && tracker.tick(10, &state).is_ok();
        ticks.push(bench.time(&format!("growth/a tick of value/{}", plan.horizon()), pair));
    }
    bench.at_most("T = 1500 over T = 150: time of a tick of value", ticks[1] / ticks[0], 1.1);
    Ok(())
}

fn compare<R>(
    bench: &mut Bench,
    what: &str,
    plans: &[(Problem, Plan); 2],
    work: impl Fn(&Problem, &Plan) -> ocp_core::Result<R>,
) -> Outcome {
    let mut bytes = Vec::new();
    for (problem, plan) in plans {
        work(problem, plan)?;
        bytes.push(allocation_counter::measure(|| drop(work(problem, plan))).bytes_max as f64);
    }
    // Ten short runs and one long one take turns. A short run alone would find quiet moments that a long one cannot.
    // All ten results are kept, or else only the long run would pay for fresh memory.
    let mut ratios = Vec::new();
    bench.time(&format!("growth/{what}"), || {
        let [short, long] = [(&plans[0], 10), (&plans[1], 1)].map(|((problem, plan), runs)| {
            let started = Instant::now();
            let results = black_box(Vec::from_iter((0..runs).map(|_| work(problem, plan))));
            started.elapsed().as_secs_f64() / results.len() as f64
        });
        ratios.push(long / short);
    });
    ratios.sort_by(f64::total_cmp);
    let median = ratios.get(ratios.len() / 2).copied().unwrap_or(f64::NAN);
    bench.at_most(&format!("T = 1500 over T = 150: time of {what}"), median, 12.0);
    bench.at_most(&format!("T = 1500 over T = 150: memory of {what}"), bytes[1] / bytes[0], 12.0);
    Ok(())
}
