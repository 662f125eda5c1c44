//! The obstacles of a world, in reserved slots.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ocp_error::{Error, Result};

use crate::Obstacle;
use crate::envelope::{Balls, Envelope, LANES};
use crate::pieces::Tree;

/// Names an obstacle in its [`Obstacles`], and in copies of that set. It never names another obstacle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ObstacleId {
    slot: usize,
    serial: u64,
}

impl ObstacleId {
    /// A number that no other obstacle of this process has, for a language that cannot hold the id itself.
    pub fn number(self) -> u64 {
        self.serial
    }
}

/// A set of obstacles with a fixed capacity. Adding, replacing and removing never allocate.
#[derive(Clone, Debug, Default)]
pub struct Obstacles {
    slots: Vec<Option<(u64, Obstacle)>>,
    /// For each slot.
    envelopes: Vec<Envelope>,
    /// For each slot, the data of its mesh or its cloud.
    surfaces: Vec<Option<Arc<Tree>>>,
    /// For each slot, when it was last added or replaced, in this set or in one that it was copied from.
    changed_at: Vec<u64>,
    /// For each slot, a sphere that its obstacle never leaves.
    ranges: Vec<Balls>,
    version: u64,
}

impl Obstacles {
    /// A set with no room, for a `static`.
    #[doc(hidden)]
    pub const NONE: Self = Self {
        slots: Vec::new(),
        envelopes: Vec::new(),
        surfaces: Vec::new(),
        changed_at: Vec::new(),
        ranges: Vec::new(),
        version: 0,
    };

    /// An empty set with room for `capacity` obstacles at a time.
    pub fn with_capacity(capacity: usize) -> Self {
        Self {
            slots: vec![None; capacity],
            envelopes: vec![Envelope::default(); capacity],
            surfaces: vec![None; capacity],
            changed_at: vec![0; capacity],
            ranges: vec![Balls::default(); capacity.div_ceil(LANES)],
            version: next_serial(),
        }
    }

    /// The most obstacles that it can hold.
    pub fn capacity(&self) -> usize {
        self.slots.len()
    }

