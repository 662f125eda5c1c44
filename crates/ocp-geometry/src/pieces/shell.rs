//! The outer shell of some triangles, whichever way they face (after Attene, "Direct repair of self-intersecting meshes", 2014).
//!
//! Round each edge, two sides that face each other bound the same space. The sides that are so joined make shells, and an outer
//! one has a positive volume. A fin or a sheet has both its sides in one shell, and a partition has neither in an outer one.

use ocp_linalg::point::{Point, axes_about, inner, minus};

use super::piece::volume;
use super::sets::Sets;
use crate::polar::polar;

/// A triangle, with the numbers of its welded vertices and its place in the mesh.
#[derive(Clone, Copy)]
pub(super) struct Face<'a> {
    pub corners: &'a [Point; 3],
    pub vertices: [u32; 3],
    pub index: u32,
}

/// A face at one of its edges.
struct Wing {
    edge: [u32; 2],
    angle: f32,
    /// The side that faces toward larger angles. Face `i` has its front at `2 i`, and its back at `2 i + 1`.
    leading_side: u32,
}

/// Writes 1 for each face whose front is on an outer shell, and -1 for each whose back is.
pub(super) fn mark_outer(mut faces: Vec<Face<'_>>, signs: &mut [i8]) {
    let sorted = |face: &Face<'_>| {
        let mut vertices = face.vertices;
        vertices.sort_unstable();
        vertices
    };
    faces.retain(|face| sorted(face).is_sorted_by(|a, b| a < b));
    faces.sort_unstable_by_key(sorted);
    faces.dedup_by_key(|face| sorted(face));

    let mut wings =
        Vec::from_iter((0..).zip(&faces).flat_map(|(number, face)| [0, 1, 2].map(|edge| wing(number, face, edge))));
    wings.sort_unstable_by(|a, b| a.edge.cmp(&b.edge).then(a.angle.total_cmp(&b.angle)));
    let mut shells = Sets::new(2 * faces.len());
    for round_edge in wings.chunk_by(|a, b| a.edge == b.edge) {
        for (wing, next) in round_edge.iter().zip(round_edge.iter().cycle().skip(1)) {
            shells.join(wing.leading_side, next.leading_side ^ 1);
        }
    }

    let mut volumes = vec![0.0; 2 * faces.len()];
    let sides = Vec::from_iter(
        (0..faces.len() as u32).map(|number| [0, 1].map(|side| shells.leader(2 * number + side) as usize)),
    );
    for (face, [front, back]) in faces.iter().zip(&sides).filter(|(_, [front, back])| front != back) {
        let cone = volume(face.corners, faces[0].corners[0]);
        volumes[*front] += cone;
        volumes[*back] -= cone;
    }
    for (face, [front, back]) in faces.iter().zip(sides) {
        signs[face.index as usize] = i8::from(volumes[front] > 0.0) - i8::from(volumes[back] > 0.0);
    }
}

fn wing(number: u32, face: &Face<'_>, edge: usize) -> Wing {
    let (mut from, mut to, tip) = (edge, (edge + 1) % 3, (edge + 2) % 3);
    let is_reversed = face.vertices[from] > face.vertices[to];
    if is_reversed {
        std::mem::swap(&mut from, &mut to);
    }
    let (along, outward) = (minus(face.corners[to], face.corners[from]), minus(face.corners[tip], face.corners[from]));
    let [first, second, _] = axes_about(polar(along).1);
    let angle = inner(outward, second).atan2(inner(outward, first)) as f32;
    Wing { edge: [face.vertices[from], face.vertices[to]], angle, leading_side: 2 * number + u32::from(is_reversed) }
}
