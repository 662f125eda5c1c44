//! Quadratic terms in the state, the control, or both.

use faer::{Mat, MatMut};

use super::weight::WeightRef;
use crate::validate::{ensure_len, ensure_semidefinite, ensure_state, ensure_vector};
use crate::{Cost, Diagonal, Error, Expansion, Knot, Result, Scratch, StateSpace, Weight};
use ocp_linalg::{Block, Blocks, padded};
use ocp_linalg::{add_scaled, dot};

/// `slope' e + 1/2 e' W e` with `e = difference(about, x)`, over borrowed data: a cost that a control loop can make
/// at each tick. Nothing checks its sizes.
pub struct StateQuadratic<'a> {
    about: &'a [f64],
    weight: WeightRef<'a>,
    /// Empty for none.
    slope: &'a [f64],
}

impl<'a> StateQuadratic<'a> {
    /// With a dense weight. An empty `slope` is none.
    #[inline]
    pub fn new(about: &'a [f64], weight: Block<'a>, slope: &'a [f64]) -> Self {
        Self { about, weight: WeightRef::Dense(weight), slope }
    }

    /// With any weight, and no slope.
    #[inline]
    pub fn weighted(about: &'a [f64], weight: &'a Weight) -> Self {
        Self { about, weight: weight.view(), slope: &[] }
    }

    #[inline]
    fn add_flat(&self, error: &[f64], sum: &mut Expansion<'_>) {
        self.weight.expand(error, 0, sum);
        add_scaled(sum.gradient, 1.0, self.slope);
    }

    /// On a curved space the error does not move one for one with the state.
    #[inline(never)]
    fn add_curved(&self, at: &Knot<'_>, error: &[f64], sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let (n, stride) = (error.len(), padded(error.len()));
        if std::mem::take(&mut sum.is_blank) {
            self.write_curved(at, error, sum.hessian, sum.stride);
            let gradient = &mut sum.hessian[n * sum.stride..][..n];
            return sum.gradient[..n].swap_with_slice(gradient);
        }
        scratch.with_buffer(stride * (n + 1), |own, _| {
            self.write_curved(at, error, own, stride);
            for j in 0..n {
                add_scaled(&mut sum.hessian[j * sum.stride..], 1.0, &own[j * stride..][..n]);
            }
            add_scaled(sum.gradient, 1.0, &own[n * stride..][..n]);
        });
    }

    /// Writes the Hessian over zeros, and the gradient in the column after it.
    #[inline]
    fn write_curved(&self, at: &Knot<'_>, error: &[f64], zeros: &mut [f64], stride: usize) {
        let n = error.len();
        let (hessian, gradient) = zeros.split_at_mut(stride * n);
        self.add_flat(error, &mut Expansion { gradient: &mut gradient[..n], hessian, stride, is_blank: false });
        let mut both =
            MatMut::from_column_major_slice_mut(&mut zeros[..stride * (n + 1)], stride, n + 1).subrows_mut(0, n);
        at.space.pull_back(self.about, at.state, both.as_mut());
        at.space.pull_back(self.about, at.state, both.subcols_mut(0, n).transpose_mut());
    }
}

impl Cost for StateQuadratic<'_> {
    fn uses_control(&self) -> bool {
        false
    }

    #[inline]
    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        scratch.with_buffer(at.space.tangent_dim(), |error, _| {
            at.space.difference(self.about, at.state, error);
            self.weight.value(error) + if self.slope.is_empty() { 0.0 } else { dot(self.slope, error) }
        })
    }

    #[inline]
    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        scratch.with_buffer(sum.gradient.len() - at.control.len(), |error, scratch| {
            at.space.difference(self.about, at.state, error);
            if at.space.is_flat() { self.add_flat(error, sum) } else { self.add_curved(at, error, sum, scratch) }
        });
    }
}

/// `1/2 e' W e` with `e = difference(target, x)`.
#[derive(Clone, Debug)]
pub struct StateCost {
    target: Vec<f64>,
    weight: Weight,
}

impl StateCost {
    /// The weight is over the state's tangent.
    pub fn new(target: impl Into<Vec<f64>>, weight: impl Into<Weight>) -> Self {
        Self { target: target.into(), weight: weight.into() }
    }

