//! The transforms of a COLLADA node.

use nalgebra::{Matrix3, Matrix4, Rotation3, Unit, Vector3};

use super::collada_geometry::{fault, numbers};
use crate::Cause;
use crate::xml::Node;

/// The identity for an element that is no transform.
pub(super) fn transform(node: &Node) -> Result<Matrix4<f64>, Cause> {
    if !["matrix", "translate", "scale", "rotate", "lookat", "skew"].contains(&node.name.as_str()) {
        return Ok(Matrix4::identity());
    }
    let numbers = numbers::<f64>(node)?;
    let vector = |first: usize| Vector3::from_column_slice(&numbers[first..first + 3]);
    match (node.name.as_str(), numbers.len()) {
        ("matrix", 16) => Ok(Matrix4::from_row_slice(&numbers)),
        ("translate", 3) => Ok(Matrix4::new_translation(&vector(0))),
        ("scale", 3) => Ok(Matrix4::new_nonuniform_scaling(&vector(0))),
        ("rotate", 4) => {
            let about = |axis| Rotation3::from_axis_angle(&axis, numbers[3].to_radians());
            Ok(Unit::try_new(vector(0), 0.0).map_or(Rotation3::identity(), about).into())
        }
        ("lookat", 9) => Ok(look_at(vector(0), vector(3), vector(6))),
        ("skew", 7) => Ok(skew(numbers[0].to_radians(), vector(1), vector(4))),
        (name, count) => Err(fault(node, format_args!("a <{name}> cannot have {count} numbers"))),
    }
}

/// Puts the origin at the eye, with -z toward the point of interest and y upward.
fn look_at(eye: Vector3<f64>, interest: Vector3<f64>, up: Vector3<f64>) -> Matrix4<f64> {
    Rotation3::face_towards(&(eye - interest), &up).to_homogeneous().append_translation(&eye)
}

/// RenderMan's skew: points shift along one axis, by so much that the other axis turns by an angle.
fn skew(angle: f64, turned: Vector3<f64>, along: Vector3<f64>) -> Matrix4<f64> {
    let along = along.normalize();
    let across = (turned - turned.dot(&along) * along).normalize();
    let slope = turned.dot(&along) / turned.dot(&across);
    let shear = (slope.atan() + angle).tan() - slope;
    (Matrix3::identity() + shear * along * across.transpose()).to_homogeneous()
}
