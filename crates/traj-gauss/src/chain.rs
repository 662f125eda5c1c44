//! The Markov chain of the deviations from the mean, and the backward pass that multiplies it by `exp(-cost)`.

use faer::{Mat, MatMut, MatRef};
use ocp_core::{Error, LqModel, Result};
use ocp_linalg::{Blocks, Cholesky, multiply_add, solve_lower, solve_lower_transposed, symmetrize};

use crate::structure::Structure;

/// A pivot this small, beside the terms that were summed for it, is only their rounding.
const LOST_PIVOT: f64 = 1e-13;

/// With unit normal noise `e`: `du = K dx + L e` and `dx' = F dx + G e`.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    /// `[F G]`.
    pub dynamics: Blocks,
    /// `[K L]`. `L` is upper triangular, with a zero row and column for a clamped control.
    pub policy: Blocks,
    structure: Structure,
}

/// What a backward pass leaves beside the chain.
pub(crate) struct Message {
    /// The mean that the cost gives to each step's new noise.
    pub noise_means: Blocks,
    /// `[Vxx Vx]` at knot zero.
    pub value: Mat<f64>,
}

impl Chain {
    pub fn zeros(horizon: usize, n: usize, m: usize) -> Self {
        Self {
            dynamics: Blocks::zeros(horizon, n, n + m),
            policy: Blocks::zeros(horizon, m, n + m),
            structure: Structure::default(),
        }
    }

    /// Sets a knot and its cost, for [`absorb`](Self::absorb), from position `k` of a model. Until the cost is taken in,
    /// the noise is the free controls themselves.
    pub fn load(&mut self, knot: usize, model: &LqModel, k: usize, mut cost: MatMut<'_, f64>) {
        let (n, size) = (model.tangent_dim(), cost.nrows());
        cost.as_mut().subcols_mut(0, size).copy_from(model.hessian(k));
        if size > n {
            self.dynamics.mat_mut(knot).copy_from(model.dynamics(k));
            self.structure = Structure::of(model);
        }
        for i in n..size {
            if model.is_clamped(k, i - n) {
                self.dynamics.mat_mut(knot).col_mut(i).fill(0.0);
                cost.as_mut().row_mut(i).fill(0.0);
                cost.as_mut().col_mut(i).fill(0.0);
                cost[(i, i)] = 1.0;
            } else {
                self.policy.mat_mut(knot)[(i - n, i)] = 1.0;
            }
        }
    }