    #[inline]
    fn form(&self) -> StateQuadratic<'_> {
        StateQuadratic::weighted(&self.target, &self.weight)
    }
}

impl Cost for StateCost {
    fn add_to_diagonal(&self, sum: &mut Diagonal) -> bool {
        self.weight.add_to_diagonal(sum, true, &self.target)
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        self.form().value(at, scratch)
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.form().expand(at, sum, scratch);
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> Result<()> {
        ensure_state("the state target", &self.target, space)?;
        self.weight.validate("the state weight", space.tangent_dim())
    }
}

/// `1/2 e' W e` with `e = u - target`.
#[derive(Clone, Debug)]
pub struct ControlCost {
    target: Option<Vec<f64>>,
    weight: Weight,
}

impl ControlCost {
    /// A cost about zero.
    pub fn new(weight: impl Into<Weight>) -> Self {
        Self { target: None, weight: weight.into() }
    }

    /// Measures the control from `target`, such as a gravity torque.
    #[must_use]
    pub fn target(self, target: impl Into<Vec<f64>>) -> Self {
        Self { target: Some(target.into()), ..self }
    }

    /// Kept out of line, so that the common case without a target stays short.
    #[inline(never)]
    fn with_error<R>(target: &[f64], control: &[f64], scratch: &mut Scratch, work: impl FnOnce(&[f64]) -> R) -> R {
        scratch.with_buffer(control.len(), |error, _| {
            error.iter_mut().zip(control).zip(target).for_each(|((error, u), target)| *error = u - target);
            work(error)
        })
    }
}

impl Cost for ControlCost {
    fn add_to_diagonal(&self, sum: &mut Diagonal) -> bool {
        self.weight.add_to_diagonal(sum, false, self.target.as_deref().unwrap_or_default())
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let Some(target) = &self.target else { return self.weight.view().value(at.control) };
        Self::with_error(target, at.control, scratch, |error| self.weight.view().value(error))
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let first = sum.gradient.len() - at.control.len();
        let Some(target) = &self.target else { return self.weight.view().expand(at.control, first, sum) };
        Self::with_error(target, at.control, scratch, |error| self.weight.view().expand(error, first, sum));
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn validate(&self, _: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.target.iter().try_for_each(|target| ensure_vector("the control target", target, control_dim))?;
        self.weight.validate("the control weight", control_dim)
    }
}

/// `g' z + 1/2 z' H z` with `z = [x; u]`: the general quadratic, with state-control cross terms. For flat spaces.
#[derive(Clone, Debug)]
pub struct QuadraticCost {
    hessian: Blocks,
    gradient: Vec<f64>,
}

impl QuadraticCost {
    /// `hessian` must be symmetric positive semidefinite.
    pub fn new(hessian: Mat<f64>, gradient: impl Into<Vec<f64>>) -> Self {
        Self { hessian: Blocks::from_mat(hessian.as_ref()), gradient: gradient.into() }
    }
}

impl Cost for QuadraticCost {
    fn is_quadratic(&self) -> bool {
        true
    }

    fn value(&self, at: &Knot<'_>, _: &mut Scratch) -> f64 {
        let (for_state, for_control) = self.gradient.split_at(at.state.len());
        let linear = dot(for_state, at.state) + dot(for_control, at.control);
        linear + 0.5 * self.hessian.block(0).quadratic_form(at.state, at.control)
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, _: &mut Scratch) {
        let hessian = self.hessian.block(0);
        sum.is_blank = false;
        hessian.apply_add(at.state, at.control, sum.gradient);
        hessian.add_to(sum.hessian, sum.stride);
        add_scaled(sum.gradient, 1.0, &self.gradient);
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        if !space.is_flat() {
            return Err(Error::invalid(
                "a QuadraticCost",
                "it needs a flat state space; use StateCost and ControlCost",
            ));
        }
        let size = space.dim() + control_dim;
        ensure_vector("the gradient", &self.gradient, size)?;
        ensure_len("the weight", self.hessian.shape().0, size)?;
        ensure_semidefinite("the weight", self.hessian.mat(0)).map(drop)
    }
}
