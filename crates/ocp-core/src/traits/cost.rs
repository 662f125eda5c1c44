//! What a cost implements.

use crate::{Body, Diagonal, Expansion, Knot, Result, Scratch, StateSpace};

/// One term of the cost at a knot. Most costs are a [`ResidualCost`](crate::ResidualCost) and need no implementation of this.
#[allow(unused_variables)]
pub trait Cost: Send + Sync {
    /// The term's value.
    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64;

    /// **Adds** the term's gradient and Hessian to `sum`. A Gauss-Newton Hessian will do.
    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch);

    /// Whether it reads the control. One that does is left out at terminal knots, where the control is empty.
    fn uses_control(&self) -> bool;

    /// As [`Residual::outputs_read`](crate::Residual::outputs_read).
    fn outputs_read(&self) -> usize {
        0
    }

    /// Whether it keeps the robot safe rather than stating its task. Trackers that replace the task with a reference
    /// keep such terms. False by default.
    fn is_protective(&self) -> bool {
        false
    }

    /// The body that it keeps from obstacles, and the margin. None by default.
    fn avoidance(&self) -> Option<(&Body, f64)> {
        None
    }

    /// Whether, on a flat space, its Hessian is exact and the same everywhere. A solver then need not measure it.
    #[doc(hidden)]
    fn is_quadratic(&self) -> bool {
        false
    }

    /// Adds itself to a sum of diagonal costs. False if it is not one, or does not fit.
    #[doc(hidden)]
    fn add_to_diagonal(&self, sum: &mut Diagonal) -> bool {
        false
    }

    /// As [`Residual::is_batched`](crate::Residual::is_batched).
    fn is_batched(&self) -> bool {
        false
    }

    /// As [`Residual::prepare`](crate::Residual::prepare).
    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {}

    /// Refuses bad parameters, or a robot that it does not fit. Called when a problem is built.
    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        Ok(())
    }
}
