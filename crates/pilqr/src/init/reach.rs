//! A short reach for an arm.

use std::path::Path;

use ocp_core::{Knot, Scratch, System};
use robots::{Arm, Joint, JointKind, Urdf};

use super::{quoted, quoted_path};
use crate::Result;

/// Words that mark a tool frame, the likeliest last.
const TOOL_WORDS: [&str; 7] = ["hand", "gripper", "tip", "ee_", "tool", "end_effector", "tcp"];

const SHORTEST: &str = "duration = \"shortest\" # Or a number of seconds.\nspeed_scale = 1 # Lower it for a first try.";
const GENTLE_LIMITS: &str = "\n\n[limits] # Gentle guesses, as a URDF has none. Give your robot's, or in [robot] MoveIt's file as `joint_limits`.\n\
                             acceleration = 2\njerk = 50";

pub(crate) fn scenario(file: &Path, tip: Option<&str>, control: &str) -> Result<String> {
    let urdf = Urdf::load(file)?;
    let tip = tip.unwrap_or_else(|| likely_tip(&urdf));
    let arm = urdf.arm().chain_to(tip).build()?;
    if arm.joints().is_empty() {
        Err(ocp_core::Error::invalid(format!("the link `{tip}`"), "no joint moves it; name another with --tip"))?;
    }
    let by_torque = control != "kinematic";
    if by_torque {
        arm.torque(1.0, ocp_core::Integrator::SemiImplicitEuler)?;
    }
    let tracker =
        if by_torque { "\n\n[tracker]\nadapt = true # Estimates the payload, friction and other errors." } else { "" };
    let (start, end, avoidance) = clear_move(&arm)?;
    let goal = arm.pose(tip, &end)?.position.map(|part| (part * 1e3).round() / 1e3 + 0.0);
    let names: Vec<&str> = arm.joints().iter().map(|joint| joint.name.as_str()).collect();
    let (timing, limits) = if by_torque { ("weights_per_second = true", "") } else { (SHORTEST, GENTLE_LIMITS) };
    let others =
        if by_torque { r#""kinematic", "torque" or "torque-less-gravity""# } else { "For torques, use --control." };
    Ok(format!(
        "{timing}\n{avoidance}\n[robot]\nurdf = {}\ntip = {}\ncontrol = \"{control}\" # {others}\n\n\
         [start]\njoints = {start:?} # {}\n\n[goal]\nposition = {goal:?}{limits}{tracker}",
        quoted_path(file)?,
        quoted(tip),
        names.join(", "),
    ))
}

/// The link with the most turning joints above it. Fingers slide or mimic, so they add nothing.
fn likely_tip(urdf: &Urdf) -> &str {
    // For each link: turning joints, sliding joints, mimics and all joints above it.
    let mut counts: Vec<[i32; 4]> = Vec::new();
    for link in urdf.links() {
        counts.push(link.parent.as_ref().map_or([0; 4], |(parent, joint)| {
            let (free, slides) = (joint.is_independent(), joint.kind == JointKind::Prismatic);
            let own = [free && !slides, free && slides, joint.leader.is_some(), true];
            std::array::from_fn(|i| counts[*parent][i] + i32::from(own[i]))
        }));
    }
    let rank = |index: &usize| {
        let ([turning, sliding, mimics, depth], name) = (counts[*index], urdf.links()[*index].name.to_lowercase());
        let is_finger = name.contains("finger");
        let word = TOOL_WORDS
            .iter()
            .rposition(|word| name.ends_with(word) || name.contains(word) && *word != "hand" && *word != "gripper");
        (turning + sliding > 0, !is_finger, turning, -mimics, word, sliding, depth)
    };
    (0..counts.len()).rev().max_by_key(rank).map_or("", |index| &urdf.links()[index].name)
}

/// A short move on which the arm keeps clear of itself, and the line that keeps it so.
fn clear_move(arm: &Arm) -> Result<(Vec<f64>, Vec<f64>, &'static str)> {
    /// As a scenario keeps between links.
    const MARGIN: f64 = 0.005;
    const TRIES: usize = 200;
    let (body, warnings) = arm.shape().self_collision(MARGIN).build()?;
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let (space, mut scratch) = (arm.kinematic(1.0)?.space(), Scratch::new());
    let candidate = |attempt: usize| -> (Vec<f64>, Vec<f64>) {
        arm.limits().iter().enumerate().map(|(dof, joint)| short_move(dof, joint, attempt)).unzip()
    };
    for (start, end) in (0..TRIES).map(candidate) {
        let [from, to] = [arm.rest_state(&start)?, arm.rest_state(&end)?];
        if !body.avoids_itself() || body.is_way_clear(&Knot::new(&*space, &from, &[]), &to, 0.0, &mut scratch) {
            return Ok((start, end, "avoidance = { self_collision = true, hard = true }"));
        }
    }
    let (start, end) = candidate(0);
    Ok((start, end, "# Self-collision is off, since the links overlap in every pose tried. `robot.srdf` turns it on."))
}

/// A start near the middle of a joint's range but bent away from it, and an end that it can reach in a few seconds.
/// Later attempts stray further from the middle.
fn short_move(dof: usize, joint: &Joint, attempt: usize) -> (f64, f64) {
    let (range, most) = (joint.upper - joint.lower, if joint.kind == JointKind::Prismatic { 0.1 } else { 0.6 });
    let inner = |limit: f64, inward: f64| {
        if limit.is_finite() { limit + inward * (0.5 * range).min(3.0 * most) } else { limit }
    };
    let stray = (0.1 * attempt as f64).min(2.0) * most * ((attempt * (dof + 2)) as f64 * 2.4).sin();
    let middle = stray.max(inner(joint.lower, 1.0)).min(inner(joint.upper, -1.0));
    let bend = (0.2 * range).min(most) * if dof.is_multiple_of(2) { 1.0 } else { -1.0 };
    let start = (((middle + bend) * 1e3).round() / 1e3).clamp(joint.lower, joint.upper);
    (start, start - bend.abs().min(0.6 * joint.velocity).copysign(bend))
}
