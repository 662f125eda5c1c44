//! Small symmetric systems, solved with no allocation on any thread.

use ocp_linalg::{add_scaled, dot};

/// A matrix as a list of its rows.
#[derive(Clone, Default)]
pub(crate) struct Rows {
    width: usize,
    entries: Vec<f64>,
}

impl Rows {
    pub fn zeros(height: usize, width: usize) -> Self {
        Self { width, entries: vec![0.0; height * width] }
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.width..][..self.width]
    }

    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.entries[i * self.width..][..self.width]
    }

    pub fn numbers(&self) -> &[f64] {
        &self.entries
    }

    pub fn numbers_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    /// A view of its first rows, after setting them to zero.
    pub fn cleared(&mut self, height: usize) -> faer::MatMut<'_, f64> {
        let entries = &mut self.entries[..height * self.width];
        entries.fill(0.0);
        faer::MatMut::from_row_major_slice_mut(entries, height, self.width)
    }

    /// `sum += self' · weights`, over as many rows as there are weights.
    pub fn add_combination(&self, weights: &[f64], sum: &mut [f64]) {
        for (i, weight) in weights.iter().enumerate() {
            add_scaled(sum, *weight, self.row(i));
        }
    }

    /// Replaces the lower triangle of the first `size` rows by its Cholesky factor, with inverse pivots on the diagonal.
    /// False if it is not positive definite.
    #[must_use]
    pub fn factor(&mut self, size: usize) -> bool {
        for i in 0..size {
            for j in 0..=i {
                let rest = self.row(i)[j] - dot(&self.row(i)[..j], &self.row(j)[..j]);
                if j < i {
                    self.row_mut(i)[j] = rest * self.row(j)[j];
                } else if rest > 0.0 {
                    self.row_mut(i)[i] = rest.sqrt().recip();
                } else {
                    return false;
                }
            }
        }
        true
    }

    /// Multiplies a vector by the inverse of the matrix that was factored.
    pub fn solve(&self, vector: &mut [f64]) {
        for i in 0..vector.len() {
            vector[i] = (vector[i] - dot(&self.row(i)[..i], vector)) * self.row(i)[i];
        }
        for i in (0..vector.len()).rev() {
            vector[i] *= self.row(i)[i];
            let solved = vector[i];
            add_scaled(&mut vector[..i], -solved, self.row(i));
        }
    }
}
