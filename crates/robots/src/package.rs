//! Finding the file that a URDF names.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use ocp_files::xml::Node;

use crate::text;

/// How far a search for packages goes: down from a folder, and in all.
const MAX_DEPTH: usize = 6;
const MAX_FOLDERS: usize = 20_000;
/// A workspace is at most so many folders above one of its packages.
const MAX_LEVELS_UP: usize = 4;
/// As for catkin and colcon, a folder that holds one of these is passed over.
const IGNORE_MARKS: [&str; 3] = ["CATKIN_IGNORE", "COLCON_IGNORE", "AMENT_IGNORE"];

/// Finds the meshes of one URDF.
#[derive(Debug, Default)]
pub(crate) struct Finder {
    folder: PathBuf,
    /// Those that the URDF names, each with the folders that may be it. They are looked for when a mesh is first needed.
    packages: BTreeSet<String>,
    roots: OnceLock<BTreeMap<String, Vec<PathBuf>>>,
}

/// The package that a file's name gives, and the path within it.
fn in_package(filename: &str) -> Option<(&str, &str)> {
    filename.strip_prefix("package://").or(filename.strip_prefix("model://"))?.split_once('/')
}

/// As it is written, and as a Windows path or a URL may mean it.
fn spellings(filename: &str) -> [String; 2] {
    [filename.to_owned(), filename.replace('\\', "/").replace("%20", " ")]
}

impl Finder {
    pub fn new<'a>(folder: PathBuf, filenames: impl Iterator<Item = &'a str>) -> Self {
        let packages = filenames.filter_map(|name| Some(in_package(&spellings(name)[1])?.0.into())).collect();
        Self { folder, packages, roots: OnceLock::new() }
    }

    pub fn find(&self, filename: &str) -> Option<PathBuf> {
        spellings(filename).iter().flat_map(|name| self.places(name)).find(|path| ocp_files::snapshot::exists(path))
    }

    fn places(&self, filename: &str) -> Vec<PathBuf> {
        let Some((package, within)) = in_package(filename) else {
            return vec![self.folder.join(filename.strip_prefix("file://").unwrap_or(filename))];
        };
        let roots = self.roots.get_or_init(|| self.look_for_packages()).get(package);
        roots.into_iter().flatten().map(|root| root.join(within.trim_start_matches('/'))).collect()
    }

    fn look_for_packages(&self) -> BTreeMap<String, Vec<PathBuf>> {
        // A relative path to the URDF leaves `..` in its folder, which would hide the real folders above.
        let folder = self.folder.canonicalize().unwrap_or(self.folder.clone());
        let mut all = BTreeMap::from_iter(self.packages.iter().map(|name| (name.clone(), roots_of(name, &folder))));
        // A download often has no `package.xml` and another name, with the URDF at most two folders down. It can be only one package.
        let has_name = folder.ancestors().take(3).any(|above| name_of(above).is_some())
            || all.values().flatten().any(|root| folder.starts_with(root));
        if let ([only], false) = (&mut Vec::from_iter(all.values_mut().filter(|roots| roots.is_empty()))[..], has_name)
        {
            only.extend(folder.ancestors().take(3).map(Path::to_owned));
        }
        all
    }
}

/// The folders that may be a package, the likeliest first. One with a `package.xml` goes by the name in that.
fn roots_of(package: &str, folder: &Path) -> Vec<PathBuf> {
    let own = folder.ancestors().find(|above| name_of(above).is_some());
    if let Some(root) = own.filter(|root| is_package(root, package)) {
        return vec![root.into()];
    }
    let listed =
        |variable| std::env::var_os(variable).map_or(Vec::new(), |paths| std::env::split_paths(&paths).collect());
    let on_path = listed("ROS_PACKAGE_PATH");
    let mut called_so: Vec<PathBuf> = folder.ancestors().map(|above| above.join(package)).collect();
    called_so
        .extend(on_path.iter().map(|path| if path.ends_with(package) { path.clone() } else { path.join(package) }));
    called_so.extend(listed("AMENT_PREFIX_PATH").iter().map(|prefix| prefix.join("share").join(package)));
    called_so.retain(|root| root.is_dir());
    if let Some(root) = called_so.iter().find(|root| is_package(root, package)) {
        return vec![root.clone()];
    }
    called_so.retain(|root| name_of(root).is_none());
    if !called_so.is_empty() {
        return called_so;
    }
    let start = own.unwrap_or(folder);
    let mut tops = workspaces(start).chain(on_path.iter().map(PathBuf::as_path));
    // With no such package, the name is that of one of the URDF's own folders, whatever its manifest says.
    let own_folder = || folder.ancestors().find(|above| above.ends_with(package)).map(Path::to_owned);
    tops.find_map(|top| search(top, package)).or_else(own_folder).into_iter().collect()
}

/// The folders round a package that may hold others, up to a workspace's `src`. A home or the root holds other projects.
fn workspaces(start: &Path) -> impl Iterator<Item = &Path> {
    let shared = [std::env::home_dir().unwrap_or_default(), std::env::temp_dir()];
    let mut is_past_top = false;
    start.ancestors().take(1 + MAX_LEVELS_UP).take_while(move |above| {
        let is_shared = above.parent().is_none() || shared.iter().any(|folder| folder.starts_with(above));
        !std::mem::replace(&mut is_past_top, above.ends_with("src")) && !is_shared
    })
}

/// The package of a name that is nearest below a folder.
fn search(top: &Path, package: &str) -> Option<PathBuf> {
    let mut pending = VecDeque::from([(top.to_owned(), 0)]);
    for _ in 0..MAX_FOLDERS {
        let (folder, depth) = pending.pop_front()?;
        if IGNORE_MARKS.iter().any(|mark| folder.join(mark).exists()) {
            continue;
        }
        if is_package(&folder, package) {
            return Some(folder);
        }
        let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
        let shown =
            entries.filter(|entry| depth < MAX_DEPTH && !entry.file_name().as_encoded_bytes().starts_with(b"."));
        let folders =
            shown.filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_file())).map(|entry| entry.path());
        let mut below = Vec::from_iter(folders.filter(|path| path.is_dir()));
        below.sort();
        pending.extend(below.into_iter().map(|path| (path, depth + 1)));
    }
    None
}

/// Packagers change a name's dashes and underscores into each other.
fn is_package(folder: &Path, package: &str) -> bool {
    name_of(folder).is_some_and(|name| name.replace('-', "_") == package.replace('-', "_"))
}

fn name_of(folder: &Path) -> Option<String> {
    // It only helps to find files, and so is no part of a snapshot of them.
    let bytes =
        ocp_files::snapshot::with(Default::default(), || text::read_regular(&folder.join("package.xml"), 1)).0.ok()?;
    let manifest = Node::parse(&text::decode_xml(&bytes), "package").ok()?;
    Some(manifest.first("name")?.text.trim().into())
}
