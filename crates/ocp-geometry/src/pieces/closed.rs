//! The parts of a mesh that have an inside.
//!
//! A part is closed if it has no rim. Exporters leave hairline cracks, and corners that lie on a neighbour's edge, so its edges need
//! not pair up. But by Stokes' theorem, a field's circulation round all its triangles is the flux of the curl through any hole.
//! A part that fails this test may still have a closed [`shell`], beside fins, partitions, or faces that are doubled or turned.

use std::collections::HashMap;

use ocp_linalg::point::{Point, corners, cross, distance, inner, length, minus, plus_scaled, scaled};

use super::piece::volume;
use super::sets::Sets;
use super::shell::{self, Face};

/// Corners that are nearer than about this share of the mesh's size are one.
const WELD: f64 = 1e-5;
/// The share of its area that a closed part may lack.
const LARGEST_CRACK: f64 = 1e-5;
/// Plane waves, each as its wave vector over the part's size and its direction. No symmetry of some holes cancels them all.
const WAVES: [[Point; 2]; 3] =
    [[[4.3, 2.9, 1.3], [-0.5, 0.8, -0.1]], [[-1.7, 3.7, 5.9], [0.9, 0.1, 0.2]], [[6.1, -4.7, 2.3], [0.1, 0.5, 0.8]]];

/// The share of its area to the power of 3/2 that a solid's volume has at least. Less is rounding, as where each face is doubled.
const LEAST_VOLUME: f64 = 1e-7;

/// Which triangles bound a solid.
#[derive(Default)]
pub(super) struct Solids {
    /// For each triangle: 1 if its front is the outside of a solid, -1 if its back is, and else 0. Empty if all are 0.
    pub signs: Vec<i8>,
    /// The triangles of each part that faces the other way from most of the mesh. They have no sign yet.
    pub inverted: Vec<Vec<u32>>,
    /// The sign of most of the mesh.
    pub usual: i8,
}

pub(super) fn solids(triangles: &[[Point; 3]]) -> Solids {
    let (faces, vertices) = welded(triangles);
    let mut parts = Sets::new(vertices);
    for &[a, b, c] in &faces {
        parts.join(a, b);
        parts.join(a, c);
    }
    let mut by_part = Vec::from_iter((0u32..).zip(&faces).map(|(index, face)| (parts.leader(face[0]), index)));
    by_part.sort_unstable();

    let (mut signs, mut closed) = (vec![0; triangles.len()], Vec::new());
    // No fewer than a tetrahedron's can hold anything.
    for part in by_part.chunk_by(|a, b| a.0 == b.0).filter(|part| part.len() >= 4) {
        let face = |&(_, index): &(u32, u32)| Face {
            corners: &triangles[index as usize],
            vertices: faces[index as usize],
            index,
        };
        match enclosed_volume(part.iter().map(|member| face(member).corners)) {
            Some(volume) => closed.push((part, volume)),
            None => shell::mark_outer(part.iter().map(face).collect(), &mut signs),
        }
    }
    let (usual, mut inverted) = (closed.iter().map(|(_, volume)| volume).sum::<f64>().signum(), Vec::new());
    for (part, volume) in closed {
        let members = part.iter().map(|(_, index)| *index);
        if volume.signum() == usual {
            members.for_each(|index| signs[index as usize] = usual as i8);
        } else {
            inverted.push(members.collect());
        }
    }
    if signs.iter().all(|sign| *sign == 0) { Solids::default() } else { Solids { signs, inverted, usual: usual as i8 } }
}

/// Each triangle's vertices by number, and how many vertices there are.
fn welded(triangles: &[[Point; 3]]) -> (Vec<[u32; 3]>, usize) {
    let [low, high] = corners(triangles.as_flattened().iter().copied());
    let (cells_per_metre, mut numbers) =
        ((WELD * distance(low, high)).recip(), HashMap::with_capacity(triangles.len()));
    let mut number = |corner: Point| {
        let next = numbers.len() as u32;
        *numbers.entry(minus(corner, low).map(|part| (part * cells_per_metre + 0.5) as u32)).or_insert(next)
    };
    let faces = triangles.iter().map(|triangle| triangle.map(&mut number)).collect();
    (faces, numbers.len())
}

/// Negative if the triangles face inward. None if they have a rim, or hold nothing.
fn enclosed_volume<'a>(triangles: impl Iterator<Item = &'a [Point; 3]> + Clone) -> Option<f64> {
    let [low, high] = corners(triangles.clone().flatten().copied());
    let size = distance(low, high);
    let area: f64 = triangles.clone().map(|&[a, b, c]| 0.5 * length(cross(minus(b, a), minus(c, a)))).sum();
    let volume: f64 = triangles.clone().map(|triangle| volume(triangle, low)).sum();
    let has_no_rim = WAVES.iter().all(|&[wave, direction]| {
        let wave = scaled(size.recip(), wave);
        let along = |from: Point, to: Point| {
            let edge = minus(to, from);
            let (phase, half_turn) = (inner(wave, plus_scaled(minus(from, low), 0.5, edge)), 0.5 * inner(wave, edge));
            let mean = if half_turn == 0.0 { 1.0 } else { half_turn.sin() / half_turn };
            inner(direction, edge) * mean * phase.cos()
        };
        let circulation: f64 = triangles.clone().map(|&[a, b, c]| along(a, b) + along(b, c) + along(c, a)).sum();
        circulation.abs() < LARGEST_CRACK * length(wave) * area
    });
    (has_no_rim && volume.abs() > LEAST_VOLUME * area * area.sqrt()).then_some(volume)
}
