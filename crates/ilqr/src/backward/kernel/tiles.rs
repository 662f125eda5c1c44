//! Matrix products in register tiles.
//!
//! # Why `unsafe`
//!
//! Bounds checks in the register tiles cost up to 75% on AVX2. [`multiply`] asserts each operand's extent and stride once,
//! and then uses pointers.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::Range;

use pulp::Simd;

use super::matrix::{Matrix, MatrixMut};
use super::start::Start;
use super::vectors::{TILE, Vectors};
use super::workspace::Step;

#[inline(always)]
pub(super) fn tiles(columns: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let count = columns.len().div_ceil(TILE);
    (0..count).map(move |tile| columns.start + tile * TILE..(columns.start + (tile + 1) * TILE).min(columns.end))
}

/// The first row of each vector that covers some rows.
#[inline(always)]
pub(super) fn vector_rows<S: Simd>(rows: Range<usize>) -> impl DoubleEndedIterator<Item = usize> {
    (rows.start / S::F64_LANES..rows.end.div_ceil(S::F64_LANES)).map(|index| index * S::F64_LANES)
}

/// Evaluates `$work` with a tile's width as a constant.
macro_rules! by_width {
    ($width:expr, $constant:ident => $work:expr) => {
        by_width!($width, $constant => $work; 1 2 3 4)
    };
    ($width:expr, $constant:ident => $work:expr; $($each:literal)*) => {
        match $width {
            $($each => {
                const $constant: usize = $each;
                $work
            })*
            _ => unreachable!(),
        }
    };
}
pub(super) use by_width;

/// A loop of at most four turns, written out. Thousands of small loops in one function take minutes to compile.
macro_rules! unrolled {
    ($index:ident < $count:ident => $work:expr) => {
        unrolled!($index < $count => $work; 0 1 2 3)
    };
    ($index:ident < $count:ident => $work:expr; $($each:literal)*) => {{
        $(if const { $each < $count } {
            let $index: usize = $each;
            $work;
        })*
    }};
}

/// `left · right` or `left · right'`, over some columns of `left`.
#[derive(Clone, Copy)]
pub(super) struct Product<'a> {
    left: Matrix<'a>,
    right: Matrix<'a>,
    is_transposed: bool,
    first: usize,
    end: usize,
}

impl<'a> Product<'a> {
    #[inline(always)]
    pub fn plain(left: Matrix<'a>, right: Matrix<'a>, over: Range<usize>) -> Self {
        Self { left, right, is_transposed: false, first: over.start, end: over.end }
    }

    #[inline(always)]
    pub fn transposed(left: Matrix<'a>, right: Matrix<'a>, over: Range<usize>) -> Self {
        Self { is_transposed: true, ..Self::plain(left, right, over) }
    }
}

impl Step<'_> {
    /// `out = start + the products`, over at most [`TILE`] columns. Rows are rounded up to whole vectors of the shorter kind.
    #[inline(always)]
    pub(super) fn multiply<S: Vectors, const N: usize>(
        &self,
        simd: S,
        out: MatrixMut<'_>,
        (rows, columns): (usize, Range<usize>),
        start: impl Start,
        products: [Product<'_>; N],
    ) {
        let (stride, first) = (out.stride(), columns.start);
        let fits = Cell::new(stride.is_multiple_of(S::F64_LANES) & start.has(rows, columns.end));
        let place = |matrix: Matrix<'_>, [rows, columns]: [usize; 2], [row, column]: [usize; 2]| {
            fits.set(fits.get() & (matrix.stride() == stride) & matrix.has(rows, columns));
            matrix.place(row, column).cast_const()
        };
        let out = place(out.view(), [rows, columns.end], [0, first]).cast_mut();
        let mut task = Task { out, stride, first, start, terms: [Term::EMPTY; N] };
        unrolled!(index < N => {
            let product = products[index];
            let (right, steps) = if product.is_transposed {
                (place(product.right, [columns.end, product.end], [first, product.first]), [stride, 1])
            } else {
                (place(product.right, [product.end, columns.end], [product.first, first]), [1, stride])
            };
            let left = place(product.left, [rows, product.end], [0, product.first]);
            task.terms[index] = Term { left, right, steps, depth: product.end.saturating_sub(product.first) };
        });
        assert!(fits.get());
        // SAFETY: the assertions cover every operand, down to `rows` rounded up to a whole vector.
        unsafe {
            if self.inlines {
                task.run(simd, rows, columns.len());
            } else {
                simd.call(
                    #[inline(always)]
                    |task: &Task<_, N>, rows, width| task.run(simd, rows, width),
                    &task,
                    rows,
                    columns.len(),
                );
            }
        }
    }
}

/// A [`Product`], as pointers for the tile's first column.
#[derive(Clone, Copy)]
struct Term {
    left: *const f64,
    /// Its entry `(k, j)` is at `k · steps[0] + j · steps[1]`.
    right: *const f64,
    steps: [usize; 2],
    depth: usize,
}

