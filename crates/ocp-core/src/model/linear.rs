//! Linear dynamics.

use std::sync::Arc;

use faer::{Mat, MatMut};

use crate::validate::{ensure_finite, ensure_len, ensure_positive};
use crate::{Dynamics, Knot, Result, Scratch, Space, StateSpace, System};
use ocp_linalg::Blocks;

/// `x' = A x + B u`.
#[derive(Clone, Debug)]
pub struct LinearDynamics {
    /// `[A B]`.
    matrix: Blocks,
    dt: f64,
}

impl LinearDynamics {
    /// Fails on sizes that do not fit, numbers that are not finite, or a `dt` that is not positive.
    pub fn new(a: Mat<f64>, b: Mat<f64>, dt: f64) -> Result<Self> {
        let n = a.nrows();
        ensure_positive("the time step", dt)?;
        ensure_len("a row of A", a.ncols(), n)?;
        ensure_len("a column of B", b.nrows(), n)?;
        let both = Mat::from_fn(n, n + b.ncols(), |i, j| if j < n { a[(i, j)] } else { b[(i, j - n)] });
        let matrix = Blocks::from_mat(both.as_ref());
        ensure_finite("A or B", matrix.all())?;
        Ok(Self { matrix, dt })
    }
}

impl System for LinearDynamics {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(self.matrix.shape().0))
    }

    fn control_dim(&self) -> usize {
        self.matrix.shape().1 - self.matrix.shape().0
    }
}

impl Dynamics for LinearDynamics {
    fn time_step(&self) -> f64 {
        self.dt
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], _: &mut Scratch) {
        self.matrix.block(0).apply(at.state, at.control, next);
    }

    fn linearize(&self, _: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        jacobian.copy_from(self.matrix.mat(0));
    }

    fn is_linear(&self) -> bool {
        true
    }
}
