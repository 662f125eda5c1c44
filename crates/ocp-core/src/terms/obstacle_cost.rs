//! The soft collision cost.

use ocp_geometry::sweep::Rule;

use crate::validate::ensure_not_negative;
use crate::{Body, Cost, Expansion, Knot, Result, Scratch, StateSpace};

/// `1/2 · weight · (margin - clearance)²` for each of the body's spheres and each obstacle that is closer than `margin`.
/// The same weight acts between knots, on an intrusion into the inner half of the margin, so that a fast step cannot jump an
/// obstacle for free.
///
/// It is soft: a strong enough task pushes into the margin. [`Constraint::clearance`](crate::Constraint::clearance) is
/// the hard form.
#[derive(Clone)]
pub struct ObstacleCost {
    body: Body,
    margin: f64,
    weight: f64,
}

impl ObstacleCost {
    /// `margin` is in metres, between the surfaces.
    pub fn new(body: Body, margin: f64, weight: f64) -> Self {
        Self { body, margin, weight }
    }

    fn rule(&self) -> Rule {
        Rule { is_hard: false, ..Rule::hard(self.margin, 0.0) }
    }
}

impl Cost for ObstacleCost {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let mut total = 0.0;
        self.body.each_row(at, self.rule(), scratch, |row, _, _| total += row.room.clamp(f64::MIN, 0.0).powi(2));
        0.5 * self.weight * total
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.body.each_row(at, self.rule(), scratch, |row, sweep, scratch| {
            sum.add_row(sweep.gradient(&self.body, at, row, scratch), self.weight * row.room, self.weight);
        });
    }

    fn avoidance(&self) -> Option<(&Body, f64)> {
        Some((&self.body, self.margin))
    }

    fn is_protective(&self) -> bool {
        true
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        ensure_not_negative("the obstacle margin", self.margin)?;
        ensure_not_negative("the obstacle weight", self.weight)?;
        self.body.validate(space, control_dim)
    }
}
