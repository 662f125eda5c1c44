//! The rows of a window's clearances, which come and go with the pairs that are near.

use std::sync::Arc;

use ocp_geometry::sweep::{Row, Rule};

use crate::data::{ActivePairs, KnotBackOffs};
use crate::sweep::{Sweep, key_of};
use crate::traits::Clearance;
use crate::{ActivePair, BackOffs, Body, Knot, Multipliers, Obstacle, PairKey, Scratch, Window};

/// One [clearance](crate::Constraint::clearance) at one knot, and over the step from it.
#[derive(Clone, Copy)]
pub struct ClearanceRows<'a> {
    clearance: &'a Clearance,
    at: &'a Knot<'a>,
    first_row: usize,
    /// With the number of knots after this one.
    back_offs: Option<(&'a BackOffs, usize)>,
}

/// The row `value >= 0` of a sphere and one thing that is near it, at the knot or at their closest approach on the way from it.
pub struct ClearancePair<'a> {
    of: ClearanceRows<'a>,
    row: &'a Row,
    sweep: &'a mut Sweep,
}

impl Window<'_> {
    /// The clearance constraints at one of the window's [knots](Self::knot).
    #[inline]
    pub fn clearances<'b>(&'b self, at: &'b Knot<'b>) -> impl Iterator<Item = ClearanceRows<'b>> {
        // Unlike other terms, they see the control at the junction, for the step from it.
        let (problem, index) = (self.problem(), self.as_own_terms_see(at.position, at).index);
        let stages = &problem.definition.stages;
        let back_offs = problem.back_offs.as_deref().map(|all| (all, stages.len() - 1 - index));
        stages[index].clearances.iter().map(move |(first_row, clearance)| ClearanceRows {
            clearance,
            at,
            first_row: *first_row,
            back_offs,
        })
    }
}

