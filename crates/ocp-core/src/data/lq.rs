//! The linear-quadratic model of a problem about a trajectory.

use faer::{MatMut, MatRef};

use crate::{Bounds, Error, Expansion, Mechanics, Outputs, Result, Trajectory};
use ocp_linalg::{Block, Blocks, add_scaled, all_finite, dot, padded};

/// A control this close to a bound is held by it.
const AT_BOUND: f64 = 1e-7;

/// Linear dynamics and a quadratic cost in the deviations `z = [dx; du]` from a trajectory, with `dx[0] = 0`:
///
/// ```text
/// minimise    the sum over knots of   gradient' z + 1/2 z' hessian z
/// subject to  dx[t+1] = dynamics · z[t] + gap[t],   lower <= du <= upper
/// ```
///
/// At the last knot `z` is `dx` alone. Accessors panic past the horizon.
#[derive(Clone, Debug, Default)]
pub struct LqModel {
    horizon: usize,
    n: usize,
    m: usize,
    /// `[A B]'`, which is the layout that the SIMD backward pass reads. One block serves all knots if it is constant.
    dynamics: Blocks,
    hessians: Blocks,
    gradients: Blocks,
    /// None at all, or one for each step; likewise the bounds.
    gaps: Blocks,
    bounds: Blocks,
    /// For each step of dynamics that have outputs: their values, and the transpose of their Jacobian.
    outputs: Blocks,
    output_jacobians: Blocks,
    /// With the time step.
    pub(crate) mechanics: Option<(Mechanics, f64)>,
}

/// Where dynamics with outputs write one linearised step.
#[non_exhaustive]
pub struct LinearStep<'a> {
    /// `[A B]`.
    pub dynamics: MatMut<'a, f64>,
    /// The outputs.
    pub outputs: &'a mut [f64],
    /// Their derivative for the state's tangent and the control.
    pub output_jacobian: MatMut<'a, f64>,
}

impl LqModel {
    /// A model of zeros to fill in. [`Problem::linearize`](crate::Problem::linearize) gives a problem's.
    pub fn zeros(horizon: usize, tangent_dim: usize, control_dim: usize) -> Self {
        let mut model = Self::default();
        model.reshape(horizon, tangent_dim, control_dim, false);
        model
    }

    /// The number of steps.
    #[inline]
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// Numbers in `dx`.
    #[inline]
    pub fn tangent_dim(&self) -> usize {
        self.n
    }

    /// Numbers in `du`.
    #[inline]
    pub fn control_dim(&self) -> usize {
        self.m
    }

    #[inline]
    fn variables(&self, knot: usize) -> usize {
        if knot < self.horizon { self.n + self.m } else { self.n }
    }

    #[inline]
    fn dynamics_index(&self, knot: usize) -> usize {
        if self.dynamics.count() == 1 && knot < self.horizon { 0 } else { knot }
    }

