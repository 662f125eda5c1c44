//! The hard form of avoidance, in the augmented Lagrangian.
//!
//! Its rows are the pairs that are near, at the knot and on the way from it. Their multipliers are the plan's contacts.
//! But a body that is not sparse has those of its spheres and obstacles, at the knot, among the plan's plain rows.

use std::sync::Arc;

use super::Caution;
use crate::body::{Row, Rule};
use crate::plan::Contacts;
use crate::validate::ensure_finite;
use crate::{Body, Contact, Error, Expansion, Knot, Multipliers, Result, Scratch, StateSpace};

/// In metres. Looking further costs more than it saves.
const FURTHEST_CAUTION: f64 = 0.02;

#[derive(Clone)]
pub(crate) struct Clearance {
    pub body: Arc<Body>,
    pub margin: f64,
    slots: usize,
    names: Arc<[Arc<str>]>,
}

/// A clearance at one knot.
#[derive(Clone, Copy)]
pub(crate) struct ClearanceAt<'a> {
    pub clearance: &'a Clearance,
    pub at: &'a Knot<'a>,
    /// The knot's position among the multipliers. At zero, nothing can move the state.
    pub k: usize,
    pub first_row: usize,
}

impl Clearance {
    pub fn new(body: Body, margin: f64) -> Self {
        Self { body: Arc::new(body), margin, slots: 0, names: Arc::default() }
    }

    pub fn set_slots(&mut self, slots: usize) {
        self.slots = slots;
    }

    /// The body must be valid.
    pub fn name_rows(&mut self) {
        let names = self.body.layout().pair_names(&self.body, self.slots);
        self.names = names.iter().map(|name| format!("clearance ({name})").into()).collect();
    }

    fn listed_pairs(&self) -> usize {
        if self.body.is_sparse() { 0 } else { self.slots * self.body.sphere_count() }
    }

    /// At least one, by which its contacts name it.
    pub fn rows(&self) -> usize {
        self.listed_pairs().max(1)
    }

    pub fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.body.validate(space, control_dim)?;
        ensure_finite("the margin", &[self.margin])?;
        if self.slots == 0 && !self.body.avoids_itself() {
            return Err(Error::invalid("the problem has no room for obstacles", "give it a set with `obstacles`"));
        }
        Ok(())
    }

    /// Visits the name and the size of each violation.
    pub fn each_violation(&self, at: &Knot<'_>, scratch: &mut Scratch, mut visit: impl FnMut(&Arc<str>, f64)) {
        self.body.each_row(at, self.rule(0.0), scratch, |row, _, _| {
            visit(&self.names[row.name], if row.room.is_nan() { f64::INFINITY } else { -row.room });
        });
    }

    fn rule(&self, lookout: f64) -> Rule {
        Rule { margin: self.margin, is_hard: true, lookout }
    }
}

impl ClearanceAt<'_> {
    pub fn penalty(self, by: &Multipliers, scratch: &mut Scratch) -> f64 {
        let mut total = 0.0;
        self.clearance
            .body
            .each_row(self.at, self.rule(by), scratch, |row, _, _| total += self.excess(row, by).powi(2));
        0.5 * by.penalty * total
    }

    pub fn expand(self, by: &Multipliers, caution: Caution, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let body = &self.clearance.body;
        let mut rule = self.rule(by);
        rule.lookout = rule.lookout.max(caution.reach.min(FURTHEST_CAUTION));
        body.each_row(self.at, rule, scratch, |row, sweep, scratch| {
            let excess = self.excess(row, by);
            if excess != 0.0 {
                sum.add_row(sweep.gradient(body, self.at, row, scratch), by.penalty * excess, by.penalty);
            } else if self.is_movable(row.is_on_the_way)
                && !row.is_at_an_end
                && let Some(curvature) = caution.curvature(row.room + self.multiplier(row, by) / by.penalty, by.penalty)
            {
                sum.add_row(sweep.gradient(body, self.at, row, scratch), 0.0, curvature);
            }
        });
    }

    /// As [`Window::update_multipliers`](crate::Window::update_multipliers).
    pub fn update(self, into: &mut Multipliers, scratch: &mut Scratch) -> f64 {
        let (listed, penalty) = (self.clearance.listed_pairs(), into.penalty);
        let mut contacts = Contacts::default();
        into.contacts(self.k).iter().filter(|contact| !self.owns(contact)).for_each(|contact| contacts.push(*contact));
        scratch.with_buffer(listed, |rows, scratch| {
            let mut largest = 0f64;
            self.clearance.body.each_row(self.at, self.rule(into), scratch, |row, _, _| {
                let value = penalty * self.excess(row, into);
                largest = largest.max((value - self.multiplier(row, into)).abs());
                if self.is_listed(row) {
                    rows[row.number] = value;
                } else if value != 0.0 {
                    contacts.push(Contact { row: self.first_row as u32, pair: pair_number(row), value });
                }
            });
            // A pair that has left is not visited, and loses its whole multiplier.
            let old_rows = &mut into.at_mut(self.k)[self.first_row..][..listed];
            if self.k > 0 {
                old_rows.iter().zip(&*rows).for_each(|(old, new)| largest = largest.max((new - old).abs()));
                old_rows.copy_from_slice(rows);
            }
            for old in into.contacts(self.k).iter().filter(|old| self.owns(old) && self.is_movable(old.pair % 2 == 1)) {
                largest = largest.max((contacts.value(old.row, old.pair) - old.value).abs());
            }
            into.replace_contacts(self.k, &contacts);
            largest / penalty
        })
    }

    /// A multiplier keeps its row active until the row has this much room.
    fn rule(self, by: &Multipliers) -> Rule {
        let listed = &by.at(self.k)[self.first_row..][..self.clearance.listed_pairs()];
        let contacts = by.contacts(self.k).iter().map(|contact| &contact.value);
        let firmest = listed.iter().chain(contacts).fold(0.0, |most, value| if -value > most { -value } else { most });
        self.clearance.rule(firmest / by.penalty)
    }

    fn excess(self, row: &Row, by: &Multipliers) -> f64 {
        if !self.is_movable(row.is_on_the_way) {
            return 0.0;
        }
        (row.room + self.multiplier(row, by) / by.penalty).clamp(f64::NEG_INFINITY, 0.0)
    }

    fn multiplier(self, row: &Row, by: &Multipliers) -> f64 {
        if !self.is_movable(row.is_on_the_way) {
            0.0
        } else if self.is_listed(row) {
            by.at(self.k)[self.first_row + row.number]
        } else {
            by.contact(self.k, self.first_row as u32, pair_number(row))
        }
    }

    fn is_movable(self, is_on_the_way: bool) -> bool {
        is_on_the_way || self.k > 0
    }

    fn is_listed(self, row: &Row) -> bool {
        !row.is_on_the_way && row.number < self.clearance.listed_pairs()
    }

    fn owns(self, contact: &Contact) -> bool {
        contact.row as usize == self.first_row
    }
}

fn pair_number(row: &Row) -> u32 {
    2 * row.number as u32 + u32::from(row.is_on_the_way)
}
