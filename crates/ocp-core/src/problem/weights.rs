//! What a problem's weights are like: their size, and what they leave unweighed.

use faer::MatRef;
use ocp_linalg::{column, product};

use crate::traits::with_jacobian;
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

    /// The largest curvature of the task's costs, at the initial state.
    #[doc(hidden)]
    pub fn largest_weight(&self) -> Result<f64> {
        let (n, mut largest) = (self.space().tangent_dim(), 0f64);
        self.each_stage_at_rest(|_, hessian, _| {
            for (i, weight) in hessian.diagonal().column_vector().iter().enumerate() {
                largest = largest.max(if i < n { *weight } else { CONTROLS_ARE_LIGHTER * weight });
            }
        })?;
        Ok(largest)
    }

    /// Whether some cost curves along each control, at the initial state.
    #[doc(hidden)]
    pub fn weighs_every_control(&self) -> Result<bool> {
        let (n, last, mut are_weighed) = (self.space().tangent_dim(), self.offset + self.horizon(), true);
        self.each_stage_at_rest(|at, hessian, _| {
            are_weighed &= at.index == last || (n..hessian.nrows()).all(|i| hessian[(i, i)] > 0.0);
        })?;
        Ok(are_weighed)
    }

    /// Whether any constraint has a row whose bounds are equal.
    #[doc(hidden)]
    pub fn has_equalities(&self) -> bool {
        self.definition.terms.constraints.iter().any(|(_, constraint)| constraint.equalities().next().is_some())
    }

    /// Whether its costs alone are a fair model of it, so that a method with no other curvature does well. They are if it has
    /// no constraint or bound, or if they weigh each control and draw the plan toward each equality.
    #[doc(hidden)]
    pub fn suits_gauss_newton(&self) -> Result<bool> {
        if self.control_bounds().is_none() && self.definition.terms.constraints.is_empty() {
            return Ok(true);
        }
        let mut are_backed = true;
        if self.has_equalities() {
            self.each_stage_at_rest(|at, hessian, scratch| {
                let constraints = self.constraints_at(at.index).map(|(_, constraint)| constraint);
                for constraint in
                    constraints.filter(|one| one.equalities().next().is_some() && one.residual.outputs_read() == 0)
                {
                    with_jacobian(&*constraint.residual, at, scratch, |rows| {
                        let gradient = |row: usize| column(&rows[row * at.variables()..][..at.variables()]);
                        let curvature =
                            |row| product(gradient(row).transpose(), product(hessian, gradient(row)).as_ref())[(0, 0)];
                        are_backed &= constraint.equalities().all(|row| curvature(row) > 0.0);
                    });
                }
            })?;
        }
        Ok(are_backed && self.weighs_every_control()?)
    }

    /// Shows `visit` the first knot of each stage, with the robot at rest at its start, and the Hessian of the task's costs there.
    fn each_stage_at_rest(&self, mut visit: impl FnMut(&Knot<'_>, MatRef<'_, f64>, &mut Scratch)) -> Result<()> {
        let (state, n) = (self.initial_state(), self.space().tangent_dim());
        let (control, mut scratch) = (self.rest_control(state), Scratch::new());
        let mut model = LqModel::zeros(1, n, control.len());
        let time_step = Some(self.time_step());
        for index in self.first_knots_of_stages() {
            let at =
                Knot { index, time_step, parameters: self.parameters(), ..Knot::new(self.space(), state, &control) };
            let mut sum = model.expansion(0);
            let is_of_task = |cost: &&dyn crate::Cost| cost.avoidance().is_none() && cost.outputs_read() == 0;
            let running =
                self.costs_at(index).iter().filter(|term| !term.uses_control || index < self.offset + self.horizon());
            running
                .map(|term| &*term.cost)
                .filter(is_of_task)
                .for_each(|cost| cost.expand(&at, &mut sum, &mut scratch));
            visit(&at, model.hessian(0), &mut scratch);
            scratch.take_failure()?;
        }
        Ok(())
    }
}
