//! The traits that a robot implements.

use std::sync::Arc;

use faer::MatMut;
use num_dual::DualSVec64;

use crate::traits::finite_differences;
use crate::{
    Balance, Bounds, Constraint, ForceObserver, Knot, Knots, LinearStep, LqModel, Mechanics, Scratch, Space,
    StateSpace, Traced, TracedStep, Uncertain,
};

/// The derivatives of one pass through a generic model.
pub(crate) const LANES: usize = 8;

/// A value, and its derivatives for so many variables.
pub(crate) type Duals = DualSVec64<LANES>;

/// What a robot is, apart from how it moves.
#[allow(unused_variables)]
pub trait System: Send + Sync + 'static {
    /// The space of its states. Called at set-up only.
    fn space(&self) -> Arc<dyn StateSpace>;

    /// Numbers in a control.
    fn control_dim(&self) -> usize;

    /// Writes the control that keeps it still at `state`, such as the gravity torque. `control` arrives as zeros, which
    /// is the default. It is the first guess, and the control about which a tracker holds the goal.
    fn rest_control(&self, state: &[f64], control: &mut [f64]) {}

    /// The same at a knot's state, for a control loop. Only a robot whose `rest_control` allocates needs it.
    #[doc(hidden)]
    fn rest_control_at(&self, at: &Knot<'_>, control: &mut [f64], scratch: &mut Scratch) {
        self.rest_control(at.state, control);
    }

    /// The limits of its actuators, which every problem takes unless told not to. None by default.
    fn control_bounds(&self) -> Option<Bounds> {
        None
    }

    /// Its other limits, which every problem takes at every knot unless told not to. None by default.
    fn constraints(&self) -> Vec<Constraint> {
        Vec::new()
    }

    /// The parameters that its dynamics read and that are seldom known well, such as a payload. An adaptive tracker
    /// estimates them. None by default.
    fn uncertain_parameters(&self) -> Vec<Uncertain> {
        Vec::new()
    }

    /// The equation by which to estimate them. By default there is none, and a tracker compares next states.
    fn balance(&self) -> Option<Arc<dyn Balance>> {
        None
    }

    /// How it feels a force from outside. By default it does not, and a tracker cannot limit its push.
    fn force_observer(&self) -> Option<Arc<dyn ForceObserver>> {
        None
    }

    /// How it differs from the same robot in the first release, so that plans saved then still open. Not at all by
    /// default.
    #[deprecated(note = "only the reader of old saved plans needs it; leave it out of a new robot")]
    fn corrections(&self) -> Corrections {
        Corrections::default()
    }
}

/// What has been corrected in a robot since the first release. Start from the default, and change fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Corrections {
    /// Its steps lead elsewhere.
    pub steps: bool,
    /// Its own bounds or constraints are tighter.
    pub limits: bool,
}

/// Discrete-time dynamics. For exact derivatives without writing them, see [`GenericOde`](crate::GenericOde).
pub trait Dynamics: System {
    /// Seconds between knots. To allow a free duration, have the other methods follow [`Knot::time_step`].
    fn time_step(&self) -> f64;

    /// Refuses a number of steps that it has no data for. Called when a problem is built. Any will do by default.
    fn check_horizon(&self, _horizon: usize) -> crate::Result<()> {
        Ok(())
    }

