//! STL. `mesh-loader` reads it, once it is known to be text or binary and is put in the form that the standard gives.

use crate::error::ensure_triangles_fit;
use crate::{Cause, Triangle, text};

const HEADER: usize = 80;
const FIRST_FACET: usize = 84;
const FACET: usize = 50;

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Triangle>, Cause> {
    let standard = if is_text(bytes) { standard_text(bytes)? } else { standard_binary(bytes)? };
    let scene = mesh_loader::stl::from_slice(&standard).map_err(Cause::corrupt)?;
    drop(standard);
    let corners = scene.meshes.iter().flat_map(|mesh| mesh.vertices.as_chunks().0);
    Ok(corners.map(|triangle: &[_; 3]| triangle.map(|corner| corner.map(f64::from))).collect())
}

/// A binary file may start with "solid" too, but its count of facets holds a zero byte.
fn is_text(bytes: &[u8]) -> bool {
    let start = text::decode(&bytes[..bytes.len().min(1024)]).to_ascii_lowercase();
    let is_headed = start.trim_start().starts_with("solid");
    !start.contains('\0') && (is_headed || start.contains("facet normal"))
}

fn promised(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(HEADER..)?.first_chunk()?) as usize)
}

/// Whether some bytes have the numbers of a triangle, and are not padding or a note.
fn is_facet(facet: &[u8]) -> bool {
    let mut parts = facet[12..48].as_chunks().0.iter().map(|part| f32::from_le_bytes(*part).abs());
    facet.contains(&0) && parts.clone().any(|part| part > 1e-9) && parts.all(|part| part < 1e7)
}

fn standard_binary(bytes: &[u8]) -> Result<Vec<u8>, Cause> {
    let count = promised(bytes).ok_or_else(|| Cause::corrupt("it is cut short in its header"))?;
    let halves = bytes[FIRST_FACET..].split_at_checked(count.saturating_mul(FACET));
    let (facets, rest) = halves.ok_or(Cause::cut_short(count, "triangles"))?;
    // A write that failed leaves zeros.
    let zeros = facets.iter().rev().take_while(|byte| **byte == 0).count();
    if zeros > FACET + facets.len() / 10 {
        return Err(Cause::cut_short(count, "triangles"));
    }
    if promised(rest).is_some_and(|more| {
        more > 0 && more <= (rest.len() - FIRST_FACET) / FACET && is_facet(&rest[FIRST_FACET..][..FACET])
    }) {
        return Err(Cause::corrupt("a second file follows the first"));
    }
    // Exporters that write as they go leave the count too low. Others pad the file, or append a note.
    let count = count + rest.chunks_exact(FACET).rposition(is_facet).map_or(0, |last| last + 1);
    ensure_triangles_fit(count)?;
    Ok([&[0; HEADER], &bytes[HEADER..FIRST_FACET + count * FACET]].concat())
}

/// In lower case, with no names or normals. Its lines keep their numbers.
fn standard_text(bytes: &[u8]) -> Result<Vec<u8>, Cause> {
    let text = text::decode(bytes);
    let (mut standard, mut facets) = (Vec::with_capacity(text.len()), 0);
    let mut last_word = "";
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.trim_matches(|letter: char| letter.is_whitespace() || letter.is_control());
        let word = line.split_whitespace().next().unwrap_or_default().to_ascii_lowercase();
        let (word, kept) = match word.as_str() {
            "" | "color" => ("", ""),
            "facet" => ("facet", "facet normal 0 0 0"),
            "outer" | "vertex" | "endloop" | "endfacet" => ("within", line),
            _ if word.starts_with("solid") => ("solid", "solid s"),
            _ if word.starts_with("endsolid") || word == "end" => ("endsolid", "endsolid s"),
            _ => return Err(Cause::corrupt(format_args!("line {number} starts with `{word:.30}`"))),
        };
        // `mesh-loader` would try such a file as binary.
        if facets == 0 && word == "within" {
            return Err(Cause::corrupt(format_args!("line {number} is in no facet")));
        }
        if last_word.is_empty() && word == "facet" {
            standard.extend(b"solid s\n");
        }
        facets += usize::from(word == "facet");
        last_word = if word.is_empty() { last_word } else { word };
        // Some exporters write their locale's decimal comma.
        standard.extend(kept.bytes().map(|byte| if byte == b',' { b'.' } else { byte.to_ascii_lowercase() }));
        standard.push(b'\n');
    }
    ensure_triangles_fit(facets)?;
    if last_word != "endsolid" {
        return Err(Cause::corrupt("it is cut short before `endsolid`"));
    }
    Ok(standard)
}
