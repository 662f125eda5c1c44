//! Exact derivatives from dual numbers, for models written once over any scalar.

use faer::MatMut;
use num_dual::{Dual64, DualNum};

use crate::dynamics::forward_system;
use crate::{Discretized, Dynamics, Integrator, Knot, Ode, Residual, Result, Scratch, Space, StateSpace, System};

/// `f64` or a dual number. It has the usual functions, and takes an `f64` on the right of an operator: write
/// `x * 2.0`, and `S::from(2.0)` for a constant.
pub trait Scalar: DualNum<Primitive = f64> + Copy {}

impl<S: DualNum<Primitive = f64> + Copy> Scalar for S {}

/// Continuous-time dynamics over any [`Scalar`]: the shortest way to add a robot.
pub trait GenericOde: System {
    /// Writes the time derivative of each of the state's numbers.
    fn rate<S: Scalar>(&self, knot: usize, state: &[S], control: &[S], rate: &mut [S]);

    /// The [`Dynamics`] to give to a problem.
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
}

/// The function of a cost or a constraint, over any [`Scalar`]. Wrap it in [`AutoDiff`].
pub trait GenericResidual: Send + Sync + 'static {
    /// As [`Residual::dim`].
    fn dim(&self) -> usize;

    /// As [`Residual::uses_control`]. While it is false, `control` is empty.
    fn uses_control(&self) -> bool;

    /// Writes the function's value.
    fn evaluate<S: Scalar>(&self, knot: usize, state: &[S], control: &[S], value: &mut [S]);

    /// As [`Residual::validate`].
    #[allow(unused_variables)]
    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        Ok(())
    }
}

/// Gives a [`GenericOde`], [`GenericDynamics`] or [`GenericResidual`] its derivatives, in one pass for each variable.
#[derive(Clone, Debug)]
pub struct AutoDiff<M>(pub M);

/// The Jacobian of a function whose values lie in `output`.
fn differentiate(
    at: &Knot<'_>,
    output: &dyn StateSpace,
    mut jacobian: MatMut<'_, f64>,
    scratch: &mut Scratch,
    function: impl Fn(&[Dual64], &[Dual64], &mut [Dual64]),
) {
    let (dim, m, n, rows) = (at.state.len(), at.control.len(), at.space.tangent_dim(), output.dim());
    scratch.with_data(0, Vec::<Dual64>::new, |duals, scratch| {
        duals.resize(duals.len().max(dim + m + rows), Dual64::from(0.0));
        let (inputs, outputs) = duals[..dim + m + rows].split_at_mut(dim + m);
        scratch.with_buffer(n + m + dim + 2 * rows + output.tangent_dim(), |buffer, _| {
            let (direction, buffer) = buffer.split_at_mut(n + m);
            let (seed, buffer) = buffer.split_at_mut(dim);
            let (value, buffer) = buffer.split_at_mut(rows);
            let (rate, tangent) = buffer.split_at_mut(rows);
            for j in 0..n + m {
                direction[j] = 1.0;
                at.space.lift(at.state, &direction[..n], seed);
                (0..dim).for_each(|i| inputs[i] = Dual64::new(at.state[i], seed[i]));
                (0..m).for_each(|i| inputs[dim + i] = Dual64::new(at.control[i], direction[n + i]));
                direction[j] = 0.0;
                outputs.fill(Dual64::from(0.0));
                function(&inputs[..dim], &inputs[dim..], outputs);
                (0..rows).for_each(|i| (value[i], rate[i]) = (outputs[i].re, outputs[i].eps));
                output.project(value, rate, tangent);
                (0..tangent.len()).for_each(|i| jacobian[(i, j)] = tangent[i]);
            }
        });
    });
}

impl<M: System> System for AutoDiff<M> {
    forward_system!(0);
}

impl<M: GenericOde> Ode for AutoDiff<M> {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], _: &mut Scratch) {
        rate.fill(0.0);
        self.0.rate(at.index, at.state, at.control, rate);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let numbers = Space::euclidean(at.state.len());
        let at = Knot { space: &numbers, ..*at };
        differentiate(&at, &numbers, jacobian, scratch, |x, u, rate| self.0.rate(at.index, x, u, rate));
    }
}

impl<M: GenericDynamics> Dynamics for AutoDiff<M> {
    fn time_step(&self) -> f64 {
        self.0.time_step()
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], _: &mut Scratch) {
        next.fill(0.0);
        self.0.step(at.index, at.state, at.control, next);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        differentiate(at, at.space, jacobian, scratch, |x, u, next| self.0.step(at.index, x, u, next));
    }
}

impl<M: GenericResidual> AutoDiff<M> {
    fn declared_inputs<'a>(&self, at: &Knot<'a>) -> Knot<'a> {
        Knot { control: if self.0.uses_control() { at.control } else { &[] }, ..*at }
    }
}

impl<M: GenericResidual> Residual for AutoDiff<M> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn uses_control(&self) -> bool {
        self.0.uses_control()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.fill(0.0);
        self.0.evaluate(at.index, at.state, self.declared_inputs(at).control, value);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let (at, output) = (self.declared_inputs(at), Space::euclidean(self.0.dim()));
        differentiate(&at, &output, jacobian, scratch, |x, u, value| self.0.evaluate(at.index, x, u, value));
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.0.validate(space, control_dim)
    }
}
