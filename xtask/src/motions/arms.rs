//! The arms of the benchmark.

use std::f64::consts::PI;

use anyhow::Result;
use ocp_core::Body;
use robots::{Arm, Urdf};

const SELF_MARGIN: f64 = 0.005;
const X: [f64; 3] = [1.0, 0.0, 0.0];
const Y: [f64; 3] = [0.0, 1.0, 0.0];
const Z: [f64; 3] = [0.0, 0.0, 1.0];

pub struct Robot {
    pub name: &'static str,
    pub arm: Arm,
    pub body: Body,
    pub tool: &'static str,
    /// The way that the tool points, in its own axes.
    pub forward: [f64; 3],
}

/// A joint, and the link after it: a row of spheres, up to the next joint.
#[derive(Clone, Copy)]
struct Segment {
    kind: &'static str,
    axis: [f64; 3],
    range: [f64; 2],
    speed: f64,
    to_next: [f64; 3],
    radius: f64,
}

const fn turning(axis: [f64; 3], range: [f64; 2], speed: f64, to_next: [f64; 3], radius: f64) -> Segment {
    Segment { kind: "revolute", axis, range, speed, to_next, radius }
}

const fn endless(axis: [f64; 3], speed: f64, to_next: [f64; 3], radius: f64) -> Segment {
    Segment { kind: "continuous", ..turning(axis, [0.0; 2], speed, to_next, radius) }
}

const fn sliding(axis: [f64; 3], range: [f64; 2], speed: f64, to_next: [f64; 3], radius: f64) -> Segment {
    Segment { kind: "prismatic", ..turning(axis, range, speed, to_next, radius) }
}

/// With the lengths and speeds of a UR5, and a gripper.
const SIX: [Segment; 6] = [
    turning(Z, [-PI, PI], 3.15, [0.0, 0.136, 0.0], 0.06),
    turning(Y, [-PI, PI], 3.15, [0.425, -0.12, 0.0], 0.055),
    turning(Y, [-PI, PI], 3.15, [0.392, 0.0, 0.0], 0.04),
    turning(Y, [-PI, PI], 3.2, [0.0, 0.093, 0.0], 0.04),
    turning(Z, [-PI, PI], 3.2, [0.0, 0.0, -0.095], 0.04),
    endless(Y, 3.2, [0.0, 0.22, 0.0], 0.045),
];

/// With those of a Fetch: a slow lift, and three joints with no limits.
const EIGHT: [Segment; 8] = [
    sliding(Z, [0.0, 0.386], 0.1, [0.12, 0.0, 0.35], 0.12),
    turning(Z, [-1.6, 1.6], 1.256, [0.117, 0.0, 0.06], 0.07),
    turning(Y, [-1.22, 1.52], 1.454, [0.219, 0.0, 0.0], 0.06),
    endless(X, 1.571, [0.133, 0.0, 0.0], 0.06),
    turning(Y, [-2.25, 2.25], 1.521, [0.197, 0.0, 0.0], 0.06),
    endless(X, 1.571, [0.125, 0.0, 0.0], 0.055),
    turning(Y, [-2.16, 2.16], 2.268, [0.139, 0.0, 0.0], 0.055),
    endless(X, 2.268, [0.166, 0.0, 0.0], 0.06),
];

const GANTRY: [Segment; 3] = [
    sliding(X, [-1.0, 1.0], 1.0, [0.0, 0.0, 0.1], 0.1),
    sliding(Y, [-0.5, 0.5], 1.0, [0.0, 0.0, 0.1], 0.1),
    sliding(Z, [0.0, 0.5], 0.5, [0.0, 0.0, 0.3], 0.07),
];

pub fn all() -> Result<Vec<Robot>> {
    Ok(vec![
        robot("6 joints, as a UR5", built(&SIX)?, "tool", Y)?,
        robot("7 joints, the Panda", Arm::panda(), "panda_hand_tcp", Z)?,
        robot("8 joints, as a Fetch", built(&EIGHT)?, "tool", X)?,
        robot("9 joints, on a gantry", built(&[&GANTRY[..], &SIX].concat())?, "tool", Y)?,
    ])
}

fn robot(name: &'static str, arm: Arm, tool: &'static str, forward: [f64; 3]) -> Result<Robot> {
    Ok(Robot { name, body: arm.shape().self_collision(SELF_MARGIN).build()?.0, arm, tool, forward })
}

fn built(segments: &[Segment]) -> Result<Arm> {
    let spaced = |[x, y, z]: [f64; 3]| format!("{x} {y} {z}");
    let (mut xml, mut origin) = (String::from("<robot name='arm'><link name='link0'/>"), [0.0; 3]);
    for (parent, Segment { kind, axis, range: [lower, upper], speed, to_next, radius }) in segments.iter().enumerate() {
        let (child, length) = (parent + 1, to_next.iter().map(|side| side * side).sum::<f64>().sqrt());
        let count = (length / radius).ceil();
        xml += &format!("<link name='link{child}'>");
        for sphere in 0..count as usize {
            let centre = spaced(to_next.map(|side| side * sphere as f64 / count));
            xml += &format!(
                "<collision><origin xyz='{centre}'/><geometry><sphere radius='{radius}'/></geometry></collision>"
            );
        }
        xml += &format!("</link><joint name='joint{child}' type='{kind}'>");
        xml += &format!("<parent link='link{parent}'/><child link='link{child}'/>");
        xml += &format!("<origin xyz='{}'/><axis xyz='{}'/>", spaced(origin), spaced(*axis));
        xml += &format!("<limit lower='{lower}' upper='{upper}' velocity='{speed}' effort='100'/></joint>");
        origin = *to_next;
    }
    xml += &format!("<link name='tool'/><joint name='flange' type='fixed'><origin xyz='{}'/>", spaced(origin));
    xml += &format!("<parent link='link{}'/><child link='tool'/></joint></robot>", segments.len());
    Ok(Urdf::parse("arm.urdf", xml)?.arm().build()?)
}
