//! The tape of all steps of a trajectory.

use ocp_linalg::Blocks;

use super::code::{Schedule, Target};
use super::derive::{Derivation, MOST_INSTRUCTIONS, Sizes};
use super::machine::{self, Memory, Register};
use super::number::Traced;
use super::trace::{Trace, with_open};

/// What a model steps from while it is traced, and where it writes.
#[doc(hidden)]
pub struct TracedStep<'a> {
    /// None if it is fixed.
    pub(crate) time_step: Option<Traced>,
    pub(crate) state: &'a [Traced],
    pub(crate) control: &'a [Traced],
    pub(crate) next: &'a mut [Traced],
    /// Room for two more states.
    pub(crate) spare: &'a mut [Traced],
}

/// The steps of some dynamics, as code that holds for any trajectory. Its variables are the time step if that is free, the
/// state, and the control.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Tape {
    sizes: Sizes,
    horizon: usize,
    /// Those of the first knot, and of the one in hand.
    first: Trace,
    trace: Trace,
    numbers: Vec<Traced>,
    /// The constants of each knot, and whether each differs between them.
    constants: Vec<f64>,
    varies: Vec<bool>,
    derivation: Derivation,
    values: Schedule,
    derivatives: Schedule,
}

/// The time step, and the states and the controls of all knots.
pub(crate) type Place<'a> = (f64, [&'a [f64]; 2]);

/// Memory for running a [`Tape`].
#[derive(Clone, Default)]
pub(crate) struct Registers(Vec<Register>);

impl Tape {
    /// Traces `step` at each knot. It is false for dynamics that cannot be traced, and so is this. They cannot if their
    /// operations depend on the variables, or on the knot in more than their constants.
    pub(crate) fn record(
        &mut self,
        (sizes, horizon): (Sizes, usize),
        (time_step, [states, controls]): Place<'_>,
        mut step: impl FnMut(usize, TracedStep<'_>) -> bool,
    ) -> bool {
        let [time_steps, n, m] = sizes;
        (self.sizes, self.horizon) = (sizes, horizon);
        self.constants.clear();
        for knot in 0..horizon {
            let place = [&[time_step][..time_steps], &states[knot * n..][..n], &controls[knot * m..][..m]];
            self.trace_step(place, |traced| step(knot, traced));
            let (first, trace) = (&self.first, &self.trace);
            let differs = knot > 0 && (trace.operations != first.operations || trace.results != first.results);
            if trace.is_void || differs || trace.operations.len() > MOST_INSTRUCTIONS {
                return false;
            }
            self.constants.extend(&trace.constants);
            if knot == 0 {
                self.first.copy_from(&self.trace);
            }
        }
        self.compile()
    }

    fn trace_step(&mut self, variables: [&[f64]; 3], step: impl FnOnce(TracedStep<'_>) -> bool) {
        let ([time_steps, n, m], values) = (self.sizes, variables.into_iter().flatten());
        self.numbers.clear();
        self.numbers.extend((0..).zip(values).map(|(node, &value)| Traced { value, node: Some(node) }));
        self.numbers.resize(time_steps + 4 * n + m, 0.0.into());
        let (variables, rest) = self.numbers.split_at_mut(time_steps + n + m);
        let ((state, control), (next, spare)) = (variables[time_steps..].split_at(n), rest.split_at_mut(n));
        let time_step = variables[..time_steps].first().copied();
        self.trace.during(variables.len(), || {
            let is_generic = step(TracedStep { time_step, state, control, next, spare });
            with_open(|trace| {
                trace.is_void |= !is_generic;
                for number in next {
                    let result = number.node_in(trace);
                    trace.results.push(result);
                }
            });
        });
    }

    fn compile(&mut self) -> bool {
        let first = &self.first.constants;
        self.varies.clear();
        self.varies.resize(first.len(), false);
        for constants in self.constants.chunks_exact(first.len().max(1)) {
            for ((varies, own), first) in self.varies.iter_mut().zip(constants).zip(first) {
                *varies |= own.to_bits() != first.to_bits();
            }
        }
        if !self.derivation.write(&self.first, self.sizes, &self.varies) {
            return false;
        }
        self.derivation.code.schedule(&[Target::Next], &mut self.values);
        self.derivation.code.schedule(&[Target::Jacobian, Target::Hessian], &mut self.derivatives);
        true
    }

    /// Writes the state after each step.
    pub(crate) fn step(&self, place: Place<'_>, next: &mut [f64], registers: &mut Registers) {
        self.run(&self.values, place, &[], [(next, self.sizes[1]), (&mut [], 0), (&mut [], 0)], registers);
    }

    /// See [`Window::differentiate_steps`](crate::Window::differentiate_steps).
    pub(crate) fn differentiate(
        &self,
        place: Place<'_>,
        costates: &[f64],
        both: [&mut Blocks; 2],
        registers: &mut Registers,
    ) {
        let [jacobians, hessians] = both.map(|blocks| {
            let size = blocks.raw(0).len();
            (blocks.all_mut(), size)
        });
        self.run(&self.derivatives, place, costates, [(&mut [], 0), jacobians, hessians], registers);
    }

    fn run(
        &self,
        schedule: &Schedule,
        (time_step, [states, controls]): Place<'_>,
        costates: &[f64],
        targets: [(&mut [f64], usize); 3],
        Registers(registers): &mut Registers,
    ) {
        let ([_, n, m], constants) = (self.sizes, (&self.constants[..], self.varies.len()));
        let sources = [(&[time_step][..], 0), (states, n), (controls, m), (costates, n), constants];
        machine::run(schedule, self.horizon, &mut Memory { sources, targets }, registers);
    }
}
