//! The tuned backward pass.
//!
//! With `F = [A B]` and `z = [dx; du]`, one step is
//!
//! 1. `W = F' · [V v]`;
//! 2. the control columns of `Q = H + W · F`;
//! 3. their elimination, last to first, which leaves the multipliers `S` and with them the gains;
//! 4. the next `V`: the state columns of `H + W · F + S · Q'`.
//!
//! Only upper triangles are computed. Every matrix is column-major with one stride, a multiple of the vector width.
//!
//! # Why `unsafe`
//!
//! Bounds checks in the register tiles cost up to 75% on AVX2. [`multiply`] and [`Columns`] check each operand's extent
//! once, and then use pointers. Nothing else here is unsafe, and nothing unsafe leaves the module.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use ocp_core::LqModel;
use ocp_linalg::{Blocks, add_scaled, dot, padded};
use pulp::{Arch, Simd, WithSimd};

use super::box_qp::{BoxQp, is_within};
use super::pass::Pass;
use super::prediction::Prediction;
use crate::sizes::with_sizes;

/// Columns in a register tile.
const TILE: usize = 4;

/// The kernel's matrices, each with a row for every state and control.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kernel {
    /// `[V v]`. Of `V`, the upper triangle and the tiles on the diagonal are valid.
    value: Blocks,
    /// `W`. Its last column becomes the gradient of `Q`.
    carried: Blocks,
    /// The control columns of `Q`.
    controls: Blocks,
    /// `S`: each eliminated column over minus its pivot.
    multipliers: Blocks,
}

impl Kernel {
    pub fn resize(&mut self, n: usize, m: usize) {
        self.value.reshape(1, n + m, n + 1);
        self.carried.reshape(1, n + m, n + 1);
        self.controls.reshape(1, n + m, m);
        self.multipliers.reshape(1, n + m, m);
    }
}

/// One backward pass. It fails with the knot at which the control Hessian is not positive definite.
pub(crate) fn sweep(instructions: Arch, kernel: &mut Kernel, pass: Pass<'_>) -> Result<Prediction, usize> {
    with_sizes!((pass.model.tangent_dim(), pass.model.control_dim()), N, M => instructions.dispatch(Sweep::<N, M>(kernel, pass)))
}

/// Sizes of zero stand for those of the model.
struct Sweep<'a, const N: usize, const M: usize>(&'a mut Kernel, Pass<'a>);

impl<const N: usize, const M: usize> WithSimd for Sweep<'_, N, M> {
    type Output = Result<Prediction, usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(kernel, mut pass) = self;
        let model = pass.model;
        let (n, m) = if N == 0 { (model.tangent_dim(), model.control_dim()) } else { (N, M) };
        let stride = padded(n + m);
        load_terminal(model, &mut kernel.value);
        let mut step = Step {
            n,
            m,
            stride,
            value: &mut kernel.value.raw_mut(0)[..stride * (n + 1)],
            carried: &mut kernel.carried.raw_mut(0)[..stride * (n + 1)],
            controls: &mut kernel.controls.raw_mut(0)[..stride * m],
            multipliers: &mut kernel.multipliers.raw_mut(0)[..stride * m],
        };
        let mut total = Prediction::default();
        for knot in (0..=model.horizon()).rev() {
            if knot < model.horizon() {
                total += step.run(simd, knot, &mut pass).ok_or(knot)?;
            }
            if let Some(record) = &mut pass.record {
                record.set(knot, &step.value[n * stride..][..n], |i, j| step.value[j * stride + i]);
            }
        }
        Ok(total)
    }
}

fn load_terminal(model: &LqModel, value: &mut Blocks) {
    let (n, last) = (model.tangent_dim(), model.horizon());
    let mut value = value.mat_mut(0);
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
}

