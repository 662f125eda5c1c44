//! Central differences on a state space.

use faer::MatMut;

use crate::{Knot, Outputs, Scratch, StateSpace};

/// Balances truncation against rounding: about the cube root of the machine epsilon.
const STEP: f64 = 6e-6;

/// Writes the Jacobian of a function whose values lie in `output`, by central differences: the default derivative of
/// every model. It has a row for each of that space's tangent dimensions, and [`Knot::variables`] columns.
pub fn finite_differences(
    at: &Knot<'_>,
    output: &dyn StateSpace,
    mut jacobian: MatMut<'_, f64>,
    scratch: &mut Scratch,
    function: &impl Fn(&Knot<'_>, &mut [f64], &mut Scratch),
) {
    let (n, variables) = (at.space.tangent_dim(), at.variables());
    // The dynamics' outputs follow a nudge along their own derivative, so the dynamics are not run again.
    let slopes = at.outputs.jacobian();
    let outputs = if slopes.ncols() > 0 { at.outputs.values() } else { &[] };
    let len = variables + at.state.len() + at.control.len() + outputs.len() + 2 * output.dim() + output.tangent_dim();
    scratch.with_buffer(len, |buffer, scratch| {
        let (nudge, buffer) = buffer.split_at_mut(variables);
        let (state, buffer) = buffer.split_at_mut(at.state.len());
        let (control, buffer) = buffer.split_at_mut(at.control.len());
        let (moved, buffer) = buffer.split_at_mut(outputs.len());
        let (below, buffer) = buffer.split_at_mut(output.dim());
        let (above, change) = buffer.split_at_mut(output.dim());
        for j in 0..variables {
            let size = if j >= n { STEP * at.control[j - n].abs().max(1.0) } else { STEP };
            for (signed, value) in [(-size, &mut *below), (size, &mut *above)] {
                nudge[j] = signed;
                at.space.integrate(at.state, &nudge[..n], state);
                (0..control.len()).for_each(|i| control[i] = at.control[i] + nudge[n + i]);
                (0..moved.len()).for_each(|i| moved[i] = outputs[i] + signed * slopes[(i, j)]);
                let outputs = &Outputs::values_only(moved);
                function(&Knot { state, control, outputs, ..*at }, value, scratch);
            }
            nudge[j] = 0.0;
            output.difference(below, above, change);
            (0..change.len()).for_each(|i| jacobian[(i, j)] = change[i] / (2.0 * size));
        }
    });
}
