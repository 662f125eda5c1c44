//! Small symmetric systems. faer cannot solve them, since the entries may be SIMD lanes.

use ocp_linalg::Real;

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
    if n == 0 {
        return;
    }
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

/// [`factor`], and [`solve`] for one right-hand side, unrolled for the size of a usual arm.
#[inline(never)]
pub(super) fn factor_and_solve<T: Real, const N: usize>(matrix: &mut [T], vector: &mut [T]) {
    let (rows, vector) = (&mut matrix.as_chunks_mut::<N>().0[..N], &mut vector[..N]);
    macro_rules! for_each {
        ($index:ident in $range:expr => $work:expr) => {
            for_each!($index in $range => $work; 0 1 2 3 4 5 6)
        };
        ($index:ident in $range:expr => $work:expr; $($each:literal)*) => {{
            $(if $range.contains(&$each) {
                let $index = $each % N;
                $work;
            })*
        }};
    }
    const { assert!(N <= 7) };
    for_each!(j in 0..N => {
        rows[j][j] = rows[j][j].constant(1.0) / rows[j][j];
        for i in j + 1..N {
            rows[i][j] = rows[j][i] * rows[j][j];
            vector[i] = vector[i].add_product(-rows[i][j], vector[j]);
            for_each!(k in i..N => rows[i][k] = rows[i][k].add_product(-rows[i][j], rows[j][k]));
        }
        vector[j] = vector[j] * rows[j][j];
    });
    for_each!(back in 0..N => for i in 0..N - 1 - back {
        vector[i] = vector[i].add_product(-rows[N - 1 - back][i], vector[N - 1 - back]);
    });
}
