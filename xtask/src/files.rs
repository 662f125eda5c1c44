//! Where the tasks read and write.

use std::path::Path;

pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the xtask is within the workspace")
}

pub fn write_text(path: &Path, text: &str) -> pilqr::Result<()> {
    pilqr_scenario::files::write_atomically(path, |out| out.write_all(text.as_bytes()))
}
