//! The inside of a mesh.

use ocp_linalg::point::{Point, inner};

use super::bound::{Bound, least, most};
use super::closed::{self, Solids};
use super::tree::{Child, Node};
use super::{Tree, piece};

/// No modeller's edges lie along it.
const RAY: Point = [0.573_148_260_913, 0.681_392_774_051, 0.455_206_338_297];

impl Tree {
    /// A part that faces the other way is a cavity if it lies within a solid, and is otherwise a solid of its own.
    pub(super) fn find_solids(&mut self) {
        const SAMPLES: usize = 64;
        let Solids { signs, inverted, usual } = closed::solids(self.corners.as_chunks().0);
        self.signs = signs;
        let is_cavity = |part: &Vec<u32>| {
            let samples = part.iter().step_by(part.len().div_ceil(SAMPLES));
            samples.flat_map(|piece| self.triangle(*piece)).all(|corner| self.contains(*corner))
        };
        let signs = Vec::from_iter(inverted.iter().map(|part| if is_cavity(part) { usual } else { -usual }));
        for (part, sign) in inverted.iter().zip(signs) {
            part.iter().for_each(|piece| self.signs[*piece as usize] = sign);
        }
    }

    /// Whether a ray from a point leaves solids and enters them unequally often. They may overlap, and be joined inside out.
    pub fn contains(&self, point: Point) -> bool {
        !self.signs.is_empty() && self.winding(&self.nodes[0], point) != 0
    }

    fn winding(&self, node: &Node, point: Point) -> i64 {
        let of_piece = |number: u32| {
            let (triangle, sign) = (self.triangle(number), i64::from(self.signs[number as usize]));
            let is_crossed = sign != 0 && piece::crossing(triangle, point, RAY).is_some_and(|along| along > 0.0);
            if is_crossed { sign * inner(piece::normal_of(triangle), RAY).signum() as i64 } else { 0 }
        };
        let met = node.children().iter().enumerate().filter(|(lane, _)| ray_meets(&node.bounds.get(*lane), point));
        let of_child = |(_, child): (usize, &Child)| match child.is_leaf() {
            true => child.pieces().map(of_piece).sum(),
            false => self.winding(&self.nodes[child.link as usize], point),
        };
        met.map(of_child).sum()
    }
}

#[inline]
fn ray_meets(bound: &Bound, origin: Point) -> bool {
    /// In metres. A flat box must not slip between the roundings.
    const THICKNESS: f64 = 1e-9;
    let (mut enters, mut leaves) = (0.0, f64::INFINITY);
    for i in 0..3 {
        let (middle, scale) = (bound.centre[i] - origin[i], RAY[i].recip());
        enters = most(enters, (middle - bound.half_size[i]) * scale);
        leaves = least(leaves, (middle + bound.half_size[i]) * scale);
    }
    enters <= leaves + THICKNESS
}
