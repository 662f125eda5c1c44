//! Positive semidefinite matrices, by their eigenvalues.

use faer::{Mat, MatRef, Side};

/// Relative to the largest entry: more than rounding explains.
const TOLERANCE: f64 = 1e-10;

/// A matrix is not square, finite, symmetric and positive semidefinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the matrix is not symmetric positive semidefinite")]
#[non_exhaustive]
pub struct NotSemidefinite;

/// Eigenvalues in rising order, and eigenvectors as columns. An eigenvalue that rounding made negative becomes zero.
pub fn semidefinite_eigen(matrix: MatRef<'_, f64>) -> Result<(Vec<f64>, Mat<f64>), NotSemidefinite> {
    let size = matrix.nrows();
    if matrix.ncols() != size || !matrix.is_all_finite() {
        return Err(NotSemidefinite);
    }
    let slack = TOLERANCE * matrix.norm_max();
    let is_symmetric = (0..size).all(|j| (0..j).all(|i| (matrix[(i, j)] - matrix[(j, i)]).abs() <= slack));
    if !is_symmetric {
        return Err(NotSemidefinite);
    }
    if slack == 0.0 {
        return Ok((vec![0.0; size], Mat::identity(size, size)));
    }
    let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| NotSemidefinite)?;
    if eigen.S()[0] < -slack {
        return Err(NotSemidefinite);
    }
    let values = (0..size).map(|i| eigen.S()[i].max(0.0)).collect();
    Ok((values, eigen.U().to_owned()))
}
