//! Reads meshes and point clouds. A file is read whole or refused: no part of a shape is dropped in silence.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("scan.xyz");
//! std::fs::write(&path, "x y z\n500 0 250\nnan nan nan\n")?;
//! assert_eq!(ocp_files::read_points(&path, Some([0.001; 3]))?, [[0.5, 0.0, 0.25]]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `ocp_core::Surface` makes an obstacle of the result.

mod cloud;
mod error;
mod format;
mod mesh;
#[doc(hidden)]
pub mod numbers;
mod ply;
mod read;
mod scalar;
#[doc(hidden)]
pub mod snapshot;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod xml;

pub use error::{Cause, Error, Result};
pub use read::{ensure_plausible, parse_mesh, parse_points, read_mesh, read_points};

type Point = [f64; 3];
type Triangle = [Point; 3];
