//! The rules by which a rate makes a step, and those steps in the numbers that carry derivatives.

use faer::MatMut;

use super::duals;
use crate::traits::LANES;
use crate::{Knot, Ode, Scratch, StateSpace, TracedStep};

/// How to advance an [`Ode`] by one step, with the control held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integrator {
    /// `x' = x + dt · rate`. First order, and it adds energy.
    Euler,
    /// The velocities step first, and the positions step with the new velocities. As cheap as Euler and far steadier.
    /// The state must be positions followed by their velocities.
    SemiImplicitEuler,
    /// The classical Runge-Kutta method. Fourth order, at four times the cost.
    Rk4,
}

/// For each Runge-Kutta stage: how far along the previous slope it is taken, and its share of the step.
const RK4_STAGES: [(f64, f64); 4] = [(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)];
const EULER_STAGES: [(f64, f64); 1] = [(0.0, 1.0)];

impl Integrator {
    pub(super) fn stages(self) -> &'static [(f64, f64)] {
        if self == Self::Rk4 { &RK4_STAGES } else { &EULER_STAGES }
    }

    /// How many of a state's numbers step with the new velocities.
    #[inline]
    pub(super) fn positions(self, dim: usize) -> usize {
        if self == Self::SemiImplicitEuler { dim / 2 } else { 0 }
    }
}

/// The Jacobian of a step, by running its stages in dual numbers. False if it is not finite.
pub(super) fn step_duals(
    model: &dyn Ode,
    (space, stages, dt): (&dyn StateSpace, &[(f64, f64)], f64),
    at: &Knot<'_>,
    mut jacobian: MatMut<'_, f64>,
    scratch: &mut Scratch,
) -> bool {
    let mut is_finite = true;
    let (dim, m, n) = (at.state.len(), at.control.len(), space.tangent_dim());
    duals::with_duals(4 * dim + m, scratch, |numbers, scratch| {
        let (start, numbers) = numbers.split_at_mut(dim);
        let (state, numbers) = numbers.split_at_mut(dim);
        let (slope, numbers) = numbers.split_at_mut(dim);
        let (end, control) = numbers.split_at_mut(dim);
        for first in (0..n + m).step_by(LANES) {
            duals::seed_state(&Knot { space, ..*at }, first, start, scratch);
            (0..m).for_each(|i| control[i] = duals::variable(at.control[i], n + i, first));
            end.copy_from_slice(start);
            for &(offset, share) in stages {
                state.copy_from_slice(start);
                if offset > 0.0 {
                    duals::add_scaled(state, offset * dt, slope);
                }
                model.rate_of_duals(&Knot { time: at.time + offset * dt, ..*at }, state, control, slope);
                duals::add_scaled(end, share * dt, slope);
            }
            is_finite &= duals::are_finite(end);
            duals::write_columns(end, space, jacobian.as_mut().subcols_mut(first, LANES.min(n + m - first)), scratch);
        }
    });
    is_finite
}

/// The step in numbers that leave a trace, for a flat space.
pub(super) fn step_traced(model: &dyn Ode, (integrator, dt): (Integrator, f64), at: &Knot<'_>, step: TracedStep<'_>) {
    let TracedStep { time_step, state: start, control, next, spare } = step;
    let ((state, slope), length) = (spare.split_at_mut(start.len()), time_step.unwrap_or(dt.into()));
    // `next` first holds the weighted mean of the slopes.
    for &(offset, share) in integrator.stages() {
        if offset > 0.0 {
            let ahead = length * offset;
            (0..start.len()).for_each(|i| state[i] = start[i] + ahead * slope[i]);
        }
        let state = if offset > 0.0 { &*state } else { start };
        let stage = Knot { time: at.time + offset * dt, ..*at };
        model.trace_rate(&stage, time_step.is_some(), [state, control], slope);
        next.iter_mut()
            .zip(&*slope)
            .for_each(|(mean, slope)| *mean = if offset > 0.0 { *mean + *slope * share } else { *slope * share });
    }
    let positions = integrator.positions(start.len());
    for i in (0..start.len()).rev() {
        next[i] = start[i] + length * next[if i < positions { i + positions } else { i }];
    }
}
