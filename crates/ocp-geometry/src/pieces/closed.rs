//! The parts of a mesh that have an inside.
//!
//! A part is closed if it has no rim. Exporters leave hairline cracks, and corners that lie on a neighbour's edge, so its edges need
//! not pair up. But by Stokes' theorem, a field's circulation round all its triangles is the flux of the curl through any hole.

use std::collections::HashMap;

use ocp_linalg::point::{Point, corners, cross, distance, inner, length, minus, plus_scaled, scaled};

/// Corners that are nearer than about this share of the mesh's size are one.
const WELD: f64 = 1e-7;
/// The share of its area that a closed part may lack.
const LARGEST_CRACK: f64 = 1e-5;
/// Plane waves, each as its wave vector over the part's size and its direction. No symmetry of some holes cancels them all.
const WAVES: [[Point; 2]; 3] =
    [[[4.3, 2.9, 1.3], [-0.5, 0.8, -0.1]], [[-1.7, 3.7, 5.9], [0.9, 0.1, 0.2]], [[6.1, -4.7, 2.3], [0.1, 0.5, 0.8]]];

/// What kind of part a triangle is joined to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Open,
    /// Its triangles agree on which side is out.
    Oriented,
    /// It is closed, but they do not.
    Unoriented,
}

/// For each triangle, its kind of part. Empty if all are open.
pub(super) fn parts(triangles: &[[Point; 3]]) -> Vec<Part> {
    let (faces, vertices) = welded(triangles);
    let mut leaders = Vec::from_iter(0..vertices as u32);
    for [a, b, c] in &faces {
        let first = leader(&mut leaders, *a);
        for other in [b, c] {
            let other = leader(&mut leaders, *other);
            leaders[other as usize] = first;
        }
    }
    let mut by_part = Vec::from_iter((0u32..).zip(&faces).map(|(index, face)| (leader(&mut leaders, face[0]), index)));
    by_part.sort_unstable();
    let mut kinds = vec![Part::Open; triangles.len()];
    for part in by_part.chunk_by(|a, b| a.0 == b.0) {
        let members = || part.iter().map(|(_, index)| *index as usize);
        let kind = if has_no_rim(members().map(|index| &triangles[index])) {
            Part::Oriented
        } else if edges_pair_up(members().map(|index| faces[index])) {
            Part::Unoriented
        } else {
            Part::Open
        };
        members().for_each(|index| kinds[index] = kind);
    }
    if kinds.iter().all(|kind| *kind == Part::Open) { Vec::new() } else { kinds }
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

fn leader(leaders: &mut [u32], mut vertex: u32) -> u32 {
    while leaders[vertex as usize] != vertex {
        leaders[vertex as usize] = leaders[leaders[vertex as usize] as usize];
        vertex = leaders[vertex as usize];
    }
    vertex
}

fn has_no_rim<'a>(triangles: impl Iterator<Item = &'a [Point; 3]> + Clone) -> bool {
    let [low, high] = corners(triangles.clone().flatten().copied());
    let size = distance(low, high);
    let area: f64 = triangles.clone().map(|&[a, b, c]| 0.5 * length(cross(minus(b, a), minus(c, a)))).sum();
    WAVES.iter().all(|&[wave, direction]| {
        let wave = scaled(size.recip(), wave);
        let along = |from: Point, to: Point| {
            let edge = minus(to, from);
            let (phase, half_turn) = (inner(wave, plus_scaled(minus(from, low), 0.5, edge)), 0.5 * inner(wave, edge));
            let mean = if half_turn == 0.0 { 1.0 } else { half_turn.sin() / half_turn };
            inner(direction, edge) * mean * phase.cos()
        };
        let circulation: f64 = triangles.clone().map(|&[a, b, c]| along(a, b) + along(b, c) + along(c, a)).sum();
        circulation.abs() < LARGEST_CRACK * length(wave) * area
    })
}

/// Whether each edge has an even number of triangles, so that their hashes cancel.
fn edges_pair_up(faces: impl Iterator<Item = [u32; 3]>) -> bool {
    let edges = faces.flat_map(|[a, b, c]| [(a, b), (b, c), (c, a)]).filter(|(from, to)| from != to);
    edges.fold(0, |sum, (from, to)| sum ^ hash(u64::from(from.min(to)) << 32 | u64::from(from.max(to)))) == 0
}

/// The finaliser of SplitMix64.
fn hash(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