impl Term {
    const EMPTY: Self = Self { left: std::ptr::null(), right: std::ptr::null(), steps: [0; 2], depth: 0 };
}

/// The checked operands of a multiplication. Its methods, and those of [`Sums`], rely on those checks.
struct Task<T, const N: usize> {
    out: *mut f64,
    stride: usize,
    first: usize,
    start: T,
    terms: [Term; N],
}

impl<T: Start, const N: usize> Task<T, N> {
    #[inline(always)]
    unsafe fn run<S: Vectors>(&self, simd: S, rows: usize, width: usize) {
        by_width!(width, WIDTH => unsafe { self.columns::<S, WIDTH>(simd, rows) });
    }

    #[inline(always)]
    unsafe fn columns<S: Vectors, const WIDTH: usize>(&self, simd: S, rows: usize) {
        let (lanes, mut row, rows) = (S::F64_LANES, 0, rows.next_multiple_of(S::Short::F64_LANES));
        while row < rows {
            let rest = rows - row;
            row += unsafe {
                // A tile of one vector waits for its own sums, so the last two share the rest.
                if const { S::HAS_TALL } && (rest == 3 * lanes || rest > 4 * lanes) {
                    self.tile::<S, 3, 0, WIDTH>(simd, row)
                } else if const { S::HAS_SHORT } && rest > 2 * lanes && rest < 3 * lanes {
                    self.tile::<S, 2, 1, WIDTH>(simd, row)
                } else if rest >= 2 * lanes {
                    self.tile::<S, 2, 0, WIDTH>(simd, row)
                } else if const { S::HAS_SHORT } && rest > lanes {
                    self.tile::<S, 1, 1, WIDTH>(simd, row)
                } else if const { S::HAS_SHORT } && rest < lanes {
                    self.tile::<S, 0, 1, WIDTH>(simd, row)
                } else {
                    self.tile::<S, 1, 0, WIDTH>(simd, row)
                }
            };
        }
    }

    /// Returns its number of rows.
    #[inline(always)]
    unsafe fn tile<S: Vectors, const LONG: usize, const SHORT: usize, const WIDTH: usize>(
        &self,
        simd: S,
        row: usize,
    ) -> usize {
        let (stride, middle) = (self.stride, LONG * S::F64_LANES);
        let mut long = Sums::<S, LONG, WIDTH>::zero(simd);
        let mut short = Sums::<S::Short, SHORT, WIDTH>::zero(simd.short());
        unsafe {
            long.start(self.start, row, self.first);
            short.start(self.start, row + middle, self.first);
            unrolled!(index < N => {
                let Term { left, right, steps, depth } = self.terms[index];
                for k in 0..depth {
                    let (left, right) = (left.add(k * stride + row), right.add(k * steps[0]));
                    long.add(left, right, steps[1]);
                    short.add(left.add(middle), right, steps[1]);
                }
            });
            long.store(self.out.add(row), stride);
            short.store(self.out.add(row + middle), stride);
        }
        middle + SHORT * S::Short::F64_LANES
    }
}

/// Some vectors of each column of a tile, in registers.
struct Sums<S: Simd, const HEIGHT: usize, const WIDTH: usize> {
    simd: S,
    sums: [[S::f64s; HEIGHT]; WIDTH],
}

impl<S: Simd, const HEIGHT: usize, const WIDTH: usize> Sums<S, HEIGHT, WIDTH> {
    #[inline(always)]
    fn zero(simd: S) -> Self {
        // SAFETY: zero bits are a vector of zeros.
        Self { simd, sums: unsafe { std::mem::zeroed() } }
    }

    #[inline(always)]
    unsafe fn load(first: *const f64, index: usize) -> S::f64s {
        unsafe { first.cast::<S::f64s>().add(index).read_unaligned() }
    }

    #[inline(always)]
    unsafe fn start(&mut self, start: impl Start, row: usize, column: usize) {
        unrolled!(j < WIDTH => unrolled!(i < HEIGHT => {
            self.sums[j][i] = unsafe { start.load(self.simd, row + i * S::F64_LANES, column + j) };
        }));
    }

    /// Adds a column times a row, whose numbers are `step` apart.
    #[inline(always)]
    unsafe fn add(&mut self, column: *const f64, row: *const f64, step: usize) {
        unrolled!(j < WIDTH => unrolled!(i < HEIGHT => {
            let (left, right) = unsafe { (Self::load(column, i), *row.add(j * step)) };
            self.sums[j][i] = self.simd.mul_add_e_f64s(left, self.simd.splat_f64s(right), self.sums[j][i]);
        }));
    }

    #[inline(always)]
    unsafe fn store(&self, first: *mut f64, stride: usize) {
        unrolled!(j < WIDTH => unrolled!(i < HEIGHT => unsafe {
            first.add(j * stride).cast::<S::f64s>().add(i).write_unaligned(self.sums[j][i]);
        }));
    }
}
