//! The quadcopter with a quaternion attitude.

use faer::MatMut;
use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};
use ocp_core::Knot;
use ocp_linalg::rotation::{exp, multiply, right_jacobian};

use super::physics::{ATTITUDE, CONTROL, Model, RATES, vector, write};

/// The attitude and the body rates, which sit one further along in the state than in its tangent.
#[inline]
fn split(state: &[f64]) -> (UnitQuaternion<f64>, Vector3<f64>) {
    let attitude = Quaternion::from_parts(state[ATTITUDE + 3], vector(&state[ATTITUDE..]));
    (UnitQuaternion::new_normalize(attitude), vector(&state[RATES + 1..]))
}

pub(super) fn step(model: &Model, at: &Knot<'_>, next: &mut [f64]) {
    let (attitude, w) = split(at.state);
    model.translate(at, attitude * Vector3::z(), next);
    let spin = model.spin(w, at.control);
    next[ATTITUDE..RATES + 1].copy_from_slice(&multiply(attitude.coords.into(), exp((model.dt * spin).into())));
    next[RATES + 1..].copy_from_slice(spin.as_slice());
}

pub(super) fn linearize(model: &Model, at: &Knot<'_>, jacobian: &mut MatMut<'_, f64>) {
    let (attitude, w) = split(at.state);
    let axes = attitude.to_rotation_matrix().into_inner();
    model.translation_rows(at, axes.column(2).into(), -axes * Vector3::z().cross_matrix(), jacobian);

    let (turn, spin_by_w) = (model.dt * model.spin(w, at.control), model.spin_derivative(w));
    let by_spin = model.dt * Matrix3::from(right_jacobian(turn.into())).transpose();
    write(
        jacobian,
        ATTITUDE,
        ATTITUDE,
        UnitQuaternion::new_unchecked(Quaternion::from(exp((-turn).into()))).to_rotation_matrix().into_inner(),
    );
    write(jacobian, ATTITUDE, RATES, by_spin * spin_by_w);
    write(jacobian, ATTITUDE, CONTROL, by_spin * model.spin_per_thrust);
    write(jacobian, RATES, RATES, spin_by_w);
    write(jacobian, RATES, CONTROL, model.spin_per_thrust);
}
