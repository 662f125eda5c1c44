//! Functions of a knot, to first order about a mean.

use faer::Mat;
use ocp_core::validate::{ensure_finite, ensure_knot};
use ocp_core::{Error, Knot, Problem, Residual, Result, Scratch, StateSpace, Trajectory};

/// A function's value at a knot of the mean, and its derivative for the state's tangent and any control. `origin` is the
/// problem, if there is one, with its knot at the mean's first.
pub(crate) fn linearize(
    function: &dyn Residual,
    space: &dyn StateSpace,
    mean: &Trajectory,
    knot: usize,
    origin: Option<(&Problem, usize)>,
) -> Result<(Vec<f64>, Mat<f64>)> {
    ensure_knot(knot, 0, mean.horizon() - usize::from(function.uses_control()))?;
    function.validate(space, mean.control(0).len())?;
    let control = if knot < mean.horizon() { mean.control(knot) } else { &[] };
    let outputs = match origin {
        Some((problem, _)) if !control.is_empty() => problem.dynamics().output_dim(),
        _ => 0,
    };
    if function.outputs_read() > outputs {
        return Err(Error::invalid("the function", "it reads outputs that the dynamics do not have at this knot"));
    }
    let (state, mut scratch) = (mean.state(knot), Scratch::new());
    let mut value = vec![0.0; function.dim()];
    let mut jacobian = Mat::zeros(function.dim(), space.tangent_dim() + control.len());
    let mut evaluate = |at: &Knot<'_>, scratch: &mut Scratch| {
        function.evaluate(at, &mut value, scratch);
        function.linearize(at, jacobian.as_mut(), scratch);
    };
    if let Some((problem, first)) = origin {
        problem.window().with_linearized_knot(first + knot, state, control, &mut scratch, evaluate);
    } else {
        let mut at = Knot::new(space, state, control);
        at.index = knot;
        evaluate(&at, &mut scratch);
    }
    scratch.take_failure()?;
    ensure_finite("the function's value", &value)?;
    if !jacobian.is_all_finite() {
        return Err(Error::Diverged { what: "the function's derivative", knot });
    }
    Ok((value, jacobian))
}

/// The derivative of a state's numbers for its tangent.
pub(crate) fn lift(space: &dyn StateSpace, state: &[f64]) -> Mat<f64> {
    let n = space.tangent_dim();
    let (directions, mut lift) = (Mat::identity(n, n), Mat::zeros(space.dim(), n));
    (0..n).for_each(|j| space.lift(state, directions.col_as_slice(j), lift.col_as_slice_mut(j)));
    lift
}
