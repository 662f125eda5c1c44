//! A vector as a length and a direction.

/// The length and direction of a vector. At zero, where there is no direction, it is up.
#[inline]
pub(crate) fn polar([x, y, z]: [f64; 3]) -> (f64, [f64; 3]) {
    let length = (x * x + y * y + z * z).sqrt();
    if length == 0.0 { (0.0, [0.0, 0.0, 1.0]) } else { (length, [x, y, z].map(|part| part * length.recip())) }
}