    /// `[A B]` of a step.
    pub fn dynamics(&self, knot: usize) -> MatRef<'_, f64> {
        self.dynamics.mat(self.dynamics_index(knot)).transpose()
    }

    /// What holds for `[A B]` at every step, with the time step. Writing to the dynamics forgets it.
    #[inline]
    pub fn mechanics(&self) -> Option<(&Mechanics, f64)> {
        self.mechanics.as_ref().map(|(mechanics, dt)| (mechanics, *dt))
    }

    /// Writes the next `dx` for some `z`, with the step's gap. Positions that integrate velocities take no product.
    #[inline]
    pub fn advance(&self, knot: usize, z: &[f64], next: &mut [f64]) {
        let (positions, velocities, dt) = match self.mechanics() {
            Some((Mechanics::Integrated { positions, velocities }, dt)) => (positions.clone(), *velocities, dt),
            Some((Mechanics::Accelerated, dt)) => {
                (0..self.n).for_each(|i| next[i] = z[i] + dt * z[self.m + i]);
                return add_scaled(next, 1.0, self.gap(knot).unwrap_or_default());
            }
            Some((Mechanics::Jerk, _)) | None => (0..0, 0, 0.0),
        };
        let (rows, stride) = (self.padded(knot)[0], padded(self.n + self.m));
        for i in (0..positions.start).chain(positions.end..self.n) {
            next[i] = dot(&rows[i * stride..][..self.n + self.m], z);
        }
        for (position, velocity) in positions.zip(velocities..) {
            next[position] = z[position] + dt * next[velocity];
        }
        add_scaled(next, 1.0, self.gap(knot).unwrap_or_default());
    }

    /// `[A B]'` and the Hessian of a step, for products with vectors.
    #[inline]
    pub fn blocks(&self, knot: usize) -> [Block<'_>; 2] {
        [self.dynamics.block(self.dynamics_index(knot)), self.hessians.block(knot)]
    }

    /// `[A B]` of a step, to write.
    #[inline]
    pub fn dynamics_mut(&mut self, knot: usize) -> MatMut<'_, f64> {
        self.mechanics = None;
        if self.dynamics.count() < self.horizon {
            self.unshare_dynamics();
        }
        self.dynamics.mat_mut(knot).transpose_mut()
    }

    /// A step of dynamics that have outputs, to write in [`Dynamics::linearize_all`](crate::Dynamics::linearize_all).
    #[inline]
    pub fn step_mut(&mut self, knot: usize) -> LinearStep<'_> {
        self.mechanics = None;
        LinearStep {
            dynamics: self.dynamics.mat_mut(knot).transpose_mut(),
            outputs: self.outputs.vector_mut(knot),
            output_jacobian: self.output_jacobians.mat_mut(knot).transpose_mut(),
        }
    }

    #[inline]
    pub(crate) fn dynamics_rows_mut(&mut self, knot: usize) -> &mut [f64] {
        if self.dynamics.count() < self.horizon {
            self.unshare_dynamics();
        }
        self.dynamics.raw_mut(knot)
    }

    #[cold]
    fn unshare_dynamics(&mut self) {
        let shared = std::mem::replace(&mut self.dynamics, Blocks::zeros(self.horizon, self.n + self.m, self.n));
        (0..self.horizon).for_each(|knot| self.dynamics.copy_from(knot, &shared, 0, 1));
    }

    /// The cost's Hessian at a knot, cross terms included.
    pub fn hessian(&self, knot: usize) -> MatRef<'_, f64> {
        let size = self.variables(knot);
        self.hessians.mat(knot).submatrix(0, 0, size, size)
    }

    /// The cost's Hessian at a knot, to write. Keep it symmetric.
    pub fn hessian_mut(&mut self, knot: usize) -> MatMut<'_, f64> {
        let size = self.variables(knot);
        self.hessians.mat_mut(knot).submatrix_mut(0, 0, size, size)
    }

    /// The cost's gradient at a knot.
    pub fn gradient(&self, knot: usize) -> &[f64] {
        &self.gradients.raw(knot)[..self.variables(knot)]
    }

    /// The cost's gradient at a knot, to write.
    pub fn gradient_mut(&mut self, knot: usize) -> &mut [f64] {
        let size = self.variables(knot);
        &mut self.gradients.raw_mut(knot)[..size]
    }

    /// From the trajectory's next state to where the dynamics lead. None if the model has no gaps.
    #[inline]
    pub fn gap(&self, knot: usize) -> Option<&[f64]> {
        (self.gaps.count() > 0).then(|| self.gaps.vector(knot))
    }

    /// The gap of a step, to write.
    pub fn gap_mut(&mut self, knot: usize) -> &mut [f64] {
        if self.gaps.count() == 0 {
            self.gaps.reshape(self.horizon, self.n, 1);
            self.gaps.clear();
        }
        self.gaps.vector_mut(knot)
    }

    /// The lower and upper bounds on `du` at a step, if the model has bounds.
    #[inline]
    pub fn bounds(&self, knot: usize) -> Option<(&[f64], &[f64])> {
        (self.bounds.count() > 0).then(|| self.bounds.vector(knot).split_at(self.m))
    }

    /// Whether the trajectory has this control at a bound, where it has no variance.
    pub fn is_clamped(&self, knot: usize, control: usize) -> bool {
        self.bounds(knot).is_some_and(|(lower, upper)| lower[control] > -AT_BOUND || upper[control] < AT_BOUND)
    }

    /// Refuses a model that is empty or not finite, naming the knot.
    pub fn validate(&self) -> Result<()> {
        if self.horizon == 0 {
            return Err(Error::ZeroHorizon);
        }
        if self.n == 0 || self.m == 0 {
            return Err(Error::invalid("the linear-quadratic model", "it needs at least one state and one control"));
        }
        for knot in 0..=self.horizon {
            if !(all_finite(self.hessians.raw(knot)) && all_finite(self.gradients.raw(knot))) {
                return Err(Error::Diverged { what: "a derivative of the cost or a constraint", knot });
            }
            if knot < self.horizon && !(all_finite(self.padded(knot)[0]) && self.gap(knot).is_none_or(all_finite)) {
                return Err(Error::Diverged { what: "a derivative of the dynamics", knot });
            }
        }
        Ok(())
    }

    /// `[A B]'`, the Hessian and the gradient of a step, as stored: column-major, with columns padded by zeros.
    #[inline(always)]
    pub fn padded(&self, knot: usize) -> [&[f64]; 3] {
        [self.dynamics.raw(self.dynamics_index(knot)), self.hessians.raw(knot), self.gradients.raw(knot)]
    }

    /// The Hessians of all knots, as stored.
    #[doc(hidden)]
    #[inline]
    pub fn padded_hessians(&self) -> &Blocks {
        &self.hessians
    }

    /// The storage of `[A B]'` at every step, of the Hessians, of the gradients and of any gaps. Keep their padding at zero.
    #[doc(hidden)]
    pub fn storage_mut(&mut self) -> [&mut Blocks; 4] {
        self.dynamics_mut(0);
        [&mut self.dynamics, &mut self.hessians, &mut self.gradients, &mut self.gaps]
    }

    /// Sets the sizes and zeroes the dynamics. [`expansion`](Self::expansion) zeroes the cost as it goes, in cache.
    pub(crate) fn reshape(&mut self, horizon: usize, n: usize, m: usize, constant_dynamics: bool) {
        (self.horizon, self.n, self.m, self.mechanics) = (horizon, n, m, None);
        self.dynamics.reshape(if constant_dynamics { 1 } else { horizon }, n + m, n);
        self.dynamics.clear();
        self.hessians.reshape(horizon + 1, n + m, n + m);
        self.gradients.reshape(horizon + 1, n + m, 1);
        self.gaps.reshape(0, n, 1);
        self.bounds.reshape(0, 2 * m, 1);
    }

    /// Makes zeroed room for the outputs of every step.
    pub(crate) fn reshape_outputs(&mut self, output_dim: usize) {
        self.outputs.reshape(self.horizon, output_dim, 1);
        self.outputs.clear();
        self.output_jacobians.reshape(self.horizon, self.n + self.m, output_dim);
        self.output_jacobians.clear();
    }

    pub(crate) fn shared_dynamics_mut(&mut self) -> MatMut<'_, f64> {
        self.dynamics.mat_mut(0).transpose_mut()
    }

    /// The cost at a knot, zeroed for its terms to add to.
    #[inline]
    pub(crate) fn expansion(&mut self, knot: usize) -> Expansion<'_> {
        let size = self.variables(knot);
        zeroed_expansion(self.gradients.raw_mut(knot), self.hessians.raw_mut(knot), size)
    }

    /// As [`expansion`](Self::expansion), for a running knot, with the outputs that its terms may read.
    pub(crate) fn expansion_and_outputs(&mut self, knot: usize) -> (Expansion<'_>, Outputs<'_>) {
        let variables = self.n + self.m;
        let outputs = Outputs {
            values: self.outputs.vector(knot),
            rows: self.output_jacobians.raw(knot),
            stride: padded(variables),
            variables,
        };
        (zeroed_expansion(self.gradients.raw_mut(knot), self.hessians.raw_mut(knot), variables), outputs)
    }

    pub(crate) fn bound_controls(&mut self, bounds: &Bounds, trajectory: &Trajectory) {
        self.bounds.reshape(self.horizon, 2 * self.m, 1);
        for (knot, control) in trajectory.controls().enumerate() {
            let (lower, upper) = self.bounds.vector_mut(knot).split_at_mut(self.m);
            for (i, u) in control.iter().enumerate() {
                (lower[i], upper[i]) = (bounds.lower()[i] - u, bounds.upper()[i] - u);
            }
        }
    }
}

#[inline]
fn zeroed_expansion<'a>(gradient: &'a mut [f64], hessian: &'a mut [f64], size: usize) -> Expansion<'a> {
    let stride = gradient.len();
    gradient.fill(0.0);
    hessian.fill(0.0);
    Expansion { gradient: &mut gradient[..size], hessian, stride, is_blank: true }
}
