//! Planning among a mesh or a cloud, beside the same scene's boxes, and how a cloud's costs grow with its size.

use std::hint::black_box;
use std::time::Instant;

use benches::clutter::{MARGIN, START, goal, sampled, scene, triangles};
use ocp_core::{Obstacle, Obstacles, Surface};
use ocp_plan::{Goal, Planner, Request};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::Arm;

use crate::{Bench, Outcome};

const SCENES: usize = 8;
const POINTS: usize = 200_000;
const RADIUS: f64 = 0.0005;

pub fn run(bench: &mut Bench) -> Outcome {
    planning(bench)?;
    growth(bench)
}

/// The shortest motions of some scenes whose straight way is blocked.
fn tasks(arm: &Arm, planner: &Planner) -> Outcome<Vec<(Obstacles, Request)>> {
    let mut tasks = Vec::new();
    for seed in 0.. {
        let mut request = Request::shortest(START, Goal::state(&goal(arm, seed)?[..START.len()]));
        (request.limits.acceleration, request.limits.jerk) = (vec![15.0; 7], vec![500.0; 7]);
        let (free, among) = (planner.plan(&request), planner.clone().among(scene(seed, 0)?).plan(&request));
        if matches!((free, among), (Ok(free), Ok(among)) if among.plan.trajectory != free.plan.trajectory) {
            tasks.push((scene(seed, 0)?, request));
        }
        if tasks.len() == SCENES {
            break;
        }
    }
    Ok(tasks)
}

fn planning(bench: &mut Bench) -> Outcome {
    let arm = Arm::panda();
    let planner =
        Planner::new(arm.jerk(0.02)?, arm.clone()).with_body(arm.shape().self_collision(0.005).build()?.0, MARGIN)?;
    let tasks = tasks(&arm, &planner)?;
    let meshes = Vec::from_iter(tasks.iter().map(|(obstacles, _)| triangles(obstacles)));
    let clouds = Vec::from_iter(meshes.iter().map(|mesh| sampled(mesh, POINTS)));
    let among_surface = |surface: ocp_core::Result<Surface>, request: &Request| -> Outcome {
        let (surface, mut planner) = (surface?, planner.clone());
        planner.add_obstacle(Obstacle::fixed(surface.shape(), [0.0; 3]))?;
        Ok(planner.plan(request).map(drop)?)
    };
    let all = |plan: &dyn Fn(usize, &Request) -> Outcome| {
        seconds(|| tasks.iter().enumerate().try_for_each(|(number, (_, request))| plan(number, request)))
    };
    let [mesh, cloud] = median_ratios(bench, "planning", || {
        let boxes =
            all(&|number, request| Ok(planner.clone().among(tasks[number].0.clone()).plan(request).map(drop)?))?;
        let mesh = all(&|number, request| among_surface(Surface::mesh(meshes[number].clone()), request))?;
        let cloud = all(&|number, request| among_surface(Surface::points(clouds[number].clone(), RADIUS), request))?;
        Ok([mesh / boxes, cloud / boxes])
    })?;
    bench.at_most("A scene's mesh: building it and planning, over planning among its boxes", mesh, 2.0);
    bench.at_most("Its 200,000 points: likewise", cloud, 3.0);
    Ok(())
}

fn growth(bench: &mut Bench) -> Outcome {
    let (mesh, mut random) = (triangles(&scene(0, 0)?), ChaCha8Rng::seed_from_u64(0));
    // A robot's spheres ask along their paths, within a few centimetres of a surface.
    let mut probes = Vec::new();
    for near in sampled(&mesh, 500) {
        let [offset, way] = [0.1, 0.005].map(|size: f64| [(); 3].map(|()| random.random_range(-size..size)));
        probes.extend((0..10).map(|step| [0, 1, 2].map(|i| near[i] + offset[i] + f64::from(step) * way[i])));
    }
    let measure = |points: &Vec<[f64; 3]>| -> Outcome<[f64; 3]> {
        // Each side builds as many points in all. A surface takes its caller's list, so copying that is not timed.
        let (lists, mut clouds) = (vec![points.clone(); 10 * POINTS / points.len()], Vec::new());
        let set_up = seconds(|| {
            clouds = lists.into_iter().map(|list| Surface::points(list, RADIUS)).collect::<Result<_, _>>()?;
            Ok(())
        })?;
        let memory = allocation_counter::measure(|| drop(Surface::points(points.clone(), RADIUS))).bytes_max;
        let obstacle = Obstacle::fixed(clouds[0].shape(), [0.0; 3]);
        let queries = seconds(|| {
            black_box(probes.iter().map(|probe| obstacle.distance(*probe, 0.0).0).sum::<f64>());
            Ok(())
        })?;
        Ok([set_up / clouds.len() as f64, memory as f64, queries])
    };
    let (few, many) = (sampled(&mesh, POINTS), sampled(&mesh, 10 * POINTS));
    let [set_up, memory, query] = median_ratios(bench, "growth", || {
        let (few, many) = (measure(&few)?, measure(&many)?);
        Ok([0, 1, 2].map(|i| many[i] / few[i]))
    })?;
    bench.at_most("2 million points over 200,000: time of set-up", set_up, 12.0);
    bench.at_most("2 million points over 200,000: memory", memory, 12.0);
    bench.at_most("2 million points over 200,000: time of a query", query, 2.0);
    Ok(())
}

fn seconds(work: impl FnOnce() -> Outcome) -> Outcome<f64> {
    let started = Instant::now();
    work().map(|()| started.elapsed().as_secs_f64())
}

/// Each turn times every side, so that a change in the machine's load meets them alike. NaN if a filter leaves it out.
fn median_ratios<const N: usize>(
    bench: &mut Bench,
    name: &str,
    turn: impl Fn() -> Outcome<[f64; N]>,
) -> Outcome<[f64; N]> {
    let mut turns = Vec::new();
    bench.time(&format!("surfaces/{name}"), || turns.push(turn()));
    let turns = turns.into_iter().collect::<Outcome<Vec<_>>>()?;
    Ok(std::array::from_fn(|i| {
        let mut ratios = Vec::from_iter(turns.iter().map(|ratios| ratios[i]));
        ratios.sort_by(f64::total_cmp);
        ratios.get(ratios.len() / 2).copied().unwrap_or(f64::NAN)
    }))
}
