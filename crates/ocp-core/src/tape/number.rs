//! A number that records what is done with it.

use std::cmp::Ordering;
use std::fmt;

use super::record::{CONSTANT, Node, push};

/// A value that changes by `slope` times as much as its node does. Adding a constant or scaling by one then needs no node.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Taped {
    pub(super) value: f64,
    pub(super) slope: f64,
    pub(super) node: u32,
}

impl Taped {
    #[inline(always)]
    pub(super) fn of_node(value: f64, node: u32) -> Self {
        Self { value, slope: 1.0, node }
    }

    #[inline(always)]
    pub(super) fn is_constant(self) -> bool {
        self.node == CONSTANT
    }

    /// A function of it that has no curvature.
    #[inline(always)]
    pub(super) fn affine(self, value: f64, slope: f64) -> Self {
        Self { value, slope: slope * self.slope, node: self.node }
    }

    /// A function of it, by its value and its first two derivatives.
    #[inline]
    pub(super) fn unary(self, [value, first, second]: [f64; 3]) -> Self {
        if self.is_constant() {
            return value.into();
        }
        let node = Node { operands: [self.node, CONSTANT], slopes: [first * self.slope, 0.0] };
        Self::of_node(value, push(node, [([self.node; 2], 0.5 * second * self.slope * self.slope)]))
    }

    /// A function of it and another, by its value, its two slopes, and each of its second derivatives that is not zero: the
    /// two operands that it is for, as 0 and 1, and its value.
    #[inline(always)]
    pub(super) fn binary<const N: usize>(
        self,
        other: Self,
        value: f64,
        slopes: [f64; 2],
        seconds: [([usize; 2], f64); N],
    ) -> Self {
        let both = [self, other];
        let node = Node { operands: [self.node, other.node], slopes: [slopes[0] * self.slope, slopes[1] * other.slope] };
        let curvatures = std::array::from_fn::<_, N, _>(|term| {
            let ([i, j], second) = seconds[term];
            let share = if i == j { 0.5 } else { 1.0 };
            ([both[i].node, both[j].node], share * second * both[i].slope * both[j].slope)
        });
        Self::of_node(value, push(node, curvatures))
    }
}

impl From<f64> for Taped {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0, node: CONSTANT }
    }
}

// A model branches on the values alone, as it does with plain numbers.
impl PartialEq for Taped {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl PartialEq<f64> for Taped {
    #[inline]
    fn eq(&self, other: &f64) -> bool {
        self.value == *other
    }
}

impl PartialOrd for Taped {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value.partial_cmp(&other.value)
    }
}

impl PartialOrd<f64> for Taped {
    #[inline]
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.value.partial_cmp(other)
    }
}

impl fmt::Display for Taped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
