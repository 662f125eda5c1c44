//! A linear bounding volume hierarchy (Lauterbach and others, 2009): pieces sorted along Morton's curve, and cut where it jumps.
//!
//! A node is bounded by a box, and by a disc with a thickness. The disc fits a tilted patch of surface, where a box leaves so much
//! room that a query would visit ever more nodes as the surface gets finer.

use std::array::from_fn;

use ocp_linalg::point::{Point, corners, cross, inner, length, minus, plus_scaled, scaled};

use super::closed::{self, Part};
use crate::polar::polar;

const POINTS_IN_A_LEAF: usize = 24;
const TRIANGLES_IN_A_LEAF: usize = 4;
const BITS_PER_AXIS: u32 = 10;

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub centre: Point,
    pub half_size: Point,
    /// The disc's: its radius, and from where to where it lies along its normal.
    pub radius: f64,
    pub normal: Point,
    pub heights: [f64; 2],
    /// A leaf's first piece. Otherwise the second child, and the first is the next node.
    pub link: u32,
    /// Zero but for a leaf.
    pub pieces: u32,
}

pub(crate) struct Tree {
    /// Those of each piece in turn.
    pub corners: Vec<Point>,
    corners_of_piece: usize,
    /// Of the ball round each point. Zero for a mesh.
    pub radius: f64,
    /// The root is the first. An empty cloud has none.
    pub(super) nodes: Vec<Node>,
    /// For each triangle, its kind of part. Empty if all are open.
    pub(super) parts: Vec<Part>,
}

/// The sums from which a plane is fitted to some points.
#[derive(Clone, Copy, Default)]
struct Moments {
    count: f64,
    sum: Point,
    squares: [Point; 3],
}

impl Tree {
    pub(crate) fn new(corners: Vec<Point>, corners_of_piece: usize, radius: f64) -> Self {
        let mut tree = Self { corners, corners_of_piece, radius, nodes: Vec::new(), parts: Vec::new() };
        let pieces = tree.corners.len() / corners_of_piece;
        if pieces > 0 {
            tree.nodes.reserve(4 * pieces / tree.leaf_size() + 1);
            tree.sort_and_add(0, pieces);
            tree.nodes.shrink_to_fit();
        }
        if tree.is_mesh() {
            tree.parts = closed::parts(tree.corners.as_chunks().0);
        }
        tree
    }

    #[inline]
    pub fn is_mesh(&self) -> bool {
        self.corners_of_piece == 3
    }

    /// The least and the most corner of a box round its pieces, and the radius that rounds it.
    pub fn bounds(&self) -> ([Point; 2], f64) {
        let root = self.nodes.first().copied().unwrap_or_default();
        ([-1.0, 1.0].map(|side| plus_scaled(root.centre, side, root.half_size)), self.radius)
    }

    fn leaf_size(&self) -> usize {
        if self.is_mesh() { TRIANGLES_IN_A_LEAF } else { POINTS_IN_A_LEAF }
    }

    /// Adds the subtree of some pieces, which it puts in order.
    fn sort_and_add(&mut self, first: usize, count: usize) -> Moments {
        let (each, all) = (self.corners_of_piece, &mut self.corners[first * self.corners_of_piece..]);
        let all = &mut all[..count * each];
        let middle = |piece: &[Point]| {
            scaled(1.0 / each as f64, piece.iter().fold([0.0; 3], |sum, corner| plus_scaled(sum, 1.0, *corner)))
        };
        let [low, high] = corners(all.chunks_exact(each).map(middle));
        let cells_per_metre = f64::from((1 << BITS_PER_AXIS) - 1) / minus(high, low).into_iter().fold(0.0, f64::max);
        let key = |(index, piece): (usize, &[Point])| {
            // Pieces that all coincide stay in any order.
            let code = if cells_per_metre.is_finite() {
                morton(scaled(cells_per_metre, minus(middle(piece), low)))
            } else {
                index as u64
            };
            code << 32 | index as u64
        };
        let mut keys = Vec::from_iter(all.chunks_exact(each).enumerate().map(key));
        keys.sort_unstable();
        let mut sorted = Vec::with_capacity(all.len());
        for key in &keys {
            (0..each).for_each(|corner| sorted.push(all[*key as u32 as usize * each + corner]));
        }
        if sorted.len() == self.corners.len() {
            self.corners = sorted;
        } else {
            self.corners[first * each..][..sorted.len()].copy_from_slice(&sorted);
        }
        self.add(first, &keys)
    }

