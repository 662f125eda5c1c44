//! `Q = H + F' V F` for dynamics whose positions integrate velocities.
//!
//! Let `T` add `dt` times each velocity to its position. Then `T' V T` takes only sums of rows and of columns.

use std::ops::Range;

use pulp::Simd;

use super::tiles::{Product, Start, TILE, multiply, tiles};
use super::{Form, Step};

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

    /// The product of the other rows of `F` with those columns of `W`, for some columns of `Q` from `column` on.
    #[inline(always)]
    fn through<'a>(
        self,
        carried: &'a [f64],
        dynamics: &'a [f64],
        column: usize,
        [n, stride]: [usize; 2],
    ) -> [Product<'a>; 2] {
        let after = self.end() * stride;
        [
            Product { left: carried, right: &dynamics[column..], steps: [stride, 1], depth: self.first },
            Product {
                left: &carried[after..],
                right: &dynamics[after + column..],
                steps: [stride, 1],
                depth: n - self.end(),
            },
        ]
    }

    /// Sets some columns of `W`.
    #[inline(always)]
    fn carry_columns<S: Simd>(
        self,
        simd: S,
        step: &mut Step<'_>,
        dynamics: &[f64],
        columns: Range<usize>,
        rows: usize,
    ) {
        let (stride, steps, value) = (step.stride, [1, step.stride], &step.value[columns.start * step.stride..]);
        let before = Product { left: dynamics, right: value, steps, depth: self.first };
        let after = Product {
            left: &dynamics[self.end() * stride..],
            right: &value[self.end()..],
            steps,
            depth: step.n - self.end(),
        };
        multiply(
            simd,
            &mut step.carried[columns.start * stride..],
            Start::Own,
            [before, after],
            [rows, columns.len(), stride],
        );
    }
}

impl Form for Integrated {
    #[inline(always)]
    fn sized<const N: usize>(self) -> Self {
        if N == 0 { self } else { Self { first: 0, count: N / 2, velocities: N / 2, ..self } }
    }

    #[inline(always)]
    fn carry<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64]) {
        let (n, stride, positions) = (step.n, step.stride, self.first..self.end());
        step.mirror();
        add_columns(simd, step, self.first, self.velocities, self.count, self.dt);
        // The positions' rows of `W` start as those of `V`, and the others from zero.
        let mask = S::as_simd_f64s(step.mask).0;
        for (value, carried) in step.value.chunks_exact_mut(stride).zip(step.carried.chunks_exact_mut(stride)) {
            let pairs = S::as_mut_simd_f64s(carried).0.iter_mut().zip(S::as_simd_f64s(value).0);
            for ((carried, value), mask) in pairs.zip(mask) {
                *carried = simd.mul_f64s(*value, *mask);
            }
            for offset in (0..self.count).step_by(S::F64_LANES) {
                let (from, to) = (self.first + offset, self.velocities + offset);
                // Past the state's last row, a whole vector harms nothing.
                let may_overrun = self.velocities + self.count == n && to + S::F64_LANES <= stride;
                if may_overrun || offset + S::F64_LANES <= self.count {
                    let sum =
                        simd.mul_add_e_f64s(load::<S>(value, from), simd.splat_f64s(self.dt), load::<S>(value, to));
                    store::<S>(value, to, sum);
                } else {
                    (0..self.count - offset).for_each(|i| value[to + i] += self.dt * value[from + i]);
                }
            }
        }
        // A position's column of `W` goes straight into `Q`, which needs only the rows down to it.
        for columns in tiles(0..n + 1) {
            let is_of_positions = positions.start <= columns.start && columns.end <= positions.end;
            self.carry_columns(
                simd,
                step,
                dynamics,
                columns.clone(),
                if is_of_positions { columns.end } else { n + step.m },
            );
        }
    }

    #[inline(always)]
    fn controls<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64], hessian: &[f64]) {
        let (n, stride) = (step.n, step.stride);
        for columns in tiles(n..n + step.m) {
            let (first, through) = (columns.start, self.through(step.carried, dynamics, columns.start, [n, stride]));
            let (out, start) = (&mut step.controls[(first - n) * stride..], Start::From(&hessian[first * stride..]));
            multiply(simd, out, start, through, [columns.end, columns.len(), stride]);
        }
    }

    #[inline(always)]
    fn next_value<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64], hessian: &[f64]) {
        let (n, stride) = (step.n, step.stride);
        for columns in tiles(0..n) {
            let (first, [before, after]) =
                (columns.start, self.through(step.carried, dynamics, columns.start, [n, stride]));
            let feedback =
                Product { left: step.multipliers, right: &step.controls[first..], steps: [stride, 1], depth: step.m };
            let (out, start) = (&mut step.value[first * stride..], Start::From(&hessian[first * stride..]));
            multiply(simd, out, start, [before, after, feedback], [columns.end, columns.len(), stride]);
        }
        for j in self.first..self.end() {
            let rows = (j + 1).next_multiple_of(S::F64_LANES);
            add_vectors(simd, &mut step.value[j * stride..][..rows], 1.0, &step.carried[j * stride..][..rows]);
        }
    }
}

