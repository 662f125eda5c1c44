//! What a risk and a demonstration cost, beside the plan.

use std::time::Instant;

use benches::clutter::{MARGIN, START, goal, scene};
use mpc_track::Strategy;
use ocp_plan::{DemonstrationOptions, Demonstrations, Goal, Planner, Request};
use pilqr_scenario::Scenario;
use robots::Arm;

use crate::{Bench, Outcome};

const SCENES: usize = 12;
const DEMONSTRATIONS: u64 = 100;

/// A Panda swings past two thin posts, with kicks on its joints' speeds.
const PANDA: &str = "horizon = 60
robot.model = 'panda'
start.joints = [-0.9, 0, 0, -2, 0, 2, 0.8]
goal.joints = [0.9, 0, 0, -2, 0, 2, 0.8]
avoidance = { hard = true, margin = 0.001 }
uncertainty.process = { velocity = 0.05 }
obstacle = [
    { shape = 'capsule', position = [0.6, 0.12, 0.3], radius = 0.03, half_axis = [0, 0, 0.3] },
    { shape = 'capsule', position = [0.62, -0.12, 0.3], radius = 0.03, half_axis = [0, 0, 0.3] },
]";

pub fn run(bench: &mut Bench) -> Outcome {
    let posts = include_str!("../../models/scenarios/quadcopter-posts.toml").replace("risk = 0.01", "hard = true");
    for (name, text) in [("quadcopter", posts.as_str()), ("Panda", PANDA)] {
        let scenario = Scenario::parse(name, text)?;
        let mut options = scenario.risk_options();
        // A plan that keeps this has a risk of about 1%.
        let plan =
            ocp_risk::plan_to_risk(scenario.problem(), &scenario.solve()?, Strategy::Feedback, 0.0125, &options)?.plan;
        (options.precision, options.resolution) = (0.2, 1e-9);
        let planning = bench.time(&format!("noise/plan, {name}"), || scenario.solve());
        let estimate =
            bench.time(&format!("noise/risk, {name}"), || scenario.risk_with(&plan, Strategy::Feedback, &options));
        bench.at_most(
            &format!("{name}: an estimate of 1% ± 0.2 under feedback, over the plan"),
            estimate / planning,
            10.0,
        );
    }
    let ratio = demonstrations(bench)?;
    bench.at_most("A demonstration among clutter on one core, with its share of the set-up, over the plan", ratio, 0.2);
    Ok(())
}

/// The median over scenes whose straight way is blocked.
fn demonstrations(bench: &mut Bench) -> Outcome<f64> {
    let arm = Arm::panda();
    let (body, start) = (arm.shape().self_collision(0.005).build()?.0, arm.rest_state(&START)?);
    let mut tasks = Vec::new();
    for seed in 0.. {
        let planner =
            Planner::new(arm.kinematic(0.05)?, arm.clone()).with_body(body.clone(), MARGIN)?.among(scene(seed, 0)?);
        let (end, request) = (goal(&arm, seed)?, Request::new(start.clone(), Goal::state(goal(&arm, seed)?), 5.0));
        let Ok(planned) = planner.plan(&request) else { continue };
        if body.collision(&planned.problem.window(), 0, [&start[..], &end])?.is_some() {
            tasks.push((planner, request));
        }
        if tasks.len() == SCENES {
            break;
        }
    }
    let mut least = vec![[f64::INFINITY; 2]; SCENES];
    let whole = bench.time("noise/demonstrations", || -> Outcome {
        for ((planner, request), [planning, each]) in tasks.iter().zip(&mut least) {
            let started = Instant::now();
            let planned = planner.plan(request)?;
            *planning = planning.min(started.elapsed().as_secs_f64());
            let started = Instant::now();
            let all = Demonstrations::new(&planned.problem, &planned.plan, &DemonstrationOptions::default())?;
            (0..DEMONSTRATIONS).try_for_each(|number| all.get(number).map(drop))?;
            *each = each.min(started.elapsed().as_secs_f64() / DEMONSTRATIONS as f64);
        }
        Ok(())
    });
    let mut ratios = Vec::from_iter(least.iter().map(|[planning, each]| each / planning));
    ratios.sort_by(f64::total_cmp);
    Ok(if whole.is_nan() { whole } else { ratios[SCENES / 2] })
}
