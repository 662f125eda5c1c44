//! Any bytes give finite numbers or an error. From `crates/ocp-files`, with some files of the format in a folder:
//!
//! ```sh
//! FORMAT=ply cargo +nightly fuzz run --sanitizer none read FOLDER -- -max_total_time=600 -timeout=10
//! ```
#![no_main]

use std::sync::LazyLock;

static NAME: LazyLock<String> = LazyLock::new(|| format!("file.{}", std::env::var("FORMAT").expect("set FORMAT")));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let corners = ocp_files::parse_mesh(&*NAME, bytes, None).unwrap_or_default().into_flattened();
    let points = ocp_files::parse_points(&*NAME, bytes, None).unwrap_or_default();
    assert!(corners.iter().chain(&points).flatten().all(|part| part.is_finite()));
});