    /// Adds the subtree of pieces that are in the order of these keys.
    fn add(&mut self, first: usize, keys: &[u64]) -> Moments {
        if keys.len() <= self.leaf_size() {
            return self.add_leaf(first, keys.len());
        }
        let differing = (keys[0] ^ keys[keys.len() - 1]) >> 32;
        if differing == 0 {
            // They share one cell of the grid, as all do but for a point that is far off.
            return self.sort_and_add(first, keys.len());
        }
        let bit = 1 << (32 + differing.ilog2());
        let (before, after) = keys.split_at(keys.partition_point(|key| key & bit == 0));
        let parent = self.nodes.len();
        self.nodes.push(Node::default());
        let of_first = self.add(first, before);
        let second = self.nodes.len();
        let moments = of_first.plus(self.add(first + before.len(), after));
        let children = [self.nodes[parent + 1], self.nodes[second]];
        self.nodes[parent] = Node { link: second as u32, ..Node::around_children(children, moments.normal()) };
        moments
    }

    fn add_leaf(&mut self, first: usize, count: usize) -> Moments {
        let points = &self.corners[first * self.corners_of_piece..][..count * self.corners_of_piece];
        // From a point of the surface, so that the sums keep their digits far from the origin.
        let moments = points
            .iter()
            .map(|point| Moments::of(minus(*point, self.corners[0])))
            .fold(Moments::default(), Moments::plus);
        let mut leaf = Node::boxed(corners(points.iter().copied()), moments.normal());
        let mut squared_radius = 0f64;
        for offset in points.iter().map(|point| minus(*point, leaf.centre)) {
            let height = inner(leaf.normal, offset);
            leaf.heights = [leaf.heights[0].min(height), leaf.heights[1].max(height)];
            squared_radius = squared_radius.max(inner(offset, offset));
        }
        self.nodes.push(Node { radius: squared_radius.sqrt(), link: first as u32, pieces: count as u32, ..leaf });
        moments
    }
}

impl Node {
    /// With no heights yet.
    fn boxed([low, high]: [Point; 2], normal: Point) -> Self {
        let half_size = scaled(0.5, minus(high, low));
        let (centre, heights) = (plus_scaled(low, 1.0, half_size), [f64::INFINITY, f64::NEG_INFINITY]);
        Self { centre, half_size, radius: length(half_size), normal, heights, link: 0, pieces: 0 }
    }

    fn around_children(children: [Self; 2], normal: Point) -> Self {
        let ends =
            children.iter().flat_map(|child| [-1.0, 1.0].map(|side| plus_scaled(child.centre, side, child.half_size)));
        let mut node = Self::boxed(corners(ends), normal);
        for child in children {
            let (middle, cosine) = (inner(normal, minus(child.centre, node.centre)), inner(normal, child.normal));
            let tilt = child.radius * length(cross(normal, child.normal));
            for height in child.heights.map(|height| middle + cosine * height) {
                node.heights = [node.heights[0].min(height - tilt), node.heights[1].max(height + tilt)];
            }
        }
        node
    }
}

impl Moments {
    #[inline]
    fn of(point: Point) -> Self {
        Self { count: 1.0, sum: point, squares: point.map(|part| scaled(part, point)) }
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        let squares = from_fn(|i| plus_scaled(self.squares[i], 1.0, other.squares[i]));
        Self { count: self.count + other.count, sum: plus_scaled(self.sum, 1.0, other.sum), squares }
    }

    /// About the direction in which the points spread least: the longest column of their covariance's adjugate. Any would be right.
    fn normal(&self) -> Point {
        let [x, y, z] = from_fn(|i| plus_scaled(self.squares[i], -self.sum[i] / self.count, self.sum));
        let columns = [cross(y, z), cross(z, x), cross(x, y)];
        let longest = columns.into_iter().fold([0.0; 3], |a, b| if inner(b, b) > inner(a, a) { b } else { a });
        polar(if inner(longest, longest).is_normal() { longest } else { [0.0; 3] }).1
    }
}

/// The bits of a cell's three numbers, interleaved.
#[inline]
fn morton(cell: Point) -> u64 {
    let spread = |number: f64| {
        let mut bits = number as u32;
        bits = (bits | bits << 16) & 0x0300_00ff;
        bits = (bits | bits << 8) & 0x0300_f00f;
        bits = (bits | bits << 4) & 0x030c_30c3;
        (bits | bits << 2) & 0x0924_9249
    };
    u64::from(spread(cell[0]) << 2 | spread(cell[1]) << 1 | spread(cell[2]))
}

impl std::fmt::Debug for Tree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} pieces", self.corners.len() / self.corners_of_piece)
    }
}
