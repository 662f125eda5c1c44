//! The reader for each ending of a file's name.

use std::path::Path;

use crate::cloud::{pcd, xyz};
use crate::mesh::{collada, glb, obj, stl};
use crate::{Cause, Point, Triangle, ply};

pub(crate) struct Format<T> {
    ending: &'static str,
    /// Less where a reader needs several times the file's size in memory.
    pub max_mebibytes: u64,
    pub parse: fn(&[u8]) -> Result<Vec<T>, Cause>,
}

const MESHES: [Format<Triangle>; 5] = [
    Format { ending: "stl", max_mebibytes: 512, parse: stl::parse },
    Format { ending: "obj", max_mebibytes: 256, parse: obj::parse },
    Format { ending: "dae", max_mebibytes: 128, parse: collada::parse },
    Format { ending: "ply", max_mebibytes: 512, parse: ply::mesh },
    Format { ending: "glb", max_mebibytes: 512, parse: glb::parse },
];

const CLOUDS: [Format<Point>; 3] = [
    Format { ending: "ply", max_mebibytes: 512, parse: ply::cloud },
    Format { ending: "pcd", max_mebibytes: 512, parse: pcd::parse },
    Format { ending: "xyz", max_mebibytes: 512, parse: xyz::parse },
];

pub(crate) fn of_mesh(path: &Path) -> Result<&'static Format<Triangle>, Cause> {
    find(&MESHES, path).ok_or(Cause::UnknownFormat("STL, OBJ, DAE, PLY or GLB; export the mesh as one of those"))
}

pub(crate) fn of_cloud(path: &Path) -> Result<&'static Format<Point>, Cause> {
    find(&CLOUDS, path).ok_or(Cause::UnknownFormat("PLY, PCD or XYZ; export the point cloud as one of those"))
}

fn find<T>(formats: &'static [Format<T>], path: &Path) -> Option<&'static Format<T>> {
    let ending = path.extension()?;
    formats.iter().find(|format| ending.eq_ignore_ascii_case(format.ending))
}
