//! Models written once over any scalar, so that dual numbers give their derivatives.

use std::any::TypeId;

use num_dual::DualNum;

use crate::{Discretized, Integrator, Parameters, Result, StateSpace, System, Traced, tape};

/// `f64` or a dual number. It has the usual functions, and takes an `f64` on the right of an operator: write
/// `x * 2.0`, and `S::from(2.0)` for a constant.
pub trait Scalar: DualNum<Primitive = f64> + Copy {}

impl<S: DualNum<Primitive = f64> + Copy> Scalar for S {}

/// Gives a [`GenericOde`], [`GenericDynamics`] or [`GenericResidual`] its derivatives, in one pass for every eight variables.
#[derive(Clone, Debug)]
pub struct AutoDiff<M>(pub M);

/// A [`Knot`](crate::Knot) over any [`Scalar`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct GenericKnot<'a, S> {
    /// The step's number in the problem, from zero.
    pub index: usize,
    /// Seconds since tick zero.
    pub time: f64,
    /// As [`Knot::time_step`](crate::Knot::time_step).
    pub time_step: Option<f64>,
    /// The state.
    pub state: &'a [S],
    /// The control. It is empty for a residual that does not use it.
    pub control: &'a [S],
    /// The outputs of the dynamics that a residual [reads](GenericResidual::outputs_read).
    pub outputs: &'a [S],
    /// The parameters as they are known now.
    pub parameters: &'a Parameters,
}

/// Continuous-time dynamics over any [`Scalar`]: the shortest way to add a robot.
pub trait GenericOde: System {
    /// Writes the time derivative of each of the state's numbers. It must depend on nothing else that changes during a solve.
    fn rate<S: Scalar>(&self, knot: usize, state: &[S], control: &[S], rate: &mut [S]);

    /// What the library calls. The default is [`rate`](Self::rate); override it to read parameters or the time.
    fn rate_at<S: Scalar>(&self, at: &GenericKnot<'_, S>, rate: &mut [S]) {
        self.rate(at.index, at.state, at.control, rate);
        if TypeId::of::<S>() == TypeId::of::<Traced>() {
            tape::note_clockless::<Self>();
        }
    }

    /// The [`Dynamics`](crate::Dynamics) to give to a problem.
    fn discretize(self, dt: f64, integrator: Integrator) -> Result<Discretized<AutoDiff<Self>>>
    where
        Self: Sized,
    {
        Discretized::new(AutoDiff(self), dt, integrator)
    }
}

/// Discrete-time dynamics over any [`Scalar`]. Wrap them in [`AutoDiff`].
pub trait GenericDynamics: System {
    /// Seconds between knots.
    fn time_step(&self) -> f64;

    /// Writes the next state.
    fn step<S: Scalar>(&self, knot: usize, state: &[S], control: &[S], next: &mut [S]);

    /// What the library calls. The default is [`step`](Self::step); override it to read parameters or the time.
    fn step_at<S: Scalar>(&self, at: &GenericKnot<'_, S>, next: &mut [S]) {
        self.step(at.index, at.state, at.control, next);
    }
}

/// The function of a cost or a constraint, over any [`Scalar`]. Wrap it in [`AutoDiff`].
pub trait GenericResidual: Send + Sync + 'static {
    /// As [`Residual::dim`](crate::Residual::dim).
    fn dim(&self) -> usize;

    /// As [`Residual::uses_control`](crate::Residual::uses_control). While it is false, `control` is empty.
    fn uses_control(&self) -> bool;

    /// Writes the function's value.
    fn evaluate<S: Scalar>(&self, knot: usize, state: &[S], control: &[S], value: &mut [S]);

    /// What the library calls. The default is [`evaluate`](Self::evaluate); override it to read parameters, outputs or
    /// the time.
    fn evaluate_at<S: Scalar>(&self, at: &GenericKnot<'_, S>, value: &mut [S]) {
        self.evaluate(at.index, at.state, at.control, value);
    }

    /// As [`Residual::outputs_read`](crate::Residual::outputs_read).
    fn outputs_read(&self) -> usize {
        0
    }

    /// As [`Residual::validate`](crate::Residual::validate).
    #[allow(unused_variables)]
    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        Ok(())
    }
}
