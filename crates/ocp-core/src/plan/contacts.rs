//! The multipliers of a clearance. Of its thousands of pairs, a few press at any knot.

/// A knot keeps the firmest this many. The penalty alone holds any others.
const CAPACITY: usize = 32;

/// The multiplier of one pair of a [clearance](crate::Constraint::clearance).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contact {
    /// The first row of its constraint.
    pub row: u32,
    /// Which two things press. It is odd if they do so on the way to the next knot.
    pub pair: u32,
    /// It is negative, but for a pair that the start has put within the margin.
    pub value: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Contacts {
    len: usize,
    entries: [Contact; CAPACITY],
}

impl Contacts {
    #[inline]
    pub fn as_slice(&self) -> &[Contact] {
        &self.entries[..self.len]
    }

    #[inline]
    pub fn value(&self, row: u32, pair: u32) -> f64 {
        self.as_slice().iter().find(|known| (known.row, known.pair) == (row, pair)).map_or(0.0, |known| known.value)
    }

    /// Adds to its pair's value, if that has one.
    pub fn add(&mut self, contact: Contact) {
        match self.entries[..self.len].iter_mut().find(|known| (known.row, known.pair) == (contact.row, contact.pair)) {
            Some(known) => known.value += contact.value,
            None if contact.value != 0.0 => self.push(contact),
            None => {}
        }
    }

    pub fn push(&mut self, contact: Contact) {
        if self.len < CAPACITY {
            self.entries[self.len] = contact;
            self.len += 1;
        } else if let Some(weakest) = self.entries.iter_mut().max_by(|a, b| a.value.total_cmp(&b.value))
            && contact.value < weakest.value
        {
            *weakest = contact;
        }
    }

    /// Copies only the entries in use.
    #[inline]
    pub fn copy_from(&mut self, source: &Self) {
        self.len = source.len;
        self.entries[..source.len].iter_mut().zip(source.as_slice()).for_each(|(to, from)| *to = *from);
    }
}
