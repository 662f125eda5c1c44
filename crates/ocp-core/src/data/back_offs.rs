//! The room that a plan keeps beyond its margin, where the robot is uncertain.

use std::sync::Arc;

use crate::Result;
use crate::validate::{ensure_len, ensure_not_negative};

/// The numbers of a [`PairKey`], and the metres.
#[doc(hidden)]
pub type StoredBackOff = (u32, u32, u32, f64);

/// A sphere of a clearance constraint, and what it stays away from.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PairKey {
    /// The first row of the constraint.
    pub row: u32,
    pub sphere: u32,
    /// Twice an obstacle's slot, or twice another sphere's number plus one.
    pub other: u32,
}

impl PairKey {
    /// That of its obstacle. None for two spheres.
    pub fn slot(self) -> Option<usize> {
        self.other.is_multiple_of(2).then_some(self.other as usize / 2)
    }

    /// None for an obstacle.
    pub fn other_sphere(self) -> Option<usize> {
        self.slot().is_none().then_some(self.other as usize / 2)
    }
}

/// For each knot, the metres by which some pairs' margins are widened there, and on the step from there.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct BackOffs {
    /// Each is sorted by its keys.
    knots: Vec<Vec<(PairKey, f64)>>,
    widest: Vec<f64>,
}

/// The back-offs of one knot.
#[derive(Clone, Copy, Default)]
pub(crate) struct KnotBackOffs<'a> {
    entries: &'a [(PairKey, f64)],
    pub widest: f64,
    /// Of the constraint that asks.
    pub row: u32,
}

impl BackOffs {
    /// Of a pair that a knot lists twice, the wider counts.
    pub fn new(mut knots: Vec<Vec<(PairKey, f64)>>) -> Self {
        for entries in &mut knots {
            entries.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
            entries.dedup_by_key(|entry| entry.0);
        }
        let widest = knots.iter().map(|entries| entries.iter().map(|entry| entry.1).fold(0.0, f64::max)).collect();
        Self { knots, widest }
    }

    /// From what [`to_stored`](Self::to_stored) gives, for a plan of so many steps. None for an empty list.
    pub fn from_stored(stored: &[Vec<StoredBackOff>], horizon: usize) -> Result<Option<Arc<Self>>> {
        if stored.is_empty() {
            return Ok(None);
        }
        ensure_len("its list of back-offs", stored.len(), horizon + 1)?;
        stored.iter().flatten().try_for_each(|entry| ensure_not_negative("a back-off", entry.3))?;
        let entry = |&(row, sphere, other, metres): &StoredBackOff| (PairKey { row, sphere, other }, metres);
        Ok(Some(Arc::new(Self::new(stored.iter().map(|knot| knot.iter().map(entry).collect()).collect()))))
    }

    pub fn to_stored(&self) -> Vec<Vec<StoredBackOff>> {
        let stored = |&(PairKey { row, sphere, other }, metres): &(PairKey, f64)| (row, sphere, other, metres);
        self.knots.iter().map(|knot| knot.iter().map(stored).collect()).collect()
    }

    pub(crate) fn steps(&self) -> usize {
        self.knots.len() - 1
    }

    /// The same over another number of steps. Each new step has the widest of the old steps that it overlaps.
    pub(crate) fn resampled(&self, steps: usize) -> Self {
        let old_steps = self.steps();
        let of_knot = |knot: usize| {
            let (first, end) = (knot * old_steps / steps, ((knot + 1) * old_steps).div_ceil(steps));
            self.knots[first..end.clamp(first + 1, old_steps + 1)].concat()
        };
        Self::new((0..=steps).map(of_knot).collect())
    }

    /// The same without its first knots.
    pub(crate) fn after(&self, knots: usize) -> Self {
        Self { knots: self.knots[knots..].to_vec(), widest: self.widest[knots..].to_vec() }
    }

    /// Its knots end with those of a problem, so a remainder finds its own by counting back.
    #[inline]
    pub(crate) fn before_the_end(&self, knots_left: usize, row: usize) -> KnotBackOffs<'_> {
        let Some(knot) = self.steps().checked_sub(knots_left) else { return KnotBackOffs::default() };
        KnotBackOffs { entries: &self.knots[knot], widest: self.widest[knot], row: row as u32 }
    }
}

impl KnotBackOffs<'_> {
    #[inline]
    pub fn of(&self, key: PairKey) -> f64 {
        self.entries.binary_search_by_key(&key, |entry| entry.0).map_or(0.0, |place| self.entries[place].1)
    }
}
