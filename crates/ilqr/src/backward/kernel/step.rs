//! One knot of the pass.

use ocp_core::LqModel;
use ocp_linalg::padded;

use super::form::Form;
use super::matrix::MatrixMut;
use super::tiles::{tiles, vector_rows};
use super::vectors::{TILE, Vectors};
use super::workspace::Step;
use crate::backward::box_qp::{BoxQp, is_within};
use crate::backward::pass::Pass;
use crate::backward::prediction::Prediction;

impl Step<'_> {
    /// Sets the masks, and the last knot's `V` and `v`.
    pub fn start(&self, model: &LqModel, form: impl Form, pass: &mut Pass<'_>) {
        let last = model.horizon();
        for row in 0..self.n + self.m {
            let [first, second] = form.masks(row, self.m);
            self.masks.set(row, 0, first);
            self.masks.set(row, 1, second);
        }
        let hessian = model.hessian(last);
        for (j, slope) in model.gradient(last).iter().enumerate() {
            self.gradient.set(j, 0, *slope);
            (0..j + 1).for_each(|i| self.q.set(i, j, hessian[(i, j)]));
        }
        self.record(last, pass);
    }

    #[inline(always)]
    fn record(&self, knot: usize, pass: &mut Pass<'_>) {
        if let Some(record) = &mut pass.record {
            let (gradient, value) = (self.gradient, self.q);
            record.set((knot, self.n), move |i| gradient.get(i, 0), move |i, j| value.get(i, j));
        }
    }

    /// None if the control Hessian is not positive definite.
    #[inline(always)]
    pub fn run<S: Vectors>(
        self,
        simd: S,
        form: &mut impl Form,
        knot: usize,
        pass: &mut Pass<'_>,
    ) -> Option<Prediction> {
        let (n, m, step) = (self.n, self.m, &Self { inlines: S::F64_LANES > 1, ..self });
        for row in vector_rows::<S>(0..n) {
            step.q.set_vector(simd, row, n, step.gradient.vector(simd, row, 0));
        }
        if let Some(gap) = pass.model.gap(knot) {
            step.cross_gap(simd, gap);
        }
        form.carry(simd, step);

        let form = *form;
        step.expand_controls(simd, form);
        if let Some(slopes) = &mut pass.slopes {
            step.read_slopes(&mut slopes.raw_mut(knot)[..m]);
        }

        // The state columns fill the elimination's waits, a share for each tile of controls.
        let share = n.div_ceil(TILE).div_ceil(m.div_ceil(TILE)) * TILE;
        let (bounds, shift) = (pass.bounds(knot), pass.regularization);
        let feedforward = &mut pass.feedforward.raw_mut(knot)[..m];
        let decrease = step.eliminate(
            simd,
            shift,
            &[],
            feedforward,
            #[inline(always)]
            |turn| {
                for columns in tiles(turn * share..n.min((turn + 1) * share)) {
                    form.expand(simd, step, columns);
                }
            },
        )?;
        step.finish_feedforward::<S>(feedforward);
        // Most steps stay within the bounds, so the box QP runs only after the free step has left them.
        let prediction = match bounds.filter(|bounds| !is_within(feedforward, *bounds)) {
            Some(bounds) => step.again_within(simd, form, pass.qp, shift, bounds, feedforward)?,
            None => Prediction { slope: -decrease, curvature: decrease },
        };
        step.add_eliminated(simd, 0..n);
        step.write_gains(simd, MatrixMut::new_mut(pass.gains.blocks_mut().raw_mut(knot), padded(n), m));
        step.record(knot, pass);
        Some(prediction)
    }

    /// Sets the control columns of `Q`, and its whole gradient.
    #[inline(always)]
    fn expand_controls<S: Vectors>(&self, simd: S, form: impl Form) {
        form.expand_controls(simd, self);
        for row in vector_rows::<S>(0..self.n + self.m) {
            let sum = simd.add_f64s(self.cost_gradient.vector(simd, row, 0), self.carried.vector(simd, row, self.n));
            self.gradient.set_vector(simd, row, 0, sum);
        }
    }

    /// Eliminates the controls once more, with those that the box QP clamps held.
    #[inline(always)]
    fn again_within<S: Vectors>(
        self,
        simd: S,
        form: impl Form,
        qp: &mut BoxQp,
        shift: f64,
        bounds: (&[f64], &[f64]),
        feedforward: &mut [f64],
    ) -> Option<Prediction> {
        simd.apart(
            #[inline(always)]
            || {
                let step = Self { inlines: false, ..self };
                step.expand_controls(simd, form);
                let prediction = step.solve_bounded(simd, qp, shift, bounds, feedforward)?;
                step.eliminate(simd, shift, &qp.clamped, feedforward, |_| {})?;
                feedforward.copy_from_slice(&qp.step);
                Some(prediction)
            },
        )
    }

    #[inline(always)]
    fn read_slopes(&self, slopes: &mut [f64]) {
        for (control, slope) in slopes.iter_mut().enumerate() {
            *slope = self.gradient.get(self.n + control, 0);
        }
    }

    /// `v += V · gap`.
    #[inline(always)]
    fn cross_gap<S: Vectors>(&self, simd: S, gap: &[f64]) {
        self.mirror(simd);
        for row in vector_rows::<S>(0..self.n) {
            let mut sum = self.q.vector(simd, row, self.n);
            for (column, gap) in gap.iter().enumerate() {
                sum = simd.mul_add_e_f64s(self.q.vector(simd, row, column), simd.splat_f64s(*gap), sum);
            }
            self.q.set_vector(simd, row, self.n, sum);
        }
    }

    /// Solves the box QP, and moves its whole step into the state's gradient. `slopes` is only working memory.
    #[inline(always)]
    fn solve_bounded<S: Vectors>(
        &self,
        simd: S,
        qp: &mut BoxQp,
        shift: f64,
        bounds: (&[f64], &[f64]),
        slopes: &mut [f64],
    ) -> Option<Prediction> {
        let (n, q) = (self.n, self.q);
        self.read_slopes(slopes);
        let prediction =
            qp.solve(move |i, j| q.get(n + i, n + j) + if i == j { shift } else { 0.0 }, slopes, bounds)?;
        for row in vector_rows::<S>(0..n) {
            let mut sum = self.gradient.vector(simd, row, 0);
            for (control, step) in qp.step.iter().enumerate() {
                sum = simd.mul_add_e_f64s(q.vector(simd, row, n + control), simd.splat_f64s(*step), sum);
            }
            self.gradient.set_vector(simd, row, 0, sum);
        }
        for row in n..n + self.m {
            self.gradient.set(row, 0, 0.0);
        }
        Some(prediction)
    }
}
