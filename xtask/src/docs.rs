//! Keeps the tables and figures that the docs quote in step with a run.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::files::{workspace, write_text};

const OPENING: &str = "<!-- table: ";
const CLOSING: &str = "<!-- end -->";

pub fn update(from: &Path) -> Result<()> {
    for entry in fs::read_dir(workspace().join("docs"))?.chain(fs::read_dir(workspace().join("docs/figures"))?) {
        let path = entry?.path();
        let fresh = match path.extension().and_then(|extension| extension.to_str()) {
            Some("md") => Some(
                splice(&fs::read_to_string(&path)?, |name| table(from, name))
                    .with_context(|| path.display().to_string())?,
            ),
            Some("svg") => fs::read_to_string(from.join(path.file_name().unwrap_or_default())).ok(),
            _ => None,
        };
        if let Some(text) = fresh.filter(|text| fs::read_to_string(&path).is_ok_and(|old| old != *text)) {
            write_text(&path, &text)?;
            println!("Updated {}", path.display());
        }
    }
    Ok(())
}

fn table(from: &Path, name: &str) -> Option<String> {
    let path = from.join(format!("tables/{name}.md"));
    fs::read_to_string(&path).inspect_err(|_| println!("Kept the table `{name}`: there is no {}", path.display())).ok()
}

/// Replaces what stands between `<!-- table: NAME -->` and `<!-- end -->`, where there is a new table.
fn splice(page: &str, table: impl Fn(&str) -> Option<String>) -> Result<String> {
    let mut pieces = page.split(OPENING);
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_once(" -->\n").context("a table's marker is not closed")?;
        let (old, after) = rest.split_once(CLOSING).with_context(|| format!("the table `{name}` has no {CLOSING}"))?;
        result += &format!("{OPENING}{name} -->\n{}{CLOSING}{after}", table(name).as_deref().unwrap_or(old));
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_tables_that_were_measured_change() {
        let page = "a\n<!-- table: x -->\nold\n<!-- end -->\nb\n<!-- table: y -->\nkept\n<!-- end -->\n";
        let spliced = super::splice(page, |name| (name == "x").then(|| "new\n".into())).unwrap();
        assert_eq!(spliced, page.replace("old", "new"));
        assert!(super::splice("<!-- table: x -->\nno end", |_| None).is_err());
    }
}
