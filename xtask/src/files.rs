//! Where the tasks read and write.

use std::path::{Path, PathBuf};

pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the xtask is within the workspace")
}

pub fn write_text(path: &Path, text: &str) -> pilqr::Result<()> {
    pilqr_scenario::files::write_atomically(path, |out| out.write_all(text.as_bytes()))
}

pub fn target_folder() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR").map_or(workspace().join("target"), |folder| workspace().join(folder))
}
