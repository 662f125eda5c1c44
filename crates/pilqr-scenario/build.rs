//! Finds the bundled models. `models` is a link in a checkout, a folder in a package, and a plain file where git makes
//! no links.

fn main() {
    let folder = if std::path::Path::new("models").is_dir() { "models" } else { "../../models" };
    println!("cargo::rustc-env=MODELS_FOLDER={folder}");
    println!("cargo::rerun-if-changed=build.rs");
}
