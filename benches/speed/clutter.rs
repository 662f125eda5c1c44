//! What avoidance adds to an iteration, on shelves and posts around a Panda.

use std::time::Instant;

use benches::clutter::{MARGIN, START, goal, scene};
use ilqr::Ilqr;
use ocp_core::{Body, Budget, Constraint, ControlCost, Obstacles, Plan, Problem, Solver, StateCost};
use ocp_search::{Axis, Search, follow};
use robots::Arm;

use crate::{Bench, Outcome};

const SCENES: usize = 12;
const HORIZON: usize = 100;

fn reach(arm: &Arm, goal: &[f64], avoidance: Option<(&Body, Obstacles)>) -> Outcome<Problem> {
    let mut builder = Problem::builder(arm.kinematic(0.05)?, arm.rest_state(&START)?, HORIZON)
        .running_cost(ControlCost::new(0.1))
        .running_cost(StateCost::new(goal, 0.1))
        .terminal_cost(StateCost::new(goal, 1e4));
    if let Some((body, obstacles)) = avoidance {
        builder = builder.constraint(.., Constraint::clearance(body.clone(), MARGIN)).obstacles(obstacles);
    }
    Ok(builder.build()?)
}

/// For each scene whose straight way is blocked: the problem bare, cluttered, and with far obstacles too. And a guess.
fn tasks(arm: &Arm, body: &Body) -> Outcome<Vec<([Problem; 3], Plan)>> {
    let joints = arm.joints().iter().enumerate();
    let axes: Vec<Axis> = joints.map(|(dof, joint)| Axis::new(dof, joint.lower, joint.upper)).collect();
    let (mut tasks, start) = (Vec::new(), arm.rest_state(&START)?);
    for seed in 0.. {
        let goal = goal(arm, seed)?;
        let cluttered = reach(arm, &goal, Some((body, scene(seed, 0)?)))?;
        let is_blocked = body.approaches(&cluttered.window(), 0, [&start[..], &goal])?.collision().is_some();
        let path = Search::new(&cluttered, body, MARGIN, axes.clone())?.rounds(5000).path(&start, &[&goal])?;
        let Some(path) = path.filter(|_| is_blocked) else { continue };
        let guess = follow(&cluttered, &path.states(HORIZON), &axes, 1e3, &mut Ilqr::default())?;
        let with_far = reach(arm, &goal, Some((body, scene(seed, 200)?)))?;
        tasks.push(([reach(arm, &goal, None)?, cluttered, with_far], guess));
        if tasks.len() == SCENES {
            break;
        }
    }
    Ok(tasks)
}

/// The mean seconds of an iteration over whole solves, with their line searches.
fn iteration(bench: &mut Bench, name: &str, solves: &[(&Problem, Plan)]) -> f64 {
    let (mut least, mut solver) = (f64::NAN, Ilqr::default());
    bench.time(&format!("clutter/{name}"), || {
        let (started, mut iterations) = (Instant::now(), 0);
        for (problem, guess) in solves {
            let mut plan = guess.clone();
            solver.refine(&problem.window(), &mut plan, Budget::iterations(100)).ok();
            iterations += plan.outcome.iterations;
        }
        least = least.min(started.elapsed().as_secs_f64() / iterations as f64);
    });
    least
}

pub fn run(bench: &mut Bench) -> Outcome {
    let arm = Arm::panda();
    let body = arm.shape().self_collision(0.005).build()?.0;
    let tasks = tasks(&arm, &body)?;
    let mut times = Vec::new();
    for (kind, name) in ["bare", "cluttered", "with far obstacles"].into_iter().enumerate() {
        let mut solves = Vec::new();
        for (problems, guess) in &tasks {
            let mut same_guess = Plan::from_trajectory(&problems[kind], guess.trajectory.clone())?;
            same_guess.multipliers.penalty = guess.multipliers.penalty;
            solves.push((&problems[kind], same_guess));
        }
        times.push(iteration(bench, name, &solves));
    }
    let what =
        format!("An iteration with {} spheres, 20 obstacles and self-collision over one without", body.sphere_count());
    bench.at_most(&what, times[1] / times[0], 8.0);
    bench.at_most("That iteration with 200 far obstacles more, over it", times[2] / times[1], 1.1);
    Ok(())
}
