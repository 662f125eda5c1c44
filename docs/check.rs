//! Runs the Rust in the manual as doc tests, and checks its scenarios and links.

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("cell.md")]
#[doc = include_str!("distribution.md")]
#[doc = include_str!("legged.md")]
#[doc = include_str!("motions.md")]
#[doc = include_str!("planner.md")]
#[doc = include_str!("real-robot.md")]
#[doc = include_str!("robots.md")]
#[doc = include_str!("solver.md")]
#[doc = include_str!("tracking.md")]
struct Pages;

#[cfg(test)]
mod tests {
    use std::path::{Path, PathBuf};

    fn pages() -> Vec<(PathBuf, String)> {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR"));
        let paths =
            std::fs::read_dir(docs).unwrap().map(|entry| entry.unwrap().path()).chain([docs.join("../README.md")]);
        let pages = paths.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
        pages.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
    }

    #[test]
    fn every_link_leads_to_a_file() {
        for (path, text) in pages() {
            let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
            for target in targets.filter(|target| !target.starts_with("https:")) {
                assert!(path.with_file_name(target).exists() || target.is_empty(), "{}: {target}", path.display());
            }
        }
    }

    #[test]
    fn every_scenario_converges() {
        let mut found = 0;
        for (path, text) in pages() {
            for block in text
                .split("```toml\n")
                .skip(1)
                .filter_map(|rest| rest.split("```").next())
                .filter(|block| block.contains("[robot]"))
            {
                // The tutorial's reader brings the URDF.
                let block = &block.replace("\"arm.urdf\"", "\"../models/panda.urdf\"");
                assert!(pilqr::Scenario::parse(&path, block).unwrap().solve().unwrap().converged(), "{block}");
                found += 1;
            }
        }
        assert!(found >= 2);
    }
}
