//! What a sum of products starts from. Each kind is a type, so that a tile is compiled with only the one that it uses.
#![allow(unsafe_code)]

use pulp::Simd;

use super::matrix::Matrix;

pub(super) trait Start: Copy {
    fn has(self, rows: usize, columns: usize) -> bool;

    /// # Safety
    /// It must [have](Self::has) the column, and the vector's last row.
    unsafe fn load<S: Simd>(self, simd: S, row: usize, column: usize) -> S::f64s;
}

#[derive(Clone, Copy)]
pub(super) struct Zero;

impl Start for Zero {
    #[inline(always)]
    fn has(self, _: usize, _: usize) -> bool {
        true
    }

    #[inline(always)]
    unsafe fn load<S: Simd>(self, simd: S, _: usize, _: usize) -> S::f64s {
        simd.splat_f64s(0.0)
    }
}

impl Start for Matrix<'_> {
    #[inline(always)]
    fn has(self, rows: usize, columns: usize) -> bool {
        Matrix::has(self, rows, columns)
    }

    #[inline(always)]
    unsafe fn load<S: Simd>(self, _: S, row: usize, column: usize) -> S::f64s {
        unsafe { self.place(row, column).cast::<S::f64s>().read_unaligned() }
    }
}

/// A matrix, with a factor for each row in the first column of another.
#[derive(Clone, Copy)]
pub(super) struct Scaled<'a>(pub Matrix<'a>, pub Matrix<'a>);

impl Start for Scaled<'_> {
    #[inline(always)]
    fn has(self, rows: usize, columns: usize) -> bool {
        self.0.has(rows, columns) & self.1.has(rows, 1)
    }

    #[inline(always)]
    unsafe fn load<S: Simd>(self, simd: S, row: usize, column: usize) -> S::f64s {
        unsafe { simd.mul_f64s(self.0.load(simd, row, column), self.1.load(simd, row, 0)) }
    }
}

/// A matrix, plus the columns of another from one index up to a second.
#[derive(Clone, Copy)]
pub(super) struct Plus<'a>(pub Matrix<'a>, pub Matrix<'a>, pub [usize; 2]);

impl Start for Plus<'_> {
    #[inline(always)]
    fn has(self, rows: usize, columns: usize) -> bool {
        self.0.has(rows, columns) & self.1.has(rows, columns)
    }

    #[inline(always)]
    unsafe fn load<S: Simd>(self, simd: S, row: usize, column: usize) -> S::f64s {
        let (own, [from, to]) = (unsafe { self.0.load(simd, row, column) }, self.2);
        if from <= column && column < to { simd.add_f64s(own, unsafe { self.1.load(simd, row, column) }) } else { own }
    }
}
