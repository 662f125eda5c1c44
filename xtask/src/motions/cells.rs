//! Hard problems that are known to have a solution.
//!
//! A way is drawn first: the tool backs out of its start, crosses over, and goes straight in to its goal. A cubbyhole is then
//! closed in round the tool at each end, and boards and posts are packed about it, each as near to that way as it can stand. A
//! problem is kept only if they block the straight line through the joints.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use ocp_core::{Knot, Obstacle, Obstacles, Scratch, Shape, Space};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::Pose;

use super::arms::Robot;

/// Lengths are in metres.
pub const MARGIN: f64 = 0.01;
/// Each obstacle is between these distances from the known way.
const GAP: [f64; 2] = [MARGIN + 0.01, MARGIN + 0.04];
/// Half a cubbyhole's depth, and the furthest that its walls are from the tool.
const HALF_DEPTH: f64 = 0.15;
const HALF_WIDTH: f64 = 0.25;
const HALF_THICKNESS: f64 = 0.01;
/// The tool backs out by this much, in so many straight lines through the joints.
const WAY_OUT: f64 = 0.3;
const LINES_OUT: usize = 6;
const OBSTACLES: usize = 24;
/// How far the centre of a board or a post is from the tool, along each axis.
const SPREAD: f64 = 0.5;
const MOST_DRAWS: usize = 500;

/// Postures, with a straight line from each to the next.
type Way = Vec<Vec<f64>>;

pub struct Cell {
    pub start: Vec<f64>,
    pub goal: Vec<f64>,
    pub obstacles: Obstacles,
}

pub fn generate(robot: &Robot, seed: u64) -> Result<Cell> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    loop {
        let (Some(out), Some(back_in)) = (way_out(robot, &mut random)?, way_out(robot, &mut random)?) else { continue };
        let (start, goal) = (out[0].clone(), back_in[0].clone());
        let way = Way::from_iter(out.into_iter().chain(back_in.into_iter().rev()));
        if !is_clear(robot, &way, &Obstacles::default(), 0.0) {
            continue;
        }
        let tools = [robot.arm.pose(robot.tool, &start)?, robot.arm.pose(robot.tool, &goal)?];
        let mut site = Site { robot, way: &way, placed: Vec::new() };
        // A wall that the arm sweeps through has no place, but the goal must be shut in on at least four sides.
        if site.add_cubbyhole(&tools[1], &mut random)? < 4 {
            continue;
        }
        site.add_cubbyhole(&tools[0], &mut random)?;
        site.add_clutter(&tools, &mut random)?;
        let obstacles = set_of(&site.placed)?;
        if !is_clear(robot, &[start.clone(), goal.clone()], &obstacles, 0.0) {
            return Ok(Cell { start, goal, obstacles });
        }
    }
}

/// From a random posture, straight back along the tool. None if the arm cannot go so far.
fn way_out(robot: &Robot, random: &mut ChaCha8Rng) -> Result<Option<Way>> {
    let ranges =
        robot.arm.limits().iter().map(|joint| if joint.upper.is_finite() { joint.lower..joint.upper } else { -PI..PI });
    let mut way = vec![Vec::from_iter(ranges.map(|range| random.random_range(range)))];
    let tool = robot.arm.pose(robot.tool, &way[0])?;
    let forward = rotation(&tool) * Vector3::from(robot.forward);
    for line in 1..=LINES_OUT {
        let position = Vector3::from(tool.position) - forward * WAY_OUT * line as f64 / LINES_OUT as f64;
        match robot.arm.inverse_kinematics(robot.tool, position.into(), Some(tool.orientation), &way[line - 1]) {
            Ok(next) if next.iter().zip(&way[line - 1]).all(|(a, b)| (a - b).abs() < 0.5) => way.push(next),
            _ => return Ok(None),
        }
    }
    Ok(Some(way))
}

fn rotation(pose: &Pose) -> UnitQuaternion<f64> {
    UnitQuaternion::new_normalize(Quaternion::from(pose.orientation))
}

