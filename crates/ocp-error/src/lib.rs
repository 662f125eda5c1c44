//! The error type of the geometry, planning, distribution and tracking crates. `ocp-core` re-exports all of it.

pub mod validate;

use std::borrow::Cow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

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
    /// A model reported a failure of its own, by `Scratch::fail`.
    #[error("a model failed at knot {knot}: {source}")]
    #[non_exhaustive]
    Model { knot: usize, source: ModelError },
    /// Any other input that cannot be used.
    #[error("{what}: {remedy}")]
    Invalid { what: Cow<'static, str>, remedy: &'static str },
}

impl Error {
    /// An [`Error::Invalid`].
    pub fn invalid(what: impl Into<Cow<'static, str>>, remedy: &'static str) -> Self {
        Self::Invalid { what: what.into(), remedy }
    }

    /// An [`Error::Model`].
    #[doc(hidden)]
    pub fn of_model(knot: usize, source: ModelError) -> Self {
        Self::Model { knot, source }
    }

    /// Says which term the error is about.
    #[doc(hidden)]
    pub fn within(mut self, term: &str) -> Self {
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

/// A model's own error, whole. Two are equal if they are copies of one report.
#[derive(Clone, Debug)]
pub struct ModelError(Arc<Cause>);

type Cause = Box<dyn std::error::Error + Send + Sync>;

impl ModelError {
    /// Wraps a cause.
    #[doc(hidden)]
    pub fn new(cause: impl Into<Cause>) -> Self {
        Self(Arc::new(cause.into()))
    }

    /// Takes another cause. It allocates only if a copy still holds the old one.
    #[doc(hidden)]
    pub fn replace(&mut self, cause: Cause) {
        match Arc::get_mut(&mut self.0) {
            Some(old) => *old = cause,
            None => self.0 = Arc::new(cause),
        }
    }

    /// The error as the model gave it, if it has this type.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.0.downcast_ref()
    }
}

impl std::fmt::Display for ModelError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for ModelError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}

impl PartialEq for ModelError {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

// It is only ever read, and `Error` must stay usable across `catch_unwind`.
impl UnwindSafe for ModelError {}
impl RefUnwindSafe for ModelError {}
