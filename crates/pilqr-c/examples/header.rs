//! Prints the header:
//!
//! ```sh
//! cargo run --example header --features header > crates/pilqr-c/include/pilqr.h
//! ```

use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut builder = cbindgen::Builder::new().with_config(cbindgen::Config::from_file(folder.join("cbindgen.toml"))?);
    // In the order in which a reader needs them.
    for file in [
        "status", "scenario", "plan", "motion", "tracker", "obstacle", "planner", "handling", "request", "manner",
        "surface", "risk",
    ] {
        builder = builder.with_src(folder.join(format!("src/{file}.rs")));
    }
    builder.generate()?.write(std::io::stdout());
    Ok(())
}