    /// Whether it holds no obstacle.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ranges.iter().all(|ranges| ranges.used == 0)
    }

    /// Makes room for `capacity` obstacles, if it has less. Its ids stay valid. Unlike the other methods, it allocates.
    pub fn reserve(&mut self, capacity: usize) {
        if capacity > self.capacity() {
            self.slots.resize(capacity, None);
            self.envelopes.resize(capacity, Envelope::default());
            self.surfaces.resize(capacity, None);
            self.changed_at.resize(capacity, 0);
            self.ranges.resize(capacity.div_ceil(LANES), Balls::default());
            self.version = next_serial();
        }
    }

    /// Adds an obstacle. Fails if it is malformed or the set is full.
    pub fn add(&mut self, obstacle: Obstacle) -> Result<ObstacleId> {
        obstacle.validate()?;
        let slot = self.slots.iter().position(Option::is_none).ok_or(self.too_many(self.capacity() + 1))?;
        let serial = next_serial();
        self.put(slot, Some((serial, obstacle)));
        Ok(ObstacleId { slot, serial })
    }

    /// Gives an obstacle a new position, path or shape.
    pub fn replace(&mut self, id: ObstacleId, obstacle: Obstacle) -> Result<()> {
        obstacle.validate()?;
        self.put(self.slot(id)?, Some((id.serial, obstacle)));
        Ok(())
    }

    /// Removes an obstacle, and frees its slot.
    pub fn remove(&mut self, id: ObstacleId) -> Result<()> {
        self.slot(id).map(|slot| self.put(slot, None))
    }

    /// The obstacles present.
    pub fn iter(&self) -> impl Iterator<Item = (ObstacleId, &Obstacle)> {
        self.slots.iter().enumerate().filter_map(|(slot, entry)| {
            entry.as_ref().map(|(serial, obstacle)| (ObstacleId { slot, serial: *serial }, obstacle))
        })
    }

    /// The id with this [number](ObstacleId::number). Fails if that obstacle is not in the set.
    pub fn id(&self, number: u64) -> Result<ObstacleId> {
        self.iter().map(|(id, _)| id).find(|id| id.serial == number).ok_or_else(unknown_id)
    }

    /// Becomes a copy of `source` in which its ids stay valid. Fails, unchanged, if the capacity is too small.
    pub fn copy_from(&mut self, source: &Self) -> Result<()> {
        self.copy_slots(source, |_, _| true)
    }

    /// As [`copy_from`](Self::copy_from), but an obstacle of both sets stays as it is if it was replaced here since.
    #[doc(hidden)]
    pub fn update_from(&mut self, source: &Self) -> Result<()> {
        self.copy_slots(source, |own, slot| {
            let is_in_both = own.serial(slot).is_some() && own.serial(slot) == source.serial(slot);
            !is_in_both || own.changed_at[slot] < source.changed_at[slot]
        })
    }

    fn copy_slots(&mut self, source: &Self, is_copied: impl Fn(&Self, usize) -> bool) -> Result<()> {
        let used = source.slots.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        if used > self.capacity() {
            return Err(self.too_many(used));
        }
        for slot in 0..self.capacity() {
            if !is_copied(self, slot) {
                continue;
            }
            let entry = source.slots.get(slot).and_then(Option::as_ref);
            if self.slots[slot].as_ref() != entry {
                self.put(slot, entry.copied());
            }
            self.changed_at[slot] = source.changed_at.get(slot).copied().unwrap_or(0);
        }
        Ok(())
    }

    /// The obstacles present, with their slots.
    #[inline]
    pub(crate) fn occupied(&self) -> impl Iterator<Item = (usize, &Obstacle)> {
        self.iter().map(|(id, obstacle)| (id.slot, obstacle))
    }

    #[inline]
    pub(crate) fn in_slot(&self, slot: usize) -> Option<(&Obstacle, &Envelope)> {
        self.slots[slot].as_ref().map(|(_, obstacle)| (obstacle, &self.envelopes[slot]))
    }

    #[inline]
    pub(crate) fn surface(&self, slot: usize) -> Option<&Tree> {
        self.surfaces[slot].as_deref()
    }

    #[inline]
    pub(crate) fn ranges(&self) -> &[Balls] {
        &self.ranges
    }

    /// The obstacle in a slot, with its id.
    #[doc(hidden)]
    pub fn at_slot(&self, slot: usize) -> Option<(ObstacleId, &Obstacle)> {
        self.slots.get(slot)?.as_ref().map(|(serial, obstacle)| (ObstacleId { slot, serial: *serial }, obstacle))
    }

    /// Whether the obstacle in a slot moves at this time or later.
    #[doc(hidden)]
    pub fn moves_in(&self, slot: usize, time: f64) -> bool {
        self.in_slot(slot).is_some_and(|(obstacle, _)| !obstacle.rests_from(time))
    }

    /// Two sets with one version hold the same obstacles.
    #[doc(hidden)]
    #[inline]
    pub fn version(&self) -> u64 {
        self.version
    }

    fn put(&mut self, slot: usize, entry: Option<(u64, Obstacle)>) {
        let (ranges, lane) = (&mut self.ranges[slot / LANES], slot % LANES);
        ranges.used &= !(1 << lane);
        if let Some((_, obstacle)) = &entry {
            self.envelopes[slot] = Envelope::of(obstacle.shape());
            let radius = if obstacle.is_still() { self.envelopes[slot].radius() } else { f64::INFINITY };
            ranges.set(lane, obstacle.position(0.0), radius);
        }
        self.surfaces[slot] = entry.and_then(|(_, obstacle)| obstacle.shape().kept());
        self.slots[slot] = entry;
        self.version = next_serial();
        self.changed_at[slot] = self.version;
    }

    /// Whether this obstacle is the one in a slot.
    #[inline]
    pub(crate) fn is_in(&self, id: ObstacleId, slot: usize) -> bool {
        self.serial(slot) == Some(id.serial)
    }

    fn serial(&self, slot: usize) -> Option<u64> {
        self.slots.get(slot)?.as_ref().map(|(serial, _)| *serial)
    }

    fn slot(&self, id: ObstacleId) -> Result<usize> {
        match self.slots.get(id.slot) {
            Some(Some((serial, _))) if *serial == id.serial => Ok(id.slot),
            _ => Err(unknown_id()),
        }
    }

    fn too_many(&self, size: usize) -> Error {
        let remedy = "remove one, or make room at set-up: with `spare_slots`, or in Rust `Obstacles::with_capacity`";
        Error::TooLarge { what: "the number of obstacles", size, limit: self.capacity(), remedy }
    }
}

fn next_serial() -> u64 {
    static NEXT_SERIAL: AtomicU64 = AtomicU64::new(1);
    NEXT_SERIAL.fetch_add(1, Ordering::Relaxed)
}

fn unknown_id() -> Error {
    Error::invalid("the obstacle id", "that obstacle is not in this set; use the id of one that is present")
}
