//! The backward pass as the textbook writes it, with one faer call for each product.

use faer::Mat;
use ocp_linalg::{Cholesky, column, column_mut, dot, multiply, multiply_add, solve_factored, symmetrize};

use super::box_qp::is_within;
use super::pass::Pass;
use super::prediction::Prediction;

#[derive(Clone)]
pub(crate) struct Plain {
    vx: Vec<f64>,
    vxx: Mat<f64>,
    /// `vx` seen from across the gap.
    next_vx: Vec<f64>,
    vxx_a: Mat<f64>,
    vxx_b: Mat<f64>,
    qu: Vec<f64>,
    qux: Mat<f64>,
    quu: Mat<f64>,
    factor: Mat<f64>,
    cholesky: Cholesky,
}

impl Plain {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            vx: vec![0.0; n],
            vxx: Mat::zeros(n, n),
            next_vx: vec![0.0; n],
            vxx_a: Mat::zeros(n, n),
            vxx_b: Mat::zeros(n, m),
            qu: vec![0.0; m],
            qux: Mat::zeros(m, n),
            quu: Mat::zeros(m, m),
            factor: Mat::zeros(m, m),
            cholesky: Cholesky::new(m),
        }
    }

    pub fn dims(&self) -> (usize, usize) {
        self.vxx_b.shape()
    }

    /// Fails with the knot at which the control Hessian is not positive definite.
    pub fn sweep(&mut self, mut pass: Pass<'_>) -> Result<Prediction, usize> {
        let horizon = pass.model.horizon();
        self.vx.copy_from_slice(pass.model.gradient(horizon));
        self.vxx.copy_from(pass.model.hessian(horizon));
        let mut total = Prediction::default();
        for knot in (0..=horizon).rev() {
            if knot < horizon {
                self.expand(knot, &pass);
                total += self.minimize(knot, &mut pass).ok_or(knot)?;
            }
            if let Some(record) = &mut pass.record {
                record.set((knot, self.vx.len()), |i| self.vx[i], |i, j| self.vxx[(i, j)]);
            }
        }
        Ok(total)
    }

    /// The quadratic `Q` of a step and all after it. `Qx` and `Qxx` take the place of `vx` and `vxx`.
    fn expand(&mut self, knot: usize, pass: &Pass<'_>) {
        let n = self.vx.len();
        let (a, b) = pass.model.dynamics(knot).split_at_col(n);
        let (lxx, _, lux, luu) = pass.model.hessian(knot).split_at(n, n);
        let (lx, lu) = pass.model.gradient(knot).split_at(n);
        self.next_vx.copy_from_slice(&self.vx);
        if let Some(gap) = pass.model.gap(knot) {
            multiply_add(column_mut(&mut self.next_vx), 1.0, self.vxx.as_ref(), column(gap));
        }
        multiply(self.vxx_a.as_mut(), self.vxx.as_ref(), a);
        multiply(self.vxx_b.as_mut(), self.vxx.as_ref(), b);

        self.vx.copy_from_slice(lx);
        multiply_add(column_mut(&mut self.vx), 1.0, a.transpose(), column(&self.next_vx));
        self.qu.copy_from_slice(lu);
        multiply_add(column_mut(&mut self.qu), 1.0, b.transpose(), column(&self.next_vx));
        self.vxx.copy_from(lxx);
        multiply_add(self.vxx.as_mut(), 1.0, a.transpose(), self.vxx_a.as_ref());
        self.qux.copy_from(lux);
        multiply_add(self.qux.as_mut(), 1.0, b.transpose(), self.vxx_a.as_ref());
        self.quu.copy_from(luu);
        multiply_add(self.quu.as_mut(), 1.0, b.transpose(), self.vxx_b.as_ref());
        (0..self.qu.len()).for_each(|i| self.quu[(i, i)] += pass.regularization);
    }

    /// `k = -inverse(Quu) Qu` and `K = -inverse(Quu) Qux` over the free controls, and the value that they leave.
    fn minimize(&mut self, knot: usize, pass: &mut Pass<'_>) -> Option<Prediction> {
        if let Some(slopes) = &mut pass.slopes {
            slopes.vector_mut(knot).copy_from_slice(&self.qu);
        }
        let bounds = pass.bounds(knot);
        let (feedforward, mut gain) = (pass.feedforward.vector_mut(knot), pass.gains.at_mut(knot));
        self.factor.copy_from(&self.quu);
        if !self.cholesky.factor(self.factor.as_mut()) {
            return None;
        }
        feedforward.iter_mut().zip(&self.qu).for_each(|(k, qu)| *k = -qu);
        solve_factored(self.factor.as_ref(), column_mut(feedforward));
        faer::zip!(&mut gain, &self.qux).for_each(|faer::unzip!(gain, qux)| *gain = -*qux);
        let slope = dot(feedforward, &self.qu);
        let mut prediction = Prediction { slope, curvature: -slope };

        if let Some(bounds) = bounds.filter(|bounds| !is_within(feedforward, *bounds)) {
            prediction = pass.qp.solve(|i, j| self.quu[(i, j)], &self.qu, bounds)?;
            feedforward.copy_from_slice(&pass.qp.step);
            for i in (0..self.qu.len()).filter(|&i| pass.qp.clamped[i]) {
                gain.as_mut().row_mut(i).fill(0.0);
                self.quu.row_mut(i).fill(0.0);
                self.quu.col_mut(i).fill(0.0);
                self.quu[(i, i)] = 1.0;
            }
            self.factor.copy_from(&self.quu);
            if !self.cholesky.factor(self.factor.as_mut()) {
                return None;
            }
        }
        solve_factored(self.factor.as_ref(), gain.as_mut());

        multiply_add(column_mut(&mut self.vx), 1.0, self.qux.transpose(), column(feedforward));
        multiply_add(self.vxx.as_mut(), 1.0, self.qux.transpose(), gain.as_ref());
        symmetrize(self.vxx.as_mut());
        Some(prediction)
    }
}
