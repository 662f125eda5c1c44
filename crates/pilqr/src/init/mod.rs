//! `pilqr init`: a first scenario for a URDF.

mod legs;
mod reach;

use std::path::Path;

pub(crate) use legs::gait;
pub(crate) use reach::scenario;

use crate::{Error, Result};

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// The scenario may be saved anywhere, so only an absolute path is sure to work.
fn quoted_path(file: &Path) -> Result<String> {
    let path = std::path::absolute(file).map_err(|cause| Error::read(file.display(), cause))?;
    Ok(quoted(&path.to_string_lossy()))
}
