//! Planning among a mesh or a cloud, beside the same scene's boxes, and how a cloud's costs grow with its size.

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
    let mut time = |name: &str, plan: &dyn Fn(usize, &Request) -> Outcome| -> Outcome<f64> {
        let all = || tasks.iter().enumerate().try_for_each(|(number, (_, request))| plan(number, request));
        all().map(|()| bench.time(&format!("surfaces/planning among {name}"), all))
    };
    let boxes = time("boxes", &|number, request| {
        Ok(planner.clone().among(tasks[number].0.clone()).plan(request).map(drop)?)
    })?;
    let mesh = time("a mesh", &|number, request| among_surface(Surface::mesh(meshes[number].clone()), request))?;
    let cloud =
        time("points", &|number, request| among_surface(Surface::points(clouds[number].clone(), RADIUS), request))?;
    bench.at_most("A scene's mesh: building it and planning, over planning among its boxes", mesh / boxes, 2.0);
    bench.at_most("Its 200,000 points: likewise", cloud / boxes, 3.0);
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
    let mut measure = |count: usize| -> Outcome<[f64; 3]> {
        let points = sampled(&mesh, count);
        // Each side builds as many points in all, and keeps them, so that both pay for fresh memory.
        let copies = 10 * POINTS / count;
        let build = || Vec::from_iter((0..copies).map(|_| Surface::points(points.clone(), RADIUS)));
        let set_up = bench.time(&format!("surfaces/set-up/{count}"), build) / copies as f64;
        let mut cloud = None;
        let memory = allocation_counter::measure(|| cloud = Some(Surface::points(points.clone(), RADIUS))).bytes_max;
        let cloud = cloud.ok_or("no cloud was built")??;
        let obstacle = Obstacle::fixed(cloud.shape(), [0.0; 3]);
        let queries = || probes.iter().map(|probe| obstacle.distance(*probe, 0.0).0).sum::<f64>();
        Ok([set_up, memory as f64, bench.time(&format!("surfaces/queries/{count}"), queries)])
    };
    let (few, many) = (measure(POINTS)?, measure(10 * POINTS)?);
    for (i, (what, target)) in
        [("time of set-up", 12.0), ("memory", 12.0), ("time of a query", 2.0)].into_iter().enumerate()
    {
        bench.at_most(&format!("2 million points over 200,000: {what}"), many[i] / few[i], target);
    }
    Ok(())
}
