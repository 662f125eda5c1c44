//! The rows of clearances, which come and go with the pairs that are near.
//!
//! Each knot has some slots for them. A slot's value is its pair's distance, eased so that it levels off at a reach, where it is
//! that of an empty slot. So a pair enters and leaves with no jump in the barrier, as in Li and others' "Incremental Potential
//! Contact" (2020), and the program keeps its size.

use std::sync::Arc;

use ocp_core::{ClearancePair, Knot, Multipliers, Scratch, Trajectory, Window};

/// If more pairs are near at one knot, the furthest wait outside.
const MOST_SLOTS: usize = 64;
/// In metres. The reach is the longest of these at which the guess fills no more than a third of the slots.
const REACHES: [f64; 4] = [0.02, 0.06, 0.2, 0.6];

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pairs {
    /// At each knot. None without a clearance.
    pub slots: usize,
    reach: f64,
}

/// The number of a clearance at its knot, and that of a pair in the clearance.
pub(super) type Key = (usize, u32);

#[derive(Clone, Debug, Default)]
pub(super) struct Slot {
    /// With the pair's name.
    pub pair: Option<(Key, Arc<str>)>,
    /// Whether the pair came with the last evaluation, so that the slack is not yet its own.
    pub is_new: bool,
    is_near: bool,
}

impl Slot {
    pub fn key(&self) -> Option<Key> {
        self.pair.as_ref().map(|(key, _)| *key)
    }
}

/// A pair within reach.
pub(super) struct Near<'a> {
    pub key: Key,
    pub pair: ClearancePair<'a>,
    /// Its eased distance, and the derivative of that for the distance.
    pub value: f64,
    pub slope: f64,
}

impl Pairs {
    pub fn for_guess(window: &Window<'_>, path: &Trajectory, scratch: &mut Scratch) -> Self {
        let problem = window.problem();
        let bodies = problem.avoidances().iter().filter(|term| term.rows.is_some()).map(|term| &term.body);
        // A pair has one row at the knot, and one on the way from it.
        let rows = |body: &ocp_core::Body| {
            if body.avoids_itself() { MOST_SLOTS } else { 2 * body.sphere_count() * problem.obstacles().capacity() }
        };
        let possible: usize = bodies.map(rows).sum();
        let mut pairs = Self { slots: possible.min(MOST_SLOTS), reach: REACHES[0] };
        for reach in REACHES.into_iter().skip(1) {
            let wider = Self { reach, ..pairs };
            let count = |knot: usize| {
                let control = path.control_at(knot);
                let mut count = 0;
                wider.each(window, &window.knot(knot, path.state(knot), control), None, scratch, |_, _| count += 1);
                count
            };
            if possible >= MOST_SLOTS && (0..=path.horizon()).map(count).any(|count| 3 * count > MOST_SLOTS) {
                break;
            }
            pairs = wider;
        }
        pairs
    }

    /// The value of an empty slot.
    pub fn far(self) -> f64 {
        0.5 * self.reach
    }

    /// Visits the pairs within reach at a knot. `allowance` is by how much each may be broken.
    pub fn each(
        self,
        window: &Window<'_>,
        at: &Knot<'_>,
        allowance: Option<&Multipliers>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(Near<'_>, &mut Scratch),
    ) {
        for (number, clearance) in window.clearances(at).enumerate() {
            clearance.each_pair(self.reach, scratch, |pair, scratch| {
                let distance = pair.value() - allowance.map_or(0.0, |allowance| pair.multiplier(allowance));
                let eased = distance.clamp(0.0, self.reach);
                let value = distance.min(0.0) + eased - 0.5 * eased * eased / self.reach;
                visit(Near { key: (number, pair.number()), pair, value, slope: 1.0 - eased / self.reach }, scratch);
            });
        }
    }

    /// Gives each pair within reach a slot, which is the one that it had if any, and writes the slots' values.
    pub fn fill(
        self,
        window: &Window<'_>,
        at: &Knot<'_>,
        allowance: Option<&Multipliers>,
        (slots, values): (&mut [Slot], &mut [f64]),
        scratch: &mut Scratch,
    ) {
        if self.slots == 0 {
            return;
        }
        values.fill(self.far());
        slots.iter_mut().for_each(|slot| (slot.is_new, slot.is_near) = (false, false));
        self.each(window, at, allowance, scratch, |near, _| {
            let own = find(slots, near.key);
            let empty = || slots.iter().position(|slot| slot.pair.is_none());
            let furthest = || {
                let taken = (0..slots.len()).filter(|i| slots[*i].is_near && values[*i] > near.value);
                taken.max_by(|a, b| values[*a].total_cmp(&values[*b]))
            };
            let unclaimed = || slots.iter().position(|slot| !slot.is_near);
            let Some(i) = own.or_else(empty).or_else(furthest).or_else(unclaimed) else { return };
            if own.is_none() {
                (slots[i].pair, slots[i].is_new) = (Some((near.key, near.pair.name().clone())), true);
            }
            (slots[i].is_near, values[i]) = (true, near.value);
        });
        slots.iter_mut().filter(|slot| !slot.is_near).for_each(|slot| slot.pair = None);
    }
}

/// The place of a pair among the slots of its knot.
pub(super) fn find(slots: &[Slot], key: Key) -> Option<usize> {
    slots.iter().position(|slot| slot.key() == Some(key))
}
