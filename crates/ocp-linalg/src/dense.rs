//! Small dense products. The faer calls are here, and not generic, so that they are compiled once.

use faer::linalg::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// A slice as a matrix of one column.
#[inline]
pub fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

/// As [`column()`], to write.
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

/// `out += a · b`, for a control loop. A larger product than 16 by 16 by 16 makes faer allocate a buffer on each thread's
/// first use, so this works in tiles of that size.
pub fn multiply_add_in_tiles(mut out: MatMut<'_, f64>, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    const TILE: usize = 16;
    let tiles = |size: usize| (0..size).step_by(TILE).map(move |first| (first, TILE.min(size - first)));
    for (column, width) in tiles(out.ncols()) {
        for (row, height) in tiles(out.nrows()) {
            for (inner, depth) in tiles(a.ncols()) {
                let (left, right) = (a.submatrix(row, inner, height, depth), b.submatrix(inner, column, depth, width));
                multiply_add(out.as_mut().submatrix_mut(row, column, height, width), 1.0, left, right);
            }
        }
    }
}

/// `a · b`, as a new matrix.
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

/// Replaces a square matrix by the mean of itself and its transpose.
pub fn symmetrize(mut matrix: MatMut<'_, f64>) {
    for j in 0..matrix.ncols() {
        for i in 0..j {
            let mean = 0.5 * (matrix[(i, j)] + matrix[(j, i)]);
            (matrix[(i, j)], matrix[(j, i)]) = (mean, mean);
        }
    }
}
