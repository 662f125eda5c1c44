//! From continuous time to steps, with the exact derivative of the step.

use std::sync::Arc;

use faer::{MatMut, MatRef};

use super::integrator::{Integrator, step_duals, step_traced};
use crate::traits::forward_system;
use crate::validate::ensure_positive;
use crate::{Dynamics, Error, Knot, Knots, LqModel, Mechanics, Ode, Result, Scratch, StateSpace, System, TracedStep};
use ocp_linalg::{add_scaled, multiply_add_in_tiles};

/// An [`Ode`] with an integrator and a time step. Quaternions are normalised after each step.
#[derive(Clone)]
pub struct Discretized<M> {
    model: M,
    space: Arc<dyn StateSpace>,
    flat: bool,
    dt: f64,
    integrator: Integrator,
}

impl<M: Ode> Discretized<M> {
    /// Fails if `dt` is not positive, or if the state does not suit the integrator.
    pub fn new(model: M, dt: f64, integrator: Integrator) -> Result<Self> {
        ensure_positive("the time step", dt)?;
        let space = model.space();
        if integrator == Integrator::SemiImplicitEuler && !is_second_order(&model, &*space)? {
            let remedy = "it needs a state of positions followed by their velocities; use Euler or RK4";
            return Err(Error::invalid("semi-implicit Euler", remedy));
        }
        Ok(Self { model, flat: space.is_flat(), space, dt, integrator })
    }

    #[inline]
    fn dt_at(&self, at: &Knot<'_>) -> f64 {
        at.time_step.unwrap_or(self.dt)
    }

    /// Whether the step's Jacobian is a row operation on the rate's.
    fn is_single_stage(&self) -> bool {
        self.flat && self.integrator != Integrator::Rk4
    }

    /// Turns the rate's Jacobian into the step's.
    #[inline]
    fn finish_euler(&self, dt: f64, mut jacobian: MatMut<'_, f64>) {
        let n = jacobian.nrows();
        let positions = self.integrator.positions(n);
        for i in (0..n).rev() {
            let source = if i < positions { i + positions } else { i };
            (0..jacobian.ncols()).for_each(|j| jacobian[(i, j)] = dt * jacobian[(source, j)]);
            jacobian[(i, i)] += 1.0;
        }
    }

    /// As [`finish_euler`](Self::finish_euler), on the padded rows that a model stores.
    #[inline]
    fn finish_euler_rows(&self, dt: f64, rows: &mut [f64], n: usize, stride: usize) {
        let positions = self.integrator.positions(n);
        let (of_positions, of_rest) = rows.split_at_mut(positions * stride);
        of_rest.as_chunks_mut::<8>().0.iter_mut().for_each(|line| *line = line.map(|entry| dt * entry));
        (positions..n).for_each(|i| of_rest[(i - positions) * stride + i] += 1.0);
        of_positions.iter_mut().zip(of_rest).for_each(|(entry, rate)| *entry = dt * *rate);
        (0..positions).for_each(|i| of_positions[i * (stride + 1)] += 1.0);
    }

