//! Meshes and point clouds, from files and from arrays.

use std::path::PathBuf;

use ocp_core::Surface;
use pyo3::prelude::*;

use crate::arrays::{Any, Matrix, Numbers, each, to_tensor};
use crate::error::{OrRaise, error, warn};

type Point = [f64; 3];

/// An array whose last axis is x, y and z, such as a list of points or a depth camera's grid of them.
fn points(what: &str, given: &Any<'_>) -> PyResult<Vec<Point>> {
    let numbers = Numbers::read(what, given)?;
    if numbers.shape.last() != Some(&3) && numbers.shape != [0] {
        return Err(numbers.wrong_shape(what, "rows of x, y and z"));
    }
    Ok(numbers.values.as_chunks().0.to_vec())
}

pub fn to_rows<'py>(py: Python<'py>, points: Vec<Point>) -> PyResult<Matrix<'py>> {
    Ok(to_tensor(py, &[points.len(), 3], points.into_flattened())?.into_any().cast_into()?)
}

fn scale_of(given: Option<&Any<'_>>) -> PyResult<Option<Point>> {
    let Some(given) = given else { return Ok(None) };
    let scale = each("the scale", given, 3)?;
    if !scale.iter().all(|factor| factor.is_normal()) {
        return Err(error("the scale is zero or not finite; give 1 for metres, or 0.001 for millimetres"));
    }
    Ok(Some([scale[0], scale[1], scale[2]]))
}

/// A program may well have an array that lies far out, so one with no scale gets only a warning.
fn scaled(py: Python<'_>, mut points: Vec<Point>, scale: Option<Point>) -> PyResult<Vec<Point>> {
    match scale {
        Some(scale) => points.iter_mut().for_each(|point| *point = [0, 1, 2].map(|i| point[i] * scale[i])),
        None => warn(py, ocp_files::ensure_plausible(&points).err().map(|cause| format!("check this array: {cause}")))?,
    }
    Ok(points)
}

/// From a path, or from an array of triangles.
pub fn mesh(source: &Any<'_>, scale: Option<&Any<'_>>) -> PyResult<Surface> {
    let (py, scale) = (source.py(), scale_of(scale)?);
    let triangles = match source.extract::<PathBuf>() {
        Ok(path) => py.detach(|| ocp_files::read_mesh(path, scale)).or_raise()?,
        Err(_) => {
            let numbers = Numbers::read("the mesh", source)?;
            if !matches!(numbers.shape[..], [_, 3, 3]) {
                return Err(numbers.wrong_shape("the mesh", "(n, 3, 3), as `vertices[faces]` is"));
            }
            scaled(py, numbers.values.as_chunks().0.to_vec(), scale)?.as_chunks().0.to_vec()
        }
    };
    py.detach(|| Surface::mesh(triangles)).or_raise()
}

/// From a path, or from an array.
pub fn cloud(source: &Any<'_>, scale: Option<&Any<'_>>) -> PyResult<Vec<Point>> {
    let scale = scale_of(scale)?;
    match source.extract::<PathBuf>() {
        Ok(path) => source.py().detach(|| ocp_files::read_points(path, scale)).or_raise(),
        Err(_) => scaled(source.py(), points("the cloud", source)?, scale),
    }
}
