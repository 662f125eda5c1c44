//! A foot, and what its leg's joints say of it: which way its sole faces, and which ways it cannot move.

use nalgebra::{Matrix3, Matrix6, Rotation3, UnitQuaternion, Vector3, Vector6};

use crate::multibody::Compliance;
use crate::{Arm, Result};

/// A force that would give the whole robot some acceleration gives a yielding foot this share of it.
const YIELD: f64 = 0.01;
/// Relative to the largest eigenvalue. It allows for right angles that a URDF has rounded.
const IMMOBILE: f64 = 1e-5;
/// In radians. A sole that is turned by less than this from a right angle is set square.
const SQUARE: f64 = 0.2;

/// A link that can touch the ground.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Foot {
    /// Its origin is the point of contact, or the centre of the sole.
    pub link: String,
    /// Half the length and half the width of a flat sole, along the link's x and y. If the link's z does not point up with
    /// every joint at zero, they are along its axes that then point ahead and sideways. None for a point.
    pub sole: Option<[f64; 2]>,
}

impl Foot {
    /// It bears a force, and is free to turn.
    pub fn point(link: &str) -> Self {
        Self { link: link.into(), sole: None }
    }

    /// It bears a force and a moment.
    pub fn flat(link: &str, half_size: [f64; 2]) -> Self {
        Self { link: link.into(), sole: Some(half_size) }
    }
}

/// How a flat foot's frame lies on its leg.
#[derive(Clone, Copy)]
pub(super) struct Sole {
    /// From the sole's axes, whose z points up, to the link's.
    pub in_link: UnitQuaternion<f64>,
    /// The link's orientation when the sole is flat, in the base's axes.
    pub flat: UnitQuaternion<f64>,
}

impl Sole {
    /// From the link's orientation with every joint at zero. Its axis that is then nearest to the vertical is the sole's normal.
    pub fn new(at_zero: [f64; 4]) -> Self {
        let at_zero = UnitQuaternion::new_normalize(at_zero.into());
        // Of the link's axes that are square to another, the one that points most along a direction of the base.
        let nearest = |direction: Vector3<f64>, other: Vector3<f64>| {
            let own = at_zero.inverse() * direction;
            let axis = own.component_mul(&other.map(|part| 1.0 - part.abs())).iamax();
            Vector3::ith(axis, own[axis].signum())
        };
        let up = nearest(Vector3::z(), Vector3::zeros());
        let ahead = if up == Vector3::z() { Vector3::x() } else { nearest(Vector3::x(), up) };
        let in_link = UnitQuaternion::from(Rotation3::from_matrix_unchecked(Matrix3::from_columns(&[
            ahead,
            up.cross(&ahead),
            up,
        ])));

        let toe = at_zero * ahead;
        let heading = toe.y.atan2(toe.x);
        let square = (heading / std::f64::consts::FRAC_PI_2).round() * std::f64::consts::FRAC_PI_2;
        let heading = if (heading - square).abs() < SQUARE { square } else { heading };
        Self { in_link, flat: UnitQuaternion::from_axis_angle(&Vector3::z_axis(), heading) * in_link.inverse() }
    }

    /// Whether its own x points sideways.
    pub fn lies_across(&self) -> bool {
        let toe = self.flat * self.in_link * Vector3::x();
        toe.y.abs() > toe.x.abs()
    }
}

/// For each foot, how it yields along the directions in which its leg can never move it, as legs in a plane cannot sideways.
///
/// Rigid contacts would leave open how such feet share a force. Real legs flex, and so share it evenly. One such foot alone shares
/// with none, and stays rigid.
pub(super) fn compliances(arm: &Arm, feet: &[Foot]) -> Result<Vec<Option<Compliance>>> {
    let all = feet.iter().map(|foot| compliance(arm, foot)).collect::<Result<Vec<_>>>()?;
    Ok(if all.iter().flatten().count() > 1 { all } else { vec![None; feet.len()] })
}

fn compliance(arm: &Arm, foot: &Foot) -> Result<Option<Compliance>> {
    let (generic, rows) = (arm.generic_positions(), if foot.sole.is_some() { 6 } else { 3 });
    let length = Vector3::from(arm.pose(&foot.link, &generic)?.position).norm().max(f64::EPSILON);
    // With turns as arcs of the leg's length, the rows can be compared.
    let scales = Vector6::from_fn(|row, _| if row < 3 { 1.0 } else { length });
    let mut mobility = Matrix6::<f64>::zeros();
    for share in [1.0, -0.7, 0.4] {
        let jacobian = arm.jacobian(&foot.link, &Vec::from_iter(generic.iter().map(|position| share * position)))?;
        for joint in 0..generic.len() {
            let motion = Vector6::from_fn(|row, _| if row < rows { scales[row] * jacobian[(row, joint)] } else { 0.0 });
            mobility += motion * motion.transpose();
        }
    }
    let eigen = mobility.symmetric_eigen();
    let mut immobile = Matrix6::zeros();
    for (value, direction) in eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()) {
        if *value <= IMMOBILE * eigen.eigenvalues.max() {
            immobile += direction * direction.transpose();
        }
    }
    let mass: f64 = arm.urdf().links().iter().map(|link| link.mass).sum();
    let entry = |i: usize, j: usize| YIELD / mass * immobile[(i, j)] / (scales[i] * scales[j]);
    let yields = (0..rows).map(|row| immobile[(row, row)]).sum::<f64>() > 0.5;
    Ok(yields.then(|| std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))))
}
