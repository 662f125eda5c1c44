//! A number that takes down what is done with it.

use std::cmp::Ordering;
use std::fmt;

use super::function::Function;
use super::trace::{Node, Operation, Trace, make_void, with_open};

/// A constant, or the result of an operation in this thread's open trace.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Traced {
    pub(super) value: f64,
    pub(super) node: Option<Node>,
}

impl Traced {
    /// Its value, for a model that may do anything with it.
    pub(super) fn revealed(self) -> f64 {
        if self.node.is_some() {
            make_void();
        }
        self.value
    }

    /// A constant gets a node only when it meets a variable.
    #[inline]
    pub(super) fn node_in(self, trace: &mut Trace) -> Node {
        self.node.unwrap_or_else(|| {
            trace.constants.push(self.value);
            trace.push(Operation::Constant)
        })
    }

    pub(super) fn apply(self, function: Function) -> Self {
        let node = self.node.map(|node| with_open(|trace| trace.push(Operation::Apply(function, node))));
        Self { value: function.of(self.value), node }
    }

    /// The result of an operation on it and another, which has this value.
    #[inline]
    pub(super) fn join(self, other: Self, operation: impl FnOnce(Node, Node) -> Operation, value: f64) -> Self {
        let push = |trace: &mut Trace| {
            let operation = operation(self.node_in(trace), other.node_in(trace));
            trace.push(operation)
        };
        Self { value, node: self.node.or(other.node).map(|_| with_open(push)) }
    }
}

impl From<f64> for Traced {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, node: None }
    }
}

impl<T: Into<Self> + Copy> PartialEq<T> for Traced {
    fn eq(&self, other: &T) -> bool {
        self.revealed() == (*other).into().revealed()
    }
}

impl<T: Into<Self> + Copy> PartialOrd<T> for Traced {
    fn partial_cmp(&self, other: &T) -> Option<Ordering> {
        self.revealed().partial_cmp(&(*other).into().revealed())
    }
}

impl fmt::Display for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.revealed().fmt(f)
    }
}
