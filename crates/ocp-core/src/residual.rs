//! Vector functions of a knot: the common part of costs, constraints and observations.

use std::sync::Arc;

use faer::MatMut;

use crate::{Error, Knot, Result, Scratch, Space, StateSpace, finite_diff};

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

    /// Writes its value.
    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch);

    /// Writes its derivative: `dim()` rows and [`Knot::variables`] columns, which arrive as zeros. The default takes
    /// central differences.
    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let output = Space::euclidean(self.dim());
        finite_diff::jacobian(at, &output, jacobian, scratch, &|at, value, scratch| self.evaluate(at, value, scratch));
    }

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

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        (**self).evaluate(at, value, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        (**self).linearize(at, jacobian, scratch);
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

/// Some of the state's numbers, by index: a position to keep clear of obstacles, or joint angles to limit.
#[derive(Clone, Debug)]
pub struct Coordinates(Vec<usize>);

impl Coordinates {
    /// Selects these entries, in this order.
    pub fn new(indices: impl IntoIterator<Item = usize>) -> Self {
        Self(indices.into_iter().collect())
    }
}

impl Residual for Coordinates {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        self.0.len()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.iter_mut().zip(&self.0).for_each(|(value, &i)| *value = at.state[i]);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        if at.space.is_flat() {
            return self.0.iter().enumerate().for_each(|(row, &i)| jacobian[(row, i)] = 1.0);
        }
        let n = at.space.tangent_dim();
        scratch.with_buffer(n + at.state.len(), |buffer, _| {
            let (direction, rate) = buffer.split_at_mut(n);
            for j in 0..n {
                direction[j] = 1.0;
                at.space.lift(at.state, direction, rate);
                direction[j] = 0.0;
                self.0.iter().enumerate().for_each(|(row, &i)| jacobian[(row, j)] = rate[i]);
            }
        });
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> Result<()> {
        match self.0.iter().find(|&&i| i >= space.dim()) {
            Some(i) => Err(Error::invalid(format!("coordinate {i}"), "use an index below the state's dimension")),
            None => Ok(()),
        }
    }
}
