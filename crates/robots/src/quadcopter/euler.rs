//! The quadcopter in Euler angles `(a, b, c)`: the rigid body, and the paper's variant.

use faer::MatMut;
use nalgebra::{Matrix3, Vector3};
use ocp_core::Knot;

use super::Attitude;
use super::physics::{ATTITUDE, CONTROL, Model, RATES, vector, write};

/// The sines and cosines of the angles.
struct Angles([(f64, f64); 3]);

impl Angles {
    #[inline]
    fn new(state: &[f64]) -> Self {
        Self([state[ATTITUDE].sin_cos(), state[ATTITUDE + 1].sin_cos(), state[ATTITUDE + 2].sin_cos()])
    }

    /// The thrust axis, and its derivative for the angles.
    #[inline]
    fn axis(&self, paper: bool) -> (Vector3<f64>, Matrix3<f64>) {
        let [(sa, ca), (sb, cb), (sc, cc)] = self.0;
        let (axis, by_a, by_b) = if paper {
            (Vector3::new(sb * sc, -sb * cc, cb), Vector3::zeros(), Vector3::new(cb * sc, -cb * cc, -sb))
        } else {
            (
                Vector3::new(cc * sb * ca + sc * sa, sc * sb * ca - cc * sa, cb * ca),
                Vector3::new(sc * ca - cc * sb * sa, -sc * sb * sa - cc * ca, -cb * sa),
                Vector3::new(cc * cb * ca, sc * cb * ca, -sb * ca),
            )
        };
        (axis, Matrix3::from_columns(&[by_a, by_b, Vector3::new(-axis.y, axis.x, 0.0)]))
    }

    /// `E`, from angle rates to body rates.
    #[inline]
    fn to_body(&self) -> Matrix3<f64> {
        let [(sa, ca), (sb, cb), _] = self.0;
        Matrix3::new(1.0, 0.0, -sb, 0.0, ca, cb * sa, 0.0, -sa, cb * ca)
    }

    /// The inverse of `E`.
    #[inline]
    fn to_angles(&self) -> Matrix3<f64> {
        let [(sa, ca), (sb, cb), _] = self.0;
        let (s, c) = (sa / cb, ca / cb);
        Matrix3::new(1.0, s * sb, c * sb, 0.0, ca, -sa, 0.0, s, c)
    }

    /// The derivative of `E · rates` for the angles.
    #[inline]
    fn to_body_derivative(&self, rates: Vector3<f64>) -> Matrix3<f64> {
        let ([(sa, ca), (sb, cb), _], w) = (self.0, self.to_body() * rates);
        Matrix3::new(0.0, -cb * rates.z, 0.0, w.z, -sb * sa * rates.z, 0.0, -w.y, -sb * ca * rates.z, 0.0)
    }
}

#[inline]
pub(super) fn step(model: &Model, at: &Knot<'_>, next: &mut [f64]) {
    let (angles, rates, paper) = (Angles::new(at.state), vector(&at.state[RATES..]), model.attitude == Attitude::Paper);
    model.translate(at, angles.axis(paper).0, next);
    let spin = model.spin(if paper { angles.to_body() * rates } else { rates }, at.control);
    let angle_rates = angles.to_angles() * spin;
    (0..3).for_each(|i| next[ATTITUDE + i] = at.state[ATTITUDE + i] + model.dt * angle_rates[i]);
    next[RATES..].copy_from_slice(if paper { angle_rates.as_slice() } else { spin.as_slice() });
}

#[inline]
pub(super) fn linearize(model: &Model, at: &Knot<'_>, jacobian: &mut MatMut<'_, f64>) {
    let (angles, rates, paper) = (Angles::new(at.state), vector(&at.state[RATES..]), model.attitude == Attitude::Paper);
    let ((axis, turn), to_angles) = (angles.axis(paper), angles.to_angles());
    model.translation_rows(at, axis, turn, jacobian);

    // The derivatives of the next angle rates, `inverse(E) · spin`.
    let w = if paper { angles.to_body() * rates } else { rates };
    let spin_by_w = model.spin_derivative(w);
    let mut by_angles = -to_angles * angles.to_body_derivative(to_angles * model.spin(w, at.control));
    let (mut by_rates, by_thrust) = (to_angles * spin_by_w, to_angles * model.spin_per_thrust);
    if paper {
        by_angles += by_rates * angles.to_body_derivative(rates);
        by_rates *= angles.to_body();
        write(jacobian, RATES, ATTITUDE, by_angles);
    }
    write(jacobian, RATES, RATES, if paper { by_rates } else { spin_by_w });
    write(jacobian, RATES, CONTROL, if paper { by_thrust } else { model.spin_per_thrust });
    write(jacobian, ATTITUDE, ATTITUDE, Matrix3::identity() + model.dt * by_angles);
    write(jacobian, ATTITUDE, RATES, model.dt * by_rates);
    write(jacobian, ATTITUDE, CONTROL, model.dt * by_thrust);
}