    /// `F` and `G`.
    pub fn step(&self, knot: usize) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        self.dynamics.mat(knot).split_at_col(self.dynamics.shape().0)
    }

    /// `K` and `L`.
    pub fn control(&self, knot: usize) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        self.policy.mat(knot).split_at_col(self.dynamics.shape().0)
    }

    /// The steps from `knot` on.
    pub fn tail(&self, knot: usize) -> Self {
        let rest = |blocks: &Blocks| {
            let mut rest = Blocks::zeros(blocks.count() - knot, blocks.shape().0, blocks.shape().1);
            rest.copy_from(0, blocks, knot, rest.count());
            rest
        };
        Self { dynamics: rest(&self.dynamics), policy: rest(&self.policy), structure: self.structure.clone() }
    }

    /// The covariances over `steps` steps from `first`, starting with `initial`.
    pub fn propagate(&self, first: usize, steps: usize, initial: MatRef<'_, f64>) -> Blocks {
        let n = initial.nrows();
        let (mut covariances, mut half) = (Blocks::zeros(steps + 1, n, n), Mat::zeros(n, n));
        covariances.mat_mut(0).copy_from(initial);
        for k in 0..steps {
            let (f, g) = self.step(first + k);
            self.structure.multiply(half.as_mut(), f, covariances.mat(k));
            let mut next = covariances.mat_mut(k + 1);
            self.structure.multiply(next.as_mut(), f, half.transpose());
            multiply_add(next.as_mut(), 1.0, g, g.transpose());
            symmetrize(next);
        }
        covariances
    }

    /// Becomes the chain whose density is `exp(-cost)`. `write_cost` fills in each knot's `[Hessian gradient]` over
    /// `[dx; e]`, which arrives as zeros. Fails with the knot at which the noise's Hessian is not positive definite.
    pub fn absorb(
        &mut self,
        mut write_cost: impl FnMut(&mut Self, usize, MatMut<'_, f64>) -> Result<()>,
    ) -> Result<Message> {
        let (horizon, n, m) = (self.dynamics.count(), self.dynamics.shape().0, self.policy.shape().0);
        let (mut value, mut carried) = (Mat::zeros(n, n + 1), Mat::zeros(n, n + m + 1));
        let (mut q, mut change, mut old) =
            (Mat::zeros(n + m, n + m + 1), Mat::zeros(m, n + m + 1), Mat::zeros(n.max(m), m));
        let (mut cholesky, mut noise_means) = (Cholesky::new(m), Blocks::zeros(horizon, m, 1));
        write_cost(self, horizon, value.as_mut())?;
        let mut magnitudes: Vec<f64> = (0..n).map(|i| value[(i, i)].abs()).collect();
        for knot in (0..horizon).rev() {
            q.fill(0.0);
            write_cost(self, knot, q.as_mut())?;
            let dynamics = self.dynamics.mat(knot);
            carried.fill(0.0);
            let product = carried.subcols_mut(0, n + m).transpose_mut();
            self.structure.add_transposed(product, dynamics, value.subcols_mut(0, n).transpose_mut());
            carried.col_as_slice_mut(n + m).copy_from_slice(value.col_as_slice(n));
            self.structure.add_transposed(q.as_mut(), dynamics, carried.as_mut());

            // With `Qee = C C'`, the old noise is `inverse(C') · (-inverse(C) (Qex dx + Qe) + the new noise)`.
            change.copy_from(q.subrows(n, m));
            let mut factor = q.submatrix_mut(n, n, m, m);
            let keeps_digits = |i: usize, root: f64| {
                let summed: f64 = (0..n).map(|j| dynamics[(j, n + i)].powi(2) * magnitudes[j]).sum();
                root * root > LOST_PIVOT * summed.max(change[(i, n + i)])
            };
            if !(cholesky.factor(factor.as_mut()) && (0..m).all(|i| keeps_digits(i, factor[(i, i)]))) {
                return Err(Error::Improper { knot });
            }
            let factor = q.submatrix(n, n, m, m);
            solve_lower(factor, change.as_mut());
            (0..n).for_each(|i| magnitudes[i] = q[(i, i)].abs());
            value.subcols_mut(0, n).copy_from(q.submatrix(0, 0, n, n));
            multiply_add(value.subcols_mut(0, n), -1.0, change.subcols(0, n).transpose(), change.subcols(0, n));
            symmetrize(value.subcols_mut(0, n));
            let slope = change.col_as_slice(n + m);
            (0..n).for_each(|i| value[(i, n)] = q[(i, n + m)] - ocp_linalg::dot(change.col_as_slice(i), slope));
            (0..m).for_each(|i| noise_means.vector_mut(knot)[i] = -slope[i]);

            (0..m).for_each(|j| (0..m).for_each(|i| change[(i, n + j)] = -f64::from(i == j)));
            solve_lower_transposed(factor, change.subcols_mut(0, n + m));
            for mut map in [self.dynamics.mat_mut(knot), self.policy.mat_mut(knot)] {
                let mut old = old.subrows_mut(0, map.nrows());
                old.copy_from(map.as_ref().subcols(n, m));
                map.as_mut().subcols_mut(n, m).fill(0.0);
                multiply_add(map, -1.0, old.as_ref(), change.subcols(0, n + m));
            }
        }
        Ok(Message { noise_means, value })
    }
}
