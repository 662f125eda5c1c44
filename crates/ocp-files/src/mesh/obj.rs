//! OBJ. `tobj` reads it, once all but the shape is taken out: materials, normals and textures are often broken or missing.

use super::faces::{Faces, Primitive, corners};
use crate::error::{ensure_points_fit, ensure_triangles_fit};
use crate::{Cause, Point, Triangle, text};

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Triangle>, Cause> {
    let no_materials = |_: &std::path::Path| Err(tobj::LoadError::OpenFileFailed);
    let loaded = tobj::load_obj_buf(&mut shape_alone(bytes)?.as_bytes(), &Default::default(), no_materials);
    let mut faces = Faces::default();
    for tobj::Model { mesh, .. } in loaded.map_err(Cause::corrupt)?.0 {
        let vertices: Vec<Point> = mesh.positions.as_chunks().0.iter().map(|vertex| vertex.map(f64::from)).collect();
        let mut numbers = mesh.indices.iter().map(|number| *number as usize);
        // It lists no sizes if all are triangles.
        let mut sizes = mesh.face_arities.iter().map(|size| *size as usize);
        while numbers.len() > 0 {
            let size = sizes.next().unwrap_or(3);
            faces.add(Primitive::Polygon, &corners(&vertices, numbers.by_ref().take(size))?)?;
        }
    }
    Ok(faces.triangles)
}

/// With no comments, and with each vertex or face that ends in a backslash joined to the next line. A name may end in one too.
fn joined_lines(text: &str) -> String {
    let (mut joined, mut goes_on) = (String::with_capacity(text.len()), false);
    for line in text.lines() {
        let code = line.split('#').next().unwrap_or_default();
        let is_of_shape = goes_on || matches!(code.split_whitespace().next(), Some("v" | "f" | "fo" | "l" | "p"));
        goes_on = is_of_shape && code.ends_with('\\');
        joined.extend([code.trim_end_matches('\\'), if goes_on { " " } else { "\n" }]);
    }
    joined
}

/// Its vertices, and its faces and lines with the numbers of their vertices alone.
fn shape_alone(bytes: &[u8]) -> Result<String, Cause> {
    let text = joined_lines(&text::decode(bytes));
    let (mut shape, mut vertices, mut triangles) = (String::new(), 0, 0);
    for (number, line) in (1..).zip(text.trim_end_matches(['\0', '\n']).lines()) {
        let broken = |fault: &str| Cause::corrupt(format_args!("line {number} {fault}"));
        if line.contains('\0') {
            return Err(broken("is not text"));
        }
        let mut words = line.split_whitespace();
        let mut keep = |kind: &str, words: &[&str]| shape.extend([kind, " ", &words.join(" ").replace(',', "."), "\n"]);
        match words.next().unwrap_or_default() {
            "v" => {
                let parts = Vec::from_iter(words.take(3));
                if parts.len() < 3 || parts.iter().any(|part| part.replace(',', ".").parse::<f32>().is_err()) {
                    return Err(broken("has no vertex of three numbers"));
                }
                vertices += 1;
                ensure_points_fit(vertices)?;
                keep("v", &parts);
            }
            kind @ ("f" | "fo" | "l" | "p") => {
                let named = Vec::from_iter(words.map(|corner| corner.split('/').next().unwrap_or(corner)));
                if named.is_empty() || named.iter().any(|word| !word.parse::<i32>().is_ok_and(|index| index != 0)) {
                    return Err(broken("has a face that names no vertex"));
                }
                let size = match kind {
                    "p" => 1,
                    "l" => named.len().min(2),
                    _ => named.len(),
                };
                triangles += (named.len() - size + 1) * size.saturating_sub(2).max(1);
                ensure_triangles_fit(triangles)?;
                named.windows(size).for_each(|face| keep("f", face));
            }
            "surf" | "curv" => {
                return Err(Cause::Unsupported(format!(
                    "line {number} has a free-form surface; export it as polygons"
                )));
            }
            _ => {}
        }
    }
    Ok(shape)
}
