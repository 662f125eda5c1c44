//! The constraints' part of a plan.

use ocp_linalg::Blocks;

use super::{Contact, Contacts};

/// One multiplier for each constraint row at each knot, and the penalty of the augmented Lagrangian.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    pub(crate) values: Blocks,
    /// At least one for each knot if there are any rows, and otherwise none.
    contacts: Vec<Contacts>,
    /// The weight on a violation. Zero leaves the constraints out of the model, and lets a solver choose its own.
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
        if rows > 0 && self.contacts.len() < knots {
            self.contacts.resize(knots, Contacts::default());
        }
    }

    pub(crate) fn copy_knots(&mut self, to: usize, source: &Self, from: usize, knots: usize) {
        self.values.copy_from(to, &source.values, from, knots);
        let sources = source.contacts.iter().skip(from).take(knots);
        self.contacts.iter_mut().skip(to).zip(sources).for_each(|(to, from)| to.copy_from(from));
    }

    /// The multipliers at a knot, in the order in which the constraints were added, then the robot's own, and last any pulls. One is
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
    pub fn contacts(&self, knot: usize) -> &[Contact] {
        self.contacts.get(knot).map_or(&[], Contacts::as_slice)
    }

    /// Sets them. It keeps the firmest 32, and none if the plan has no constraint.
    pub fn set_contacts(&mut self, knot: usize, contacts: &[Contact]) {
        let mut kept = Contacts::default();
        contacts.iter().for_each(|contact| kept.push(*contact));
        self.replace_contacts(knot, &kept);
    }

    /// Adds a multiple of others for the same problem and horizon.
    pub fn add_scaled(&mut self, scale: f64, other: &Self) {
        for knot in 0..self.values.count() {
            ocp_linalg::add_scaled(self.at_mut(knot), scale, other.at(knot));
            for contact in other.contacts(knot) {
                self.contacts[knot].add(Contact { value: scale * contact.value, ..*contact });
            }
        }
    }

    /// Replaces each one, contacts too, by a function of it and of the same one among `other`.
    pub fn combine(&mut self, other: &Self, function: impl Fn(f64, f64) -> f64) {
        for knot in 0..self.values.count() {
            self.at_mut(knot).iter_mut().zip(other.at(knot)).for_each(|(own, other)| *own = function(*own, *other));
            let mut contacts = Contacts::default();
            for own in self.contacts(knot) {
                contacts.add(Contact { value: function(own.value, other.contact(knot, own.row, own.pair)), ..*own });
            }
            self.replace_contacts(knot, &contacts);
        }
    }

    /// The largest magnitude at a knot, contacts too.
    pub fn largest(&self, knot: usize) -> f64 {
        self.contacts(knot)
            .iter()
            .fold(ocp_linalg::max_abs(self.at(knot)), |most, contact| most.max(contact.value.abs()))
    }

    pub(crate) fn replace_contacts(&mut self, knot: usize, contacts: &Contacts) {
        if let Some(old) = self.contacts.get_mut(knot) {
            old.copy_from(contacts);
        }
    }

    #[inline]
    pub(crate) fn contact(&self, knot: usize, row: u32, pair: u32) -> f64 {
        self.contacts[knot].value(row, pair)
    }
}

impl PartialEq for Multipliers {
    fn eq(&self, other: &Self) -> bool {
        let same_contacts = (0..self.values.count()).all(|knot| self.contacts(knot) == other.contacts(knot));
        self.values == other.values && self.penalty == other.penalty && same_contacts
    }
}
