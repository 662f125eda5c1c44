//! The multipliers of a clearance. Of its thousands of pairs, a few are active at any knot.

/// A knot keeps this many, the largest first. The penalty alone holds any others.
const CAPACITY: usize = 32;

/// The multiplier of one pair of a [clearance](crate::Constraint::clearance).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contact {
    /// The first row of its constraint.
    pub row: u32,
    /// Which two things are at their margin. It is odd if they are so on the way to the next knot.
    pub pair: u32,
    /// It is negative, but for a pair that the start has put within the margin.
    pub value: f64,
}

/// A [`Contact`], by a name that is not that of feet.
pub type ActivePair = Contact;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ActivePairs {
    len: usize,
    entries: [ActivePair; CAPACITY],
}

impl ActivePairs {
    #[inline]
    pub fn as_slice(&self) -> &[ActivePair] {
        &self.entries[..self.len]
    }

    #[inline]
    pub fn value(&self, row: u32, pair: u32) -> f64 {
        self.as_slice().iter().find(|known| (known.row, known.pair) == (row, pair)).map_or(0.0, |known| known.value)
    }

    /// Adds to its pair's value, if that has one.
    pub fn add(&mut self, active: ActivePair) {
        match self.entries[..self.len].iter_mut().find(|known| (known.row, known.pair) == (active.row, active.pair)) {
            Some(known) => known.value += active.value,
            None if active.value != 0.0 => self.push(active),
            None => {}
        }
    }

    pub fn push(&mut self, active: ActivePair) {
        if self.len < CAPACITY {
            self.entries[self.len] = active;
            self.len += 1;
        } else if let Some(weakest) = self.entries.iter_mut().max_by(|a, b| a.value.total_cmp(&b.value))
            && active.value < weakest.value
        {
            *weakest = active;
        }
    }

    /// Copies only the entries in use.
    #[inline]
    pub fn copy_from(&mut self, source: &Self) {
        self.len = source.len;
        self.entries[..source.len].iter_mut().zip(source.as_slice()).for_each(|(to, from)| *to = *from);
    }
}
