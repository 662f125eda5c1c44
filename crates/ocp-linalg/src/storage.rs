//! Matrix storage that SIMD code can read without repacking.

use faer::{MatMut, MatRef};

use crate::block::{Block, LINE, padded};

/// Equal-sized column-major matrices in one allocation. Every column starts on a cache line, and is
/// [`padded`] with zeros. Accessors panic past the [`count`](Self::count).
#[derive(Debug, Default)]
pub struct Blocks {
    data: Vec<f64>,
    /// Where the first aligned number is in `data`.
    start: usize,
    count: usize,
    rows: usize,
    cols: usize,
}

impl Blocks {
    /// `count` matrices of zeros.
    pub fn zeros(count: usize, rows: usize, cols: usize) -> Self {
        let data = vec![0.0; count * padded(rows) * cols + LINE];
        let start = data.as_ptr().addr().wrapping_neg() % (LINE * size_of::<f64>()) / size_of::<f64>();
        Self { data, start, count, rows, cols }
    }

    /// A copy of one matrix.
    pub fn from_mat(matrix: MatRef<'_, f64>) -> Self {
        let mut blocks = Self::zeros(1, matrix.nrows(), matrix.ncols());
        blocks.mat_mut(0).copy_from(matrix);
        blocks
    }

    /// Keeps the storage and its contents if they can serve, and starts from zeros if not.
    #[inline]
    pub fn reshape(&mut self, count: usize, rows: usize, cols: usize) {
        if (rows, cols) == (self.rows, self.cols) && count * self.size() + LINE <= self.data.len() {
            self.count = count;
        } else {
            *self = Self::zeros(count, rows, cols);
        }
    }

    /// The number of matrices.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Rows and columns of each matrix.
    #[inline]
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    #[inline]
    fn size(&self) -> usize {
        padded(self.rows) * self.cols
    }

    #[inline]
    fn span(&self, first: usize, count: usize) -> std::ops::Range<usize> {
        assert!(first + count <= self.count, "knot out of range");
        self.start + first * self.size()..self.start + (first + count) * self.size()
    }

    /// One matrix with its padding.
    #[inline]
    pub fn raw(&self, index: usize) -> &[f64] {
        &self.data[self.span(index, 1)]
    }

    /// As [`raw`](Self::raw), to write. Keep the padding at zero.
    #[inline]
    pub fn raw_mut(&mut self, index: usize) -> &mut [f64] {
        let span = self.span(index, 1);
        &mut self.data[span]
    }

    /// The first column of one matrix.
    #[inline]
    pub fn vector(&self, index: usize) -> &[f64] {
        &self.raw(index)[..self.rows]
    }

    /// As [`vector`](Self::vector), to write.
    #[inline]
    pub fn vector_mut(&mut self, index: usize) -> &mut [f64] {
        let rows = self.rows;
        &mut self.raw_mut(index)[..rows]
    }

    /// One matrix, for products with vectors.
    #[inline]
    pub fn block(&self, index: usize) -> Block<'_> {
        Block { data: self.raw(index), rows: self.rows }
    }

    /// One matrix, as faer sees it.
    #[inline]
    pub fn mat(&self, index: usize) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(self.raw(index), padded(self.rows), self.cols).subrows(0, self.rows)
    }

    /// As [`mat`](Self::mat), to write.
    #[inline]
    pub fn mat_mut(&mut self, index: usize) -> MatMut<'_, f64> {
        let (rows, cols) = self.shape();
        MatMut::from_column_major_slice_mut(self.raw_mut(index), padded(rows), cols).subrows_mut(0, rows)
    }

    /// Every matrix with its padding.
    pub fn all(&self) -> &[f64] {
        &self.data[self.span(0, self.count)]
    }

    /// As [`all`](Self::all), to write. Keep the padding at zero.
    #[doc(hidden)]
    pub fn all_mut(&mut self) -> &mut [f64] {
        let span = self.span(0, self.count);
        &mut self.data[span]
    }

    /// Sets every number to zero.
    pub fn clear(&mut self) {
        let span = self.span(0, self.count);
        self.data[span].fill(0.0);
    }

    /// Copies `count` matrices of the same shape from `source[from..]` to `self[to..]`.
    pub fn copy_from(&mut self, to: usize, source: &Self, from: usize, count: usize) {
        let span = self.span(to, count);
        self.data[span].copy_from_slice(&source.data[source.span(from, count)]);
    }
}

impl Clone for Blocks {
    /// Keeps the alignment, and the spare room that spares a later allocation.
    fn clone(&self) -> Self {
        let room = self.data.len().saturating_sub(LINE).checked_div(self.size()).unwrap_or(self.count);
        let mut copy = Self::zeros(room, self.rows, self.cols);
        copy.count = self.count;
        if !self.data.is_empty() {
            copy.copy_from(0, self, 0, self.count);
        }
        copy
    }
}

impl PartialEq for Blocks {
    fn eq(&self, other: &Self) -> bool {
        self.count == other.count && (0..self.count).all(|i| self.mat(i) == other.mat(i))
    }
}
