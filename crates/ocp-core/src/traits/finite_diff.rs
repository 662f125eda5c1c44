//! Central differences on a state space, with a step that suits the function's precision.

use faer::MatMut;
use ocp_linalg::{add_scaled, max_abs, norm};

use crate::{Knot, Outputs, Scratch, StateSpace};

/// Balances truncation against rounding: about the cube root of the machine epsilon.
const STEP: f64 = 6e-6;
/// A smooth function strays from its tangent by about [`STEP`] of its differences. Past this share, it may be noisy.
const ROUGH: f64 = 3e-5;
/// Noise is taken for the function's own shape unless it spoils the differences by this share.
const LEAST_NOISE: f64 = 1e-5;
const LONGEST_STEP: f64 = 1e-2;
/// A position may be far from the origin and still have fine features, so its step grows only past this.
const LARGE_STATE: f64 = 1e5;

/// Writes the Jacobian of a function whose values lie in `output`, by central differences: the default derivative of
/// every model. It has a row for each of that space's tangent dimensions, and [`Knot::variables`] columns.
///
/// A function that is noisy, as one in single precision or with an inner iteration is, gets a longer step.
pub fn finite_differences(
    at: &Knot<'_>,
    output: &dyn StateSpace,
    mut jacobian: MatMut<'_, f64>,
    scratch: &mut Scratch,
    function: &impl Fn(&Knot<'_>, &mut [f64], &mut Scratch),
) {
    let probe = Probe { at, output, function };
    let Differences { first, misfit } = probe.differences(STEP, jacobian.as_mut(), scratch);
    let is_rough = misfit > ROUGH * first;
    if !is_rough {
        return;
    }
    let noise = probe.noise(scratch);
    if noise > LEAST_NOISE * first {
        // The error is about `noise / step + slope · step²`.
        let slope = first / (2.0 * STEP);
        let step = (3.0 * noise / slope).cbrt().min(LONGEST_STEP);
        probe.differences(step, jacobian, scratch);
    }
}

/// The largest among the rows and columns.
struct Differences {
    first: f64,
    /// How far the value at one more point is from where the Jacobian puts it.
    misfit: f64,
}

struct Probe<'a, F> {
    at: &'a Knot<'a>,
    output: &'a dyn StateSpace,
    function: &'a F,
}

impl<F: Fn(&Knot<'_>, &mut [f64], &mut Scratch)> Probe<'_, F> {
    /// A control's steps are relative if it is large, and a state's once rounding would swallow them.
    fn size(&self, variable: usize) -> f64 {
        let (state, n) = (self.at.state, self.at.space.tangent_dim());
        let size = match variable.checked_sub(n) {
            Some(control) => self.at.control[control].abs(),
            // Each quaternion before it puts a coordinate one place further on in the state.
            None => max_abs(&state[variable..=variable + state.len() - n]) / LARGE_STATE,
        };
        size.max(1.0)
    }

    fn evaluate(&self, nudge: &[f64], value: &mut [f64], scratch: &mut Scratch) {
        let (at, n) = (self.at, self.at.space.tangent_dim());
        // The dynamics' outputs follow a nudge along their own derivative, so the dynamics are not run again.
        let slopes = at.outputs.jacobian();
        let outputs = if slopes.ncols() > 0 { at.outputs.values() } else { &[] };
        scratch.with_buffer(at.state.len() + at.control.len() + outputs.len(), |buffer, scratch| {
            let (state, buffer) = buffer.split_at_mut(at.state.len());
            let (control, moved) = buffer.split_at_mut(at.control.len());
            at.space.integrate(at.state, &nudge[..n], state);
            (0..control.len()).for_each(|i| control[i] = at.control[i] + nudge[n + i]);
            moved.copy_from_slice(outputs);
            for (j, nudge) in nudge.iter().enumerate().filter(|(_, nudge)| **nudge != 0.0) {
                (0..moved.len()).for_each(|i| moved[i] += nudge * slopes[(i, j)]);
            }
            let outputs = &Outputs::values_only(moved);
            (self.function)(&Knot { state, control, outputs, ..*at }, value, scratch);
        });
    }

    /// Writes a nudge of every variable, in proportions that no rounding repeats.
    fn askew(&self, length: f64, nudge: &mut [f64]) {
        nudge.iter_mut().enumerate().for_each(|(j, nudge)| *nudge = length * self.size(j) * (j as f64 + 1.0).sin());
    }

    fn differences(&self, step: f64, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) -> Differences {
        let (output, variables) = (self.output, self.at.variables());
        scratch.with_buffer(variables + 2 * output.dim() + output.tangent_dim(), |buffer, scratch| {
            let (nudge, buffer) = buffer.split_at_mut(variables);
            let (below, buffer) = buffer.split_at_mut(output.dim());
            let (above, change) = buffer.split_at_mut(output.dim());
            let (mut first, mut size) = (0f64, 0.0);
            for j in 0..variables {
                size = step * self.size(j);
                for (signed, value) in [(-size, &mut *below), (size, &mut *above)] {
                    nudge[j] = signed;
                    self.evaluate(nudge, value, scratch);
                }
                nudge[j] = 0.0;
                output.difference(below, above, change);
                (0..change.len()).for_each(|i| jacobian[(i, j)] = change[i] / (2.0 * size));
                first = first.max(max_abs(change));
            }

            // From the last point below to one that is askew.
            self.askew(step, nudge);
            self.evaluate(nudge, above, scratch);
            output.difference(below, above, change);
            nudge.last_mut().into_iter().for_each(|last| *last += size);
            for (i, change) in change.iter_mut().enumerate() {
                *change -= (0..variables).map(|j| jacobian[(i, j)] * nudge[j]).sum::<f64>();
            }
            Differences { first, misfit: max_abs(change) }
        })
    }

    /// The deviation of the function's noise, from a fourth divided difference along one line, in which a smooth function leaves
    /// nothing (Moré and Wild, 2011). The line starts beside the knot, where a kink often lies.
    fn noise(&self, scratch: &mut Scratch) -> f64 {
        const PLACES: [f64; 5] = [1.0, 2.37, 3.19, 4.71, 5.83];
        let weights = PLACES
            .map(|own| PLACES.iter().filter(|other| **other != own).map(|other| own - other).product::<f64>().recip());
        let (output, variables) = (self.output, self.at.variables());
        scratch.with_buffer(variables + 2 * output.dim() + 2 * output.tangent_dim(), |buffer, scratch| {
            let (nudge, buffer) = buffer.split_at_mut(variables);
            let (first, buffer) = buffer.split_at_mut(output.dim());
            let (value, buffer) = buffer.split_at_mut(output.dim());
            let (change, sum) = buffer.split_at_mut(output.tangent_dim());
            for (number, (place, weight)) in PLACES.into_iter().zip(weights).enumerate() {
                self.askew(STEP * place, nudge);
                self.evaluate(nudge, value, scratch);
                if number == 0 {
                    first.copy_from_slice(value);
                }
                output.difference(first, value, change);
                add_scaled(sum, weight, change);
            }
            max_abs(sum) / norm(&weights)
        })
    }
}
