//! Positive definite systems.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor;
use faer::linalg::triangular_solve;
use faer::{Mat, MatMut, MatRef, Par};

use crate::dense::symmetrize;

/// Room for Cholesky factorisations up to a size.
pub struct Cholesky {
    size: usize,
    memory: MemBuffer,
}

impl Cholesky {
    /// Takes the room for matrices of at most `size` rows.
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
