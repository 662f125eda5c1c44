//! Why a file cannot be used.

use std::fmt::Display;

/// A result whose error defaults to [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A mesh or a point cloud that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use {file}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// Its path.
    pub file: String,
    /// What is wrong with it.
    pub cause: Cause,
}

/// What is wrong with a file, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// It is missing, or no regular file.
    #[error(transparent)]
    Read(#[from] std::io::Error),
    /// Its name does not end as that of a format that is read.
    #[error("it is not {0}")]
    UnknownFormat(&'static str),
    /// It is cut short, or breaks the rules of its format.
    #[error("it is corrupt ({0}); export it again")]
    Corrupt(String),
    /// It is sound, but holds something that is not read.
    #[error("{0}")]
    Unsupported(String),
    /// It is past a size limit, or claims to be.
    #[error("it is too large: the limit is {limit} {of}; thin it out")]
    #[non_exhaustive]
    TooLarge {
        /// The limit.
        limit: usize,
        /// What that counts.
        of: &'static str,
    },
    /// It has no scale, and lies so far out that it is unlikely to be in metres.
    #[error(
        "most of it is {0:.0} m or more from its origin, so it seems to be in millimetres, and sizes are in metres; \
         give it a `scale` of 0.001, or of 1 if it is so large"
    )]
    NotInMetres(f64),
    /// The scale is no use.
    #[error("its scale is zero or not finite; give 1 for metres, or 0.001 for millimetres")]
    BadScale,
}

impl Cause {
    /// A message may quote the file, so it is kept to one short line.
    pub(crate) fn corrupt(message: impl Display) -> Self {
        let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
        Self::Corrupt(message.to_string().chars().take(200).map(printable).collect())
    }

    pub(crate) fn cut_short(promised: usize, what: &str) -> Self {
        Self::corrupt(format_args!("it promises {promised} {what}, and is cut short"))
    }
}

/// As `Surface` has them.
const MAX_TRIANGLES: usize = 5_000_000;
const MAX_POINTS: usize = 20_000_000;

pub(crate) fn ensure_triangles_fit(count: usize) -> Result<(), Cause> {
    if count > MAX_TRIANGLES { Err(Cause::TooLarge { limit: MAX_TRIANGLES, of: "triangles" }) } else { Ok(()) }
}

pub(crate) fn ensure_points_fit(count: usize) -> Result<(), Cause> {
    if count > MAX_POINTS { Err(Cause::TooLarge { limit: MAX_POINTS, of: "points" }) } else { Ok(()) }
}
