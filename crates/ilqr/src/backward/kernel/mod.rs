//! The tuned backward pass.
//!
//! With `F = [A B]` and `z = [dx; du]`, one step is
//!
//! 1. `W = F' · [V v]`;
//! 2. the control columns of `Q = H + W · F`;
//! 3. their elimination, last to first, which leaves the multipliers `S` and with them the gains;
//! 4. the next `V`: the state columns of `H + W · F + S · Q'`.
//!
//! A [`Form`] does the products with `F`. Only upper triangles are computed. Every matrix is column-major with one stride,
//! a multiple of the vector width. `tiles` and `eliminate` use `unsafe`, and nothing unsafe leaves this module.

mod dense;
mod eliminate;
mod mechanical;
mod tiles;

use std::ops::Range;

use ocp_core::{LqModel, Mechanics};
use ocp_linalg::{Blocks, add_scaled, dot, padded};
use pulp::{Arch, Simd, WithSimd};

use self::dense::Dense;
use self::mechanical::{Accelerated, Integrated};
use super::box_qp::{BoxQp, is_within};
use super::pass::Pass;
use super::prediction::Prediction;
use crate::sizes::with_sizes;

/// With fewer positions, their mechanics save less than they cost.
const FEWEST_POSITIONS: usize = 6;

/// The kernel's matrices, each with a row for every state and control.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kernel {
    /// `[V v]`. Of `V`, the upper triangle is valid, and for a dense form the tiles on the diagonal.
    value: Blocks,
    /// `W`.
    carried: Blocks,
    /// The control columns of `Q`.
    controls: Blocks,
    /// `S`: each eliminated column over minus its pivot.
    multipliers: Blocks,
    /// One in the rows of positions that integrate velocities, and otherwise zero.
    mask: Blocks,
}

impl Kernel {
    pub fn resize(&mut self, n: usize, m: usize) {
        self.value.reshape(1, n + m, n + 1);
        self.carried.reshape(1, n + m, n + 1);
        self.controls.reshape(1, n + m, m);
        self.multipliers.reshape(1, n + m, m);
        self.mask.reshape(1, n + m, 1);
    }
}

/// The steps that depend on what is known of the dynamics.
trait Form: Copy {
    /// Sets `W`, or as much of it as the other two need. Its last column is always whole.
    fn carry<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64]);

    /// Sets the control columns of `Q`.
    fn controls<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64], hessian: &[f64]);

    /// Sets `V` to the Schur complement.
    fn next_value<S: Simd>(self, simd: S, step: &mut Step<'_>, dynamics: &[f64], hessian: &[f64]);

    /// Itself, with its sizes as constants if the state's is one.
    #[inline(always)]
    fn sized<const N: usize>(self) -> Self {
        self
    }
}

/// One backward pass. It fails with the knot at which the control Hessian is not positive definite.
pub(crate) fn sweep(instructions: Arch, kernel: &mut Kernel, pass: Pass<'_>) -> Result<Prediction, usize> {
    let (n, m) = (pass.model.tangent_dim(), pass.model.control_dim());
    match pass.model.mechanics() {
        Some((Mechanics::Accelerated, dt)) if m >= FEWEST_POSITIONS => {
            with_sizes!((n, m), N, M => dispatch(instructions, Sweep::<_, N, M>(Accelerated { dt }, kernel, pass)); (12, 6) (14, 7))
        }
        Some((Mechanics::Integrated { positions, velocities }, dt)) if positions.len() >= FEWEST_POSITIONS => {
            let form = Integrated { first: positions.start, count: positions.len(), velocities: *velocities, dt };
            kernel.mask.clear();
            kernel.mask.raw_mut(0)[positions.clone()].fill(1.0);
            let sizes = if 2 * form.count == n { (n, m) } else { (0, 0) };
            with_sizes!(sizes, N, M => dispatch(instructions, Sweep::<_, N, M>(form, kernel, pass)); (12, 6) (14, 7))
        }
        _ => with_sizes!((n, m), N, M => dispatch(instructions, Sweep::<_, N, M>(Dense, kernel, pass))),
    }
}

/// Without vector instructions, one copy serves every size. That spares a third of the time to compile.
fn dispatch<F: Form, const N: usize, const M: usize>(
    instructions: Arch,
    sweep: Sweep<'_, F, N, M>,
) -> Result<Prediction, usize> {
    match instructions {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) => Simd::vectorize(simd, sweep),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => Simd::vectorize(simd, sweep),
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(simd) => Simd::vectorize(simd, sweep),
        _ => in_scalars(Sweep(sweep.0, sweep.1, sweep.2)),
    }
}

#[inline(never)]
fn in_scalars<F: Form>(sweep: Sweep<'_, F, 0, 0>) -> Result<Prediction, usize> {
    sweep.with_simd(pulp::Scalar::new())
}

/// Sizes of zero stand for those of the model.
struct Sweep<'a, F, const N: usize, const M: usize>(F, &'a mut Kernel, Pass<'a>);

