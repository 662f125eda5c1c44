//! The soft collision cost.

use crate::traits::with_jacobian;
use crate::validate::ensure_not_negative;
use crate::world::along_normal;
use crate::{Body, Cost, Expansion, Knot, Result, Scratch, StateSpace};

/// `1/2 · weight · (margin - clearance)²` for each of the body's spheres and each obstacle that is closer than `margin`.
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
}

impl Cost for ObstacleCost {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let mut total = 0.0;
        self.body
            .each_pair(at, scratch, |pair, _| total += (pair.clearance - self.margin).clamp(f64::MIN, 0.0).powi(2));
        0.5 * self.weight * total
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.body.each_pair(at, scratch, |pair, scratch| {
            if pair.clearance < self.margin {
                with_jacobian(pair.centre, at, scratch, |rows| {
                    let slope = self.weight * (pair.clearance - self.margin);
                    sum.add_row(along_normal(rows, pair.normal, at.variables()), slope, self.weight);
                });
            }
        });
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
