//! What several families share.

use nalgebra::{UnitQuaternion, Vector3};

use crate::Sketch;

pub(crate) const DEFAULT_DT: f64 = 0.05;

/// Lines that are given in a body's own frame, for a robot that the scenario gives no shape.
pub(super) fn rigid_sketch(centre: [f64; 3], turn: UnitQuaternion<f64>, lines: &[[[f64; 3]; 2]]) -> Sketch {
    /// Metres to one unit of the lines.
    const REACH: f64 = 0.3;
    let place = |point: [f64; 3]| (Vector3::from(centre) + turn * Vector3::from(point) * REACH).into();
    Sketch::new(lines.iter().map(|line| line.map(place)))
}
