//! `Q = H + F' V F` for any dynamics, through `W = F' [V v]`.

use pulp::Simd;

use super::tiles::{Product, Start, multiply, tiles};
use super::{Form, Step};

#[derive(Clone, Copy)]
pub(super) struct Dense;

impl Form for Dense {
    /// It reads `V` across the diagonal where its lower triangle would be.
    #[inline(always)]
    fn carry<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64]) {
        let (n, stride) = (step.n, step.stride);
        for columns in tiles(0..n + 1) {
            let (first, above) = (columns.start, columns.end.min(n));
            let down =
                Product { left: dynamics, right: &step.value[first * stride..], steps: [1, stride], depth: above };
            let right = &step.value[above * stride + first..];
            let across = Product { left: &dynamics[above * stride..], right, steps: [stride, 1], depth: n - above };
            let out = &mut step.carried[first * stride..];
            multiply(simd, out, Start::Zero, [down, across], [n + step.m, columns.len(), stride]);
        }
    }

    #[inline(always)]
    fn controls<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64], hessian: &[f64]) {
        let (n, stride) = (step.n, step.stride);
        for columns in tiles(n..n + step.m) {
            let first = columns.start;
            let through = Product { left: step.carried, right: &dynamics[first..], steps: [stride, 1], depth: n };
            let (out, start) = (&mut step.controls[(first - n) * stride..], Start::From(&hessian[first * stride..]));
            multiply(simd, out, start, [through], [columns.end, columns.len(), stride]);
        }
    }

    #[inline(always)]
    fn next_value<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64], hessian: &[f64]) {
        let (n, stride) = (step.n, step.stride);
        for columns in tiles(0..n) {
            let (first, steps) = (columns.start, [stride, 1]);
            let through = Product { left: step.carried, right: &dynamics[first..], steps, depth: n };
            let feedback = Product { left: step.multipliers, right: &step.controls[first..], steps, depth: step.m };
            let (out, start) = (&mut step.value[first * stride..], Start::From(&hessian[first * stride..]));
            multiply(simd, out, start, [through, feedback], [columns.end, columns.len(), stride]);
            // An exactly symmetric `V` is what keeps unstable dynamics accurate.
            step.mirror_corner(columns);
        }
    }
}
