//! The pairs of links that an SRDF excuses from self-collision.

use std::collections::BTreeSet;
use std::path::Path;

use crate::{Error, Result, Urdf, text};
use ocp_files::xml::{Fault, Node};

const MAX_MEBIBYTES: u64 = 16;

/// The collision exceptions of an SRDF: `disable_collisions`, `disable_default_collisions` and `enable_collisions`.
/// Nothing else in the file is used. The limit is 16 MiB.
#[derive(Clone, Debug, Default)]
pub struct Srdf {
    disabled: BTreeSet<[String; 2]>,
    enabled: BTreeSet<[String; 2]>,
    off_by_default: BTreeSet<String>,
}

impl Srdf {
    /// Reads a file, in any encoding that a URDF may have.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let file = path.as_ref().display().to_string();
        let bytes = text::read_regular(path.as_ref(), MAX_MEBIBYTES);
        Self::parse(&file, bytes.map_err(|cause| Error::Read { file: file.clone(), cause })?)
    }

    /// Reads an SRDF from memory. Errors call it `file`.
    pub fn parse(file: &str, contents: impl AsRef<[u8]>) -> Result<Self> {
        let root = Node::parse(&text::decode_xml(contents.as_ref()), "robot");
        let located = |Fault { line, message }| Error::Srdf { file: file.into(), line, message };
        root.and_then(|root| Self::read(&root)).map_err(located)
    }

    fn read(root: &Node) -> Result<Self, Fault> {
        let mut srdf = Self::default();
        for node in &root.children {
            let name = |key: &str| {
                let name = node.attribute(key).filter(|name| !name.is_empty());
                name.ok_or_else(|| node.fault(format!("<{}> needs a `{key}`; add one", node.name)))
            };
            match node.name.as_str() {
                "disable_collisions" => _ = srdf.disabled.insert(pair(name("link1")?, name("link2")?)),
                "enable_collisions" => _ = srdf.enabled.insert(pair(name("link1")?, name("link2")?)),
                "disable_default_collisions" => _ = srdf.off_by_default.insert(name("link")?.into()),
                "link" => {
                    return Err(node.fault("this is a URDF, not an SRDF; name the file with <disable_collisions>"));
                }
                other if other.starts_with("xacro:") => {
                    return Err(node.fault("this is unexpanded xacro; expand it with `xacro`, and load the result"));
                }
                _ => {}
            }
        }
        Ok(srdf)
    }

    pub(crate) fn checks(&self, a: &str, b: &str) -> bool {
        let is_on_by_default = !self.off_by_default.contains(a) && !self.off_by_default.contains(b);
        !self.disabled.contains(&pair(a, b)) && (is_on_by_default || self.enabled.contains(&pair(a, b)))
    }

    /// A warning if it names links that the robot lacks.
    pub(crate) fn strangers(&self, urdf: &Urdf) -> Option<String> {
        const MOST_SHOWN: usize = 5;
        let known: BTreeSet<&str> = urdf.links().iter().map(|link| link.name.as_str()).collect();
        let named = self.disabled.iter().chain(&self.enabled).flatten().chain(&self.off_by_default);
        let unknown: BTreeSet<&str> = named.map(String::as_str).filter(|name| !known.contains(name)).collect();
        let shown = Vec::from_iter(unknown.iter().take(MOST_SHOWN).map(|name| format!("`{}`", name.escape_debug())));
        let count = unknown.len();
        (count > 0).then(|| format!("the SRDF names {count} link(s) that the URDF lacks, such as {}", shown.join(", ")))
    }
}

fn pair(a: &str, b: &str) -> [String; 2] {
    [a.min(b).into(), a.max(b).into()]
}
