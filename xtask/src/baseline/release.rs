//! Builds the probe on the first release, from git.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::files::{target_folder, workspace};

const COMMIT: &str = "223d9cc";
const PROGRAM: &str = "first_release";
/// The release has no legs, and gets a dense model of the trot's size.
const MAIN: &str = "//! The probe.\nmod probe;\nfn main() { probe::run(std::env::args().skip(2).collect(), || probe::dense(36, 12, 80)) }\n";

fn succeed(command: &mut Command) -> Result<()> {
    let failed = format!("{command:?} failed; the comparison needs git, tar, and a clone that has the commit {COMMIT}");
    command.status().ok().filter(|status| status.success()).map(drop).context(failed)
}

/// Returns the program's path.
pub(super) fn build() -> Result<PathBuf> {
    let (target, tree) = (target_folder(), target_folder().join("first-release"));
    let (archive, example) = (tree.join("source.tar"), tree.join("xtask/examples").join(PROGRAM));
    fs::create_dir_all(&example)?;
    succeed(Command::new("git").current_dir(workspace()).args(["archive", COMMIT, "--output"]).arg(&archive))?;
    succeed(Command::new("tar").current_dir(&tree).arg("-xf").arg(&archive))?;

    let edit = |file: &str, from: &str, to: &str| {
        fs::write(tree.join(file), fs::read_to_string(tree.join(file))?.replace(from, to))
    };
    // With another version, its crates can share a target folder, and so their dependencies, with main's.
    edit("Cargo.toml", "0.1.0\"", "0.0.1\"")?;
    edit("xtask/Cargo.toml", "[dependencies]\n", "[dependencies]\nrobots.workspace = true\n")?;
    fs::write(example.join("main.rs"), MAIN)?;
    fs::write(example.join("probe.rs"), include_str!("probe.rs"))?;

    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.current_dir(&tree).args(["build", "--release", "--package", "xtask", "--example", PROGRAM, "--target-dir"]);
    succeed(cargo.arg(&target))?;
    Ok(target.join("release/examples").join(PROGRAM))
}
