//! The two forms of the distribution, and how time and memory grow with the horizon.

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

    let set_up = |strategy| {
        move |problem: &Problem, plan: &Plan| Tracker::new(problem, plan, strategy, Options::default()).map(drop)
    };
    let iterate = |problem: &Problem, _: &Plan| {
        Ilqr::default().refine(&problem.window(), &mut Plan::at_rest(problem), Budget::iterations(3))
    };
    compare(bench, "three iterations", &plans, iterate)?;
    compare(bench, "the distribution", &plans, |problem, plan| TrajectoryGaussian::new(problem, plan).map(drop))?;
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

fn compare(
    bench: &mut Bench,
    what: &str,
    plans: &[(Problem, Plan); 2],
    work: impl Fn(&Problem, &Plan) -> ocp_core::Result<()>,
) -> Outcome {
    let (mut times, mut bytes) = (Vec::new(), Vec::new());
    for (problem, plan) in plans {
        work(problem, plan)?;
        bytes.push(allocation_counter::measure(|| drop(work(problem, plan))).bytes_max as f64);
        allocation_counter::opt_out(|| {
            times.push(bench.time(&format!("growth/{what}/{}", plan.horizon()), || work(problem, plan)))
        });
    }
    bench.at_most(&format!("T = 1500 over T = 150: time of {what}"), times[1] / times[0], 12.0);
    bench.at_most(&format!("T = 1500 over T = 150: memory of {what}"), bytes[1] / bytes[0], 12.0);
    Ok(())
}
