//! From a file to triangles or points, in metres.

use std::path::Path;

use crate::format::{self, Format};
use crate::{Cause, Error, Point, Result, text};

/// In metres. Nothing in a robot's world is further from its origin.
const FURTHEST: f64 = 1e6;
/// In metres. A cell or a room lies mostly within this of its origin, and nearly any part in millimetres does not.
const PLAUSIBLE: f64 = 20.0;

/// The triangles of an STL, OBJ, DAE, PLY or GLB file, in its own axes. A line in it becomes a triangle with no area.
///
/// `scale` multiplies x, y and z. With none, a mesh that lies mostly over 20 m from its origin is refused, since it is
/// likely to be in millimetres.
pub fn read_mesh(path: impl AsRef<Path>, scale: Option<[f64; 3]>) -> Result<Vec<[[f64; 3]; 3]>> {
    let path = path.as_ref();
    let bytes = about(path, format::of_mesh(path).and_then(|format| contents(path, format)))?;
    parse_mesh(path, &bytes, scale)
}

/// As [`read_mesh`], from memory. The name's ending gives the format.
pub fn parse_mesh(name: impl AsRef<Path>, bytes: &[u8], scale: Option<[f64; 3]>) -> Result<Vec<[[f64; 3]; 3]>> {
    let parse = || {
        let mut triangles = (format::of_mesh(name.as_ref())?.parse)(bytes)?;
        if triangles.is_empty() {
            return Err(Cause::corrupt("it has no triangle"));
        }
        to_metres(triangles.as_flattened_mut(), scale)?;
        Ok(triangles)
    };
    about(name.as_ref(), parse())
}

/// The points of a PLY, PCD or XYZ file, less those that are not finite. `scale` is as for [`read_mesh`].
pub fn read_points(path: impl AsRef<Path>, scale: Option<[f64; 3]>) -> Result<Vec<[f64; 3]>> {
    let path = path.as_ref();
    let bytes = about(path, format::of_cloud(path).and_then(|format| contents(path, format)))?;
    parse_points(path, &bytes, scale)
}

/// As [`read_points`], from memory. The name's ending gives the format.
pub fn parse_points(name: impl AsRef<Path>, bytes: &[u8], scale: Option<[f64; 3]>) -> Result<Vec<[f64; 3]>> {
    let parse = || {
        let mut points = (format::of_cloud(name.as_ref())?.parse)(bytes)?;
        points.retain(|point| point.iter().all(|part| part.is_finite()));
        to_metres(&mut points, scale)?;
        Ok(points)
    };
    about(name.as_ref(), parse())
}

fn about<T>(path: &Path, result: Result<T, Cause>) -> Result<T> {
    result.map_err(|cause| Error { file: path.display().to_string(), cause })
}

fn contents<T>(path: &Path, format: &Format<T>) -> Result<Vec<u8>, Cause> {
    if std::fs::metadata(path).is_ok_and(|file| file.len() > format.max_mebibytes << 20) {
        return Err(Cause::TooLarge { limit: format.max_mebibytes as usize, of: "MiB" });
    }
    Ok(text::read_regular(path, format.max_mebibytes)?)
}

fn to_metres(points: &mut [Point], scale: Option<Point>) -> Result<(), Cause> {
    if let Some(scale) = scale {
        if !scale.iter().all(|factor| factor.is_finite()) || scale == [0.0; 3] {
            return Err(Cause::BadScale);
        }
        points.iter_mut().for_each(|point| *point = [0, 1, 2].map(|i| point[i] * scale[i]));
    }
    if !points.as_flattened().iter().all(|part| part.abs() <= FURTHEST) {
        return Err(Cause::corrupt("a vertex is not finite, or is over 1000 km away"));
    }
    if scale.is_none() { ensure_plausible(points) } else { Ok(()) }
}

/// It goes by the median, since a depth camera has a few points far off. Those at its origin are ones that it missed.
#[doc(hidden)]
pub fn ensure_plausible(points: &[[f64; 3]]) -> Result<(), Cause> {
    const SAMPLES: usize = 1000;
    let sampled = points.iter().step_by((points.len() / SAMPLES) | 1);
    let lengths = sampled.map(|[x, y, z]| (x * x + y * y + z * z).sqrt());
    let mut lengths = Vec::from_iter(lengths.filter(|length| length.is_normal()));
    lengths.sort_by(f64::total_cmp);
    match lengths.get(lengths.len() / 2) {
        Some(&median) if median > PLAUSIBLE => Err(Cause::NotInMetres(median)),
        _ => Ok(()),
    }
}
