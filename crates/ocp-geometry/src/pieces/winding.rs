//! The inside of a mesh.

use ocp_linalg::point::{Point, inner};

use super::{Tree, piece};

/// No modeller's edges lie along it.
const RAY: Point = [0.573_148_260_913, 0.681_392_774_051, 0.455_206_338_297];

impl Tree {
    /// Whether the closed parts wind round a point. Parts may overlap, and one that faces inward is a cavity or a room.
    pub fn contains(&self, point: Point) -> bool {
        !self.is_closed.is_empty() && self.winding(0, point) > 0
    }

    fn winding(&self, number: usize, point: Point) -> i64 {
        let (node, mut span) = (&self.nodes[number], [0.0, f64::INFINITY]);
        for i in 0..3 {
            let [enters, leaves] =
                [-1.0, 1.0].map(|side| (node.centre[i] + side * node.half_size[i] - point[i]) / RAY[i]);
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
        let crossed = closed
            .map(|piece| self.triangle(piece))
            .filter(|triangle| piece::crossing(triangle, point, RAY).is_some_and(|along| along > 0.0));
        crossed.map(|triangle| if inner(piece::normal_of(triangle), RAY) > 0.0 { 1 } else { -1 }).sum()
    }
}
