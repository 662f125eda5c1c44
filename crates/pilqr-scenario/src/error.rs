//! What can be wrong with a scenario or a saved plan.

/// A result whose error defaults to [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What was wrong, where, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// A file could not be read, or is past the size limit.
    #[error("cannot read {file}: {cause}")]
    #[non_exhaustive]
    Read { file: String, cause: std::io::Error },
    /// A file could not be written. Any older one is still whole.
    #[error("cannot write {file}: {cause}")]
    #[non_exhaustive]
    Write { file: String, cause: std::io::Error },
    /// A scenario file that cannot be used.
    #[error("{file}, line {line}: {message}")]
    #[non_exhaustive]
    Scenario { file: String, line: usize, message: String },
    /// A name that is neither a file nor a bundled scenario.
    #[error("`{name}` is neither a file nor a bundled scenario; the nearest bundled one is `{nearest}`")]
    #[non_exhaustive]
    UnknownScenario { name: String, nearest: &'static str },
    /// A saved plan that is damaged, too new, or for another problem.
    #[error("{file}: {message}")]
    #[non_exhaustive]
    SavedPlan { file: String, message: String },
    /// The start or the goal is in a collision that hard avoidance forbids.
    #[error("the {end} is in collision: {approach}; {remedy}")]
    #[non_exhaustive]
    InCollision { end: &'static str, approach: Box<ocp_core::Approach>, remedy: &'static str },
    /// Neither the solver nor the search found a way round.
    #[error("no clear path was found: on the straight way, {approach}; add a waypoint, or make room")]
    #[non_exhaustive]
    NoPath { approach: Box<ocp_core::Approach> },
    /// A scenario that opens, but that no robot could carry out.
    #[error("{message}")]
    #[non_exhaustive]
    Impossible { message: String },
    /// No plan keeps the scenario's `avoidance.risk`.
    #[error(transparent)]
    Risk(ocp_risk::Error),
    /// A mesh or a point cloud cannot be used.
    #[error(transparent)]
    Surface(#[from] ocp_files::Error),
    /// The robot cannot be used.
    #[error(transparent)]
    Robot(#[from] robots::Error),
    /// Planning or tracking failed.
    #[error(transparent)]
    Problem(#[from] ocp_core::Error),
}

impl From<ocp_risk::Error> for Error {
    fn from(error: ocp_risk::Error) -> Self {
        match error {
            ocp_risk::Error::Problem(of_input) => Self::Problem(of_input),
            other => Self::Risk(other),
        }
    }
}

impl Error {
    /// An [`Error::Read`].
    pub fn read(file: impl ToString, cause: std::io::Error) -> Self {
        Self::Read { file: file.to_string(), cause }
    }

    /// An [`Error::Write`].
    pub fn write(file: impl ToString, cause: std::io::Error) -> Self {
        Self::Write { file: file.to_string(), cause }
    }
}

/// A robot's error as it was, before it went through `Kinematics`.
pub(crate) fn from_kinematics(error: ocp_core::KinematicsError) -> Error {
    let as_own = error.downcast::<Error>().map(|own| *own);
    let as_robots = as_own.or_else(|error| error.downcast::<robots::Error>().map(|of_robot| Error::Robot(*of_robot)));
    let as_problem =
        as_robots.or_else(|error| error.downcast::<ocp_core::Error>().map(|of_input| Error::Problem(*of_input)));
    as_problem.unwrap_or_else(|error| Error::Impossible { message: error.to_string() })
}