    /// Writes the next state.
    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch);

    /// Writes `[A B]`, the derivative of the next state, in tangent coordinates. `jacobian` arrives as zeros.
    ///
    /// The default takes central differences of [`step`](Self::step), which serves a black-box simulator.
    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        finite_differences(at, at.space, jacobian, scratch, &|at, next, scratch| self.step(at, next, scratch));
    }

    /// Linearises every knot into [`LqModel::dynamics_mut`], or with outputs into [`LqModel::step_mut`]. Both arrive as
    /// zeros. Override it to work on several knots at once.
    fn linearize_all(&self, knots: Knots<'_>, model: &mut LqModel, scratch: &mut Scratch) {
        linearize_each(self, knots, model, scratch);
    }

    /// How many numbers a step computes on its way that costs and constraints may read from [`Knot::outputs`], such as
    /// contact forces. None by default. With any, implement [`step_with_outputs`](Self::step_with_outputs) too.
    fn output_dim(&self) -> usize {
        0
    }

    /// As [`step`](Self::step), and also writes the outputs.
    fn step_with_outputs(&self, at: &Knot<'_>, next: &mut [f64], outputs: &mut [f64], scratch: &mut Scratch) {
        self.step(at, next, scratch);
        if !outputs.is_empty() {
            scratch.fail(at, "the dynamics have an `output_dim`; implement `step_with_outputs`");
        }
    }

    /// As [`linearize`](Self::linearize), and also writes the outputs and their derivative. The default takes central
    /// differences for the outputs.
    fn linearize_with_outputs(&self, at: &Knot<'_>, step: LinearStep<'_>, scratch: &mut Scratch) {
        let outputs_at = |at: &Knot<'_>, outputs: &mut [f64], scratch: &mut Scratch| {
            scratch.with_buffer(at.state.len(), |next, scratch| self.step_with_outputs(at, next, outputs, scratch));
        };
        self.linearize(at, step.dynamics, scratch);
        outputs_at(at, step.outputs, scratch);
        finite_differences(at, &Space::euclidean(step.outputs.len()), step.output_jacobian, scratch, &outputs_at);
    }

    /// Whether `[A B]` is the same at every state, control and knot, so that one copy serves. False by default.
    fn is_linear(&self) -> bool {
        false
    }

    /// Whether positions integrate velocities, which about halves a solver's work. Not by default. Called at set-up only.
    fn mechanics(&self) -> Option<Mechanics> {
        None
    }

    /// Takes the step in numbers that leave a trace, from which come its second derivatives. False if it cannot.
    #[doc(hidden)]
    fn trace_step(&self, _at: &Knot<'_>, _step: TracedStep<'_>) -> bool {
        false
    }

    /// Whether feet land and lift. A real one does so early or late, which an estimator would take for an error of the model.
    #[doc(hidden)]
    fn has_contacts(&self) -> bool {
        false
    }

    /// Whether it could stay at rest from this knot on: legs can only while every foot is down.
    #[doc(hidden)]
    fn can_rest(&self, _at: &Knot<'_>) -> bool {
        true
    }

    /// Writes the error in each of a measured state's numbers that its feet show, by not being on the ground on which
    /// those of a `planned` state are. `error` arrives as zeros.
    #[doc(hidden)]
    fn odometry_error(&self, _at: &Knot<'_>, _planned: &[f64], _error: &mut [f64], _scratch: &mut Scratch) {}

    /// Changes a state of rest and its control so that they stand on the feet where they are at this knot.
    #[doc(hidden)]
    fn stand(&self, _at: &Knot<'_>, _rest: &mut [f64], _control: &mut [f64], _scratch: &mut Scratch) {}
}

/// One knot at a time.
#[inline]
pub(crate) fn linearize_each(
    dynamics: &(impl Dynamics + ?Sized),
    knots: Knots<'_>,
    model: &mut LqModel,
    scratch: &mut Scratch,
) {
    let has_outputs = dynamics.output_dim() > 0;
    for k in 0..knots.count() {
        if has_outputs {
            dynamics.linearize_with_outputs(&knots.get(k), model.step_mut(k), scratch);
        } else {
            dynamics.linearize(&knots.get(k), model.dynamics_mut(k), scratch);
        }
    }
}

/// Continuous-time dynamics. [`Discretized`](crate::Discretized) makes [`Dynamics`] of them.
pub trait Ode: System {
    /// Writes the time derivative of each of the state's numbers.
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], scratch: &mut Scratch);

    /// Writes the derivative of the rate for the state's numbers (not its tangent) and the control. `jacobian` arrives
    /// as zeros. The default takes central differences.
    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let numbers = Space::euclidean(at.state.len());
        let at = Knot { space: &numbers, ..*at };
        finite_differences(&at, &numbers, jacobian, scratch, &|at, rate, scratch| self.rate(at, rate, scratch));
    }

    /// As [`Dynamics::linearize_all`], for the rate. Used by the Euler integrators on flat state spaces.
    fn linearize_all(&self, knots: Knots<'_>, model: &mut LqModel, scratch: &mut Scratch) {
        for k in 0..knots.count() {
            self.linearize(&knots.get(k), model.dynamics_mut(k), scratch);
        }
    }

    /// As [`Dynamics::is_linear`].
    fn is_linear(&self) -> bool {
        false
    }

    /// Whether it has the two methods below, with which an integrator can carry derivatives through its stages.
    #[doc(hidden)]
    fn is_generic(&self) -> bool {
        false
    }

    /// The rate at a knot's time, for another state and control.
    #[doc(hidden)]
    fn rate_of_duals(&self, _at: &Knot<'_>, _state: &[Duals], _control: &[Duals], _rate: &mut [Duals]) {}

    /// The same in numbers that leave a trace. Under a free duration, that holds only if the rate has not seen the clock.
    #[doc(hidden)]
    fn trace_rate(&self, _at: &Knot<'_>, _is_free: bool, _from: [&[Traced]; 2], _rate: &mut [Traced]) {}
}

/// Implements [`System`] for a wrapper by asking the field that it wraps.
macro_rules! forward_system {
    ($field:tt) => {
        forward_system!($field, except balance);
        fn balance(&self) -> Option<std::sync::Arc<dyn $crate::Balance>> {
            self.$field.balance()
        }
    };
    ($field:tt, except balance) => {
        fn space(&self) -> std::sync::Arc<dyn $crate::StateSpace> {
            self.$field.space()
        }
        fn control_dim(&self) -> usize {
            self.$field.control_dim()
        }
        fn rest_control(&self, state: &[f64], control: &mut [f64]) {
            self.$field.rest_control(state, control);
        }
        fn rest_control_at(&self, at: &$crate::Knot<'_>, control: &mut [f64], scratch: &mut $crate::Scratch) {
            self.$field.rest_control_at(at, control, scratch);
        }

        fn control_bounds(&self) -> Option<$crate::Bounds> {
            self.$field.control_bounds()
        }
        fn constraints(&self) -> Vec<$crate::Constraint> {
            self.$field.constraints()
        }
        fn uncertain_parameters(&self) -> Vec<$crate::Uncertain> {
            self.$field.uncertain_parameters()
        }
        fn force_observer(&self) -> Option<std::sync::Arc<dyn $crate::ForceObserver>> {
            self.$field.force_observer()
        }
        #[allow(deprecated)]
        fn corrections(&self) -> $crate::Corrections {
            self.$field.corrections()
        }
    };
}
pub(crate) use forward_system;
