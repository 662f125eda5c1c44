//! The constraints' part of a plan.

use ocp_linalg::Blocks;

use super::{ActivePair, ActivePairs, Contact};

/// One multiplier for each constraint row at each knot, and the stiffness of the active rows.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    pub(crate) values: Blocks,
    /// At least one for each knot if there are any rows, and otherwise none.
    pairs: Vec<ActivePairs>,
    /// The weight on a violation, and so the curvature of a plan's model across an active row. Zero leaves the constraints out of the model, and lets a solver choose its own.
    pub penalty: f64,
}

impl Multipliers {
    pub(crate) fn zeros(knots: usize, rows: usize) -> Self {
        let mut zeros = Self::default();
        zeros.reshape(knots, rows);
        zeros
    }

    pub(crate) fn reshape(&mut self, knots: usize, rows: usize) {
        self.values.reshape(knots, rows, 1);
        if rows > 0 && self.pairs.len() < knots {
            self.pairs.resize(knots, ActivePairs::default());
        }
    }

    pub(crate) fn copy_knots(&mut self, to: usize, source: &Self, from: usize, knots: usize) {
        self.values.copy_from(to, &source.values, from, knots);
        let sources = source.pairs.iter().skip(from).take(knots);
        self.pairs.iter_mut().skip(to).zip(sources).for_each(|(to, from)| to.copy_from(from));
    }

    /// The multipliers at a knot, in the order in which the constraints were added, then the robot's own, and last those of
    /// any linear terminal term. One is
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
        self.reshape(knots, source.values.shape().0);
        self.copy_knots(0, source, 0, knots);
        self.penalty = source.penalty;
    }

    /// As [`at`](Self::at), to write.
    pub fn at_mut(&mut self, knot: usize) -> &mut [f64] {
        self.values.vector_mut(knot)
    }

    /// The multipliers at a knot that have no row: those of a clearance between knots, between links, or of a
    /// [sparse](crate::Body::sparse) body.
    #[inline]
    pub fn active_pairs(&self, knot: usize) -> &[ActivePair] {
        self.pairs.get(knot).map_or(&[], ActivePairs::as_slice)
    }

    /// The same as [`active_pairs`](Self::active_pairs).
    pub fn contacts(&self, knot: usize) -> &[Contact] {
        self.active_pairs(knot)
    }

    /// Sets the active pairs. It keeps the largest 32, and none if the plan has no constraint.
    pub fn set_contacts(&mut self, knot: usize, contacts: &[Contact]) {
        let mut kept = ActivePairs::default();
        contacts.iter().for_each(|active| kept.push(*active));
        self.replace_active_pairs(knot, &kept);
    }

    /// Adds a multiple of others for the same problem and horizon.
    pub fn add_scaled(&mut self, scale: f64, other: &Self) {
        for knot in 0..self.values.count() {
            ocp_linalg::add_scaled(self.at_mut(knot), scale, other.at(knot));
            for active in other.active_pairs(knot) {
                self.pairs[knot].add(ActivePair { value: scale * active.value, ..*active });
            }
        }
    }

    /// Replaces each one, those of active pairs too, by a function of it and of the same one among `other`.
    pub fn combine(&mut self, other: &Self, function: impl Fn(f64, f64) -> f64) {
        for knot in 0..self.values.count() {
            self.at_mut(knot).iter_mut().zip(other.at(knot)).for_each(|(own, other)| *own = function(*own, *other));
            let mut pairs = ActivePairs::default();
            for own in self.active_pairs(knot) {
                pairs.add(ActivePair { value: function(own.value, other.of_pair(knot, own.row, own.pair)), ..*own });
            }
            self.replace_active_pairs(knot, &pairs);
        }
    }

    /// The largest magnitude at a knot, those of active pairs too.
    pub fn largest(&self, knot: usize) -> f64 {
        self.active_pairs(knot)
            .iter()
            .fold(ocp_linalg::max_abs(self.at(knot)), |most, active| most.max(active.value.abs()))
    }

    pub(crate) fn replace_active_pairs(&mut self, knot: usize, pairs: &ActivePairs) {
        if let Some(old) = self.pairs.get_mut(knot) {
            old.copy_from(pairs);
        }
    }

    #[inline]
    pub(crate) fn of_pair(&self, knot: usize, row: u32, pair: u32) -> f64 {
        self.pairs[knot].value(row, pair)
    }
}

impl PartialEq for Multipliers {
    fn eq(&self, other: &Self) -> bool {
        let same_pairs = (0..self.values.count()).all(|knot| self.active_pairs(knot) == other.active_pairs(knot));
        self.values == other.values && self.penalty == other.penalty && same_pairs
    }
}