impl Step<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, knot: usize, pass: &mut Pass<'_>) -> Option<Prediction> {
        let (n, m, stride) = (self.n, self.m, self.stride);
        let [dynamics, hessian, gradient] = pass.model.padded(knot);
        // Exact lengths let the compiler drop later checks.
        let (dynamics, hessian, gradient) =
            (&dynamics[..stride * n], &hessian[..stride * (n + m)], &gradient[..stride]);
        if let Some(gap) = pass.model.gap(knot) {
            self.cross_gap(gap);
        }
        self.carry_value(simd, dynamics);

        // Most steps stay within the bounds, so the box QP runs only after the free step has left them.
        let bounds = pass.bounds(knot);
        let (feedforward, mut bounded) = (&mut pass.feedforward.raw_mut(knot)[..m], None);
        let prediction = loop {
            self.form_controls(simd, dynamics, hessian, gradient);
            if let Some(bounds) = bounded {
                let prediction = self.solve_bounded(pass.qp, pass.regularization, bounds)?;
                self.eliminate(simd, pass.regularization, &pass.qp.clamped, feedforward)?;
                feedforward.copy_from_slice(&pass.qp.step);
                break prediction;
            }
            let decrease = self.eliminate(simd, pass.regularization, &[], feedforward)?;
            for c in 1..m {
                let column = &self.multipliers[c * stride + n..][..c];
                feedforward[c] = column.iter().zip(&*feedforward).fold(feedforward[c], |sum, (s, k)| sum + s * k);
            }
            bounded = bounds.filter(|bounds| !is_within(feedforward, *bounds));
            if bounded.is_none() {
                break Prediction { slope: -decrease, curvature: decrease };
            }
        };
        self.write_gains(simd, pass.gains.blocks_mut().raw_mut(knot));
        self.next_value(simd, dynamics, hessian);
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

    /// `W = F' · [V v]`, reading `V` across the diagonal where its lower triangle would be.
    #[inline(always)]
    fn carry_value<S: Simd>(&mut self, simd: S, dynamics: &[f64]) {
        let (n, stride) = (self.n, self.stride);
        for columns in tiles(0..n + 1) {
            let (first, above) = (columns.start, columns.end.min(n));
            let down =
                Product { left: dynamics, right: &self.value[first * stride..], steps: [1, stride], depth: above };
            let right = &self.value[above * stride + first..];
            let across = Product { left: &dynamics[above * stride..], right, steps: [stride, 1], depth: n - above };
            let shape = [n + self.m, columns.len(), stride];
            multiply(simd, &mut self.carried[first * stride..], None, [down, across], shape);
        }
    }

    /// The control columns of `Q`, and its gradient in the last column of `value`.
    #[inline(always)]
    fn form_controls<S: Simd>(&mut self, simd: S, dynamics: &[f64], hessian: &[f64], gradient: &[f64]) {
        let (n, stride) = (self.n, self.stride);
        for columns in tiles(n..n + self.m) {
            let first = columns.start;
            let through = Product { left: self.carried, right: &dynamics[first..], steps: [stride, 1], depth: n };
            let (out, start) = (&mut self.controls[(first - n) * stride..], &hessian[first * stride..]);
            multiply(simd, out, Some(start), [through], [columns.end, columns.len(), stride]);
        }
        let (own, carried) = (S::as_simd_f64s(gradient).0, S::as_simd_f64s(&self.carried[n * stride..]).0);
        for ((sum, own), carried) in
            S::as_mut_simd_f64s(&mut self.value[n * stride..]).0.iter_mut().zip(own).zip(carried)
        {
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

    /// A left-looking `U D U'` factorisation over the free controls, applied to the gradient as it goes. It leaves each
    /// control's own share of the step in `feedforward`, and returns `gradient' · inverse(Quu) · gradient`.
    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, shift: f64, clamped: &[bool], feedforward: &mut [f64]) -> Option<f64> {
        let (n, m, stride) = (self.n, self.m, self.stride);
        let mut controls = Columns::<S>::new(self.controls, stride, m);
        let mut multipliers = Columns::<S>::new(self.multipliers, stride, m);
        let mut gradient = Columns::<S>::new(&mut self.value[n * stride..], stride, 1);
        let mut decrease = 0.0;
        for c in (0..m).rev() {
            let (row, mut scale) = (n + c, 0.0);
            // SAFETY: columns are below `m`, and rows and vectors do not pass `row < n + m <= stride`.
            unsafe {
                let (slope, with_pivot) = (gradient.number(row, 0), row / S::F64_LANES);
                for i in (0..with_pivot + 1).rev() {
                    let mut sum = controls.vector(i, c);
                    for later in (c + 1..m).rev() {
                        let entry = simd.splat_f64s(controls.number(row, later));
                        sum = simd.mul_add_e_f64s(multipliers.vector(i, later), entry, sum);
                    }
                    controls.set(i, c, sum);
                    if i == with_pivot && clamped.get(c) != Some(&true) {
                        let pivot = controls.number(row, c) + shift;
                        let is_definite = pivot > 0.0;
                        if !is_definite {
                            return None;
                        }
                        scale = -pivot.recip();
                    }
                    let multiplier = simd.mul_f64s(sum, simd.splat_f64s(scale));
                    multipliers.set(i, c, multiplier);
                    gradient.set(i, 0, simd.mul_add_e_f64s(multiplier, simd.splat_f64s(slope), gradient.vector(i, 0)));
                }
                feedforward[c] = slope * scale;
                decrease -= slope * slope * scale;
            }
        }
        Some(decrease)
    }

    /// Back-substitution for `K'`.
    #[inline(always)]
    fn write_gains<S: Simd>(&mut self, simd: S, gains: &mut [f64]) {
        let (n, m) = (self.n, self.m);
        let multipliers = Columns::<S>::new(self.multipliers, self.stride, m);
        let mut gains = Columns::<S>::new(gains, padded(n), m);
        for c in 0..m {
            for i in 0..n.div_ceil(S::F64_LANES) {
                // SAFETY: columns are below `m`, vectors are within `padded(n) <= stride`, and rows below `n + m`.
                unsafe {
                    let mut sum = multipliers.vector(i, c);
                    for earlier in 0..c {
                        let entry = simd.splat_f64s(multipliers.number(n + earlier, c));
                        sum = simd.mul_add_e_f64s(gains.vector(i, earlier), entry, sum);
                    }
                    gains.set(i, c, sum);
                }
            }
        }
    }

    /// The Schur complement. Mirroring the diagonal tiles keeps it exactly symmetric, which unstable dynamics need.
    #[inline(always)]
    fn next_value<S: Simd>(&mut self, simd: S, dynamics: &[f64], hessian: &[f64]) {
        let (n, stride) = (self.n, self.stride);
        for columns in tiles(0..n) {
            let (first, steps) = (columns.start, [stride, 1]);
            let through = Product { left: self.carried, right: &dynamics[first..], steps, depth: n };
            let feedback = Product { left: self.multipliers, right: &self.controls[first..], steps, depth: self.m };
            let (out, start) = (&mut self.value[first * stride..], &hessian[first * stride..]);
            multiply(simd, out, Some(start), [through, feedback], [columns.end, columns.len(), stride]);
            for j in 1..columns.len() {
                (0..j).for_each(|i| out[i * stride + first + j] = out[j * stride + first + i]);
            }
        }
    }
}

