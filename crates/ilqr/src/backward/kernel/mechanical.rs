//! `Q = H + F' V F` for dynamics whose positions integrate velocities.
//!
//! Let `T` add `dt` times each velocity to its position. Then `T' V T` takes only sums of rows and of columns.
#![allow(unsafe_code)]

use std::ops::Range;

use super::form::Form;
use super::start::{Plus, Scaled};
use super::tiles::{Product, tiles, vector_rows};
use super::vectors::Vectors;
use super::workspace::Step;

/// `F` is `T` times dynamics that leave these positions as they are, so their rows drop out of the products.
#[derive(Clone, Copy)]
pub(super) struct Integrated {
    pub first: usize,
    pub count: usize,
    pub velocities: usize,
    pub dt: f64,
}

impl Integrated {
    #[inline(always)]
    fn end(self) -> usize {
        self.first + self.count
    }

    /// Makes `V` into `T' V T`, but for the velocities' rows of the columns before `self.end()`.
    #[inline(always)]
    fn change_variables<S: Vectors>(self, simd: S, step: &Step<'_>) {
        let (dt, shift) = (simd.splat_f64s(self.dt), self.velocities - self.first);
        assert!(self.end() <= self.velocities && self.velocities + self.count <= step.n);
        // SAFETY: it keeps to `[V v]`.
        let value = unsafe { step.q.within(step.n, step.n + 1) };
        step.mirror(simd);
        for velocity in self.velocities..self.velocities + self.count {
            for row in vector_rows::<S>(0..step.n) {
                let position = value.vector(simd, row, velocity - shift);
                value.set_vector(
                    simd,
                    row,
                    velocity,
                    simd.mul_add_e_f64s(position, dt, value.vector(simd, row, velocity)),
                );
            }
        }
        // From the bottom up, no load overlaps an earlier store.
        for row in vector_rows::<S>(self.velocities..self.velocities + self.count).rev() {
            let dt = step.masks.vector(simd, row, 1);
            for column in self.end()..step.n + 1 {
                let positions = value.vector_above(simd, shift, row, column);
                value.set_vector(
                    simd,
                    row,
                    column,
                    simd.mul_add_e_f64s(positions, dt, value.vector(simd, row, column)),
                );
            }
        }
    }
}

impl Form for Integrated {
    #[inline(always)]
    fn sized<const N: usize>(self) -> Self {
        if N == 0 { self } else { Self { first: 0, count: N / 2, velocities: N / 2, ..self } }
    }

    /// One for each position, and `dt` for each velocity.
    fn masks(self, row: usize, _: usize) -> [f64; 2] {
        let is_among = |first: usize| f64::from((first..first + self.count).contains(&row));
        [is_among(self.first), self.dt * is_among(self.velocities)]
    }

    #[inline(always)]
    fn carry<S: Vectors>(&mut self, simd: S, step: &Step<'_>) {
        let (n, value) = (step.n, step.q.view());
        self.change_variables(simd, step);
        let start = Scaled(value, step.masks.view());
        // Columns that lack those rows are read across the diagonal.
        for part in 0..2 {
            let is_of_positions = part == 1;
            for columns in tiles(if is_of_positions { self.first..self.end() } else { 0..self.first }) {
                // A position's column of `W` goes straight into `Q`, which needs only the rows down to it.
                let rows = if is_of_positions { columns.end } else { n + step.m };
                let before = Product::transposed(step.dynamics, value, 0..self.first);
                let after = Product::transposed(step.dynamics, value, self.end()..n);
                step.multiply(simd, step.carried, (rows, columns), start, [before, after]);
            }
        }
        for columns in tiles(self.end()..n + 1) {
            let before = Product::plain(step.dynamics, value, 0..self.first);
            let after = Product::plain(step.dynamics, value, self.end()..n);
            step.multiply(simd, step.carried, (n + step.m, columns), start, [before, after]);
        }
    }

