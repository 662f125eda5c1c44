//! Costs that depend on the length of a step.

use std::sync::Arc;

use ocp_linalg::add_scaled;

use crate::validate::ensure_finite;
use crate::{Body, Cost, Expansion, Knot, Result, Scratch, StateSpace};

/// The same at every running knot. Per second, it is a cost of the duration.
pub(crate) struct Constant(pub f64);

impl Cost for Constant {
    fn value(&self, _: &Knot<'_>, _: &mut Scratch) -> f64 {
        self.0
    }

    fn expand(&self, _: &Knot<'_>, _: &mut Expansion<'_>, _: &mut Scratch) {}

    fn is_quadratic(&self) -> bool {
        true
    }

    /// The last knot has no step.
    fn uses_control(&self) -> bool {
        true
    }

    fn validate(&self, _: &dyn StateSpace, _: usize) -> Result<()> {
        ensure_finite("the weight of the duration", &[self.0])
    }
}

/// How a [`Timed`] cost differs from the one within it.
pub(crate) enum Timing {
    /// It counts for the seconds of its step, which are these unless the knot has others.
    PerSecond(f64),
    /// It was made for other knots: it sees their indices and their step, and counts for a share of one.
    Resampled { indices: Arc<[usize]>, time_step: f64, share: f64 },
}

pub(crate) struct Timed {
    pub cost: Arc<dyn Cost>,
    pub timing: Timing,
}

impl Timed {
    /// The knot as the cost sees it, and the factor on the cost.
    fn view<'a>(&self, at: &Knot<'a>) -> (Knot<'a>, f64) {
        match &self.timing {
            Timing::PerSecond(own) => (*at, at.time_step.unwrap_or(*own)),
            Timing::Resampled { indices, time_step, share } => {
                // Avoidance sweeps the step that is really taken.
                let time_step = if self.cost.avoidance().is_some() { at.time_step } else { Some(*time_step) };
                (Knot { index: indices[at.index], time_step, ..*at }, *share)
            }
        }
    }
}

impl Cost for Timed {
    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let (at, factor) = self.view(at);
        factor * self.cost.value(&at, scratch)
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let ((at, factor), variables) = (self.view(at), sum.gradient.len());
        if sum.is_blank {
            self.cost.expand(&at, sum, scratch);
            sum.gradient.iter_mut().for_each(|slope| *slope *= factor);
            return sum.hessian.iter_mut().for_each(|entry| *entry *= factor);
        }
        scratch.with_buffer(variables + sum.hessian.len(), |own, scratch| {
            let (gradient, hessian) = own.split_at_mut(variables);
            self.cost.expand(&at, &mut Expansion { gradient, hessian, stride: sum.stride, is_blank: false }, scratch);
            add_scaled(sum.gradient_mut(), factor, gradient);
            add_scaled(sum.hessian, factor, hessian);
        });
    }

    fn uses_control(&self) -> bool {
        self.cost.uses_control()
    }

    fn outputs_read(&self) -> usize {
        self.cost.outputs_read()
    }

    fn is_protective(&self) -> bool {
        self.cost.is_protective()
    }

    fn avoidance(&self) -> Option<(&Body, f64)> {
        self.cost.avoidance()
    }

    fn is_quadratic(&self) -> bool {
        self.cost.is_quadratic()
    }

    fn is_batched(&self) -> bool {
        self.cost.is_batched()
    }

    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {
        self.cost.prepare(&mut knots.map(|at| self.view(&at).0), with_derivatives, scratch);
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.cost.validate(space, control_dim)
    }
}