impl<'a> ClearanceRows<'a> {
    #[doc(hidden)]
    pub fn body(self) -> &'a Body {
        &self.clearance.body
    }

    #[inline]
    fn back_offs(self) -> KnotBackOffs<'a> {
        self.back_offs.map(|(all, knots_left)| all.before_the_end(knots_left, self.first_row)).unwrap_or_default()
    }

    /// Visits each row whose value is below `reach`, in metres. At position zero it leaves out those of the state alone.
    #[inline]
    pub fn each_pair(self, reach: f64, scratch: &mut Scratch, mut visit: impl FnMut(ClearancePair<'_>, &mut Scratch)) {
        self.clearance.body.each_backed_off_row(
            self.at,
            self.rule(reach),
            self.back_offs(),
            scratch,
            |row, sweep, scratch| {
                if self.is_movable(row.is_on_the_way) {
                    visit(ClearancePair { of: self, row, sweep }, scratch);
                }
            },
        );
    }

    /// A size that none of its multipliers exceeds. They are negative, as at any lower bound.
    #[inline]
    pub fn largest_multiplier(self, by: &Multipliers) -> f64 {
        let k = self.at.position;
        let listed = &by.at(k)[self.first_row..][..self.clearance.listed_pairs()];
        let of_pairs = by.active_pairs(k).iter().map(|active| &active.value);
        listed.iter().chain(of_pairs).fold(0.0, |most, value| if -value > most { -value } else { most })
    }

    /// Gives each row within `reach` the multiplier that `update` makes of it and its old multiplier, and all others
    /// zero. Returns the largest change.
    pub fn set_multipliers(
        self,
        into: &mut Multipliers,
        reach: f64,
        scratch: &mut Scratch,
        update: impl Fn(&ClearancePair<'_>, f64) -> f64,
    ) -> f64 {
        let (k, listed) = (self.at.position, self.clearance.listed_pairs());
        let mut pairs = ActivePairs::default();
        into.active_pairs(k).iter().filter(|active| !self.owns(active)).for_each(|active| pairs.push(*active));
        scratch.with_buffer(listed, |rows, scratch| {
            let mut largest = 0f64;
            self.each_pair(reach, scratch, |pair, _| {
                let old = pair.multiplier(into);
                let value = update(&pair, old);
                largest = largest.max((value - old).abs());
                if pair.is_listed() {
                    rows[pair.row.number] = value;
                } else if value != 0.0 {
                    pairs.push(ActivePair { row: self.first_row as u32, pair: pair.number(), value });
                }
            });
            // A pair that has left is not visited, and loses its whole multiplier.
            let old_rows = &mut into.at_mut(k)[self.first_row..][..listed];
            if k > 0 {
                old_rows.iter().zip(&*rows).for_each(|(old, new)| largest = largest.max((new - old).abs()));
                old_rows.copy_from_slice(rows);
            }
            for old in into.active_pairs(k).iter().filter(|old| self.owns(old) && self.is_movable(old.pair % 2 == 1)) {
                largest = largest.max((pairs.value(old.row, old.pair) - old.value).abs());
            }
            into.replace_active_pairs(k, &pairs);
            largest
        })
    }

    /// Visits the name and the size of each violation.
    pub(super) fn each_violation(self, scratch: &mut Scratch, mut visit: impl FnMut(&Arc<str>, f64)) {
        self.clearance.body.each_backed_off_row(self.at, self.rule(0.0), self.back_offs(), scratch, |row, _, _| {
            visit(&self.clearance.names[row.name], if row.room.is_nan() { f64::INFINITY } else { -row.room });
        });
    }

    #[inline]
    fn rule(self, activation: f64) -> Rule {
        Rule::hard(self.clearance.margin, activation)
    }

    #[inline]
    fn is_movable(self, is_on_the_way: bool) -> bool {
        is_on_the_way || self.at.position > 0
    }

    #[inline]
    fn owns(self, active: &ActivePair) -> bool {
        active.row as usize == self.first_row
    }
}

impl ClearancePair<'_> {
    /// The distance beyond the margin, in metres.
    #[inline]
    pub fn value(&self) -> f64 {
        self.row.room
    }

    /// Its derivative, over [`Knot::variables`]. That of a row on the way goes through the dynamics.
    #[inline]
    pub fn gradient(&mut self, scratch: &mut Scratch) -> &[f64] {
        self.sweep.gradient(&self.of.clearance.body, self.of.at, self.row, scratch)
    }

    /// The distance between the surfaces.
    #[doc(hidden)]
    pub fn clearance(&self) -> f64 {
        self.row.clearance
    }

    #[doc(hidden)]
    pub fn key(&self) -> PairKey {
        key_of(self.of.first_row as u32, self.row.pair)
    }

    /// How far along the step from its knot it is, from zero to one.
    #[doc(hidden)]
    pub fn fraction(&self) -> f64 {
        self.sweep.fraction(self.row)
    }

    /// Its obstacle, if it is not two links, and the direction from that to the sphere.
    #[doc(hidden)]
    pub fn obstacle(&self) -> Option<(&Obstacle, [f64; 3])> {
        let (_, obstacle) = self.of.at.obstacles.at_slot(self.key().slot()?)?;
        Some((obstacle, self.row.witnesses[0]?.direction))
    }

    /// The row as messages name it.
    pub fn name(&self) -> &Arc<str> {
        &self.of.clearance.names[self.row.name]
    }

    /// Tells it from the clearance's other rows. It is the same for this pair at every knot and iteration.
    #[inline]
    pub fn number(&self) -> u32 {
        2 * self.row.number as u32 + u32::from(self.row.is_on_the_way)
    }

    /// Whether it is a row on the way that is nearest at one end of the step, so that the row of that knot says as much.
    #[inline]
    pub fn is_redundant(&self) -> bool {
        self.row.is_at_an_end
    }

    /// Its multiplier among those of a plan.
    #[inline]
    pub fn multiplier(&self, by: &Multipliers) -> f64 {
        let (k, first_row) = (self.of.at.position, self.of.first_row);
        if self.is_listed() {
            by.at(k)[first_row + self.row.number]
        } else {
            by.of_pair(k, first_row as u32, self.number())
        }
    }

    #[inline]
    fn is_listed(&self) -> bool {
        !self.row.is_on_the_way && self.row.number < self.of.clearance.listed_pairs()
    }
}
