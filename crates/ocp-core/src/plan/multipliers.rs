//! The constraints' part of a plan.

use ocp_linalg::Blocks;

/// One multiplier for each constraint row at each knot, and the penalty of the augmented Lagrangian.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Multipliers {
    pub(crate) values: Blocks,
    /// The weight on a violation. Zero leaves the constraints out of the model, and lets a solver choose its own.
    pub penalty: f64,
}

impl Multipliers {
    /// The multipliers at a knot, in the order in which the constraints were added, the robot's own last. One is
    /// positive at an upper bound, negative at a lower bound, and zero where its row is slack.
    ///
    /// Panics past the horizon.
    #[inline]
    pub fn at(&self, knot: usize) -> &[f64] {
        self.values.vector(knot)
    }

    /// Becomes a copy of `source`. It allocates only if it has never been that large.
    pub fn copy_from(&mut self, source: &Self) {
        let knots = source.values.count();
        self.values.reshape(knots, source.values.shape().0, 1);
        self.values.copy_from(0, &source.values, 0, knots);
        self.penalty = source.penalty;
    }

    /// As [`at`](Self::at), to write.
    pub fn at_mut(&mut self, knot: usize) -> &mut [f64] {
        self.values.vector_mut(knot)
    }
}
