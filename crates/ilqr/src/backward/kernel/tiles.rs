//! Matrix products in register tiles, and unchecked access to columns.
//!
//! # Why `unsafe`
//!
//! Bounds checks in the register tiles cost up to 75% on AVX2. [`multiply`] and [`Columns`] assert each operand's extent
//! and stride once, and then use pointers.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use pulp::Simd;

/// Columns in a register tile.
pub(super) const TILE: usize = 4;

#[inline(always)]
pub(super) fn tiles(columns: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let count = columns.len().div_ceil(TILE);
    (0..count).map(move |tile| columns.start + tile * TILE..(columns.start + (tile + 1) * TILE).min(columns.end))
}

/// A matrix whose extent was checked once.
pub(super) struct Columns<'a, S> {
    data: *mut f64,
    stride: usize,
    borrow: PhantomData<(&'a mut [f64], S)>,
}

impl<'a, S: Simd> Columns<'a, S> {
    #[inline(always)]
    pub fn new(data: &'a mut [f64], [rows, columns, stride]: [usize; 3]) -> Self {
        assert!(data.len() >= stride * columns && rows <= stride && stride.is_multiple_of(S::F64_LANES));
        Self { data: data.as_mut_ptr(), stride, borrow: PhantomData }
    }

    /// # Safety
    /// The row and the column must be below the counts given to `new`.
    #[inline(always)]
    pub unsafe fn number(&self, row: usize, column: usize) -> f64 {
        unsafe { *self.data.add(column * self.stride + row) }
    }

    /// # Safety
    /// As for `number`, with the vector's first row.
    #[inline(always)]
    pub unsafe fn vector(&self, index: usize, column: usize) -> S::f64s {
        unsafe { self.data.add(column * self.stride).cast::<S::f64s>().add(index).read_unaligned() }
    }

    /// # Safety
    /// As for `vector`.
    #[inline(always)]
    pub unsafe fn set(&mut self, index: usize, column: usize, value: S::f64s) {
        unsafe { self.data.add(column * self.stride).cast::<S::f64s>().add(index).write_unaligned(value) }
    }
}

/// `left · right`, where `left` has `depth` columns and `right(k, j)` is at `k · steps[0] + j · steps[1]`.
#[derive(Clone, Copy)]
pub(super) struct Product<'a> {
    pub left: &'a [f64],
    pub right: &'a [f64],
    pub steps: [usize; 2],
    pub depth: usize,
}

/// What a sum of products starts from.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    Zero,
    /// What the result holds.
    Own,
    From(&'a [f64]),
    /// The sum of two.
    Both(&'a [f64], &'a [f64]),
}

/// `out = start + the products`, over at most [`TILE`] columns. All but each `right` have the one stride. Rows are
/// rounded up to whole vectors.
#[inline(always)]
pub(super) fn multiply<S: Simd, const N: usize>(
    simd: S,
    out: &mut [f64],
    start: Start<'_>,
    products: [Product<'_>; N],
    [rows, columns, stride]: [usize; 3],
) {
    let holds = |matrix: &[f64]| matrix.len() >= columns * stride;
    assert!((1..=TILE).contains(&columns) && rows <= stride && stride.is_multiple_of(S::F64_LANES) && holds(out));
    match start {
        Start::Zero | Start::Own => {}
        Start::From(matrix) => assert!(holds(matrix)),
        Start::Both(first, second) => assert!(holds(first) && holds(second)),
    }
    for Product { left, right, steps, depth } in products {
        let last_right = depth.saturating_sub(1) * steps[0] + (columns - 1) * steps[1];
        assert!(left.len() >= depth * stride && (depth == 0 || right.len() > last_right));
    }
    // Three vectors by four columns would spill 16 registers.
    let tallest = if S::REGISTER_COUNT >= 32 { 3 } else { 2 };
    let (mut row, mut vectors) = (0, rows.div_ceil(S::F64_LANES));
    while vectors > 0 {
        let height = if vectors == 4 { 2 } else { vectors.min(tallest) };
        macro_rules! dispatch {
            ($(($height:literal, $width:literal))*) => {
                match (height, columns) {
                    // SAFETY: the assertions cover every operand, and the tile ends within `rows` rounded up.
                    $(($height, $width) => unsafe { tile::<S, $height, $width, N>(simd, out, start, &products, row, stride) },)*
                    _ => unreachable!(),
                }
            };
        }
        dispatch!((1, 1)(1, 2)(1, 3)(1, 4)(2, 1)(2, 2)(2, 3)(2, 4)(3, 1)(3, 2)(3, 3)(3, 4));
        row += height * S::F64_LANES;
        vectors -= height;
    }
}

/// # Safety
/// The operands must pass the assertions of [`multiply`], and `HEIGHT` vectors from `row` must end within `stride`.
#[inline(always)]
unsafe fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize, const N: usize>(
    simd: S,
    out: &mut [f64],
    start: Start<'_>,
    products: &[Product<'_>; N],
    row: usize,
    stride: usize,
) {
    let mut sums = [[simd.splat_f64s(0.0); HEIGHT]; WIDTH];
    unsafe {
        let column = |matrix: &[f64], first: usize| matrix.as_ptr().add(first + row).cast::<[S::f64s; HEIGHT]>();
        for j in 0..WIDTH {
            match start {
                Start::Zero => {}
                Start::Own => sums[j] = column(out, j * stride).read_unaligned(),
                Start::From(matrix) => sums[j] = column(matrix, j * stride).read_unaligned(),
                Start::Both(first, second) => {
                    let [first, second] =
                        [column(first, j * stride).read_unaligned(), column(second, j * stride).read_unaligned()];
                    for i in 0..HEIGHT {
                        sums[j][i] = simd.add_f64s(first[i], second[i]);
                    }
                }
            }
        }
        for product in products {
            for k in 0..product.depth {
                let left = product.left.as_ptr().add(k * stride + row).cast::<S::f64s>();
                for j in 0..WIDTH {
                    let right =
                        simd.splat_f64s(*product.right.get_unchecked(k * product.steps[0] + j * product.steps[1]));
                    for i in 0..HEIGHT {
                        sums[j][i] = simd.mul_add_e_f64s(left.add(i).read_unaligned(), right, sums[j][i]);
                    }
                }
            }
        }
        for j in 0..WIDTH {
            out.as_mut_ptr().add(j * stride + row).cast::<[S::f64s; HEIGHT]>().write_unaligned(sums[j]);
        }
    }
}
