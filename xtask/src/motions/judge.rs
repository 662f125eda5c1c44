//! Judges a motion as a driver would, from its positions at 1 kHz alone.

use std::f64::consts::{PI, TAU};

use anyhow::{Result, bail, ensure};
use ocp_plan::Motion;
use robots::Joint;

use super::arms::Robot;
use super::cells::{Cell, MARGIN, clearance};

/// Every joint's limits. Its speed is the URDF's.
pub const ACCELERATION: f64 = 15.0;
pub const JERK: f64 = 500.0;
const RATE: f64 = 1000.0;
/// In metres and radians.
const AT_GOAL: f64 = 1e-3;
/// What a clearance allows between knots.
const INTRUSION: f64 = 3e-4;

pub fn check(robot: &Robot, cell: &Cell, motion: &Motion, is_to_pose: bool) -> Result<()> {
    let path = Vec::from_iter(motion.times(RATE)?.map(|time| motion.at(time).positions().to_vec()));
    let end = &path[path.len() - 1];
    for (number, joint) in robot.arm.limits().iter().enumerate() {
        let positions = path.iter().map(|positions| positions[number]);
        check_joint(
            joint,
            [[cell.start[number]; 3].to_vec(), positions.collect(), [end[number]; 3].to_vec()].concat(),
        )?;
        ensure!(
            is_to_pose || distance(joint, end[number], cell.goal[number]) < AT_GOAL,
            "{} misses its goal",
            joint.name
        );
    }
    let [reached, wanted] = [robot.arm.pose(robot.tool, end)?, robot.arm.pose(robot.tool, &cell.goal)?];
    let cosine: f64 = reached.orientation.iter().zip(wanted.orientation).map(|(a, b)| a * b).sum();
    let offsets = reached.position.iter().zip(wanted.position).map(|(a, b)| (a - b).abs());
    ensure!(offsets.fold(2.0 * cosine.abs().min(1.0).acos(), f64::max) < AT_GOAL, "the tool misses its goal");

    for positions in &path {
        let clearance = clearance(robot, positions, &cell.obstacles);
        ensure!(clearance > MARGIN - INTRUSION, "it comes within {clearance} m of an obstacle");
    }
    Ok(())
}

fn check_joint(joint: &Joint, mut values: Vec<f64>) -> Result<()> {
    let range = joint.lower - 1e-6..joint.upper + 1e-6;
    ensure!(values.iter().all(|position| range.contains(position)), "{} leaves its range", joint.name);
    for (name, limit) in [("speed", joint.velocity), ("acceleration", ACCELERATION), ("jerk", JERK)] {
        values = values.windows(2).map(|pair| (pair[1] - pair[0]) * RATE).collect();
        if let Some((tick, rate)) = values.iter().enumerate().find(|(_, rate)| rate.abs() > 1.0001 * limit) {
            bail!("{} has a {name} of {rate} at tick {tick} of {}", joint.name, values.len());
        }
    }
    Ok(())
}

/// A joint with no limits goes the short way.
fn distance(joint: &Joint, from: f64, to: f64) -> f64 {
    if joint.upper.is_finite() { (to - from).abs() } else { ((to - from + PI).rem_euclid(TAU) - PI).abs() }
}

/// The least time to the cell's joint goal, with no obstacle: that of the slowest joint.
pub fn floor(robot: &Robot, cell: &Cell) -> f64 {
    let joints = robot.arm.limits().iter().zip(cell.start.iter().zip(&cell.goal));
    joints.map(|(joint, (from, to))| least_time(distance(joint, *from, *to), joint.velocity)).fold(0.0, f64::max)
}

/// From rest to rest, by the double S profile of Biagiotti and Melchiorri, "Trajectory Planning for Automatic Machines and
/// Robots", 2008.
fn least_time(distance: f64, most_speed: f64) -> f64 {
    let ramp = ACCELERATION / JERK;
    let time_to = |speed: f64| {
        if speed < ACCELERATION * ramp { 2.0 * (speed / JERK).sqrt() } else { speed / ACCELERATION + ramp }
    };
    let peak = match distance < 2.0 * ACCELERATION * ramp * ramp {
        true => (JERK * distance * distance / 4.0).cbrt(),
        false => 0.5 * ACCELERATION * ((ramp * ramp + 4.0 * distance / ACCELERATION).sqrt() - ramp),
    };
    let speed = peak.min(most_speed);
    if speed > 0.0 { time_to(speed) + distance / speed } else { 0.0 }
}
