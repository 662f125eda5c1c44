//! Finding and reading a mesh file.

use std::io;
use std::path::{Path, PathBuf};

use ocp_linalg::point::Point;

use super::collada;
use super::primitives::{MAX_TRIANGLES, Triangle};
use crate::document::Fault;
use crate::text;

const MAX_MEBIBYTES: u64 = 64;
/// In metres. No link reaches further.
const FURTHEST: f64 = 1e6;

#[derive(Clone, Copy)]
enum Format {
    Stl,
    Obj,
    Collada,
}

fn format(path: &Path) -> Option<Format> {
    match path.extension()?.to_str()?.to_lowercase().as_str() {
        "stl" => Some(Format::Stl),
        "obj" => Some(Format::Obj),
        "dae" => Some(Format::Collada),
        _ => None,
    }
}

/// The file that a URDF in `folder` means by `filename`, or why there is none to read.
pub(super) fn find(filename: &str, folder: &Path) -> Result<PathBuf, String> {
    let shown = filename.escape_debug();
    let spellings = [filename.to_owned(), filename.replace('\\', "/").replace("%20", " ")];
    let found = spellings.iter().flat_map(|name| places(name, folder)).find(|path| path.exists());
    match found {
        None => Err(format!("the mesh `{shown}` was not found")),
        Some(path) if path.is_file() && format(&path).is_none() => {
            Err(format!("the mesh `{shown}` is not STL, OBJ or DAE"))
        }
        Some(path) => Ok(path),
    }
}

/// Where a mesh may be, the likeliest first.
fn places(filename: &str, folder: &Path) -> Vec<PathBuf> {
    let in_package = filename.strip_prefix("package://").or(filename.strip_prefix("model://"));
    let Some((package, within)) = in_package.and_then(|rest| rest.split_once('/')) else {
        return vec![folder.join(filename.strip_prefix("file://").unwrap_or(filename))];
    };
    // A relative path to the URDF leaves `..` in its folder, which would hide the real folders above.
    let folder = folder.canonicalize().unwrap_or(folder.into());
    let listed =
        |variable| std::env::var_os(variable).map_or(Vec::new(), |paths| std::env::split_paths(&paths).collect());
    let mut packages: Vec<PathBuf> = folder.ancestors().map(|above| above.join(package)).collect();
    for path in listed("ROS_PACKAGE_PATH") {
        packages.push(if path.ends_with(package) { path } else { path.join(package) });
    }
    packages.extend(listed("AMENT_PREFIX_PATH").iter().map(|prefix| prefix.join("share").join(package)));
    // A downloaded package often has another name, with the URDF at most two folders down.
    packages.extend(folder.ancestors().take(3).map(Path::to_owned));
    packages.iter().map(|root| root.join(within.trim_start_matches('/'))).collect()
}

/// A file's triangles, scaled, or what is wrong with it.
pub(super) fn read(path: &Path, scale: Point) -> Result<Vec<Triangle>, String> {
    let bytes = text::read_regular(path, MAX_MEBIBYTES).map_err(|cause| cause.to_string())?;
    let corrupt = |cause: String| format!("it is corrupt ({:.200}); export it again", cause.escape_debug().to_string());
    let no_materials = |_: &Path| Err::<Vec<u8>, _>(io::Error::from(io::ErrorKind::NotFound));
    let triangles = match format(path) {
        Some(Format::Collada) => {
            collada::read(&bytes).map_err(|Fault { line, message }| format!("line {line}: {message}"))
        }
        Some(Format::Obj) => triangles_of(mesh_loader::obj::from_slice(&bytes, None, no_materials)),
        _ => ensure_whole_stl(&bytes).and_then(|()| triangles_of(mesh_loader::stl::from_slice(&bytes))),
    };
    let mut triangles = triangles.map_err(corrupt)?;
    if triangles.is_empty() {
        return Err(corrupt("it has no triangle".into()));
    }
    if triangles.len() > MAX_TRIANGLES {
        return Err(format!("it is too large: the limit is {MAX_TRIANGLES} triangles; use a coarser mesh"));
    }
    for corner in triangles.as_flattened_mut() {
        *corner = [0, 1, 2].map(|i| corner[i] * scale[i]);
        if !corner.iter().all(|part| part.abs() <= FURTHEST) {
            return Err(corrupt("a vertex is not finite, or is over 1000 km away".into()));
        }
    }
    Ok(triangles)
}

/// The reader would take a binary file that was cut short for a smaller shape.
fn ensure_whole_stl(bytes: &[u8]) -> Result<(), String> {
    const HEADER: usize = 80;
    const FACET: u64 = 50;
    let Some((count, facets)) = bytes.get(HEADER..).and_then(<[u8]>::split_first_chunk) else { return Ok(()) };
    let is_binary = bytes[HEADER..].iter().take(200).any(|byte| *byte == 0);
    let promised = u32::from_le_bytes(*count);
    if is_binary && (facets.len() as u64) < u64::from(promised) * FACET {
        return Err(format!("it promises {promised} triangles, and has {}", facets.len() as u64 / FACET));
    }
    Ok(())
}

fn triangles_of(scene: io::Result<mesh_loader::Scene>) -> Result<Vec<Triangle>, String> {
    let mut triangles = Vec::new();
    for mesh in scene.map_err(|cause| cause.to_string())?.meshes {
        let corner = |index: u32| mesh.vertices.get(index as usize).map(|vertex| vertex.map(f64::from));
        for face in &mesh.faces {
            let [Some(a), Some(b), Some(c)] = face.map(corner) else { return Err("a face names no vertex".into()) };
            triangles.push([a, b, c]);
        }
    }
    Ok(triangles)
}
