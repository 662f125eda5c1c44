//! Operations on slices. Where two differ in length, the shorter one counts.

/// The inner product, over the shorter of the two.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    if len < 4 {
        return (0..len).map(|i| a[i] * b[i]).sum();
    }
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a[..len].as_chunks::<4>(), b[..len].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

/// `y += scale · x`.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += scale * x;
    }
}

/// Whether no value is NaN or infinite.
#[inline(always)]
pub fn all_finite(values: &[f64]) -> bool {
    // An exponent of all ones carries into the sign bit. Integer operations vectorise where comparisons do not.
    let carries = values.iter().fold(0, |any, value| any | ((value.to_bits() & f64::INFINITY.to_bits()) + (1 << 52)));
    carries >> 63 == 0
}

/// The largest magnitude, or NaN if there is one.
pub fn max_abs(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() > most || value.is_nan() { value.abs() } else { most })
}

/// The Euclidean length.
#[inline]
pub fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|value| value * value).sum::<f64>().sqrt()
}
