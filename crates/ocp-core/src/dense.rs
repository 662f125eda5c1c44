//! Small dense operations. The faer calls are here, and not generic, so that they are compiled once.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor;
use faer::linalg::{matmul, triangular_solve};
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

use crate::{Error, Result};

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
#[inline]
pub fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += scale * x;
    }
}

#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    // An exponent of all ones carries into the sign bit. Integer operations vectorise where comparisons do not.
    let carries = values.iter().fold(0, |any, value| any | ((value.to_bits() & f64::INFINITY.to_bits()) + (1 << 52)));
    carries >> 63 == 0
}

/// The largest magnitude, or NaN if there is one.
pub fn max_abs(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() > most || value.is_nan() { value.abs() } else { most })
}

#[inline]
pub fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

#[inline]
pub fn column_mut(values: &mut [f64]) -> MatMut<'_, f64> {
    let len = values.len();
    MatMut::from_column_major_slice_mut(values, len, 1)
}

/// `out = a · b`.
pub fn multiply(out: MatMut<'_, f64>, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    matmul::matmul(out, Accum::Replace, a, b, 1.0, Par::Seq);
}

/// `out += scale · a · b`.
pub fn multiply_add(out: MatMut<'_, f64>, scale: f64, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    matmul::matmul(out, Accum::Add, a, b, scale, Par::Seq);
}

pub fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    multiply(out.as_mut(), a, b);
    out
}

/// `a · middle · a'`, exactly symmetric.
pub fn congruence(a: MatRef<'_, f64>, middle: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = product(product(a, middle).as_ref(), a.transpose());
    symmetrize(out.as_mut());
    out
}

pub fn symmetrize(mut matrix: MatMut<'_, f64>) {
    for j in 0..matrix.ncols() {
        for i in 0..j {
            let mean = 0.5 * (matrix[(i, j)] + matrix[(j, i)]);
            (matrix[(i, j)], matrix[(j, i)]) = (mean, mean);
        }
    }
}

/// Room for Cholesky factorisations up to a size.
pub struct Cholesky {
    size: usize,
    memory: MemBuffer,
}

impl Cholesky {
    pub fn new(size: usize) -> Self {
        let room = factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        Self { size, memory: MemBuffer::new(room) }
    }

    /// Overwrites the lower triangle with its factor. False if the matrix is not positive definite.
    #[must_use]
    pub fn factor(&mut self, matrix: MatMut<'_, f64>) -> bool {
        let stack = MemStack::new(&mut self.memory);
        factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default()).is_ok()
    }
}

impl Clone for Cholesky {
    fn clone(&self) -> Self {
        Self::new(self.size)
    }
}

/// `rhs = inverse(L) · rhs`.
pub fn solve_lower(factor: MatRef<'_, f64>, rhs: MatMut<'_, f64>) {
    triangular_solve::solve_lower_triangular_in_place(factor, rhs, Par::Seq);
}

/// `rhs = inverse(L') · rhs`.
pub fn solve_lower_transposed(factor: MatRef<'_, f64>, rhs: MatMut<'_, f64>) {
    triangular_solve::solve_upper_triangular_in_place(factor.transpose(), rhs, Par::Seq);
}

/// `rhs = inverse(L · L') · rhs`.
pub fn solve_factored(factor: MatRef<'_, f64>, mut rhs: MatMut<'_, f64>) {
    solve_lower(factor, rhs.as_mut());
    solve_lower_transposed(factor, rhs);
}

/// The inverse of `matrix + floor · I`, if that is positive definite.
pub fn floored_inverse(matrix: MatRef<'_, f64>, floor: f64) -> Option<Mat<f64>> {
    let size = matrix.nrows();
    let mut factor = Mat::from_fn(size, size, |i, j| matrix[(i, j)] + if i == j { floor } else { 0.0 });
    Cholesky::new(size).factor(factor.as_mut()).then(|| {
        let mut inverse = Mat::identity(size, size);
        solve_factored(factor.as_ref(), inverse.as_mut());
        symmetrize(inverse.as_mut());
        inverse
    })
}

/// Eigenvalues in rising order and eigenvectors, of a matrix that must be symmetric positive semidefinite.
pub fn semidefinite_eigen(what: &'static str, matrix: MatRef<'_, f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    /// Relative to the largest entry: more than rounding explains.
    const TOLERANCE: f64 = 1e-10;
    let size = matrix.nrows();
    crate::error::ensure_len(what, matrix.ncols(), size)?;
    if !matrix.is_all_finite() {
        return Err(Error::NonFinite { what: what.into() });
    }
    let refusal = || Error::NotPositiveSemidefinite { what: what.into() };
    let slack = TOLERANCE * matrix.norm_max();
    if (0..size).any(|j| (0..j).any(|i| (matrix[(i, j)] - matrix[(j, i)]).abs() > slack)) {
        return Err(refusal());
    }
    if slack == 0.0 {
        return Ok((vec![0.0; size], Mat::identity(size, size)));
    }
    let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| refusal())?;
    if eigen.S()[0] < -slack {
        return Err(refusal());
    }
    Ok(((0..size).map(|i| eigen.S()[i].max(0.0)).collect(), eigen.U().to_owned()))
}

/// A matrix `R` with `R · R' = matrix`.
pub fn semidefinite_root(what: &'static str, matrix: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let (values, vectors) = semidefinite_eigen(what, matrix)?;
    Ok(Mat::from_fn(values.len(), values.len(), |i, j| vectors[(i, j)] * values[j].sqrt()))
}
