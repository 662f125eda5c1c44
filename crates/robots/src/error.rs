//! What can be wrong with a robot.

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
    /// A URDF that cannot be used. The message names the link or joint.
    #[error("{file}, line {line}: {message}")]
    #[non_exhaustive]
    Urdf { file: String, line: usize, message: String },
    /// An SRDF that cannot be used.
    #[error("{file}, line {line}: {message}")]
    #[non_exhaustive]
    Srdf { file: String, line: usize, message: String },
    /// A `joint_limits.yaml` that cannot be used.
    #[error("{file}, line {line}: {message}")]
    #[non_exhaustive]
    JointLimits { file: String, line: usize, message: String },
    /// A collision mesh that is there, but is corrupt, too large or no regular file.
    #[error("link `{link}`: cannot use the mesh {file}: {message}")]
    #[non_exhaustive]
    Mesh { link: String, file: String, message: String },
    /// No link or joint has this name.
    #[error("there is no {kind} `{name}`{}", nearest.as_ref().map_or(String::new(), |name| format!("; the nearest is `{name}`")))]
    UnknownName { kind: &'static str, name: String, nearest: Option<String> },
    /// Torque control of a joint that would accelerate without bound.
    #[error("joint `{joint}` moves no inertia; give its links an <inertial>, give it a rotor inertia, or lock it")]
    #[non_exhaustive]
    NoInertia { joint: String },
    /// Inverse kinematics found no configuration.
    #[error("no configuration was found that puts `{link}` at the target; move the target within reach")]
    #[non_exhaustive]
    Unreachable { link: String },
    /// A bad size or number.
    #[error(transparent)]
    Input(#[from] ocp_core::Error),
}

impl Error {
    /// An [`Error::UnknownName`], with the nearest of the known names.
    pub fn unknown<'a>(kind: &'static str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self::UnknownName { kind, name: name.into(), nearest: crate::text::nearest(name, known).map(Into::into) }
    }
}
