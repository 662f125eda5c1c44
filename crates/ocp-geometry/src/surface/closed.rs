//! The inside of a mesh.

use std::collections::HashMap;

use ocp_linalg::point::{Point, inner};

use super::{Tree, piece};

/// No modeller's edges lie along it.
const RAY: Point = [0.573_148_260_913, 0.681_392_774_051, 0.455_206_338_297];

/// For each triangle, whether the part that it is joined to has no rim. Empty if none is so.
pub(super) fn parts(triangles: &[[Point; 3]]) -> Vec<bool> {
    let mut numbers = HashMap::with_capacity(triangles.len());
    let mut number = |corner: Point| {
        let next = numbers.len();
        *numbers.entry(corner.map(|part| (part + 0.0).to_bits())).or_insert(next)
    };
    let faces = Vec::from_iter(triangles.iter().map(|triangle| triangle.map(&mut number)));
    let mut leaders = Vec::from_iter(0..numbers.len());
    for [a, b, c] in &faces {
        let first = leader(&mut leaders, *a);
        for other in [b, c] {
            let other = leader(&mut leaders, *other);
            leaders[other] = first;
        }
    }
    // A closed part runs along each edge as often one way as the other, so a sum of the edges' hashes cancels.
    let mut rims = vec![0u64; leaders.len()];
    for [a, b, c] in &faces {
        let rim = &mut rims[leader(&mut leaders, *a)];
        for (from, to) in [(a, b), (b, c), (c, a)] {
            *rim = rim.wrapping_add(hash(*from, *to)).wrapping_sub(hash(*to, *from));
        }
    }
    let are_closed = Vec::from_iter(faces.iter().map(|face| rims[leader(&mut leaders, face[0])] == 0));
    if are_closed.contains(&true) { are_closed } else { Vec::new() }
}

fn leader(leaders: &mut [usize], mut vertex: usize) -> usize {
    while leaders[vertex] != vertex {
        leaders[vertex] = leaders[leaders[vertex]];
        vertex = leaders[vertex];
    }
    vertex
}

/// The finaliser of SplitMix64.
fn hash(from: usize, to: usize) -> u64 {
    let mut bits = (from as u64) << 32 | to as u64;
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl Tree {
    /// Whether the closed parts wind round a point. Parts may overlap, and one that faces inward is a cavity or a room.
    pub fn contains(&self, point: Point) -> bool {
        !self.is_closed.is_empty() && self.winding(0, point) > 0
    }

    fn winding(&self, number: usize, point: Point) -> i64 {
        let (node, mut span) = (&self.nodes[number], [0.0, f64::INFINITY]);
        for i in 0..3 {
            let [enters, leaves] = [-1.0, 1.0].map(|side| (node.centre[i] + side * node.half_size[i] - point[i]) / RAY[i]);
            span = [enters.max(span[0]), leaves.min(span[1])];
        }
        /// In metres. A flat box must not slip between the roundings.
        const THICKNESS: f64 = 1e-9;
        if span[0] > span[1] + THICKNESS {
            return 0;
        }
        if node.pieces == 0 {
            return self.winding(number + 1, point) + self.winding(node.link as usize, point);
        }
        let closed = (node.link..node.link + node.pieces).filter(|piece| self.is_closed[*piece as usize]);
        let crossed = closed.map(|piece| self.triangle(piece)).filter(|triangle| piece::crossing(triangle, point, RAY).is_some_and(|along| along > 0.0));
        crossed.map(|triangle| if inner(piece::normal_of(triangle), RAY) > 0.0 { 1 } else { -1 }).sum()
    }
}