#[inline(always)]
fn tiles(columns: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let count = columns.len().div_ceil(TILE);
    (0..count).map(move |tile| columns.start + tile * TILE..(columns.start + (tile + 1) * TILE).min(columns.end))
}

/// A matrix whose extent was checked once.
struct Columns<'a, S> {
    data: *mut f64,
    stride: usize,
    borrow: PhantomData<(&'a mut [f64], S)>,
}

impl<'a, S: Simd> Columns<'a, S> {
    #[inline(always)]
    fn new(data: &'a mut [f64], stride: usize, columns: usize) -> Self {
        assert!(data.len() >= stride * columns && stride.is_multiple_of(S::F64_LANES));
        Self { data: data.as_mut_ptr(), stride, borrow: PhantomData }
    }

    /// # Safety
    /// The row must be below the stride, and the column below the count given to `new`.
    #[inline(always)]
    unsafe fn number(&self, row: usize, column: usize) -> f64 {
        unsafe { *self.data.add(column * self.stride + row) }
    }

    /// # Safety
    /// As for `number`, with the vector's first row.
    #[inline(always)]
    unsafe fn vector(&self, index: usize, column: usize) -> S::f64s {
        unsafe { self.data.add(column * self.stride).cast::<S::f64s>().add(index).read_unaligned() }
    }

