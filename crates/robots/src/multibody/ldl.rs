//! Small symmetric systems. faer cannot solve them, since the entries may be SIMD lanes.

use super::lanes::Real;

/// Right-hand sides that are solved at once, in registers.
const BLOCK: usize = 7;

/// `L D L'` in place, from the upper triangle of `n` rows. It leaves the inverse pivots on the diagonal.
#[inline(always)]
pub(crate) fn factor<T: Real>(matrix: &mut [T], n: usize) {
    for j in 0..n {
        let inverse = matrix[0].constant(1.0) / matrix[j * n + j];
        matrix[j * n + j] = inverse;
        for i in j + 1..n {
            let (above, row) = matrix.split_at_mut(i * n);
            let multiplier = above[j * n + i] * inverse;
            row[j] = multiplier;
            for (entry, pivot_row) in row[i..n].iter_mut().zip(&above[j * n + i..]) {
                *entry = entry.add_product(-multiplier, *pivot_row);
            }
        }
    }
}

/// Solves for `n` rows of `width` right-hand sides.
#[inline(always)]
pub(super) fn solve<T: Real>(factor: &[T], rows: &mut [T], n: usize, width: usize) {
    for block in 0..width / BLOCK {
        solve_columns::<T, BLOCK>(factor, &mut rows[block * BLOCK..], n, width);
    }
    for column in width / BLOCK * BLOCK..width {
        solve_columns::<T, 1>(factor, &mut rows[column..], n, width);
    }
}

#[inline(always)]
fn row<T, const COUNT: usize>(rows: &mut [T], first: usize) -> &mut [T; COUNT] {
    rows[first..].first_chunk_mut().expect("the columns are within the width")
}

#[inline(always)]
fn solve_columns<T: Real, const COUNT: usize>(factor: &[T], rows: &mut [T], n: usize, width: usize) {
    for i in 1..n {
        let mut sums = *row::<T, COUNT>(rows, i * width);
        for j in 0..i {
            let known = row::<T, COUNT>(rows, j * width);
            for column in 0..COUNT {
                sums[column] = sums[column].add_product(-factor[i * n + j], known[column]);
            }
        }
        *row(rows, i * width) = sums;
    }
    for i in (0..n).rev() {
        let mut sums = *row::<T, COUNT>(rows, i * width);
        for sum in &mut sums {
            *sum = *sum * factor[i * n + i];
        }
        for j in (i + 1..n).rev() {
            let known = row::<T, COUNT>(rows, j * width);
            for column in 0..COUNT {
                sums[column] = sums[column].add_product(-factor[j * n + i], known[column]);
            }
        }
        *row(rows, i * width) = sums;
    }
}
