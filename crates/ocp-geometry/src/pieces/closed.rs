//! The parts of a mesh that have an inside.

use std::collections::HashMap;

use ocp_linalg::point::Point;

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