    /// # Safety
    /// As for `vector`.
    #[inline(always)]
    unsafe fn set(&mut self, index: usize, column: usize, value: S::f64s) {
        unsafe { self.data.add(column * self.stride).cast::<S::f64s>().add(index).write_unaligned(value) }
    }
}

/// `left · right`, where `left` has `depth` columns and `right(k, j)` is at `k · steps[0] + j · steps[1]`.
#[derive(Clone, Copy)]
struct Product<'a> {
    left: &'a [f64],
    right: &'a [f64],
    steps: [usize; 2],
    depth: usize,
}

/// `out = start + the products`, over at most [`TILE`] columns. Rows are rounded up to whole vectors.
#[inline(always)]
fn multiply<S: Simd, const N: usize>(
    simd: S,
    out: &mut [f64],
    start: Option<&[f64]>,
    products: [Product<'_>; N],
    [rows, columns, stride]: [usize; 3],
) {
    assert!((1..=TILE).contains(&columns) && rows <= stride && stride.is_multiple_of(S::F64_LANES));
    assert!(out.len() >= columns * stride && start.is_none_or(|start| start.len() >= columns * stride));
    for Product { left, right, steps, depth } in products {
        let last_right = depth.saturating_sub(1) * steps[0] + (columns - 1) * steps[1];
        assert!(left.len() >= depth * stride && (depth == 0 || right.len() > last_right));
    }
    // Three vectors by four columns would spill 16 registers.
    let tallest = if S::REGISTER_COUNT >= 32 { 3 } else { 2 };
    let (mut row, mut vectors) = (0, rows.div_ceil(S::F64_LANES));
    while vectors > 0 {
        let height = if vectors == 4 { 2 } else { vectors.min(tallest) };
        macro_rules! dispatch {
            ($(($height:literal, $width:literal))*) => {
                match (height, columns) {
                    // SAFETY: the assertions cover every operand, and the tile ends within `rows` rounded up.
                    $(($height, $width) => unsafe { tile::<S, $height, $width, N>(simd, out, start, &products, row, stride) },)*
                    _ => unreachable!(),
                }
            };
        }
        dispatch!((1, 1)(1, 2)(1, 3)(1, 4)(2, 1)(2, 2)(2, 3)(2, 4)(3, 1)(3, 2)(3, 3)(3, 4));
        row += height * S::F64_LANES;
        vectors -= height;
    }
}

/// # Safety
/// The operands must pass the assertions of [`multiply`], and `HEIGHT` vectors from `row` must end within `stride`.
#[inline(always)]
unsafe fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize, const N: usize>(
    simd: S,
    out: &mut [f64],
    start: Option<&[f64]>,
    products: &[Product<'_>; N],
    row: usize,
    stride: usize,
) {
    let mut sums = [[simd.splat_f64s(0.0); HEIGHT]; WIDTH];
    unsafe {
        if let Some(start) = start {
            for j in 0..WIDTH {
                sums[j] = start.as_ptr().add(j * stride + row).cast::<[S::f64s; HEIGHT]>().read_unaligned();
            }
        }
        for product in products {
            for k in 0..product.depth {
                let left = product.left.as_ptr().add(k * stride + row).cast::<S::f64s>();
                for j in 0..WIDTH {
                    let right =
                        simd.splat_f64s(*product.right.get_unchecked(k * product.steps[0] + j * product.steps[1]));
                    for i in 0..HEIGHT {
                        sums[j][i] = simd.mul_add_e_f64s(left.add(i).read_unaligned(), right, sums[j][i]);
                    }
                }
            }
        }
        for j in 0..WIDTH {
            out.as_mut_ptr().add(j * stride + row).cast::<[S::f64s; HEIGHT]>().write_unaligned(sums[j]);
        }
    }
}
