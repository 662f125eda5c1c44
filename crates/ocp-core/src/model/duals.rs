//! Dual numbers that carry several derivatives at once, so that a model's values and its sines are found once for them all.

use std::array::from_fn;

use faer::MatMut;
use nalgebra::SVector;
use num_dual::Derivative;

use crate::traits::{Duals, LANES};
use crate::{Knot, Scratch, StateSpace};

#[inline]
pub(super) fn with_slopes(value: f64, slopes: [f64; LANES]) -> Duals {
    Duals::new(value, Derivative::some(SVector::from(slopes)))
}

/// The variable of some number, in the pass that begins with the variable `first`. It is a constant in the other passes.
#[inline]
pub(super) fn variable(value: f64, number: usize, first: usize) -> Duals {
    match number.checked_sub(first).filter(|lane| *lane < LANES) {
        Some(own) => with_slopes(value, from_fn(|lane| f64::from(lane == own))),
        None => Duals::from(value),
    }
}

#[inline]
fn slopes(number: &Duals) -> [f64; LANES] {
    number.eps.0.map_or([0.0; LANES], Into::into)
}

/// Whether all their derivatives are.
#[inline]
pub(super) fn are_finite(numbers: &[Duals]) -> bool {
    // Zero times any other number is no number, and stays so in a sum.
    let sums = numbers.iter().map(slopes).fold([0.0; LANES], |sums, own| from_fn(|lane| sums[lane] + 0.0 * own[lane]));
    sums.iter().sum::<f64>() == 0.0
}

/// Lends so many to `work`, with any values.
#[inline]
pub(super) fn with_duals(len: usize, scratch: &mut Scratch, work: impl FnOnce(&mut [Duals], &mut Scratch)) {
    scratch.with_data(0, Vec::<Duals>::new, |duals, scratch| {
        duals.resize(duals.len().max(len), Duals::from(0.0));
        work(&mut duals[..len], scratch);
    });
}

/// Writes a knot's state, with its derivatives along its tangent, for the pass that begins with the variable `first`.
pub(super) fn seed_state(at: &Knot<'_>, first: usize, state: &mut [Duals], scratch: &mut Scratch) {
    if at.space.is_flat() {
        return state.iter_mut().enumerate().for_each(|(i, number)| *number = variable(at.state[i], i, first));
    }
    let (dim, n) = (state.len(), at.space.tangent_dim());
    scratch.with_buffer(n + LANES * dim, |buffer, _| {
        let (direction, lifted) = buffer.split_at_mut(n);
        for (j, rate) in (first..n).zip(lifted.chunks_exact_mut(dim)) {
            direction[j] = 1.0;
            at.space.lift(at.state, direction, rate);
            direction[j] = 0.0;
        }
        for (i, number) in state.iter_mut().enumerate() {
            *number = with_slopes(at.state[i], from_fn(|lane| lifted[lane * dim + i]));
        }
    });
}

/// Writes a pass's derivatives of a point of some space, in its tangent, with a column for each lane that is used.
pub(super) fn write_columns(
    point: &[Duals],
    space: &dyn StateSpace,
    mut columns: MatMut<'_, f64>,
    scratch: &mut Scratch,
) {
    if space.is_flat() {
        for (row, number) in columns.row_iter_mut().zip(point) {
            row.iter_mut().zip(slopes(number)).for_each(|(entry, slope)| *entry = slope);
        }
        return;
    }
    scratch.with_buffer(2 * point.len() + space.tangent_dim(), |buffer, _| {
        let (value, buffer) = buffer.split_at_mut(point.len());
        let (rate, tangent) = buffer.split_at_mut(point.len());
        value.iter_mut().zip(point).for_each(|(value, number)| *value = number.re);
        for lane in 0..columns.ncols() {
            rate.iter_mut().zip(point).for_each(|(rate, number)| *rate = slopes(number)[lane]);
            space.project(value, rate, tangent);
            (0..tangent.len()).for_each(|i| columns[(i, lane)] = tangent[i]);
        }
    });
}

/// `sum += factor · terms`.
#[inline]
pub(super) fn add_scaled(sum: &mut [Duals], factor: f64, terms: &[Duals]) {
    for (sum, term) in sum.iter_mut().zip(terms) {
        let (own, added) = (slopes(sum), slopes(term));
        *sum = with_slopes(sum.re + factor * term.re, from_fn(|lane| own[lane] + factor * added[lane]));
    }
}
