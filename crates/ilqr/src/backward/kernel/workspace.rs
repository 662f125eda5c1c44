//! The matrices of one knot of the pass.

use ocp_linalg::padded;

use super::matrix::{Matrix, MatrixMut};
use super::vectors::TILE;

/// Each matrix has a row for every state and control.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub n: usize,
    pub m: usize,
    /// Whether each product gets its own copy of the tiles, which is faster and takes long to compile.
    pub inlines: bool,
    /// `F'`.
    pub dynamics: Matrix<'a>,
    pub hessian: Matrix<'a>,
    pub cost_gradient: Matrix<'a>,
    /// The upper triangle of `Q`. A step starts and ends with `V` in its first columns, and `carry` finds `v` in the next.
    pub q: MatrixMut<'a>,
    /// That of `Q`, which ends as `v`.
    pub gradient: MatrixMut<'a>,
    /// `W`.
    pub carried: MatrixMut<'a>,
    /// `S`: in the place of each eliminated column, that column over minus its pivot.
    pub multipliers: MatrixMut<'a>,
    /// A square root of `V`.
    pub root: MatrixMut<'a>,
    pub masks: MatrixMut<'a>,
}

impl<'a> Step<'a> {
    /// Those of each matrix of the workspace.
    #[inline(always)]
    pub fn columns(n: usize, m: usize) -> [usize; 6] {
        [2, 1, n + m + TILE, n + m, n + m, n]
    }

    #[inline(always)]
    pub fn new(
        (n, m): (usize, usize),
        stride: usize,
        memory: &'a mut [f64],
        [dynamics, hessian, cost_gradient]: [&'a [f64]; 3],
    ) -> Self {
        assert!(n <= stride && m <= stride && padded(n + m) == stride);
        let columns = Self::columns(n, m);
        let [masks, gradient, q, carried, multipliers, root] = MatrixMut::side_by_side(memory, stride, columns);
        Self {
            n,
            m,
            inlines: false,
            dynamics: Matrix::new(dynamics, stride, n),
            hessian: Matrix::new(hessian, stride, n + m),
            cost_gradient: Matrix::new(cost_gradient, stride, 1),
            q,
            gradient,
            carried,
            multipliers,
            root,
            masks,
        }
    }
}
