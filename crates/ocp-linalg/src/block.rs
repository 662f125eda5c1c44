//! One padded matrix, and its products with vectors in SIMD.

use pulp::{Simd, WithSimd};

use crate::vector::dot;

/// Numbers in a cache line, and in the widest vector.
#[doc(hidden)]
pub const LINE: usize = 8;

/// The column stride of a matrix with this many rows.
#[inline]
pub fn padded(rows: usize) -> usize {
    rows.next_multiple_of(LINE)
}

/// Adds some columns to a sum, each times its weight. All are padded alike. It is for a loop that is [`vectorized`](crate::vectorized).
#[doc(hidden)]
#[inline(always)]
pub fn add_columns(sum: &mut [f64], columns: &[f64], weights: &[f64]) {
    let (sum, columns) = (sum.as_chunks_mut::<LINE>().0, columns.as_chunks::<LINE>().0);
    let lines = sum.len();
    for (line, sum) in sum.iter_mut().enumerate() {
        let mut so_far = *sum;
        for (column, weight) in weights.iter().enumerate() {
            let entries = &columns[column * lines + line];
            so_far = std::array::from_fn(|lane| so_far[lane] + weight * entries[lane]);
        }
        *sum = so_far;
    }
}

/// One matrix of a [`Blocks`](crate::Blocks).
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    pub(crate) data: &'a [f64],
    pub(crate) rows: usize,
}

impl<'a> Block<'a> {
    /// Each column, without its padding.
    #[inline]
    pub fn columns(self) -> impl Iterator<Item = &'a [f64]> {
        self.data.chunks_exact(padded(self.rows).max(1)).map(move |column| &column[..self.rows])
    }

    /// `out = self · [x; u]`.
    #[inline]
    pub fn apply(self, x: &[f64], u: &[f64], out: &mut [f64]) {
        pulp::Arch::new().dispatch(Apply::<false> { product: Product { matrix: self, x, u }, out });
    }

    /// `out += self · [x; u]`.
    #[inline]
    pub fn apply_add(self, x: &[f64], u: &[f64], out: &mut [f64]) {
        pulp::Arch::new().dispatch(Apply::<true> { product: Product { matrix: self, x, u }, out });
    }

    /// `[x; u]' · self · [x; u]`.
    #[inline]
    pub fn quadratic_form(self, x: &[f64], u: &[f64]) -> f64 {
        pulp::Arch::new().dispatch(Product { matrix: self, x, u })
    }

    /// Adds this matrix to the top left of padded storage with the given column stride.
    #[inline]
    pub fn add_to(self, target: &mut [f64], stride: usize) {
        pulp::Arch::new().dispatch(AddTo { matrix: self, target, stride });
    }
}

#[derive(Clone, Copy)]
struct Product<'a> {
    matrix: Block<'a>,
    x: &'a [f64],
    u: &'a [f64],
}

impl Product<'_> {
    /// Hands each line of `matrix · [x; u]` to `take`, with its first row.
    #[inline(always)]
    fn each_line<S: Simd>(self, simd: S, mut take: impl FnMut(usize, &[f64])) {
        let stride = padded(self.matrix.rows);
        let (x_columns, u_columns) = self.matrix.data.split_at(stride * self.x.len());
        // Two lines at a time, so that one sum runs while the other waits.
        for row in (0..stride).step_by(2 * LINE) {
            let mut sums = [0.0; 2 * LINE];
            if row + LINE < stride {
                accumulate::<S, { 2 * LINE }>(simd, &mut sums, [(x_columns, self.x), (u_columns, self.u)], stride, row);
            } else {
                accumulate::<S, LINE>(simd, &mut sums, [(x_columns, self.x), (u_columns, self.u)], stride, row);
            }
            take(row, &sums[..(self.matrix.rows - row).min(2 * LINE)]);
        }
    }
}

#[inline(always)]
fn accumulate<S: Simd, const ROWS: usize>(
    simd: S,
    out: &mut [f64; 2 * LINE],
    parts: [(&[f64], &[f64]); 2],
    stride: usize,
    row: usize,
) {
    let mut sums = [simd.splat_f64s(0.0); ROWS];
    let vectors = ROWS / S::F64_LANES;
    for (columns, scales) in parts {
        for (j, &scale) in scales.iter().enumerate() {
            let entries = S::as_simd_f64s(&columns[j * stride + row..][..ROWS]).0;
            for i in 0..vectors {
                sums[i] = simd.mul_add_e_f64s(entries[i], simd.splat_f64s(scale), sums[i]);
            }
        }
    }
    S::as_mut_simd_f64s(out).0[..vectors].copy_from_slice(&sums[..vectors]);
}

impl WithSimd for Product<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut total = 0.0;
        self.each_line(simd, |row, sums| {
            let x = self.x.get(row..).unwrap_or_default();
            total += dot(x, sums);
            if let Some(rest) = sums.get(x.len()..) {
                total += dot(&self.u[row.saturating_sub(self.x.len())..], rest);
            }
        });
        total
    }
}

struct Apply<'a, const ADD: bool> {
    product: Product<'a>,
    out: &'a mut [f64],
}

impl<const ADD: bool> WithSimd for Apply<'_, ADD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.product.each_line(simd, |row, sums| {
            for (out, sum) in self.out[row..].iter_mut().zip(sums) {
                *out = if ADD { *out + sum } else { *sum };
            }
        });
    }
}

struct AddTo<'a> {
    matrix: Block<'a>,
    target: &'a mut [f64],
    stride: usize,
}

impl WithSimd for AddTo<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let sources = S::as_simd_f64s(self.matrix.data).0.chunks_exact(padded(self.matrix.rows) / S::F64_LANES);
        let targets = S::as_mut_simd_f64s(self.target).0.chunks_exact_mut(self.stride / S::F64_LANES);
        for (target, source) in targets.zip(sources) {
            for (sum, term) in target.iter_mut().zip(source) {
                *sum = simd.add_f64s(*sum, *term);
            }
        }
    }
}

/// Adds `scale · row · row'` to padded storage with the given column stride, from the diagonal's entry `first` on.
#[inline]
pub fn add_outer_product(target: &mut [f64], stride: usize, first: usize, scale: f64, row: &[f64]) {
    pulp::Arch::new().dispatch(AddOuterProduct { target, stride, first, scale, row });
}

struct AddOuterProduct<'a> {
    target: &'a mut [f64],
    stride: usize,
    first: usize,
    scale: f64,
    row: &'a [f64],
}

impl WithSimd for AddOuterProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { target, stride, first, scale, row } = self;
        for (piece, numbers) in row.chunks(S::F64_LANES).enumerate() {
            let (top, left) = (first + piece * S::F64_LANES, simd.partial_load_f64s(numbers));
            for (j, entry) in row.iter().enumerate() {
                let column = &mut target[(first + j) * stride..][top..stride];
                // A whole vector that overruns the row adds only zeros.
                if let Some(sum) = S::as_mut_simd_f64s(column).0.first_mut() {
                    *sum = simd.mul_add_e_f64s(left, simd.splat_f64s(scale * entry), *sum);
                } else {
                    crate::add_scaled(column, scale * entry, numbers);
                }
            }
        }
    }
}
