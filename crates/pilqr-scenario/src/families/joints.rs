//! What arms and legged robots share: the joints of a URDF.

use robots::{Arm, ArmBuilder, Srdf, Urdf};

use crate::node::is_xml;
use crate::{Context, Node, Result, keys};

keys! {
    pub(super) struct JointKeys { locked, damping, rotor_inertia, gravity, soft_limits }
}

/// From a path, or from the XML itself.
pub(super) fn urdf(given: &str, context: &Context<'_>) -> robots::Result<Urdf> {
    if is_xml(given) {
        Urdf::parse(&context.folder.join("the URDF").display().to_string(), given.trim_start())
    } else {
        Urdf::load(context.folder.join(given))
    }
}

pub(super) fn srdf(given: &str, context: &Context<'_>) -> robots::Result<Srdf> {
    if is_xml(given) { Srdf::parse("the SRDF", given.trim_start()) } else { Srdf::load(context.folder.join(given)) }
}

/// Adds what `[robot]` says of the joints. Each choice is tried by itself first, so that an error has its line.
pub(super) fn read(table: &Node<'_>, urdf: &Urdf, mut builder: ArmBuilder) -> Result<ArmBuilder> {
    let keys = JointKeys::unchecked(table);
    for (joint, value) in keys.locked.entries()? {
        let position = value.required(value.number()?)?;
        value.locate(urdf.arm().locks_anywhere().lock(joint, position).build())?;
        builder = builder.lock(joint, position);
    }
    for (joint, value) in keys.rotor_inertia.entries()? {
        builder = builder.rotor_inertia(joint, value.required(value.not_negative()?)?);
        value.locate(builder.clone().build())?;
    }
    if let Some(gravity) = keys.gravity.array()? {
        builder = builder.gravity(gravity);
    }
    if keys.soft_limits.flag()? == Some(true) {
        builder = builder.soft_limits();
    }
    if keys.damping.flag()? == Some(true) {
        builder = builder.with_damping();
    }
    Ok(builder)
}

/// The root, the links of free joints and any that are ends, each joined to the nearest such link above it.
pub(super) fn lines(arm: &Arm, positions: &[f64], is_end: impl Fn(&str) -> bool) -> Vec<[[f64; 3]; 2]> {
    let poses = arm.link_poses(positions).unwrap_or_default();
    let (mut lines, mut nearest_drawn) = (Vec::new(), Vec::new());
    for (index, link) in arm.urdf().links().iter().enumerate() {
        let here = poses.get(index).map_or([0.0; 3], |pose| pose.position);
        let Some((parent, joint)) = &link.parent else {
            nearest_drawn.push(here);
            continue;
        };
        let above = nearest_drawn[*parent];
        if is_end(&link.name) || arm.joints().contains(joint) {
            lines.push([above, here]);
            nearest_drawn.push(here);
        } else {
            nearest_drawn.push(above);
        }
    }
    lines
}

pub(super) fn warnings(arm: &Arm) -> Vec<String> {
    const MOST_SHOWN: usize = 3;
    let of_urdf = arm.urdf().warnings();
    let mut warnings = Vec::from_iter(of_urdf.iter().take(MOST_SHOWN).map(|warning| format!("in the URDF, {warning}")));
    if of_urdf.len() > MOST_SHOWN {
        warnings.push(format!("`pilqr inspect` has {} more warning(s) about this URDF", of_urdf.len() - MOST_SHOWN));
    }
    [&warnings, arm.warnings()].concat()
}
