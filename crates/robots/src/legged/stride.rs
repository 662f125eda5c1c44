//! How far the base gets in one step at a constant twist: the exponential of SE(3).

use nalgebra::{Matrix3, Matrix6, Rotation3, Vector3};
use ocp_linalg::rotation::exp;

use super::space::{base_turn, head};

/// Below this angle, series replace quotients that would cancel.
const SMALL_ANGLE: f64 = 0.05;

pub(super) struct Stride {
    dt: f64,
    /// The step times the linear velocity, and times the angular.
    ahead: Vector3<f64>,
    turn: Vector3<f64>,
    /// With `t` the angle: `(1 - cos t) / t²` and `(t - sin t) / t³`, and their derivatives over `t`.
    factors: [f64; 2],
    factor_slopes: [f64; 2],
}

impl Stride {
    pub fn new(dt: f64, twist: &[f64]) -> Self {
        let (ahead, turn) = (dt * head(twist), dt * head(&twist[3..]));
        let (angle, square) = (turn.norm(), turn.norm_squared());
        let series = |[first, second, third]: [f64; 3]| 1.0 / first + square * (1.0 / second + square / third);
        let (factors, factor_slopes) = if angle < SMALL_ANGLE {
            let slopes = [[-12.0, 180.0, -6720.0], [-60.0, 1260.0, -60480.0]];
            ([[2.0, -24.0, 720.0], [6.0, -120.0, 5040.0]].map(series), slopes.map(series))
        } else {
            let (sin, cos) = angle.sin_cos();
            let (a, b) = ((1.0 - cos) / square, (angle - sin) / (angle * square));
            ([a, b], [(sin / angle - 2.0 * a) / square, (a - 3.0 * b) / square])
        };
        Self { dt, ahead, turn, factors, factor_slopes }
    }

    /// In the base's axes at the start of the step.
    fn displacement(&self) -> Vector3<f64> {
        let across = self.turn.cross(&self.ahead);
        self.ahead + self.factors[0] * across + self.factors[1] * self.turn.cross(&across)
    }

    /// Writes the base's next pose.
    pub fn apply(&self, state: &[f64], next: &mut [f64]) {
        let facing = base_turn(state);
        next[..3].copy_from_slice((head(state) + facing * self.displacement()).as_slice());
        let turned = facing.into_inner() * nalgebra::Quaternion::from(exp(self.turn.into()));
        next[3..7].copy_from_slice(turned.coords.as_slice());
    }

    /// The derivative of the next pose for this one, and for the twist.
    pub fn slopes(&self) -> (Matrix6<f64>, Matrix6<f64>) {
        let Self { dt, ahead, turn, factors: [a, b], factor_slopes: [a_slope, b_slope] } = *self;
        let (identity, cross, across) = (Matrix3::identity(), turn.cross_matrix(), turn.cross(&ahead));
        let back = Rotation3::new(-turn).into_inner();
        let right_jacobian = identity - a * cross + b * cross * cross;
        let by_turn = -a * ahead.cross_matrix()
            + b * (turn.dot(&ahead) * identity + turn * ahead.transpose() - 2.0 * ahead * turn.transpose())
            + (a_slope * across + b_slope * turn.cross(&across)) * turn.transpose();
        let by_pose = triangular(back, -back * self.displacement().cross_matrix());
        (by_pose, dt * triangular(right_jacobian, back * by_turn))
    }
}

fn triangular(diagonal: Matrix3<f64>, corner: Matrix3<f64>) -> Matrix6<f64> {
    let mut matrix = Matrix6::zeros();
    matrix.fixed_view_mut::<3, 3>(0, 0).copy_from(&diagonal);
    matrix.fixed_view_mut::<3, 3>(3, 3).copy_from(&diagonal);
    matrix.fixed_view_mut::<3, 3>(0, 3).copy_from(&corner);
    matrix
}
