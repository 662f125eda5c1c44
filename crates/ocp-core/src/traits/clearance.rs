//! The hard form of avoidance.
//!
//! Its rows are the pairs that are near, at the knot and on the way from it. Their multipliers are the plan's active pairs.
//! But a body that is not sparse has those of its spheres and obstacles, at the knot, among the plan's plain rows.

use std::sync::Arc;

use crate::validate::ensure_finite;
use crate::{Body, Error, Result, StateSpace};

#[derive(Clone)]
pub(crate) struct Clearance {
    pub body: Arc<Body>,
    pub margin: f64,
    slots: usize,
    /// For each kind of pair.
    pub names: Arc<[Arc<str>]>,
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
        let names = self.body.layout().pair_names(self.slots);
        self.names = names.iter().map(|name| format!("clearance ({name})").into()).collect();
    }

    /// How many pairs have a plain row.
    #[inline]
    pub fn listed_pairs(&self) -> usize {
        if self.body.is_sparse() { 0 } else { self.slots * self.body.sphere_count() }
    }

    /// At least one, by which its active pairs name it.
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
}
