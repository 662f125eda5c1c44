//! The size of a problem's weights.

use crate::{Knot, LqModel, Problem, Result, Scratch};

/// A solver's constants suit a problem whose largest weight is in this range, and best one with the typical weight.
const USUAL_WEIGHTS: std::ops::Range<f64> = 3.0..3e7;
const TYPICAL_WEIGHT: f64 = 1e4;
/// Weights on controls are usually lighter than those on states, by at least this.
const CONTROLS_ARE_LIGHTER: f64 = 1e4;

impl Problem {
    /// The factor by which a solver or a tracker scales its penalties and its other constants, so that scaling every
    /// weight leaves the plan as it is. It is 1 while the largest weight is from 3 to 3e7.
    ///
    /// The first call evaluates the costs at the initial state. Later ones do nothing.
    pub fn cost_unit(&self) -> Result<f64> {
        if let Some(unit) = self.definition.cost_unit.get() {
            return Ok(*unit);
        }
        let largest = self.largest_weight()?;
        let is_usual = USUAL_WEIGHTS.contains(&largest) || !largest.is_normal();
        Ok(*self.definition.cost_unit.get_or_init(|| if is_usual { 1.0 } else { largest / TYPICAL_WEIGHT }))
    }

    fn largest_weight(&self) -> Result<f64> {
        let (state, n) = (self.initial_state(), self.space().tangent_dim());
        let (control, mut scratch) = (self.rest_control(state), Scratch::new());
        let (mut model, mut largest) = (LqModel::zeros(1, n, control.len()), 0f64);
        for index in self.first_knots_of_stages() {
            let at = Knot { index, parameters: self.parameters(), ..Knot::new(self.space(), state, &control) };
            let mut sum = model.expansion(0);
            let is_of_task = |cost: &&dyn crate::Cost| cost.avoidance().is_none() && cost.outputs_read() == 0;
            let running =
                self.costs_at(index).iter().filter(|term| !term.uses_control || index < self.offset + self.horizon());
            running
                .map(|term| &*term.cost)
                .filter(is_of_task)
                .for_each(|cost| cost.expand(&at, &mut sum, &mut scratch));
            scratch.take_failure()?;
            for (i, weight) in model.hessian(0).diagonal().column_vector().iter().enumerate() {
                largest = largest.max(if i < n { *weight } else { CONTROLS_ARE_LIGHTER * weight });
            }
        }
        Ok(largest)
    }
}