/// `F = [T B]`, where `B` adds `dt` times each control to its velocity. No product with it is left.
#[derive(Clone, Copy)]
pub(super) struct Accelerated {
    pub dt: f64,
}

impl Form for Accelerated {
    /// Each row of `F'` has two entries at most.
    #[inline(always)]
    fn carry<S: Simd>(self, simd: S, step: &mut Step<'_>, _: &[f64]) {
        let (m, stride, dt) = (step.m, step.stride, simd.splat_f64s(self.dt));
        step.mirror();
        let offsets = (0..m).step_by(S::F64_LANES);
        let has_room = 2 * m + m.next_multiple_of(S::F64_LANES) <= stride;
        for column in 0..2 * m + 1 {
            let (value, carried) =
                (&step.value[column * stride..][..stride], &mut step.carried[column * stride..][..stride]);
            if !has_room {
                for i in 0..m {
                    (carried[i], carried[m + i], carried[2 * m + i]) =
                        (value[i], value[m + i] + self.dt * value[i], self.dt * value[m + i]);
                }
                continue;
            }
            // Each run of rows overruns into the next, which then overwrites that.
            for offset in offsets.clone() {
                store::<S>(carried, offset, load::<S>(value, offset));
            }
            for offset in offsets.clone() {
                store::<S>(
                    carried,
                    m + offset,
                    simd.mul_add_e_f64s(load::<S>(value, offset), dt, load::<S>(value, m + offset)),
                );
            }
            for offset in offsets.clone() {
                store::<S>(carried, 2 * m + offset, simd.mul_f64s(load::<S>(value, m + offset), dt));
            }
        }
    }

    #[inline(always)]
    fn controls<S: Simd>(self, simd: S, step: &mut Step<'_>, _: &[f64], hessian: &[f64]) {
        let (m, stride) = (step.m, step.stride);
        let terms =
            S::as_simd_f64s(&hessian[2 * m * stride..]).0.iter().zip(S::as_simd_f64s(&step.carried[m * stride..]).0);
        for (sum, (own, carried)) in S::as_mut_simd_f64s(step.controls).0.iter_mut().zip(terms) {
            *sum = simd.mul_add_e_f64s(*carried, simd.splat_f64s(self.dt), *own);
        }
    }

    #[inline(always)]
    fn next_value<S: Simd>(self, simd: S, step: &mut Step<'_>, _: &[f64], hessian: &[f64]) {
        let (m, stride) = (step.m, step.stride);
        let (of_positions, of_velocities) = step.carried.split_at_mut(m * stride);
        add_vectors(simd, &mut of_velocities[..m * stride], self.dt, of_positions);
        for columns in tiles(0..2 * m) {
            let first = columns.start;
            let feedback =
                Product { left: step.multipliers, right: &step.controls[first..], steps: [stride, 1], depth: m };
            let start = Start::Both(&hessian[first * stride..], &step.carried[first * stride..]);
            multiply(simd, &mut step.value[first * stride..], start, [feedback], [columns.end, columns.len(), stride]);
        }
    }
}

impl Step<'_> {
    /// Fills the lower triangle of `V` from the upper.
    #[inline(always)]
    fn mirror(&mut self) {
        let stride = self.stride;
        for columns in tiles(0..self.n) {
            self.mirror_corner(columns.clone());
            let (before, own) = self.value.split_at_mut(columns.start * stride);
            for (rows, target) in before.chunks_exact_mut(TILE * stride).enumerate() {
                let mut block = [[0.0; TILE]; TILE];
                for j in 0..TILE {
                    // Past the last column, any will do.
                    block[j].copy_from_slice(&own[j.min(columns.len() - 1) * stride + rows * TILE..][..TILE]);
                }
                for i in 0..TILE {
                    target[i * stride + columns.start..][..TILE].copy_from_slice(&[
                        block[0][i],
                        block[1][i],
                        block[2][i],
                        block[3][i],
                    ]);
                }
            }
        }
    }
}

/// Adds a multiple of some columns of `V` to as many later ones.
#[inline(always)]
fn add_columns<S: Simd>(simd: S, step: &mut Step<'_>, from: usize, to: usize, count: usize, scale: f64) {
    let (stride, (before, rest)) = (step.stride, step.value.split_at_mut(to * step.stride));
    add_vectors(simd, &mut rest[..count * stride], scale, &before[from * stride..][..count * stride]);
}

/// Of whole vectors.
#[inline(always)]
fn add_vectors<S: Simd>(simd: S, sum: &mut [f64], scale: f64, term: &[f64]) {
    for (sum, term) in S::as_mut_simd_f64s(sum).0.iter_mut().zip(S::as_simd_f64s(term).0) {
        *sum = simd.mul_add_e_f64s(*term, simd.splat_f64s(scale), *sum);
    }
}

#[inline(always)]
fn load<S: Simd>(numbers: &[f64], first: usize) -> S::f64s {
    S::as_simd_f64s(&numbers[first..first + S::F64_LANES]).0[0]
}

#[inline(always)]
fn store<S: Simd>(numbers: &mut [f64], first: usize, vector: S::f64s) {
    S::as_mut_simd_f64s(&mut numbers[first..first + S::F64_LANES]).0[0] = vector;
}