    /// Runs the stages in the state's own numbers. `visit` sees each stage's knot, offset and share.
    fn run_stages(
        &self,
        at: &Knot<'_>,
        end: &mut [f64],
        scratch: &mut Scratch,
        mut visit: impl FnMut(&Knot<'_>, f64, f64, &mut Scratch),
    ) {
        let (dim, dt) = (at.state.len(), self.dt_at(at));
        scratch.with_buffer(2 * dim, |buffer, scratch| {
            let (state, slope) = buffer.split_at_mut(dim);
            end.copy_from_slice(at.state);
            for &(offset, share) in self.integrator.stages() {
                state.copy_from_slice(at.state);
                add_scaled(state, offset * dt, slope);
                let stage = Knot { state, time: at.time + offset * dt, ..*at };
                self.model.rate(&stage, slope, scratch);
                visit(&stage, offset * dt, share * dt, scratch);
                add_scaled(end, share * dt, slope);
            }
        });
    }

    fn linearize_stages(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let rule = (&*self.space, self.integrator.stages(), self.dt_at(at));
        if !(self.model.is_generic() && step_duals(&self.model, rule, at, jacobian.as_mut(), scratch)) {
            self.chain_jacobians(at, jacobian, scratch);
        }
    }

    /// Carries the derivative of the state through the stages, by the rate's Jacobian at each.
    fn chain_jacobians(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let (dim, m, n) = (at.state.len(), at.control.len(), self.space.tangent_dim());
        let size = dim * (n + m);
        scratch.with_buffer(4 * size + dim * (dim + m) + dim + n, |buffer, scratch| {
            let (start, buffer) = buffer.split_at_mut(size);
            let (point, buffer) = buffer.split_at_mut(size);
            let (slope, buffer) = buffer.split_at_mut(size);
            let (total, buffer) = buffer.split_at_mut(size);
            let (local, buffer) = buffer.split_at_mut(dim * (dim + m));
            let (end, tangent) = buffer.split_at_mut(dim);
            for (j, column) in start.chunks_exact_mut(dim).take(n).enumerate() {
                tangent[j] = 1.0;
                self.space.lift(at.state, tangent, column);
                tangent[j] = 0.0;
            }
            total.copy_from_slice(start);
            self.run_stages(at, end, scratch, |stage, offset, share, scratch| {
                point.copy_from_slice(start);
                add_scaled(point, offset, slope);
                local.fill(0.0);
                self.model.linearize(stage, MatMut::from_column_major_slice_mut(local, dim, dim + m), scratch);
                slope[..dim * n].fill(0.0);
                slope[dim * n..].copy_from_slice(&local[dim * dim..]);
                multiply_add_in_tiles(
                    MatMut::from_column_major_slice_mut(slope, dim, n + m),
                    MatRef::from_column_major_slice(&local[..dim * dim], dim, dim),
                    MatRef::from_column_major_slice(point, dim, n + m),
                );
                add_scaled(total, share, slope);
            });
            for (j, column) in total.chunks_exact(dim).enumerate() {
                self.space.project(end, column, tangent);
                (0..n).for_each(|i| jacobian[(i, j)] = tangent[i]);
            }
        });
    }
}

/// Whether the first half of the rate is the second half of the state, tried at one generic state.
fn is_second_order(model: &impl Ode, space: &dyn StateSpace) -> Result<bool> {
    let dim = space.dim();
    if !space.is_flat() || !dim.is_multiple_of(2) {
        return Ok(false);
    }
    let state: Vec<f64> = (0..dim).map(|i| 0.3 + 0.01 * i as f64).collect();
    let mut rate = vec![0.0; dim];
    let mut scratch = Scratch::new();
    model.rate(&Knot::new(space, &state, &vec![0.1; model.control_dim()]), &mut rate, &mut scratch);
    scratch.take_failure()?;
    Ok(rate[..dim / 2] == state[dim / 2..])
}

impl<M: Ode> System for Discretized<M> {
    forward_system!(model);
}

impl<M: Ode> Dynamics for Discretized<M> {
    fn time_step(&self) -> f64 {
        self.dt
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        let (dim, dt) = (at.state.len(), self.dt_at(at));
        if self.is_single_stage() {
            self.model.rate(at, next, scratch);
            let positions = self.integrator.positions(dim);
            (positions..dim).for_each(|i| next[i] = at.state[i] + dt * next[i]);
            (0..positions).for_each(|i| next[i] = at.state[i] + dt * next[positions + i]);
            return;
        }
        scratch.with_buffer(dim + self.space.tangent_dim(), |buffer, scratch| {
            let (end, no_step) = buffer.split_at_mut(dim);
            self.run_stages(at, end, scratch, |_, _, _, _| ());
            self.space.integrate(end, no_step, next);
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        if self.is_single_stage() {
            self.model.linearize(at, jacobian.as_mut(), scratch);
            self.finish_euler(self.dt_at(at), jacobian);
        } else {
            self.linearize_stages(at, jacobian, scratch);
        }
    }

    fn linearize_all(&self, knots: Knots<'_>, model: &mut LqModel, scratch: &mut Scratch) {
        if self.is_single_stage() {
            self.model.linearize_all(knots, model, scratch);
            let (n, stride) = (model.tangent_dim(), ocp_linalg::padded(model.tangent_dim() + model.control_dim()));
            let dt = self.dt_at(knots.first);
            (0..knots.count()).for_each(|k| self.finish_euler_rows(dt, model.dynamics_rows_mut(k), n, stride));
        } else {
            (0..knots.count()).for_each(|k| self.linearize_stages(&knots.get(k), model.dynamics_mut(k), scratch));
        }
    }

    fn trace_step(&self, at: &Knot<'_>, step: TracedStep<'_>) -> bool {
        if self.model.is_generic() {
            step_traced(&self.model, (self.integrator, self.dt_at(at)), at, step);
        }
        self.model.is_generic()
    }

    fn is_linear(&self) -> bool {
        self.flat && self.model.is_linear()
    }

    fn mechanics(&self) -> Option<Mechanics> {
        let (n, m) = (self.space.tangent_dim(), self.model.control_dim());
        if self.integrator == Integrator::SemiImplicitEuler {
            return Some(Mechanics::Integrated { positions: 0..n / 2, velocities: n / 2 });
        }
        if !self.is_linear() || n != 2 * m {
            return None;
        }
        // Linear dynamics are the same everywhere, so one look is enough.
        let (state, control, mut jacobian) = (self.space.neutral(), vec![0.0; m], faer::Mat::zeros(n, n + m));
        self.linearize(&Knot::new(&*self.space, &state, &control), jacobian.as_mut(), &mut Scratch::new());
        (Mechanics::Accelerated.complete(self.dt, jacobian.as_ref()) == jacobian).then_some(Mechanics::Accelerated)
    }
}
