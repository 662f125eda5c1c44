//! Uncertainty, risk and demonstrations, against counts under noise that these tests draw themselves.

mod demonstrations;
mod files;
mod planning;
mod risk;

use mpc_track::{Controller, Strategy};
use ocp_core::{Obstacle, Plan, Trajectory};
use pilqr::Scenario;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

/// A drone passes a post. `{post}` and `{more}` are for further keys of the post and of the avoidance.
fn drone(post: &str, more: &str) -> Scenario {
    let text = format!(
        "horizon = 50\n[robot]\nmodel = 'quadcopter'\nattitude = 'quaternion'\n[goal]\nposition = [2, 0, 0]\n\
         [[obstacle]]\nshape = 'capsule'\nposition = [1, 0.35, 0]\nradius = 0.1\nhalf_axis = [0, 0, 2]\n{post}\n\
         [avoidance]\nhard = true\n{more}"
    );
    Scenario::parse("drone.toml", &text).unwrap()
}

/// An arm swings past a thin post. `top` is for top-level keys and `robot` for the robot's.
fn arm(top: &str, robot: &str, more: &str) -> Scenario {
    let text = format!(
        "{top}\n[robot]\nmodel = 'panda'\n{robot}\n[start]\njoints = [-0.7, 0, 0, -2, 0, 2, 0.8]\n\
         [goal]\njoints = [0.7, 0, 0, -2, 0, 2, 0.8]\n\
         [[obstacle]]\nshape = 'capsule'\nposition = [0.6, 0, 0.3]\nradius = 0.03\nhalf_axis = [0, 0, 0.3]\n\
         [avoidance]\nhard = true\n{more}"
    );
    Scenario::parse("arm.toml", &text).unwrap()
}

/// A standard deviation for each tangent coordinate, or none; and one for every obstacle along x, y and z.
#[derive(Default)]
struct Noise {
    start: Vec<f64>,
    process: Vec<f64>,
    measurement: Vec<f64>,
    obstacles: [f64; 3],
}

/// `size` on some coordinates of so many.
fn on(coordinates: std::ops::Range<usize>, of: usize, size: f64) -> Vec<f64> {
    (0..of).map(|i| if coordinates.contains(&i) { size } else { 0.0 }).collect()
}

/// By Box and Muller's method.
fn normal(random: &mut ChaCha8Rng) -> f64 {
    (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt() * (std::f64::consts::TAU * random.random::<f64>()).cos()
}

/// Each run's motion, and whether it touched something. It uses none of the library's simulation.
fn runs(scenario: &Scenario, plan: &Plan, strategy: Strategy, noise: &Noise, count: u64) -> Vec<(Trajectory, bool)> {
    let (tracker, world) = (scenario.tracker(plan, strategy).unwrap(), scenario.world().fixed_for(plan).unwrap());
    let run = |seed: u64| {
        let (mut random, mut tracker, mut path) =
            (ChaCha8Rng::seed_from_u64(seed), tracker.clone(), plan.trajectory.clone());
        let mut true_places = world.obstacles().clone();
        for (id, it) in world.obstacles().iter() {
            let place = std::array::from_fn(|i| it.position(0.0)[i] + noise.obstacles[i] * normal(&mut random));
            true_places.replace(id, Obstacle::fixed(it.shape(), place)).unwrap();
        }
        let mut noisy = |state: &[f64], std_devs: &[f64]| {
            let (error, mut moved) =
                (Vec::from_iter(std_devs.iter().map(|it| it * normal(&mut random))), state.to_vec());
            if !error.is_empty() {
                world.space().integrate(state, &error, &mut moved);
            }
            moved
        };
        path.state_mut(0).copy_from_slice(&noisy(world.initial_state(), &noise.start));
        for tick in 0..plan.horizon() {
            let (state, control, next) = path.step_mut(tick);
            control.copy_from_slice(tracker.tick(tick, &noisy(state, &noise.measurement)).unwrap().control);
            next.copy_from_slice(&noisy(&world.step(tick, state, control).unwrap(), &noise.process));
        }
        let truth = world.with_obstacles(&true_places).unwrap();
        let touches = world.avoidances()[0].body.collision(&truth.window(), 0, path.states()).unwrap().is_some();
        (path, touches)
    };
    (0..count).into_par_iter().map(run).collect()
}

fn share(runs: &[(Trajectory, bool)], is_counted: impl Fn(&(Trajectory, bool)) -> bool) -> f64 {
    runs.iter().filter(|run| is_counted(run)).count() as f64 / runs.len() as f64
}

/// Within four standard errors of both together. The count must be high enough for that to mean something.
fn assert_agrees(chance: &ocp_risk::Chance, counted: f64, runs: usize) {
    let error = (counted * (1.0 - counted) / runs as f64).sqrt().hypot(chance.error);
    assert!((chance.probability - counted).abs() < 4.0 * error && 4.0 * error < counted, "{chance}, counted {counted}");
}
