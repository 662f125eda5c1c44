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

    /// What a link to each of a page's headings ends with.
    fn anchors(page: &Path) -> Vec<String> {
        let text = std::fs::read_to_string(page).unwrap().to_lowercase();
        let headings = text.lines().filter_map(|line| line.strip_prefix('#')?.split_once(' '));
        let is_kept = |letter: &char| letter.is_alphanumeric() || "-_".contains(*letter);
        headings.map(|(_, title)| title.replace(' ', "-").chars().filter(is_kept).collect()).collect()
    }

    #[test]
    fn every_link_leads_to_a_file_and_its_heading() {
        for (path, text) in pages() {
            let targets = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
            for target in targets.filter(|target| !target.starts_with("https:")) {
                let (name, anchor) = target.split_once('#').unwrap_or((target, ""));
                let file = if name.is_empty() { path.clone() } else { path.with_file_name(name) };
                let is_there = file.exists() && (anchor.is_empty() || anchors(&file).iter().any(|own| own == anchor));
                assert!(is_there, "{}: {target}", path.display());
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
