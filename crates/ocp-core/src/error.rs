//! The error type of the planning, distribution and tracking crates.

use std::borrow::Cow;

use crate::StateSpace;

/// A result whose error defaults to [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What was wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// A vector or matrix has the wrong size.
    #[error("{what} has dimension {found}, but needs dimension {expected}")]
    Dimension { what: Cow<'static, str>, expected: usize, found: usize },
    /// A horizon of no steps.
    #[error("the horizon is zero; use at least one step")]
    ZeroHorizon,
    /// A number that must be above zero, such as a time step, is not.
    #[error("{what} is {value}; it must be positive and finite")]
    NotPositive { what: Cow<'static, str>, value: f64 },
    /// An input holds NaN or infinity.
    #[error("{what} is not finite; remove the NaN or infinity")]
    NonFinite { what: Cow<'static, str> },
    /// A model gave NaN or infinity.
    #[error("{what} is not finite at knot {knot}; check the model there, or start from a better guess")]
    Diverged { what: &'static str, knot: usize },
    /// A weight or covariance is not symmetric positive semidefinite.
    #[error("{what} is not symmetric positive semidefinite; make it symmetric, with no negative eigenvalue")]
    NotPositiveSemidefinite { what: Cow<'static, str> },
    /// The cost does not curve upward in some control direction, so there is no Gaussian and no unique optimum.
    #[error(
        "the distribution is improper: the control Hessian at knot {knot} is not positive definite; \
         give every control a positive control weight"
    )]
    Improper { knot: usize },
    /// The batch form would lose its accuracy.
    #[error(
        "the batch form is ill-conditioned (condition number {condition:.1e}), as it is on unstable dynamics; \
         use the recursive form (`TrajectoryGaussian`, `Riccati`)"
    )]
    IllConditioned { condition: f64 },
    /// A request is past a stated limit. Nothing was allocated for it.
    #[error("{what} is too large: {size}, and the limit is {limit}; {remedy}")]
    TooLarge { what: &'static str, size: usize, limit: usize, remedy: &'static str },
    /// A knot outside the horizon.
    #[error("knot {knot} is out of range; use {first} to {last}")]
    KnotOutOfRange { knot: usize, first: usize, last: usize },
    /// A model disagrees with finite differences, or with itself.
    #[error("{what} is wrong at row {row}, column {column}: it gives {found:.9e}, and should give {expected:.9e}")]
    Mismatch { what: String, row: usize, column: usize, found: f64, expected: f64 },
    /// Any other input that cannot be used.
    #[error("{what}: {remedy}")]
    Invalid { what: Cow<'static, str>, remedy: &'static str },
}

impl Error {
    /// An [`Error::Invalid`].
    pub fn invalid(what: impl Into<Cow<'static, str>>, remedy: &'static str) -> Self {
        Self::Invalid { what: what.into(), remedy }
    }

    /// Says which term the error is about.
    pub(crate) fn within(mut self, term: &str) -> Self {
        if let Self::Dimension { what, .. }
        | Self::NotPositive { what, .. }
        | Self::NonFinite { what }
        | Self::NotPositiveSemidefinite { what }
        | Self::Invalid { what, .. } = &mut self
        {
            *what = format!("{term}: {what}").into();
        }
        self
    }
}

pub fn ensure_len(what: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::Dimension { what: what.into(), expected, found }) }
}

pub fn ensure_finite(what: &'static str, values: &[f64]) -> Result<()> {
    if crate::dense::all_finite(values) { Ok(()) } else { Err(Error::NonFinite { what: what.into() }) }
}

pub fn ensure_vector(what: &'static str, values: &[f64], len: usize) -> Result<()> {
    ensure_len(what, values.len(), len)?;
    ensure_finite(what, values)
}

pub fn ensure_state(what: &'static str, state: &[f64], space: &dyn StateSpace) -> Result<()> {
    ensure_vector(what, state, space.dim())?;
    if space.contains(state) {
        Ok(())
    } else {
        Err(Error::invalid(what, "it is not in the state space; a quaternion must have unit length"))
    }
}

pub fn ensure_positive(what: &'static str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() { Ok(()) } else { Err(Error::NotPositive { what: what.into(), value }) }
}

pub fn ensure_knot(knot: usize, first: usize, last: usize) -> Result<()> {
    if (first..=last).contains(&knot) { Ok(()) } else { Err(Error::KnotOutOfRange { knot, first, last }) }
}

pub fn ensure_not_negative(what: &'static str, value: f64) -> Result<()> {
    ensure_finite(what, &[value])?;
    if value >= 0.0 { Ok(()) } else { Err(Error::invalid(what, "it is negative; use zero or more")) }
}
