//! The operations that a model has made.

use std::cell::RefCell;

/// The node of every constant. The variables come next.
pub(super) const CONSTANT: u32 = 0;

/// A result, with its derivative for each of two earlier nodes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Node {
    pub operands: [u32; 2],
    pub slopes: [f64; 2],
}

/// With `a` and `b` the gradients of the operands, it adds `weight · (a b' + b a')` to the Hessian of a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Curvature {
    pub node: u32,
    pub operands: [u32; 2],
    pub weight: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    pub nodes: Vec<Node>,
    pub curvatures: Vec<Curvature>,
}

thread_local! {
    /// A generic model's numbers cannot borrow, so this is where they find their record.
    static OPEN: RefCell<Record> = const { RefCell::new(Record { nodes: Vec::new(), curvatures: Vec::new() }) };
}

impl Record {
    /// Starts afresh with so many variables, and takes down what `work` does on this thread.
    pub fn during<R>(&mut self, variables: usize, work: impl FnOnce() -> R) -> R {
        self.nodes.resize(1 + variables, Node::default());
        self.curvatures.clear();
        OPEN.with_borrow_mut(|open| std::mem::swap(open, self));
        let result = work();
        OPEN.with_borrow_mut(|open| std::mem::swap(open, self));
        result
    }
}

/// Adds a node to the open record, with the operands and the weight of each of its curvatures. Returns its number.
#[inline(always)]
pub(super) fn push<const N: usize>(new: Node, curvatures: [([u32; 2], f64); N]) -> u32 {
    OPEN.with_borrow_mut(
        #[inline(always)]
        |record| {
            let node = record.nodes.len() as u32;
            record.nodes.push(new);
            for (operands, weight) in curvatures {
                record.curvatures.push(Curvature { node, operands, weight });
            }
            node
        },
    )
}
