//! A tree of clear ways, with a quick search for the node nearest to a place.

use crate::space::{Configuration, squared_distance};

struct Node {
    place: Configuration,
    parent: Option<usize>,
    /// The nodes are a k-d tree too. This one splits on the axis of its depth, and has a child on each side.
    sides: [Option<usize>; 2],
    /// How far away a place may be and still draw a branch from here. Where branches fail, it shrinks.
    reach: f64,
}

#[derive(Default)]
pub(crate) struct Tree {
    nodes: Vec<Node>,
}

impl Tree {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn place(&self, node: usize) -> &[f64] {
        &self.nodes[node].place
    }

    pub fn reach(&mut self, node: usize) -> &mut f64 {
        &mut self.nodes[node].reach
    }

    /// Adds a node, or with no parent another root. Returns its number.
    pub fn add(&mut self, place: Configuration, parent: Option<usize>) -> usize {
        let number = self.nodes.len();
        let (mut next, mut axis) = ((number > 0).then_some(0), 0);
        while let Some(above) = next {
            let above = &mut self.nodes[above];
            let side = &mut above.sides[usize::from(place[axis] > above.place[axis])];
            next = *side;
            side.get_or_insert(number);
            axis = (axis + 1) % place.len();
        }
        self.nodes.push(Node { place, parent, sides: [None; 2], reach: f64::INFINITY });
        number
    }

    /// A node that is about the nearest to a place, and its distance. An exact search costs far more in many dimensions.
    pub fn nearest(&self, place: &[f64]) -> (usize, f64) {
        const MOST_VISITS: usize = 200;
        let (mut best, mut least) = (0, f64::INFINITY);
        // Each branch comes with its axis, and a squared distance that nothing in it is nearer than.
        let (mut pending, mut visits) = (vec![(0, 0, 0.0)], 0);
        while let Some((number, axis, floor)) = pending.pop() {
            if floor >= least {
                continue;
            }
            let node = &self.nodes[number];
            let squared = squared_distance(place, &node.place);
            if squared < least {
                (best, least) = (number, squared);
            }
            let (offset, next_axis) = (place[axis] - node.place[axis], (axis + 1) % place.len());
            let near_side = usize::from(offset > 0.0);
            visits += 1;
            if visits < MOST_VISITS {
                pending.extend(node.sides[1 - near_side].map(|far| (far, next_axis, floor + offset * offset)));
            }
            pending.extend(node.sides[near_side].map(|near| (near, next_axis, floor)));
        }
        (best, least.sqrt())
    }

    /// The places from a node to its root, and that root.
    pub fn way_back(&self, node: usize) -> (Vec<Configuration>, usize) {
        let lineage: Vec<usize> = std::iter::successors(Some(node), |&node| self.nodes[node].parent).collect();
        (lineage.iter().map(|&node| self.nodes[node].place.clone()).collect(), lineage[lineage.len() - 1])
    }
}
