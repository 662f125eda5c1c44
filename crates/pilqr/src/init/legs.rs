//! A gait for a legged robot, scaled from that of the bundled quadruped.

use std::path::Path;

use robots::{Foot, Gait, GaitWeights, Legged, Urdf};

use super::{quoted, quoted_path};
use crate::{Result, Scenario};

/// A biped's hips are far higher than its steps are long.
const BIPED_STEP_SHARE: f64 = 0.4;
/// The share of its weight that each foot bears at least.
const LEAST_LOAD: f64 = 0.04;

/// In seconds. A biped moves slowly, and starts from the first. Each divides the gait's times.
const TIME_STEPS: [f64; 5] = [0.02, 0.01, 0.005, 0.004, 0.002];

/// To three digits.
fn brief(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}

/// With the longest time step that suits the robot.
pub(crate) fn gait(file: &Path) -> Result<String> {
    let (robot, locked) = without_massless_joints(&Urdf::load(file)?)?;
    let tables = tables(file, &robot, &locked)?;
    let steps = &TIME_STEPS[usize::from(robot.feet().len() != 2)..];
    let with_step = |dt: &f64| format!("dt = {dt}\n\n{tables}");
    let suits = |text: &String| Scenario::parse("", text).is_ok_and(|scenario| scenario.has_sound_step());
    Ok(steps.iter().map(with_step).find(suits).unwrap_or_else(|| with_step(&steps[0])))
}

/// A finger or an eye may have no inertia, and then no torque can drive it. Also returns the names of those that it locks.
fn without_massless_joints(urdf: &Urdf) -> Result<(Legged, Vec<(String, f64)>)> {
    let (mut builder, mut locked) = (urdf.arm(), Vec::new());
    loop {
        let arm = builder.clone().build()?;
        let standing =
            |robot: Legged| arm.check_inertia(&robot.standing_state()?[7..][..arm.joints().len()]).map(|()| robot);
        match Legged::new(arm.clone(), Foot::find(&arm)?).and_then(standing) {
            Err(robots::Error::NoInertia { joint, .. }) => {
                let limits = arm.limits().iter().find(|known| known.name == joint);
                let position = limits.map_or(0.0, |limits| 0f64.clamp(limits.lower, limits.upper));
                builder = builder.lock(&joint, position);
                locked.push((joint, position));
            }
            robot => return Ok((robot?, locked)),
        }
    }
}

fn tables(file: &Path, robot: &Legged, locked: &[(String, f64)]) -> Result<String> {
    let arm = robot.arm();
    let start = robot.standing_state()?;
    let (mass, height, feet) = (robot.mass(), robot.height(&start)?, robot.feet());
    let usual = Legged::quadruped();
    let size = height / usual.height(&usual.standing_state()?)?;

    let (kind, gait) = if feet.len() == 4 { ("trot", Gait::trot()) } else { ("walk", Gait::walk()) };
    let length = |usual: f64| brief(usual * size * if feet.len() == 2 { BIPED_STEP_SHARE } else { 1.0 });
    // Times go with the root of the size, and a walk's with its number of feet too.
    let time = |usual: f64| (usual * size.sqrt() * 50.0).round().max(1.0) / 50.0;
    let turns = if kind == "walk" { feet.len() as f64 / 4.0 } else { 1.0 };
    let cycles = if feet.len() == 2 { 1 } else { 4 };
    let pause = time(if feet.len() == 2 { 2.0 * gait.pause } else { gait.pause });

    let mut text = format!("[robot]\nurdf = {}\n", quoted_path(file)?);
    text += &format!("feet = [{}]\n", Vec::from_iter(feet.iter().map(|foot| quoted(&foot.link))).join(", "));
    if let Some(sole) = feet[0].sole {
        text += &format!("sole = {sole:?} # Half its length and width. This is a guess: measure them.\n");
    }
    if !locked.is_empty() {
        let entries = Vec::from_iter(locked.iter().map(|(joint, position)| format!("{} = {position}", quoted(joint))));
        text += &format!("locked = {{ {} }} # These move no inertia.\n", entries.join(", "));
    }
    text += &format!("\n[start]\nposition = [0, 0, {:.4}]\n\n[start.joints]\n", start[2]);
    for (joint, position) in arm.joints().iter().zip(&start[7..]) {
        let rounded = ((position * 1e6).round() / 1e6 + 0.0).clamp(joint.lower, joint.upper);
        text += &format!("{} = {rounded}\n", quoted(&joint.name));
    }
    text += &format!("\n[gait]\nkind = \"{kind}\"\ncycles = {cycles} # Or \"endless\", which can be steered.\n");
    text += &format!("step = {}\nheight = {}\n", length(gait.step[0]), length(gait.height));
    text += &format!("period = {}\nswing = {}\npause = {pause}\n", time(turns * gait.period), time(gait.swing));
    text += &format!("friction = {}\nleast_force = {}\n", gait.cone.friction, brief(LEAST_LOAD * 9.81 * mass));
    // A sole's cone has twice the rows, and a walk on soles stays well within it.
    if feet[0].sole.is_none() {
        text += "hard = true\n";
    }
    text += &weights(GaitWeights::scaled_to(mass, height)?);
    text += &format!(
        "\n[tracker]\nhorizon = 25\nmax_iterations = 2\n\n[disturbance]\non = \"velocity\"\nimpulse.size = {}",
        brief(0.1 * size.sqrt() * if feet.len() == 2 { 0.2 } else { 1.0 })
    );
    Ok(text)
}

fn weights(weights: GaitWeights) -> String {
    let all = [
        ("position", weights.position),
        ("orientation", weights.orientation),
        ("joints", weights.joints),
        ("velocity", weights.velocity),
        ("angular_velocity", weights.angular_velocity),
        ("joint_velocity", weights.joint_velocity),
        ("feet", weights.feet),
        ("swing_height", weights.swing_height),
        ("torque", weights.torque),
        ("cone", weights.cone),
    ];
    "\n[gait.weights]\n".to_owned()
        + &String::from_iter(all.map(|(name, weight)| format!("{name} = {:?}\n", brief(weight))))
}
