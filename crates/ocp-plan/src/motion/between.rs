//! A request's limits between the knots, as constraints on a knot and its control.

use std::ops::Range;
use std::sync::Arc;

use ocp_core::faer::MatMut;
use ocp_core::{Constraint, Knot, Plan, Residual, Result, Scratch};

use super::statement::Statement;
use crate::Cause;
use crate::sample::advance;
use crate::spline::{CHECKS, ORDERS, RESERVE};

/// How a motion on a plan's grid may differ from the plan.
pub(crate) struct Freedom {
    /// What it must keep beside its problem's constraints, each with its knots.
    pub constraints: Vec<(Range<usize>, Constraint)>,
    /// The steps that may vary.
    pub steps: Range<usize>,
}

impl Statement {
    /// Any straight legs stay as they are.
    pub fn freedom(&self, plan: &Plan) -> Result<Freedom> {
        let (steps, step, joints) = (plan.horizon(), plan.time_step, self.joints());
        let kept = |index: usize| if index < joints { 1.0 } else { 1.0 - RESERVE };
        let ranges = self.limits.ranges.iter().enumerate();
        let [lower, upper] = [0, 1].map(|side| Vec::from_iter(ranges.clone().map(|(i, range)| kept(i) * range[side])));
        let mut all = vec![Constraint::between("the joints' limits", ControlPoints { joints, step }, lower, upper)];
        for limit in &self.path_limits {
            let within =
                |check: usize| Within { residual: limit.residual.clone(), time: step * check as f64 / CHECKS as f64 };
            let (lower, upper) = (limit.bounds.lower(), limit.bounds.upper());
            all.extend(
                (1..CHECKS).map(|check| Constraint::between("a limit between knots", within(check), lower, upper)),
            );
        }
        let [retreat, _, approach] = self.grid_of(plan).map_err(Cause::into_error)?.0;
        let constraints = all.into_iter().map(|constraint| (0..steps, constraint)).collect();
        Ok(Freedom { constraints, steps: retreat..steps - approach })
    }
}

/// A knot's control point of the B-spline and of each of its derivatives. Each curve stays within its control points.
struct ControlPoints {
    joints: usize,
    step: f64,
}

impl ControlPoints {
    /// What the acceleration counts for in the position's, and in the velocity's.
    fn shares(&self) -> [f64; 2] {
        [-self.step * self.step / 6.0, 0.5 * self.step]
    }
}

impl Residual for ControlPoints {
    fn dim(&self) -> usize {
        ORDERS * self.joints
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        let (of_state, of_control) = value.split_at_mut(at.state.len());
        of_state.copy_from_slice(at.state);
        of_control.copy_from_slice(at.control);
        for (of_order, share) in of_state.chunks_exact_mut(self.joints).zip(self.shares()) {
            ocp_linalg::add_scaled(of_order, share, &at.state[2 * self.joints..]);
        }
    }

    fn linearize(&self, _: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        let n = self.joints;
        (0..self.dim()).for_each(|row| jacobian[(row, row)] = 1.0);
        (0..2 * n).for_each(|row| jacobian[(row, 2 * n + row % n)] = self.shares()[row / n]);
    }
}

/// A residual some seconds into a knot's step.
struct Within {
    residual: Arc<dyn Residual>,
    time: f64,
}

impl Within {
    fn with_later_knot(&self, at: &Knot<'_>, scratch: &mut Scratch, work: impl FnOnce(&Knot<'_>, &mut Scratch)) {
        scratch.with_buffer(at.variables(), |motion, scratch| {
            advance(at.state, at.control, self.time, motion);
            let mut later = *at;
            (later.state, later.time) = (&motion[..at.state.len()], at.time + self.time);
            work(&later, scratch);
        });
    }
}

impl Residual for Within {
    fn dim(&self) -> usize {
        self.residual.dim()
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.with_later_knot(at, scratch, |later, scratch| self.residual.evaluate(later, value, scratch));
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.with_later_knot(at, scratch, |later, scratch| self.residual.linearize(later, jacobian.as_mut(), scratch));
        // Each derivative moves those below it, by the terms of a Taylor series. The highest is done first, in place.
        let (n, time) = (at.control.len(), self.time);
        let terms = [time, time * time / 2.0, time * time * time / 6.0];
        for column in (n..ORDERS * n).rev() {
            for (lower, term) in (1..=column / n).map(|orders| column - orders * n).zip(terms) {
                (0..self.dim()).for_each(|row| jacobian[(row, column)] += term * jacobian[(row, lower)]);
            }
        }
    }
}
