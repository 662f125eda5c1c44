//! Lengths that were meant as millimetres.

use ocp_core::{Obstacle, Shape, Surface};
use ocp_linalg::point::length;
use robots::{Arm, JointKind};

const REMEDY: &str = "lengths are in metres, so divide any in millimetres by 1000";
/// Nothing that an arm holds or must avoid is so many times its own reach.
const IMPLAUSIBLE: f64 = 10.0;

/// No link gets further from the base than this. A slide with no limits has no end.
pub(crate) fn reach(arm: &Arm) -> f64 {
    /// In metres, for what the links' shapes add.
    const LEAST: f64 = 0.5;
    let mut reaches = Vec::<f64>::new();
    for link in arm.urdf().links() {
        reaches.push(link.parent.as_ref().map_or(0.0, |(parent, joint)| {
            let travel =
                if joint.kind == JointKind::Prismatic { joint.lower.abs().max(joint.upper.abs()) } else { 0.0 };
            reaches[*parent] + joint.distance_from_parent() + travel
        }));
    }
    reaches.into_iter().fold(LEAST, f64::max)
}

/// From its position to about its furthest point. A mesh's units are checked when its file is read.
pub(crate) fn size(shape: Shape) -> f64 {
    match shape {
        Shape::Sphere { radius } => radius,
        Shape::Capsule { half_axis, radius } | Shape::Cylinder { half_axis, radius } => length(half_axis) + radius,
        Shape::Box { half_size, .. } => length(half_size),
        _ => 0.0,
    }
}

/// Why a length cannot be meant, beside an arm that reaches so far. None if it can.
pub(crate) fn doubt(what: impl std::fmt::Display, metres: f64, reach: f64) -> Option<String> {
    (metres > IMPLAUSIBLE * reach).then(|| format!("{what} {metres:.0} m, and the arm reaches {reach:.2} m; {REMEDY}"))
}

/// For an obstacle that stands still, and that the arm is nowhere near or deep inside. A wide floor or wall is neither.
pub(crate) fn doubt_of_obstacle(number: usize, obstacle: &Obstacle, reach: f64) -> Option<String> {
    let of_points = Surface::of(obstacle.shape()).map_or(0.0, |surface| surface.balls().1);
    if let Some(doubt) = doubt_of_room(&format!("the radius of obstacle {number}"), of_points, reach) {
        return Some(doubt);
    }
    let gap = obstacle.is_still().then(|| obstacle.distance([0.0; 3], 0.0).0).filter(|gap| gap.is_finite())?;
    let side = if gap > 0.0 { "outside" } else { "inside" };
    doubt(format_args!("the arm's base is {side} obstacle {number} by"), gap.abs(), reach)
}

/// For room round the arm, which is never as much as its reach.
pub(crate) fn doubt_of_room(what: &str, metres: f64, reach: f64) -> Option<String> {
    (metres > reach).then(|| format!("{what} is {metres} m, and the arm reaches {reach:.2} m; {REMEDY}"))
}
