//! Dynamics at another time step than their own.

use std::sync::Arc;

use faer::MatMut;
use ocp_linalg::max_abs;

use crate::traits::{forward_system, linearize_each};
use crate::validate::ensure_positive;
use crate::{
    Balance, Dynamics, Error, Knot, Knots, LinearStep, LqModel, Mechanics, Result, Scratch, System, TracedStep,
};

/// Dynamics that are told to take steps of another length. They must follow [`Knot::time_step`].
#[doc(hidden)]
#[derive(Clone)]
pub struct Retimed {
    dynamics: Arc<dyn Dynamics>,
    time_step: f64,
    /// The index that they see at each knot, if that is not the knot's own.
    indices: Option<Arc<[usize]>>,
}

impl Retimed {
    /// Fails if `time_step` is not positive.
    pub fn new(dynamics: Arc<dyn Dynamics>, time_step: f64) -> Result<Self> {
        ensure_positive("the time step", time_step)?;
        Ok(Self { dynamics, time_step, indices: None })
    }

    pub(crate) fn with_indices(self, indices: Arc<[usize]>) -> Self {
        Self { indices: Some(indices), ..self }
    }

    #[inline]
    fn knot<'a>(&self, at: &Knot<'a>) -> Knot<'a> {
        let index = self.indices.as_ref().map_or(at.index, |indices| indices[at.index.min(indices.len() - 1)]);
        Knot { index, time_step: at.time_step.or(Some(self.time_step)), ..*at }
    }
}

/// Refuses dynamics whose step is the same at another [`Knot::time_step`]. They are tried near `at`, since at rest any are.
pub(crate) fn ensure_follows_time_step(dynamics: &dyn Dynamics, at: &Knot<'_>) -> Result<()> {
    const NUDGE: f64 = 1e-3;
    let nudge = |i: usize| NUDGE * (i as f64 + 1.0).sin();
    let (mut state, mut scratch) = (at.state.to_vec(), Scratch::new());
    let mut change = Vec::from_iter((0..at.space.tangent_dim()).map(nudge));
    at.space.integrate(at.state, &change, &mut state);
    let mut control = Vec::from_iter(at.control.iter().enumerate().map(|(i, u)| u + nudge(i)));
    dynamics.control_bounds().inspect(|bounds| bounds.clamp(&mut control));

    let [untold, own, halved] = [None, Some(1.0), Some(0.5)].map(|share| {
        let (mut next, time_step) = (state.clone(), share.map(|share| share * dynamics.time_step()));
        dynamics.step(&Knot { state: &state, control: &control, time_step, ..*at }, &mut next, &mut scratch);
        next
    });
    scratch.take_failure()?;
    at.space.difference(&own, &halved, &mut change);
    let by_halving = max_abs(&change);
    // Dynamics that hand the knot on to others of a shorter step would take several whole ones.
    at.space.difference(&own, &untold, &mut change);
    if by_halving <= max_abs(&change) {
        let remedy = "give them as a differential equation, or have their step read its length from the knot";
        return Err(Error::invalid("these dynamics have one time step, which cannot be changed", remedy));
    }
    Ok(())
}

impl System for Retimed {
    forward_system!(dynamics, except balance);

    fn balance(&self) -> Option<Arc<dyn Balance>> {
        Some(Arc::new(RetimedBalance { balance: self.dynamics.balance()?, of: self.clone() }))
    }
}

impl Dynamics for Retimed {
    fn time_step(&self) -> f64 {
        self.time_step
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        self.dynamics.step(&self.knot(at), next, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.dynamics.linearize(&self.knot(at), jacobian, scratch);
    }

    fn linearize_all(&self, knots: Knots<'_>, model: &mut LqModel, scratch: &mut Scratch) {
        let first = &self.knot(knots.first);
        if self.indices.is_none() {
            return self.dynamics.linearize_all(Knots { first, ..knots }, model, scratch);
        }
        linearize_each(self, knots, model, scratch);
    }

    fn output_dim(&self) -> usize {
        self.dynamics.output_dim()
    }

    fn step_with_outputs(&self, at: &Knot<'_>, next: &mut [f64], outputs: &mut [f64], scratch: &mut Scratch) {
        self.dynamics.step_with_outputs(&self.knot(at), next, outputs, scratch);
    }

    fn linearize_with_outputs(&self, at: &Knot<'_>, step: LinearStep<'_>, scratch: &mut Scratch) {
        self.dynamics.linearize_with_outputs(&self.knot(at), step, scratch);
    }

    fn is_linear(&self) -> bool {
        self.dynamics.is_linear()
    }

    fn mechanics(&self) -> Option<Mechanics> {
        self.dynamics.mechanics()
    }

    fn trace_step(&self, at: &Knot<'_>, step: TracedStep<'_>) -> bool {
        self.dynamics.trace_step(&self.knot(at), step)
    }

    fn has_contacts(&self) -> bool {
        self.dynamics.has_contacts()
    }

    fn can_rest(&self, at: &Knot<'_>) -> bool {
        self.dynamics.can_rest(&self.knot(at))
    }

    fn odometry_error(&self, at: &Knot<'_>, planned: &[f64], error: &mut [f64], scratch: &mut Scratch) {
        self.dynamics.odometry_error(&self.knot(at), planned, error, scratch);
    }

    fn stand(&self, at: &Knot<'_>, rest: &mut [f64], control: &mut [f64], scratch: &mut Scratch) {
        self.dynamics.stand(&self.knot(at), rest, control, scratch);
    }
}

struct RetimedBalance {
    balance: Arc<dyn Balance>,
    of: Retimed,
}

impl Balance for RetimedBalance {
    fn noise(&self) -> Vec<f64> {
        self.balance.noise()
    }

    fn evaluate(
        &self,
        at: &Knot<'_>,
        next: &[f64],
        rows: &mut [f64],
        jacobian: MatMut<'_, f64>,
        scratch: &mut Scratch,
    ) {
        self.balance.evaluate(&self.of.knot(at), next, rows, jacobian, scratch);
    }
}
