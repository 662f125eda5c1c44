//! A bounding volume hierarchy with eight children to a node, which one pass of SIMD measures (Wald and others, 2008).

use std::ops::Range;

use ocp_linalg::point::{Point, plus_scaled};

use super::bound::{Bound, Moments};
use super::lanes::{Bounds, LANES, Triangles};
use super::order::{Morton, Order, SurfaceArea};

const POINTS_IN_A_LEAF: usize = 64;
/// Deeper than this, pieces are halved as they come. No spread of them can then exhaust a stack.
const DEEPEST_ORDERED: usize = 40;

#[derive(Clone, Copy, Default)]
pub(super) struct Child {
    /// A node's number, or for a leaf of a mesh its place among the tree's `leaves`.
    pub link: u32,
    /// A leaf's first piece, and how many it has. A node has none.
    pub first: u32,
    pub count: u32,
}

impl Child {
    #[inline]
    pub fn is_leaf(self) -> bool {
        self.count > 0
    }

    #[inline]
    pub fn pieces(self) -> Range<u32> {
        self.first..self.first + self.count
    }
}

pub(super) struct Node {
    pub bounds: Bounds,
    children: [Child; LANES],
    len: usize,
}

impl Node {
    #[inline]
    pub fn children(&self) -> &[Child] {
        &self.children[..self.len]
    }
}

pub(crate) struct Tree {
    /// Those of each piece in turn.
    pub corners: Vec<Point>,
    corners_of_piece: usize,
    /// Of the ball round each point. Zero for a mesh.
    pub radius: f64,
    /// The root is the first. An empty cloud has none.
    pub(super) nodes: Vec<Node>,
    /// A mesh's triangles again, laid out for SIMD.
    pub(super) leaves: Vec<Triangles>,
    whole: Bound,
    /// For each triangle, 1 if its front is the outside of a solid, -1 if its back is, and else 0. Empty if all are 0.
    pub(super) signs: Vec<i8>,
}

impl Tree {
    pub(crate) fn new(corners: Vec<Point>, corners_of_piece: usize, radius: f64) -> Self {
        let (nodes, leaves, signs) = Default::default();
        let mut tree = Self { corners, corners_of_piece, radius, nodes, leaves, whole: Bound::default(), signs };
        if tree.corners.is_empty() {
            return tree;
        }
        let layout = tree.arrange();
        tree.nodes.reserve_exact(layout.len());
        tree.whole = tree.add_node(&layout).0;
        if tree.is_mesh() {
            tree.find_solids();
        }
        tree
    }

    #[inline]
    pub fn is_mesh(&self) -> bool {
        self.corners_of_piece == 3
    }

    /// The least and the most corner of a box round its pieces, and the radius that rounds it.
    pub fn bounds(&self) -> ([Point; 2], f64) {
        ([-1.0, 1.0].map(|side| plus_scaled(self.whole.centre, side, self.whole.half_size)), self.radius)
    }

    /// Puts its pieces in order, and returns the children of each node.
    fn arrange(&mut self) -> Vec<Vec<Child>> {
        let (all, mut layout) = (0..self.corners.len() / self.corners_of_piece, Vec::new());
        if self.is_mesh() {
            let mut order = SurfaceArea::new(self.corners.as_chunks().0);
            lay_out(&mut layout, &mut order, all, LANES, 0);
            self.corners = order.arranged(self.corners.as_chunks().0).into_flattened();
            self.leaves.reserve_exact(layout.iter().flatten().filter(|child| child.is_leaf()).count());
        } else {
            lay_out(&mut layout, &mut Morton::new(&mut self.corners), all, POINTS_IN_A_LEAF, 0);
        }
        layout
    }

    /// Adds the next node of a layout, and all below it.
    fn add_node(&mut self, layout: &[Vec<Child>]) -> (Bound, Moments) {
        let (number, mut children) = (self.nodes.len(), [Child::default(); LANES]);
        let (len, mut bounds, mut moments) = (layout[number].len(), [Bound::default(); LANES], Moments::default());
        self.nodes.push(Node { bounds: Bounds::new(&[]), children, len });
        for (lane, child) in layout[number].iter().enumerate() {
            let link = if child.is_leaf() { self.leaves.len() } else { self.nodes.len() };
            let (bound, of_child) = if child.is_leaf() { self.add_leaf(*child) } else { self.add_node(layout) };
            children[lane] = Child { link: link as u32, ..*child };
            bounds[lane] = bound;
            moments = moments.plus(of_child);
        }
        self.nodes[number] = Node { bounds: Bounds::new(&bounds[..len]), children, len };
        (Bound::around_others(&bounds[..len], &moments), moments)
    }

    fn add_leaf(&mut self, leaf: Child) -> (Bound, Moments) {
        let each = self.corners_of_piece;
        let points = &self.corners[leaf.first as usize * each..][..leaf.count as usize * each];
        if self.is_mesh() {
            self.leaves.push(Triangles::new(points.as_chunks().0));
        }
        Bound::around_points(points, self.corners[0])
    }
}

/// Adds a node for a run of pieces, and then each node below it. The longest part is halved until there are enough.
fn lay_out(layout: &mut Vec<Vec<Child>>, order: &mut impl Order, run: Range<usize>, leaf_size: usize, depth: usize) {
    let mut parts = Vec::with_capacity(LANES);
    parts.push(run);
    while parts.len() < LANES {
        let longest = (0..parts.len()).max_by_key(|part| parts[*part].len()).unwrap_or(0);
        let Range { start, end } = parts[longest];
        if end - start <= leaf_size {
            break;
        }
        let middle = if depth < DEEPEST_ORDERED { order.halve(start..end) } else { start.midpoint(end) };
        parts[longest].end = middle;
        parts.insert(longest + 1, middle..end);
    }
    let child = |part: &Range<usize>| Child {
        link: 0,
        first: part.start as u32,
        count: if part.len() <= leaf_size { part.len() as u32 } else { 0 },
    };
    layout.push(parts.iter().map(child).collect());
    for part in parts.into_iter().filter(|part| part.len() > leaf_size) {
        lay_out(layout, order, part, leaf_size, depth + 1);
    }
}

impl std::fmt::Debug for Tree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} pieces", self.corners.len() / self.corners_of_piece)
    }
}
