//! Quaternions as `[x, y, z, w]`, and rotation vectors.

use std::array::from_fn;

use crate::point::inner;

/// `[x, y, z, w]`.
pub type Quaternion = [f64; 4];

/// Below this square of an angle or a tangent, series reach full precision. They are quicker, and nothing cancels in them.
const SMALL: f64 = 1.0 / 16.0;

/// `(-1)^k / (2k + first)!`.
const fn over_factorials(first: usize) -> [f64; 6] {
    let (mut terms, mut term, mut n) = ([0.0; 6], 1.0, 0);
    while n < first + 12 {
        if n >= first && (n - first).is_multiple_of(2) {
            terms[(n - first) / 2] = term;
            term = -term;
        }
        n += 1;
        term /= n as f64;
    }
    terms
}

/// `atan(t) / t`, in powers of `t²`.
const ARCTANGENT: [f64; 14] = {
    let (mut terms, mut k) = ([0.0; 14], 0);
    while k < terms.len() {
        terms[k] = if k % 2 == 0 { 1.0 } else { -1.0 } / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

/// `(1 - (t / 2) cot(t / 2)) / t²` likewise: Bernoulli's numbers over factorials.
const COTANGENT: [f64; 6] =
    [1.0 / 12.0, 1.0 / 720.0, 1.0 / 30_240.0, 1.0 / 1_209_600.0, 1.0 / 47_900_160.0, 691.0 / 1_307_674_368_000.0];

/// Estrin's scheme, whose products do not wait for each other: it sums the terms in pairs, and those again.
#[inline(always)]
fn series<const N: usize>(mut x: f64, terms: &[f64; N]) -> f64 {
    let mut sums = *terms;
    for step in [1, 2, 4, 8] {
        for i in 0..N {
            if i % (2 * step) == 0 && i + step < N {
                sums[i] += sums[i + step] * x;
            }
        }
        x *= x;
    }
    const { assert!(N <= 16) };
    sums[0]
}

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
    let square = 0.25 * inner(vector, vector);
    let (scale, cos) = if square < 0.25 * SMALL {
        (0.5 * series(square, &const { over_factorials(1) }), series(square, &const { over_factorials(0) }))
    } else {
        let (sin, cos) = square.sqrt().sin_cos();
        (0.5 * sin / square.sqrt(), cos)
    };
    [scale * vector[0], scale * vector[1], scale * vector[2], cos]
}

/// The shortest rotation vector. `q` and `-q` give the same one, even at half a turn.
#[inline]
pub fn log(q: Quaternion) -> [f64; 3] {
    let (square, per_cos) = (inner([q[0], q[1], q[2]], [q[0], q[1], q[2]]), q[3].recip());
    if square < SMALL * q[3] * q[3] {
        let scale = 2.0 * per_cos * series(square * per_cos * per_cos, &ARCTANGENT);
        return from_fn(|i| scale * q[i]);
    }
    let sin = square.sqrt();
    if sin == 0.0 {
        return [0.0; 3];
    }
    let leading = [q[3], q[0], q[1], q[2]].into_iter().find(|part| *part != 0.0).unwrap_or(1.0);
    let scale = (2.0 * sin.atan2(q[3].abs()) / sin).copysign(leading);
    from_fn(|i| scale * q[i])
}

/// The rows of `I + linear · [v] + square · [v]²`, where `[v]` is the cross product with `v`.
#[inline]
fn cross_polynomial(v: [f64; 3], linear: f64, square: f64) -> [[f64; 3]; 3] {
    let cross = [[0.0, -v[2], v[1]], [v[2], 0.0, -v[0]], [-v[1], v[0], 0.0]];
    let diagonal = 1.0 - square * (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
    from_fn(|i| from_fn(|j| linear * cross[i][j] + square * v[i] * v[j] + if i == j { diagonal } else { 0.0 }))
}

/// The rows of `J` in `exp(v + d) ≈ exp(v) · exp(J d)`.
#[inline]
pub fn right_jacobian(v: [f64; 3]) -> [[f64; 3]; 3] {
    let square = inner(v, v);
    if square < SMALL {
        return cross_polynomial(
            v,
            -series(square, &const { over_factorials(2) }),
            series(square, &const { over_factorials(3) }),
        );
    }
    let angle = square.sqrt();
    let (sin, cos) = (0.5 * angle).sin_cos();
    cross_polynomial(v, -2.0 * (sin / angle).powi(2), (angle - 2.0 * sin * cos) / angle.powi(3))
}

/// The rows of `J` in `log(exp(v) · exp(d)) ≈ v + J d`.
#[inline]
pub fn right_jacobian_inverse(v: [f64; 3]) -> [[f64; 3]; 3] {
    let square = inner(v, v);
    if square < SMALL {
        return cross_polynomial(v, 0.5, series(square, &COTANGENT));
    }
    let angle = square.sqrt();
    cross_polynomial(v, 0.5, (1.0 / angle - 0.5 / (0.5 * angle).tan()) / angle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_meet_the_closed_forms() {
        for angle in (1..400).map(|step| 0.005 * f64::from(step)) {
            let (v, (sin, cos)) = ([angle, 0.0, 0.0], (0.5 * angle).sin_cos());
            let pairs = [
                (exp(v)[0], sin),
                (exp(v)[3], cos),
                (log([sin, 0.0, 0.0, cos])[0], angle),
                (log([-sin, 0.0, 0.0, -cos])[0], angle),
                (right_jacobian(v)[1][1], angle.sin() / angle),
                (right_jacobian(v)[1][2], 2.0 * sin * sin / angle),
                (right_jacobian_inverse(v)[1][1], 0.5 * angle * cos / sin),
            ];
            assert!(pairs.iter().all(|(found, expected)| (found - expected).abs() < 1e-15), "{angle}: {pairs:?}");
        }
    }
}
