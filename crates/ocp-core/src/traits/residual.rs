//! Vector functions of a knot: the common part of costs, constraints and observations.

use std::sync::Arc;

use faer::MatMut;

use crate::traits::finite_differences;
use crate::{Knot, Result, Scratch, Space, StateSpace};

/// A vector function of the state, and perhaps of the control: a hand's position, a tilt, a power.
///
/// [`ResidualCost`](crate::ResidualCost) makes a cost of it, and [`Constraint`](crate::Constraint) a constraint. For
/// exact derivatives without writing them, see [`GenericResidual`](crate::GenericResidual).
#[allow(unused_variables)]
pub trait Residual: Send + Sync + 'static {
    /// Numbers in its value.
    fn dim(&self) -> usize;

    /// Whether it reads the control. One that does is left out at terminal knots, where the control is empty.
    fn uses_control(&self) -> bool;

    /// How many of the dynamics' [outputs](Knot::outputs) it needs, from the first. None by default. Outputs exist
    /// where there is a control, so a term that reads them must also [use the control](Self::uses_control).
    fn outputs_read(&self) -> usize {
        0
    }

    /// Writes its value.
    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch);

    /// Writes its derivative: `dim()` rows and [`Knot::variables`] columns, which arrive as zeros. The default takes
    /// central differences.
    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let output = Space::euclidean(self.dim());
        finite_differences(at, &output, jacobian, scratch, &|at, value, scratch| self.evaluate(at, value, scratch));
    }

    /// Whether a row is an angle, whose value means the same after a whole turn. False by default. A constraint whose
    /// bounds on such a row span less than a turn takes the value that is nearest to them.
    fn is_angle(&self, row: usize, space: &dyn StateSpace) -> bool {
        false
    }

    /// The numbers of the state that its rows are, if it does no more than pick them out.
    #[doc(hidden)]
    fn coordinates(&self) -> Option<&[usize]> {
        None
    }

    /// Whether it wants [`prepare`](Self::prepare) to be called. False by default.
    fn is_batched(&self) -> bool {
        false
    }

    /// Shows it all the knots of a pass before it is asked about each, for a function that is cheaper in bulk, as one in
    /// another language is. It may keep results in the scratch, but must still answer for any other knot. The knots come
    /// without outputs.
    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {}

    /// Refuses a robot that it does not fit. Called when a problem is built.
    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        Ok(())
    }
}

impl<R: Residual + ?Sized> Residual for Arc<R> {
    fn dim(&self) -> usize {
        (**self).dim()
    }

    fn uses_control(&self) -> bool {
        (**self).uses_control()
    }

    fn outputs_read(&self) -> usize {
        (**self).outputs_read()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        (**self).evaluate(at, value, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        (**self).linearize(at, jacobian, scratch);
    }

    fn is_angle(&self, row: usize, space: &dyn StateSpace) -> bool {
        (**self).is_angle(row, space)
    }

    fn coordinates(&self) -> Option<&[usize]> {
        (**self).coordinates()
    }

    fn is_batched(&self) -> bool {
        (**self).is_batched()
    }

    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {
        (**self).prepare(knots, with_derivatives, scratch);
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        (**self).validate(space, control_dim)
    }
}

/// Lends the rows of a residual's Jacobian, one after another, to `work`.
#[inline]
pub(crate) fn with_jacobian(
    residual: &dyn Residual,
    at: &Knot<'_>,
    scratch: &mut Scratch,
    work: impl FnOnce(&mut [f64]),
) {
    let (rows, columns) = (residual.dim(), at.variables());
    scratch.with_buffer(rows * columns, |jacobian, scratch| {
        residual.linearize(at, MatMut::from_row_major_slice_mut(jacobian, rows, columns), scratch);
        work(jacobian);
    });
}
