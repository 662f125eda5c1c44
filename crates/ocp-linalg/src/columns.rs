//! A formula over the rows of some columns of numbers, in SIMD lanes. The first column says how many rows there are.
//!
//! A sum has the same order on every processor, and so the same rounding.

use crate::block::LINE;
use crate::simd::vectorized;

/// Writes a formula's value for each row.
#[inline]
pub fn write_each<const N: usize>(out: &mut [f64], columns: [&[f64]; N], formula: impl Fn([f64; N]) -> f64) {
    update_each(out, columns, |_, row| formula(row));
}

/// Adds a formula's value for each row.
#[inline]
pub fn add_each<const N: usize>(sums: &mut [f64], columns: [&[f64]; N], formula: impl Fn([f64; N]) -> f64) {
    update_each(sums, columns, |sum, row| sum + formula(row));
}

#[inline(always)]
fn update_each<const N: usize>(out: &mut [f64], columns: [&[f64]; N], formula: impl Fn(f64, [f64; N]) -> f64) {
    vectorized(
        #[inline(always)]
        || {
            let rows = columns[0].len();
            let (out, columns) = (&mut out[..rows], columns.map(|column| &column[..rows]));
            for row in 0..rows {
                out[row] = formula(out[row], std::array::from_fn(|column| columns[column][row]));
            }
        },
    );
}

/// The sum of a formula's values.
#[inline]
pub fn sum_of<const N: usize>(columns: [&[f64]; N], formula: impl Fn([f64; N]) -> f64) -> f64 {
    fold(columns, formula, |sum, term| sum + term)
}

/// The largest of a formula's values, and of zero. It passes over NaN.
#[inline]
pub fn largest_of<const N: usize>(columns: [&[f64]; N], formula: impl Fn([f64; N]) -> f64) -> f64 {
    fold(columns, formula, larger)
}

/// As `f64::max` for a first number that is not NaN, in one instruction.
#[inline(always)]
pub fn larger(first: f64, second: f64) -> f64 {
    if second > first { second } else { first }
}

#[inline(always)]
fn fold<const N: usize>(
    columns: [&[f64]; N],
    formula: impl Fn([f64; N]) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    vectorized(
        #[inline(always)]
        || {
            let (rows, mut lanes) = (columns[0].len(), [0.0; LINE]);
            let lines = columns.map(|column| &column.as_chunks::<LINE>().0[..rows / LINE]);
            for line in 0..rows / LINE {
                for (lane, so_far) in lanes.iter_mut().enumerate() {
                    *so_far = join(*so_far, formula(std::array::from_fn(|column| lines[column][line][lane])));
                }
            }
            let mut total = lanes.into_iter().fold(0.0, &join);
            for row in rows - rows % LINE..rows {
                total = join(total, formula(std::array::from_fn(|column| columns[column][row])));
            }
            total
        },
    )
}
