//! Quaternions as `[x, y, z, w]`, and rotation vectors.

use std::array::from_fn;

use crate::vector::norm;

/// `[x, y, z, w]`.
pub type Quaternion = [f64; 4];

/// Below this angle, series replace quotients that would cancel.
const SMALL_ANGLE: f64 = 1e-4;

/// The Hamilton product: the second rotation, in the frame that the first leads to.
#[inline]
pub fn multiply([ax, ay, az, aw]: Quaternion, [bx, by, bz, bw]: Quaternion) -> Quaternion {
    [
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    ]
}

/// The inverse of a unit quaternion.
#[inline]
pub fn conjugate([x, y, z, w]: Quaternion) -> Quaternion {
    [-x, -y, -z, w]
}

/// A vector, turned by a unit quaternion.
#[inline]
pub fn rotate(q: Quaternion, [x, y, z]: [f64; 3]) -> [f64; 3] {
    let [x, y, z, _] = multiply(multiply(q, [x, y, z, 0.0]), conjugate(q));
    [x, y, z]
}

/// The quaternion of a rotation vector.
#[inline]
pub fn exp(vector: [f64; 3]) -> Quaternion {
    let angle = norm(&vector);
    let (sin, cos) = (0.5 * angle).sin_cos();
    let scale = if angle < SMALL_ANGLE { 0.5 - angle * angle / 48.0 } else { sin / angle };
    [scale * vector[0], scale * vector[1], scale * vector[2], cos]
}

/// The shortest rotation vector. `q` and `-q` give the same one, even at half a turn.
pub fn log(q: Quaternion) -> [f64; 3] {
    let sin = norm(&q[..3]);
    if sin == 0.0 {
        return [0.0; 3];
    }
    let leading = [q[3], q[0], q[1], q[2]].into_iter().find(|part| *part != 0.0).unwrap_or(1.0);
    let scale = (2.0 * sin.atan2(q[3].abs()) / sin).copysign(leading);
    from_fn(|i| scale * q[i])
}

/// The rows of `I + linear · [v] + square · [v]²`, where `[v]` is the cross product with `v`.
fn cross_polynomial(v: [f64; 3], linear: f64, square: f64) -> [[f64; 3]; 3] {
    let cross = [[0.0, -v[2], v[1]], [v[2], 0.0, -v[0]], [-v[1], v[0], 0.0]];
    let diagonal = 1.0 - square * (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
    from_fn(|i| from_fn(|j| linear * cross[i][j] + square * v[i] * v[j] + if i == j { diagonal } else { 0.0 }))
}

/// The rows of `J` in `exp(v + d) ≈ exp(v) · exp(J d)`.
pub fn right_jacobian(v: [f64; 3]) -> [[f64; 3]; 3] {
    let angle = norm(&v);
    if angle < SMALL_ANGLE {
        return cross_polynomial(v, -0.5, 1.0 / 6.0);
    }
    let (sin, cos) = (0.5 * angle).sin_cos();
    cross_polynomial(v, -2.0 * (sin / angle).powi(2), (angle - 2.0 * sin * cos) / angle.powi(3))
}

/// The rows of `J` in `log(exp(v) · exp(d)) ≈ v + J d`.
pub fn right_jacobian_inverse(v: [f64; 3]) -> [[f64; 3]; 3] {
    let angle = norm(&v);
    let square = if angle < SMALL_ANGLE { 1.0 / 12.0 } else { (1.0 / angle - 0.5 / (0.5 * angle).tan()) / angle };
    cross_polynomial(v, 0.5, square)
}
