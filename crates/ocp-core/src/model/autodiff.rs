//! Exact derivatives from dual numbers, for models written once over any scalar.

use faer::MatMut;

use super::duals::{are_finite, seed_state, variable, with_duals, with_slopes, write_columns};
use crate::traits::{Duals, LANES, finite_differences, forward_system};
use crate::{
    AutoDiff, Dynamics, GenericDynamics, GenericKnot, GenericOde, GenericResidual, Knot, Ode, Outputs, Residual,
    Result, Scratch, Space, StateSpace, System, Traced, TracedStep, tape,
};

#[inline]
fn plain<'a>(at: &Knot<'a>) -> GenericKnot<'a, f64> {
    over(at, [at.state, at.control, at.outputs.values()])
}

/// The same knot with other numbers.
#[inline]
fn over<'a, S>(at: &Knot<'a>, [state, control, outputs]: [&'a [S]; 3]) -> GenericKnot<'a, S> {
    let Knot { index, time, time_step, parameters, .. } = *at;
    GenericKnot { index, time, time_step, state, control, outputs, parameters }
}

/// One function, over dual numbers and over plain ones.
struct Function<'a> {
    of_duals: &'a dyn Fn(&GenericKnot<'_, Duals>, &mut [Duals]),
    of_numbers: &'a dyn Fn(&Knot<'_>, &mut [f64], &mut Scratch),
}

/// The Jacobian of a function whose values lie in `image`. It is not generic, so each model adds only its own code.
///
/// The chain rule can give no number where the function has a slope: `v · sqrt(v²)` at rest, or a `tanh` whose parts overflow.
/// Differences then stand in.
fn differentiate(
    at: &Knot<'_>,
    image: &dyn StateSpace,
    mut jacobian: MatMut<'_, f64>,
    scratch: &mut Scratch,
    function: Function<'_>,
) {
    if !by_chain_rule(at, image, jacobian.as_mut(), scratch, function.of_duals) {
        finite_differences(at, image, jacobian, scratch, &function.of_numbers);
    }
}

/// False if a derivative is not finite.
fn by_chain_rule(
    at: &Knot<'_>,
    image: &dyn StateSpace,
    mut jacobian: MatMut<'_, f64>,
    scratch: &mut Scratch,
    function: &dyn Fn(&GenericKnot<'_, Duals>, &mut [Duals]),
) -> bool {
    let mut is_finite = true;
    let (dim, m, n) = (at.state.len(), at.control.len(), at.space.tangent_dim());
    let (output_values, output_slopes) = (at.outputs.values(), at.outputs.jacobian());
    with_duals(dim + m + output_values.len() + image.dim(), scratch, |duals, scratch| {
        let (state, rest) = duals.split_at_mut(dim);
        let (control, rest) = rest.split_at_mut(m);
        let (outputs, results) = rest.split_at_mut(output_values.len());
        for first in (0..n + m).step_by(LANES) {
            let width = LANES.min(n + m - first);
            seed_state(at, first, state, scratch);
            (0..m).for_each(|i| control[i] = variable(at.control[i], n + i, first));
            for (i, output) in outputs.iter_mut().enumerate() {
                let slope = |lane: usize| if lane < width { output_slopes[(i, first + lane)] } else { 0.0 };
                *output = with_slopes(output_values[i], std::array::from_fn(slope));
            }
            results.fill(Duals::from(0.0));
            function(&over(at, [state, control, outputs]), results);
            is_finite &= are_finite(results);
            write_columns(results, image, jacobian.as_mut().subcols_mut(first, width), scratch);
        }
    });
    is_finite
}

impl<M: System> System for AutoDiff<M> {
    forward_system!(0);
}

impl<M: GenericOde> Ode for AutoDiff<M> {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], _: &mut Scratch) {
        rate.fill(0.0);
        self.0.rate_at(&plain(at), rate);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let numbers = Space::euclidean(at.state.len());
        let at = Knot { space: &numbers, ..*at };
        let function = Function {
            of_duals: &|at, rate| self.0.rate_at(at, rate),
            of_numbers: &|at, rate, scratch| Ode::rate(self, at, rate, scratch),
        };
        differentiate(&at, &numbers, jacobian, scratch, function);
    }

    fn is_generic(&self) -> bool {
        true
    }

    fn rate_of_duals(&self, at: &Knot<'_>, state: &[Duals], control: &[Duals], rate: &mut [Duals]) {
        rate.fill(Duals::from(0.0));
        self.0.rate_at(&over(at, [state, control, &[]]), rate);
    }

    fn trace_rate(&self, at: &Knot<'_>, is_free: bool, [state, control]: [&[Traced]; 2], rate: &mut [Traced]) {
        rate.fill(Traced::from(0.0));
        self.0.rate_at(&over(at, [state, control, &[]]), rate);
        if is_free {
            tape::ensure_clockless::<M>();
        }
    }
}

impl<M: GenericDynamics> Dynamics for AutoDiff<M> {
    fn time_step(&self) -> f64 {
        self.0.time_step()
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], _: &mut Scratch) {
        next.fill(0.0);
        self.0.step_at(&plain(at), next);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let function = Function {
            of_duals: &|at, next| self.0.step_at(at, next),
            of_numbers: &|at, next, scratch| Dynamics::step(self, at, next, scratch),
        };
        differentiate(at, at.space, jacobian, scratch, function);
    }

    fn trace_step(&self, at: &Knot<'_>, step: TracedStep<'_>) -> bool {
        step.next.fill(Traced::from(0.0));
        self.0.step_at(&over(at, [step.state, step.control, &[]]), step.next);
        // It reads the time step as a constant.
        step.time_step.is_none()
    }
}

impl<M: GenericResidual> AutoDiff<M> {
    fn declared_inputs<'a>(&self, at: &Knot<'a>) -> Knot<'a> {
        let control = if self.0.uses_control() { at.control } else { &[] };
        let outputs = if self.0.outputs_read() > 0 { at.outputs } else { &Outputs::NONE };
        Knot { control, outputs, ..*at }
    }
}

impl<M: GenericResidual> Residual for AutoDiff<M> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn uses_control(&self) -> bool {
        self.0.uses_control()
    }

    fn outputs_read(&self) -> usize {
        self.0.outputs_read()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.fill(0.0);
        self.0.evaluate_at(&plain(&self.declared_inputs(at)), value);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let (at, output) = (self.declared_inputs(at), Space::euclidean(self.0.dim()));
        let function = Function {
            of_duals: &|at, value| self.0.evaluate_at(at, value),
            of_numbers: &|at, value, scratch| Residual::evaluate(self, at, value, scratch),
        };
        differentiate(&at, &output, jacobian, scratch, function);
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.0.validate(space, control_dim)
    }
}
