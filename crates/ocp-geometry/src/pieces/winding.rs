//! The inside of a mesh.

use ocp_linalg::point::{Point, inner};

use super::bound::{Bound, least, most};
use super::closed::Part;
use super::tree::Node;
use super::{Tree, piece};

/// No modeller's edges lie along it.
const RAY: Point = [0.573_148_260_913, 0.681_392_774_051, 0.455_206_338_297];

/// Of a ray from a point.
#[derive(Default)]
struct Crossings {
    /// Those outward less those inward, through oriented parts.
    winding: i64,
    /// Of their number, through the other closed parts.
    is_odd: bool,
}

impl Tree {
    /// Whether the closed parts wind round a point. They may overlap, and one that faces the other way within another is a cavity.
    pub fn contains(&self, point: Point) -> bool {
        let mut crossings = Crossings::default();
        if !self.parts.is_empty() {
            self.count(&self.nodes[0], point, &mut crossings);
        }
        crossings.winding != 0 || crossings.is_odd
    }

    /// Whether it is a mesh with no open part.
    pub fn is_closed(&self) -> bool {
        !self.parts.is_empty() && !self.parts.contains(&Part::Open)
    }

    fn count(&self, node: &Node, point: Point, crossings: &mut Crossings) {
        let met = node.children().iter().enumerate().filter(|(lane, _)| ray_meets(&node.bounds.get(*lane), point));
        for (_, child) in met {
            if !child.is_leaf() {
                self.count(&self.nodes[child.link as usize], point, crossings);
            }
            for number in child.pieces() {
                let triangle = self.triangle(number);
                let is_crossed = || piece::crossing(triangle, point, RAY).is_some_and(|along| along > 0.0);
                match self.parts[number as usize] {
                    Part::Oriented if is_crossed() => {
                        crossings.winding += inner(piece::normal_of(triangle), RAY).signum() as i64
                    }
                    Part::Unoriented => crossings.is_odd ^= is_crossed(),
                    _ => {}
                }
            }
        }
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
