//! Dynamics whose positions integrate their velocities.

use std::ops::Range;

use faer::{Mat, MatRef};

use crate::{Error, Result};

/// Rows of `[A B]` that follow from others, so that a solver can skip most of its products with them. Indices are in the
/// state's tangent. [`check_problem`](crate::check_problem) tests the claim.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mechanics {
    /// Some positions step by `dt` times the next velocities, as under semi-implicit Euler.
    Integrated {
        /// The positions.
        positions: Range<usize>,
        /// The first of their velocities, which come after them and in the same order.
        velocities: usize,
    },
    /// The state is positions and then their velocities, the controls are their accelerations, and the step is Euler's.
    Accelerated,
    /// The state is positions, velocities and accelerations, the controls are the jerks, and the step is exact. The motion is
    /// then a cubic spline, which avoidance follows between the knots.
    Jerk,
}

impl Mechanics {
    pub(crate) fn validate(&self, n: usize, m: usize) -> Result<()> {
        let fits = match self {
            Self::Integrated { positions, velocities } => {
                !positions.is_empty() && positions.end <= *velocities && velocities.saturating_add(positions.len()) <= n
            }
            Self::Accelerated => n == 2 * m,
            Self::Jerk => n == 3 * m,
        };
        if fits {
            Ok(())
        } else {
            Err(Error::invalid("the dynamics' `mechanics`", "they do not fit the state's tangent"))
        }
    }

    /// `[A B]`, with the rows that follow from others written afresh.
    pub(crate) fn complete(&self, dt: f64, jacobian: MatRef<'_, f64>) -> Mat<f64> {
        Mat::from_fn(jacobian.nrows(), jacobian.ncols(), |i, j| match self {
            Self::Integrated { positions, velocities } if positions.contains(&i) => {
                f64::from(i == j) + dt * jacobian[(velocities + i - positions.start, j)]
            }
            Self::Integrated { .. } => jacobian[(i, j)],
            Self::Accelerated => f64::from(i == j) + dt * f64::from(i + jacobian.nrows() / 2 == j),
            Self::Jerk => {
                let (joints, taylor) = (jacobian.nrows() / 3, [1.0, dt, dt * dt / 2.0, dt * dt * dt / 6.0]);
                if j >= i && (j - i) % joints == 0 { taylor[(j - i) / joints] } else { 0.0 }
            }
        })
    }
}