struct Site<'a> {
    robot: &'a Robot,
    way: &'a Way,
    placed: Vec<Obstacle>,
}

impl Site<'_> {
    fn keeps(&self, obstacle: Obstacle, gap: f64) -> Result<bool> {
        let alone = set_of(&[obstacle])?;
        // A way is clear of what the robot stands on, which is no obstacle to plan round.
        Ok(clearance(self.robot, &self.way[0], &alone) > gap && is_clear(self.robot, self.way, &alone, gap))
    }

    /// Four walls and a back. Returns how many of them found a place.
    fn add_cubbyhole(&mut self, tool: &Pose, random: &mut ChaCha8Rng) -> Result<usize> {
        let along_tool =
            UnitQuaternion::rotation_between(&Vector3::z(), &self.robot.forward.into()).unwrap_or_default();
        let axes =
            rotation(tool) * along_tool * UnitQuaternion::from_euler_angles(0.0, 0.0, random.random_range(0.0..TAU));
        let before = self.placed.len();
        for (normal, side) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0), (2, 1.0)] {
            let mut half_size = [HALF_WIDTH, HALF_WIDTH, HALF_DEPTH];
            half_size[normal] = HALF_THICKNESS;
            let shape = Shape::Box { half_size, orientation: axes.coords.into() };
            let step = GAP[1] - GAP[0];
            for distance in (1..=(HALF_WIDTH / step) as usize).map(|steps| steps as f64 * step) {
                let centre = Vector3::from(tool.position) + axes * Vector3::ith(normal, side * distance);
                let wall = Obstacle::fixed(shape, centre.into());
                if self.keeps(wall, GAP[0])? {
                    self.placed.push(wall);
                    break;
                }
            }
        }
        Ok(self.placed.len() - before)
    }

    fn add_clutter(&mut self, tools: &[Pose; 2], random: &mut ChaCha8Rng) -> Result<()> {
        for tool in tools.iter().cycle().take(MOST_DRAWS) {
            let orientation = Pose::from_rpy([0.0; 3], [(); 3].map(|()| random.random_range(-PI..PI))).orientation;
            let shape = match self.placed.len() % 3 {
                0 => Shape::Cylinder { half_axis: [0.0, 0.0, 0.2], radius: 0.03 },
                _ => Shape::Box { half_size: [0.15, 0.2, HALF_THICKNESS], orientation },
            };
            let obstacle =
                Obstacle::fixed(shape, tool.position.map(|along| along + random.random_range(-SPREAD..SPREAD)));
            if self.placed.len() < OBSTACLES && self.keeps(obstacle, GAP[0])? && !self.keeps(obstacle, GAP[1])? {
                self.placed.push(obstacle);
            }
        }
        Ok(())
    }
}

fn set_of(obstacles: &[Obstacle]) -> Result<Obstacles> {
    let mut set = Obstacles::with_capacity(obstacles.len());
    obstacles.iter().try_for_each(|obstacle| set.add(*obstacle).map(drop))?;
    Ok(set)
}

/// Whether a way keeps a margin from the obstacles, and the links keep their own.
fn is_clear(robot: &Robot, way: &[Vec<f64>], obstacles: &Obstacles, margin: f64) -> bool {
    let (space, mut scratch) = (Space::euclidean(way[0].len()), Scratch::new());
    way.windows(2).all(|line| {
        let mut at = Knot::new(&space, &line[0], &[]);
        at.obstacles = obstacles;
        robot.body.is_way_clear(&at, &line[1], margin, &mut scratch)
    })
}

/// The least distance from a sphere to an obstacle, by measuring every pair.
pub fn clearance(robot: &Robot, positions: &[f64], obstacles: &Obstacles) -> f64 {
    let space = Space::euclidean(positions.len());
    let mut at = Knot::new(&space, positions, &[]);
    at.obstacles = obstacles;
    robot.body.clearance(&at, &mut Scratch::new())
}
