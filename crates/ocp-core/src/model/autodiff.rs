//! Exact derivatives from dual numbers, for models written once over any scalar.

use faer::MatMut;
use num_dual::Dual64;

use crate::traits::forward_system;
use crate::{
    AutoDiff, Dynamics, GenericDynamics, GenericKnot, GenericOde, GenericResidual, Knot, Ode, Outputs, Residual,
    Result, Scratch, Space, StateSpace, System,
};

#[inline]
fn plain<'a>(at: &Knot<'a>) -> GenericKnot<'a, f64> {
    let Knot { index, time, time_step, state, control, parameters, .. } = *at;
    GenericKnot { index, time, time_step, state, control, outputs: at.outputs.values(), parameters }
}

/// The Jacobian of a function whose values lie in `image`.
fn differentiate(
    at: &Knot<'_>,
    image: &dyn StateSpace,
    mut jacobian: MatMut<'_, f64>,
    scratch: &mut Scratch,
    function: impl Fn(&GenericKnot<'_, Dual64>, &mut [Dual64]),
) {
    let (dim, m, n, rows) = (at.state.len(), at.control.len(), at.space.tangent_dim(), image.dim());
    let (output_values, output_slopes) = (at.outputs.values(), at.outputs.jacobian());
    scratch.with_data(0, Vec::<Dual64>::new, |duals, scratch| {
        let needed = dim + m + output_values.len() + rows;
        duals.resize(duals.len().max(needed), Dual64::from(0.0));
        let (state, rest) = duals[..needed].split_at_mut(dim);
        let (control, rest) = rest.split_at_mut(m);
        let (outputs, results) = rest.split_at_mut(output_values.len());
        scratch.with_buffer(n + m + dim + 2 * rows + image.tangent_dim(), |buffer, _| {
            let (direction, buffer) = buffer.split_at_mut(n + m);
            let (seed, buffer) = buffer.split_at_mut(dim);
            let (value, buffer) = buffer.split_at_mut(rows);
            let (rate, tangent) = buffer.split_at_mut(rows);
            for j in 0..n + m {
                direction[j] = 1.0;
                at.space.lift(at.state, &direction[..n], seed);
                (0..dim).for_each(|i| state[i] = Dual64::new(at.state[i], seed[i]));
                (0..m).for_each(|i| control[i] = Dual64::new(at.control[i], direction[n + i]));
                (0..outputs.len()).for_each(|i| outputs[i] = Dual64::new(output_values[i], output_slopes[(i, j)]));
                direction[j] = 0.0;

                results.fill(Dual64::from(0.0));
                let Knot { index, time, time_step, parameters, .. } = *at;
                function(&GenericKnot { index, time, time_step, state, control, outputs, parameters }, results);
                for (i, result) in results.iter().enumerate() {
                    value[i] = result.re;
                    rate[i] = result.eps;
                }
                image.project(value, rate, tangent);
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
        self.0.rate_at(&plain(at), rate);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let numbers = Space::euclidean(at.state.len());
        let at = Knot { space: &numbers, ..*at };
        differentiate(&at, &numbers, jacobian, scratch, |at, rate| self.0.rate_at(at, rate));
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
        differentiate(at, at.space, jacobian, scratch, |at, next| self.0.step_at(at, next));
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
        differentiate(&at, &output, jacobian, scratch, |at, value| self.0.evaluate_at(at, value));
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.0.validate(space, control_dim)
    }
}
