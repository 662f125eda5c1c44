//! States and controls over a horizon.

use crate::validate::ensure_vector;
use crate::{Error, Result};

/// States at knots `0..=T` and controls at knots `0..T`. Like a slice, it panics when indexed past its end.
#[derive(Clone, Debug, Default)]
pub struct Trajectory {
    horizon: usize,
    state_dim: usize,
    control_dim: usize,
    // Both may be longer than the horizon needs, so that it can shrink and grow without allocating.
    states: Vec<f64>,
    controls: Vec<f64>,
}

impl Trajectory {
    /// Fails unless there is one more state than controls, and all are finite and of one size.
    pub fn new(states: &[impl AsRef<[f64]>], controls: &[impl AsRef<[f64]>]) -> Result<Self> {
        let control_dim = controls.first().ok_or(Error::ZeroHorizon)?.as_ref().len();
        crate::validate::ensure_len("the list of states", states.len(), controls.len() + 1)?;
        let state_dim = states[0].as_ref().len();
        states.iter().try_for_each(|state| ensure_vector("a state", state.as_ref(), state_dim))?;
        controls.iter().try_for_each(|control| ensure_vector("a control", control.as_ref(), control_dim))?;
        Ok(Self {
            horizon: controls.len(),
            state_dim,
            control_dim,
            states: states.iter().flat_map(AsRef::as_ref).copied().collect(),
            controls: controls.iter().flat_map(AsRef::as_ref).copied().collect(),
        })
    }

    /// One state and one control, repeated.
    pub fn constant(horizon: usize, state: &[f64], control: &[f64]) -> Self {
        let (states, controls) = (state.repeat(horizon + 1), control.repeat(horizon));
        Self { horizon, state_dim: state.len(), control_dim: control.len(), states, controls }
    }

    /// The number of steps, `T`.
    #[inline]
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The state at a knot.
    #[inline]
    pub fn state(&self, knot: usize) -> &[f64] {
        assert!(knot <= self.horizon, "knot out of range");
        &self.states[knot * self.state_dim..][..self.state_dim]
    }

    /// The state at a knot, to write.
    #[inline]
    pub fn state_mut(&mut self, knot: usize) -> &mut [f64] {
        assert!(knot <= self.horizon, "knot out of range");
        &mut self.states[knot * self.state_dim..][..self.state_dim]
    }

    /// The control at a knot before the last.
    #[inline]
    pub fn control(&self, knot: usize) -> &[f64] {
        assert!(knot < self.horizon, "knot out of range");
        &self.controls[knot * self.control_dim..][..self.control_dim]
    }

    /// The control at any knot. That of the last is empty.
    #[doc(hidden)]
    #[inline]
    pub fn control_at(&self, knot: usize) -> &[f64] {
        if knot < self.horizon { self.control(knot) } else { &[] }
    }

    /// The control at a knot before the last, to write.
    #[inline]
    pub fn control_mut(&mut self, knot: usize) -> &mut [f64] {
        self.step_mut(knot).1
    }

    /// The state, the control and the next state of one step, for a rollout to write.
    #[inline(always)]
    pub fn step_mut(&mut self, knot: usize) -> (&[f64], &mut [f64], &mut [f64]) {
        assert!(knot < self.horizon, "knot out of range");
        let (state, next) = self.states[knot * self.state_dim..][..2 * self.state_dim].split_at_mut(self.state_dim);
        (state, &mut self.controls[knot * self.control_dim..][..self.control_dim], next)
    }

    /// The last state.
    pub fn final_state(&self) -> &[f64] {
        self.state(self.horizon)
    }

    /// All `T + 1` states.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        (0..self.horizon + 1).map(|knot| self.state(knot))
    }

    /// All `T` controls.
    pub fn controls(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        (0..self.horizon).map(|knot| self.control(knot))
    }

    /// Becomes a copy of `source`. It allocates only if it has never been that large.
    pub fn copy_from(&mut self, source: &Self) {
        (self.state_dim, self.control_dim) = (source.state_dim, source.control_dim);
        self.set_horizon(source.horizon);
        self.copy_steps(0, source, 0, source.horizon);
    }

    pub(crate) fn dims(&self) -> (usize, usize) {
        (self.state_dim, self.control_dim)
    }

    pub(crate) fn numbers(&self) -> [&[f64]; 2] {
        [&self.states[..(self.horizon + 1) * self.state_dim], &self.controls[..self.horizon * self.control_dim]]
    }

    pub(crate) fn set_horizon(&mut self, horizon: usize) {
        self.horizon = horizon;
        self.states.resize(self.states.len().max((horizon + 1) * self.state_dim), 0.0);
        self.controls.resize(self.controls.len().max(horizon * self.control_dim), 0.0);
    }

    /// Copies `steps` controls, and the `steps + 1` states around them.
    pub(crate) fn copy_steps(&mut self, to: usize, source: &Self, from: usize, steps: usize) {
        let (n, m) = self.dims();
        self.states[to * n..][..(steps + 1) * n].copy_from_slice(&source.states[from * n..][..(steps + 1) * n]);
        self.controls[to * m..][..steps * m].copy_from_slice(&source.controls[from * m..][..steps * m]);
    }
}

impl PartialEq for Trajectory {
    fn eq(&self, other: &Self) -> bool {
        self.dims() == other.dims() && self.numbers() == other.numbers()
    }
}
