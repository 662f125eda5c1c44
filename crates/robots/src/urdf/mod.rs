//! Loading a URDF: read the XML, keep and check what we use, parse that with `urdf-rs`, and validate the tree.

mod clean;
mod collision;
mod parts;
mod tree;
mod writer;
mod xml;

use std::path::Path;
use std::sync::Arc;

pub(crate) use collision::{Collision, Geometry};
pub use parts::{Joint, JointKind, Link};

use crate::package::Finder;
use crate::{Error, Result, text};
use ocp_files::xml::Fault;

const MAX_MEBIBYTES: u64 = 64;

/// A checked URDF. Loading starts no program and opens no mesh.
///
/// Limits: 64 MiB, XML nested 256 deep, and 2000 links or joints.
#[derive(Clone, Debug)]
pub struct Urdf {
    name: String,
    links: Arc<[Link]>,
    warnings: Vec<String>,
    /// As errors name it.
    pub(crate) file: String,
    pub(crate) finder: Arc<Finder>,
}

impl Urdf {
    /// Reads a file in UTF-8, UTF-16, Latin-1 or the encoding that it declares.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let file = path.as_ref().display().to_string();
        let bytes = text::read_at_most(path.as_ref(), MAX_MEBIBYTES);
        Self::parse(&file, bytes.map_err(|cause| Error::Read { file: file.clone(), cause })?)
    }

    /// Reads a URDF from memory. Errors call it `file`, and the paths of its meshes start from there.
    pub fn parse(file: &str, contents: impl AsRef<[u8]>) -> Result<Self> {
        let located = |Fault { line, message }| Error::Urdf { file: file.into(), line, message };
        if contents.as_ref().len() as u64 > MAX_MEBIBYTES << 20 {
            return Err(located(Fault {
                line: 1,
                message: format!("it is too large: the limit is {MAX_MEBIBYTES} MiB"),
            }));
        }
        let root = xml::read(&text::decode_xml(contents.as_ref()), file).map_err(located)?;
        let mut cleaned = clean::Cleaned::new(&root, file).map_err(located)?;
        let links = tree::build(&mut cleaned).map_err(located)?;
        cleaned.warnings.sort_by_key(|warning| warning.line);
        let warnings =
            cleaned.warnings.iter().map(|Fault { line, message }| format!("line {line}: {message}")).collect();
        let name = root.attribute("name").unwrap_or("robot").into();
        let folder =
            std::path::absolute(file).ok().and_then(|path| Some(path.parent()?.to_owned())).unwrap_or_default();
        let collisions = links.iter().flat_map(|link| link.collisions.iter().flatten());
        let finder = Arc::new(Finder::new(folder, collisions.filter_map(Collision::filename)));
        Ok(Self { name, links: links.into(), warnings, file: file.into(), finder })
    }

    /// The bundled quadruped, which has the figures of Solo12 and motors of 2.7 N m.
    pub fn quadruped() -> Self {
        let text = include_str!(concat!("../../", env!("MODELS_FOLDER"), "/quadruped.urdf"));
        Self::parse("quadruped.urdf", text).expect("the bundled model is valid")
    }

    /// The bundled Franka Emika Panda, with its hand, and spheres that contain its meshes.
    pub fn panda() -> Self {
        let text = include_str!(concat!("../../", env!("MODELS_FOLDER"), "/panda.urdf"));
        Self::parse("panda.urdf", text).expect("the bundled model is valid")
    }

    /// The robot's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Every link, depth first from the root, with siblings in the file's order of joints.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// Every joint, in the order of the links.
    pub fn joints(&self) -> impl Iterator<Item = &Joint> {
        self.links.iter().filter_map(|link| link.parent.as_ref().map(|(_, joint)| joint))
    }

    /// What is suspect but usable, each with its line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn link_index(&self, name: &str) -> Result<usize> {
        let names = || self.links.iter().map(|link| link.name.as_str());
        names().position(|known| known == name).ok_or_else(|| Error::unknown("link", name, names()))
    }
}