    #[inline(always)]
    fn expand<S: Vectors>(self, simd: S, step: &Step<'_>, columns: Range<usize>) {
        let carried = step.carried.view();
        let before = Product::transposed(carried, step.dynamics, 0..self.first);
        let after = Product::transposed(carried, step.dynamics, self.end()..step.n);
        let start = Plus(step.hessian, carried, [self.first, self.end()]);
        step.multiply(simd, step.q, (columns.end, columns), start, [before, after]);
    }
}

/// `F = [T B]`, where `B` adds `dt` times each control to its velocity. No product with it is left.
#[derive(Clone, Copy)]
pub(super) struct Accelerated {
    pub dt: f64,
}

/// A vector of `F' V`. Each row of `F'` has a one, or `dt`, or both.
#[inline(always)]
fn carried<S: Vectors>(simd: S, step: &Step<'_>, [ones, dts]: [S::f64s; 2], row: usize, column: usize) -> S::f64s {
    let own = simd.mul_f64s(step.q.vector(simd, row, column), ones);
    simd.mul_add_e_f64s(step.q.vector_above(simd, step.m, row, column), dts, own)
}

/// A copy that checks no access.
///
/// # Safety
/// Rows and columns must be within those of `Q`.
#[inline(always)]
unsafe fn unchecked<'a>(step: &Step<'a>) -> Step<'a> {
    let size = 3 * step.m;
    assert!(step.n == 2 * step.m && step.m > 0);
    unsafe {
        Step {
            q: step.q.within(size, size),
            carried: step.carried.within(size, size),
            hessian: step.hessian.within(size, size),
            ..*step
        }
    }
}

#[inline(always)]
fn masks<S: Vectors>(simd: S, step: &Step<'_>, row: usize) -> [S::f64s; 2] {
    [step.masks.vector(simd, row, 0), step.masks.vector(simd, row, 1)]
}

impl Form for Accelerated {
    fn masks(self, row: usize, m: usize) -> [f64; 2] {
        [f64::from(row < 2 * m), self.dt * f64::from(row >= m)]
    }

    /// The positions' columns are left for `expand`.
    #[inline(always)]
    fn carry<S: Vectors>(&mut self, simd: S, step: &Step<'_>) {
        step.mirror(simd);
        // SAFETY: the loops keep to `Q`.
        let step = &unsafe { unchecked(step) };
        for row in vector_rows::<S>(0..3 * step.m) {
            let masks = masks(simd, step, row);
            for column in step.m..step.n + 1 {
                step.carried.set_vector(simd, row, column, carried(simd, step, masks, row, column));
            }
        }
    }

    #[inline(always)]
    fn expand_controls<S: Vectors>(self, simd: S, step: &Step<'_>) {
        // SAFETY: the loops keep to `Q`.
        let step = &unsafe { unchecked(step) };
        for column in step.n..3 * step.m {
            for row in vector_rows::<S>(0..3 * step.m) {
                let (own, carried) =
                    (step.hessian.vector(simd, row, column), step.carried.vector(simd, row, column - step.m));
                step.q.set_vector(simd, row, column, simd.mul_add_e_f64s(carried, simd.splat_f64s(self.dt), own));
            }
        }
    }

    /// Each two of the columns stand for a position's and its velocity's.
    #[inline(always)]
    fn expand<S: Vectors>(self, simd: S, step: &Step<'_>, columns: Range<usize>) {
        assert!(columns.end <= step.n);
        // SAFETY: the loops keep to `V`.
        let step = &unsafe { unchecked(step) };
        for row in vector_rows::<S>(0..step.n).rev() {
            let masks = masks(simd, step, row);
            for position in (columns.start / 2..columns.end / 2).rev() {
                let (velocity, of_position) = (step.m + position, carried(simd, step, masks, row, position));
                let of_velocity = simd.mul_add_e_f64s(
                    of_position,
                    simd.splat_f64s(self.dt),
                    step.carried.vector(simd, row, velocity),
                );
                step.q.set_vector(
                    simd,
                    row,
                    velocity,
                    simd.add_f64s(of_velocity, step.hessian.vector(simd, row, velocity)),
                );
                if row < step.m {
                    step.q.set_vector(
                        simd,
                        row,
                        position,
                        simd.add_f64s(of_position, step.hessian.vector(simd, row, position)),
                    );
                }
            }
        }
    }
}
