//! Hard problems that are known to have a solution.
//!
//! A way through the joints is drawn first. Boards and posts are then packed round the tool at both of its ends, each as near to
//! that way as it can stand. A problem is kept only if they block the straight way.

use std::f64::consts::PI;

use anyhow::Result;
use ocp_core::{Knot, Obstacle, Obstacles, Scratch, Shape, Space};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::Pose;

use super::arms::Robot;

/// In metres.
pub const MARGIN: f64 = 0.01;
/// Each obstacle is between these distances from the known way.
const GAP: [f64; 2] = [MARGIN + 0.005, MARGIN + 0.05];
const OBSTACLES: usize = 24;
/// How far an obstacle's centre is from the tool, along each axis.
const SPREAD: f64 = 0.35;
/// The known way leaves each end by up to this share of each joint's range.
const DETOUR: f64 = 0.12;
const MOST_DRAWS: usize = 2000;

pub struct Cell {
    pub start: Vec<f64>,
    pub goal: Vec<f64>,
    pub obstacles: Obstacles,
}

pub fn generate(robot: &Robot, seed: u64) -> Result<Cell> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    loop {
        let way = known_way(robot, &mut random);
        if !is_clear(robot, &way, &Obstacles::default(), 0.0) {
            continue;
        }
        let obstacles = pack(robot, &way, &mut random)?;
        let [start, _, _, goal] = way;
        if obstacles.iter().count() == OBSTACLES && !is_clear(robot, &[start.clone(), goal.clone()], &obstacles, 0.0) {
            return Ok(Cell { start, goal, obstacles });
        }
    }
}

fn known_way(robot: &Robot, random: &mut ChaCha8Rng) -> [Vec<f64>; 4] {
    let ranges = Vec::from_iter(robot.arm.limits().iter().map(|joint| [joint.lower.max(-PI), joint.upper.min(4.0)]));
    let [start, goal] = [(); 2].map(|()| Vec::from_iter(ranges.iter().map(|[lower, upper]| random.random_range(*lower..*upper))));
    let mut beside = |end: &[f64]| {
        let moved = |(position, [lower, upper]): (&f64, &[f64; 2])| {
            (position + random.random_range(-DETOUR..DETOUR) * (upper - lower)).clamp(*lower, *upper)
        };
        Vec::from_iter(end.iter().zip(&ranges).map(moved))
    };
    [start.clone(), beside(&start), beside(&goal), goal]
}

fn pack(robot: &Robot, way: &[Vec<f64>; 4], random: &mut ChaCha8Rng) -> Result<Obstacles> {
    let mut obstacles = Obstacles::with_capacity(OBSTACLES);
    for _ in 0..MOST_DRAWS {
        let tool = robot.arm.pose(robot.tool, &way[3 * (obstacles.iter().count() % 2)])?.position;
        let orientation = Pose::from_rpy([0.0; 3], [(); 3].map(|()| random.random_range(-PI..PI))).orientation;
        let shape = match obstacles.iter().count() % 3 {
            0 => Shape::Cylinder { half_axis: [0.0, 0.0, 0.2], radius: 0.03 },
            _ => Shape::Box { half_size: [0.15, 0.2, 0.01], orientation },
        };
        let obstacle = Obstacle::fixed(shape, tool.map(|along| along + random.random_range(-SPREAD..SPREAD)));
        let mut alone = Obstacles::with_capacity(1);
        alone.add(obstacle)?;
        if is_clear(robot, way, &alone, GAP[0]) && !is_clear(robot, way, &alone, GAP[1]) {
            obstacles.add(obstacle)?;
        }
        if obstacles.iter().count() == OBSTACLES {
            break;
        }
    }
    Ok(obstacles)
}

/// Whether straight lines through the joints keep a margin from the obstacles, and the links keep their own.
fn is_clear(robot: &Robot, way: &[Vec<f64>], obstacles: &Obstacles, margin: f64) -> bool {
    let (space, mut scratch) = (Space::euclidean(2 * way[0].len()), Scratch::new());
    let at_rest = |positions: &[f64]| [positions, &vec![0.0; positions.len()]].concat();
    way.windows(2).all(|line| {
        let from = at_rest(&line[0]);
        let mut at = Knot::new(&space, &from, &[]);
        at.obstacles = obstacles;
        robot.body.is_way_clear(&at, &at_rest(&line[1]), margin, &mut scratch)
    })
}