impl<F: Form, const N: usize, const M: usize> WithSimd for Sweep<'_, F, N, M> {
    type Output = Result<Prediction, usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(form, kernel, mut pass) = self;
        let (model, form) = (pass.model, form.sized::<N>());
        let (n, m) = if N == 0 { (model.tangent_dim(), model.control_dim()) } else { (N, M) };
        let stride = padded(n + m);
        load_terminal(model, kernel);
        let mut step = Step {
            n,
            m,
            stride,
            value: &mut kernel.value.raw_mut(0)[..stride * (n + 1)],
            carried: &mut kernel.carried.raw_mut(0)[..stride * (n + 1)],
            controls: &mut kernel.controls.raw_mut(0)[..stride * m],
            multipliers: &mut kernel.multipliers.raw_mut(0)[..stride * m],
            mask: &kernel.mask.raw(0)[..stride],
        };
        let mut total = Prediction::default();
        for knot in (0..=model.horizon()).rev() {
            if knot < model.horizon() {
                total += step.run(simd, form, knot, &mut pass).ok_or(knot)?;
            }
            if let Some(record) = &mut pass.record {
                record.set(knot, &step.value[n * stride..][..n], |i, j| step.value[j * stride + i]);
            }
        }
        Ok(total)
    }
}

/// Rows that mean nothing get zeros, since a failed pass may have left NaN there.
fn load_terminal(model: &LqModel, kernel: &mut Kernel) {
    let (n, last) = (model.tangent_dim(), model.horizon());
    kernel.value.clear();
    kernel.carried.clear();
    let mut value = kernel.value.mat_mut(0);
    value.as_mut().submatrix_mut(0, 0, n, n).copy_from(model.hessian(last));
    model.gradient(last).iter().enumerate().for_each(|(i, slope)| value[(i, n)] = *slope);
}

struct Step<'a> {
    n: usize,
    m: usize,
    stride: usize,
    value: &'a mut [f64],
    carried: &'a mut [f64],
    controls: &'a mut [f64],
    multipliers: &'a mut [f64],
    mask: &'a [f64],
}

impl Step<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, form: impl Form, knot: usize, pass: &mut Pass<'_>) -> Option<Prediction> {
        let (n, m, stride) = (self.n, self.m, self.stride);
        let [dynamics, hessian, gradient] = pass.model.padded(knot);
        // Exact lengths let the compiler drop later checks.
        let (dynamics, hessian, gradient) =
            (&dynamics[..stride * n], &hessian[..stride * (n + m)], &gradient[..stride]);
        if let Some(gap) = pass.model.gap(knot) {
            self.cross_gap(gap);
        }
        form.carry(simd, self, dynamics);

        // Most steps stay within the bounds, so the box QP runs only after the free step has left them.
        let (bounds, mut bounded) = (pass.bounds(knot), None);
        let feedforward = &mut pass.feedforward.raw_mut(knot)[..m];
        let prediction = loop {
            form.controls(simd, self, dynamics, hessian);
            self.form_gradient(simd, gradient);
            if let Some(slopes) = &mut pass.slopes {
                slopes.vector_mut(knot).copy_from_slice(&self.value[n * stride + n..][..m]);
            }
            let solved = match bounded {
                Some(bounds) => Some(self.solve_bounded(pass.qp, pass.regularization, bounds)?),
                None => None,
            };
            let clamped = if solved.is_some() { &pass.qp.clamped[..] } else { &[] };
            let decrease = self.eliminate(simd, pass.regularization, clamped, feedforward)?;
            if let Some(prediction) = solved {
                feedforward.copy_from_slice(&pass.qp.step);
                break prediction;
            }
            self.finish_feedforward(feedforward);
            bounded = bounds.filter(|bounds| !is_within(feedforward, *bounds));
            if bounded.is_none() {
                break Prediction { slope: -decrease, curvature: decrease };
            }
        };
        form.next_value(simd, self, dynamics, hessian);
        self.write_gains(simd, pass.gains.blocks_mut().raw_mut(knot));
        Some(prediction)
    }

    /// `v += V · gap`.
    #[inline(always)]
    fn cross_gap(&mut self, gap: &[f64]) {
        let (matrix, slope) = self.value.split_at_mut(self.n * self.stride);
        for (j, column) in matrix.chunks_exact(self.stride).enumerate() {
            add_scaled(slope, gap[j], &column[..j]);
            slope[j] += dot(&column[..=j], gap);
        }
    }

    /// Puts the gradient of `Q` in the last column of `value`.
    #[inline(always)]
    fn form_gradient<S: Simd>(&mut self, simd: S, gradient: &[f64]) {
        let last = self.n * self.stride;
        let (own, carried) = (S::as_simd_f64s(gradient).0, S::as_simd_f64s(&self.carried[last..]).0);
        for ((sum, own), carried) in S::as_mut_simd_f64s(&mut self.value[last..]).0.iter_mut().zip(own).zip(carried) {
            *sum = simd.add_f64s(*own, *carried);
        }
    }

    /// Solves the box QP, and moves its whole step into the state's gradient.
    #[inline(always)]
    fn solve_bounded(&mut self, qp: &mut BoxQp, shift: f64, bounds: (&[f64], &[f64])) -> Option<Prediction> {
        let (n, stride) = (self.n, self.stride);
        let (for_state, for_control) = self.value[n * stride..][..n + self.m].split_at_mut(n);
        let entry = |i: usize, j: usize| self.controls[j * stride + n + i] + if i == j { shift } else { 0.0 };
        let prediction = qp.solve(entry, for_control, bounds)?;
        for (column, step) in self.controls.chunks_exact(stride).zip(&qp.step) {
            add_scaled(for_state, *step, column);
        }
        for_control.fill(0.0);
        Some(prediction)
    }

    /// Makes a tile on the diagonal of `V` symmetric.
    #[inline(always)]
    fn mirror_corner(&mut self, columns: Range<usize>) {
        let (stride, corner) = (self.stride, &mut self.value[columns.start * (self.stride + 1)..]);
        for j in 1..columns.len() {
            for i in 0..j {
                corner[i * stride + j] = corner[j * stride + i];
            }
        }
    }
}
