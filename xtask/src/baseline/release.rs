//! Builds the probe on the last release, from git.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::files::{target_folder, workspace};

const COMMIT: &str = "cff1175";
const PROGRAM: &str = "last_release";
const MAIN: &str = "//! The probe.\nmod probe;\nfn main() { probe::run(std::env::args().skip(2).collect()) }\n";

fn succeed(command: &mut Command) -> Result<()> {
    let failed = format!("{command:?} failed; the comparison needs git, tar, and a clone that has the commit {COMMIT}");
    command.status().ok().filter(|status| status.success()).map(drop).context(failed)
}

/// Returns the program's path.
pub(super) fn build() -> Result<PathBuf> {
    let (target, tree) = (target_folder(), target_folder().join("last-release"));
    let (archive, example) = (tree.join("source.tar"), tree.join("xtask/examples").join(PROGRAM));
    fs::create_dir_all(&example)?;
    succeed(Command::new("git").current_dir(workspace()).args(["archive", COMMIT, "--output"]).arg(&archive))?;
    succeed(Command::new("tar").current_dir(&tree).arg("-xf").arg(&archive))?;

    // With another version, its crates can share a target folder, and so their dependencies, with main's.
    let manifest = tree.join("Cargo.toml");
    fs::write(&manifest, fs::read_to_string(&manifest)?.replace("0.1.0\"", "0.0.1\""))?;
    fs::write(example.join("main.rs"), MAIN)?;
    fs::write(example.join("probe.rs"), include_str!("probe.rs"))?;

    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.current_dir(&tree).args(["build", "--release", "--package", "xtask", "--example", PROGRAM, "--target-dir"]);
    succeed(cargo.arg(&target))?;
    Ok(target.join("release/examples").join(PROGRAM))
}
