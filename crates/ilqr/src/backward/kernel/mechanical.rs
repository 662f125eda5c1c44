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
            (0..rows, columns.len(), stride),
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
            let (before, velocities) = value.split_at_mut(self.velocities);
            add_rows(&mut velocities[..self.count], self.dt, &before[positions.clone()]);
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
            let (out, start) =
                (&mut step.controls[(first - n) * stride..], Start::From(&hessian[first * stride..], stride));
            multiply(simd, out, start, through, (0..columns.end, columns.len(), stride));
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
            let (out, start) = (&mut step.value[first * stride..], Start::From(&hessian[first * stride..], stride));
            multiply(simd, out, start, [before, after, feedback], (0..columns.end, columns.len(), stride));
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
    fn carry<S: Simd>(self, _: S, step: &mut Step<'_>, _: &[f64]) {
        let (m, stride) = (step.m, step.stride);
        step.mirror();
        for (value, carried) in step.value.chunks_exact(stride).zip(step.carried.chunks_exact_mut(stride)) {
            let ((positions, velocities), (own, of_controls)) =
                (value[..2 * m].split_at(m), carried[..3 * m].split_at_mut(2 * m));
            for i in 0..m {
                own[i] = positions[i];
                own[m + i] = velocities[i] + self.dt * positions[i];
                of_controls[i] = self.dt * velocities[i];
            }
        }
    }

    #[inline(always)]
    fn controls<S: Simd>(self, simd: S, step: &mut Step<'_>, _: &[f64], hessian: &[f64]) {
        let (m, stride) = (step.m, step.stride);
        step.controls.copy_from_slice(&hessian[2 * m * stride..]);
        add_vectors(simd, step.controls, self.dt, &step.carried[m * stride..][..m * stride]);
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
            multiply(
                simd,
                &mut step.value[first * stride..],
                start,
                [feedback],
                (0..columns.end, columns.len(), stride),
            );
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

/// Of a few numbers, four at a time.
#[inline(always)]
fn add_rows(sum: &mut [f64], scale: f64, term: &[f64]) {
    let ((sum_fours, sum_rest), (term_fours, term_rest)) = (sum.as_chunks_mut::<4>(), term.as_chunks::<4>());
    for (sum, term) in sum_fours.iter_mut().zip(term_fours) {
        *sum = [sum[0] + scale * term[0], sum[1] + scale * term[1], sum[2] + scale * term[2], sum[3] + scale * term[3]];
    }
    for (sum, term) in sum_rest.iter_mut().zip(term_rest) {
        *sum += scale * term;
    }
}
