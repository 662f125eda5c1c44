//! `Q = H + F' V F` for any dynamics, through `W = F' [V v]`, or through a square root of `V`.

use std::ops::Range;

use super::form::Form;
use super::matrix::Matrix;
use super::start::Zero;
use super::tiles::{Product, tiles};
use super::vectors::Vectors;
use super::workspace::Step;

/// With fewer states, a square root saves less than it costs.
const FEWEST_FOR_A_ROOT: usize = 26;
/// Where `V` has none, this many knots pass before the next try.
const WAIT: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct Dense {
    has_root: bool,
    wait: usize,
}

impl Dense {
    /// What `W` is multiplied by, transposed.
    #[inline(always)]
    fn right<'a>(self, step: &Step<'a>) -> Matrix<'a> {
        if self.has_root { step.carried.view() } else { step.dynamics }
    }
}

impl Form for Dense {
    fn masks(self, _: usize, _: usize) -> [f64; 2] {
        [-1.0, 0.0]
    }

    #[inline(always)]
    fn carry<S: Vectors>(&mut self, simd: S, step: &Step<'_>) {
        let (n, value) = (step.n, step.q.view());
        let tries_root = n >= FEWEST_FOR_A_ROOT && self.wait == 0;
        self.has_root = tries_root && step.carry_root(simd);
        if self.has_root {
            return;
        }
        self.wait = if tries_root { WAIT } else { self.wait.saturating_sub(1) };
        for columns in tiles(0..n + 1) {
            // It reads `V` across the diagonal where its lower triangle would be.
            let diagonal = columns.end.min(n);
            step.mirror_corner(simd, columns.start);
            let down = Product::plain(step.dynamics, value, 0..diagonal);
            let across = Product::transposed(step.dynamics, value, diagonal..n);
            step.multiply(simd, step.carried, (n + step.m, columns), Zero, [down, across]);
        }
    }

    #[inline(always)]
    fn expand<S: Vectors>(self, simd: S, step: &Step<'_>, columns: Range<usize>) {
        let through = Product::transposed(step.carried.view(), self.right(step), 0..step.n);
        step.multiply(simd, step.q, (columns.end, columns), step.hessian, [through]);
    }
}
