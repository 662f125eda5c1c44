//! The linear system of a step, as one Riccati pass (Vanroye and others, 2023).
//!
//! With Hessian `H`, Jacobian `J` and a diagonal *compliance* `D`, it is
//!
//! ```text
//! H · step + J' · change = -gradient
//! J · step - D · change  = -offset
//! ```
//!
//! A row's equation folds into its knot, as a spring of stiffness `1 / D`. A gap's has no compliance, except in restoration,
//! where a virtual control takes it up. A free time step is a state that never changes, and is solved for last.

use ocp_core::{Error, LqModel, Result};
use ocp_linalg::{Blocks, add_scaled, dot};

use super::derivatives::Derivatives;
use super::layout::{Layout, make_room, refill};
use super::scaling::Scales;
use crate::{Riccati, ValueFunction};

/// The left side, but for the compliances.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a> {
    pub layout: &'a Layout,
    pub derivatives: &'a Derivatives,
    /// None for zeros.
    pub hessians: Option<&'a Blocks>,
    /// What is added to their diagonals, in these scales.
    pub shift: f64,
    pub scales: &'a Scales,
    pub has_elastic_gaps: bool,
}

impl<'a> Matrix<'a> {
    /// With the identity for a Hessian, in scaled units.
    pub fn least_norm(layout: &'a Layout, derivatives: &'a Derivatives, scales: &'a Scales) -> Self {
        Self { layout, derivatives, hessians: None, shift: 1.0, scales, has_elastic_gaps: false }
    }
}

#[derive(Clone, Default)]
pub(super) struct Kkt {
    /// For the caller to fill in: for each knot, and for each equation.
    pub gradient: Blocks,
    pub compliances: Vec<f64>,
    pub offsets: Vec<f64>,
    /// The solution.
    pub step: Blocks,
    pub changes: Vec<f64>,
    pub riccati: Riccati,
    /// Without virtual controls, and with them.
    models: [LqModel; 2],
    value: ValueFunction,
    variables: Vec<f64>,
    next: Vec<f64>,
}

impl Kkt {
    /// Takes the memory for both forms.
    pub fn reserve(&mut self, layout: &Layout) {
        for (model, controls) in self.models.iter_mut().zip([layout.m, layout.m + layout.n]) {
            let sizes = (layout.horizon, layout.first_control(), controls);
            if (model.horizon(), model.tangent_dim(), model.control_dim()) != sizes {
                *model = LqModel::zeros(sizes.0, sizes.1, sizes.2);
                model.gap_mut(0);
            }
        }
        self.step.reshape(layout.horizon + 1, layout.variables(), 1);
        make_room(&mut self.variables, layout.variables() + layout.n);
    }

    /// False if the Hessian is not positive definite on the steps that the equations allow.
    pub fn solve(&mut self, matrix: Matrix<'_>) -> Result<bool> {
        self.write_costs(matrix);
        self.write_dynamics(matrix);
        match self.riccati.update(&self.models[usize::from(matrix.has_elastic_gaps)], &mut self.value) {
            Err(Error::Improper { .. } | Error::Diverged { .. }) => return Ok(false),
            result => result?,
        };
        let is_convex_in_time = !matrix.layout.is_free() || self.value.hessian(0)[(0, 0)] > 0.0;
        if is_convex_in_time {
            self.follow(matrix);
        }
        Ok(is_convex_in_time)
    }

    fn write_costs(&mut self, matrix: Matrix<'_>) {
        let Matrix { layout, derivatives, scales, .. } = matrix;
        let model = &mut self.models[usize::from(matrix.has_elastic_gaps)];
        for knot in 0..=layout.horizon {
            let (variables, mut hessian) = (layout.variables_at(knot), model.hessian_mut(knot));
            hessian.fill(0.0);
            if let Some(hessians) = matrix.hessians {
                let own = hessians.mat(knot).submatrix(0, 0, variables, variables);
                hessian.as_mut().submatrix_mut(0, 0, variables, variables).copy_from(own);
            }
            for (j, scale) in scales.variables[..variables].iter().enumerate() {
                hessian[(j, j)] += matrix.shift * scales.cost / (scale * scale);
            }
            for (virtual_control, equation) in (variables..hessian.nrows()).zip(layout.gap(knot)) {
                hessian[(virtual_control, virtual_control)] = self.compliances[equation].recip();
            }
            model.gradient_mut(knot)[..variables].copy_from_slice(&self.gradient.vector(knot)[..variables]);
        }
        for (equation, side) in layout.numbered_sides() {
            let ((first, row), knot) = (derivatives.row(side.row), layout.rows[side.row].knot);
            let stiffness = self.compliances[equation].recip();
            add_scaled(&mut model.gradient_mut(knot)[first..], side.sign * stiffness * self.offsets[equation], row);
            let mut hessian = model.hessian_mut(knot);
            for (j, right) in row.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                for (i, left) in row.iter().enumerate() {
                    hessian[(first + i, first + j)] += stiffness * right * left;
                }
            }
        }
    }

    fn write_dynamics(&mut self, matrix: Matrix<'_>) {
        let Matrix { layout, derivatives, .. } = matrix;
        let (model, first) = (&mut self.models[usize::from(matrix.has_elastic_gaps)], layout.first_state);
        for knot in 0..layout.horizon {
            model.gap_mut(knot).fill(0.0);
            model.gap_mut(knot)[first..].copy_from_slice(&self.offsets[layout.gap(knot)]);
            let mut jacobian = model.dynamics_mut(knot);
            jacobian.fill(0.0);
            let own = derivatives.model.dynamics(knot);
            jacobian.as_mut().submatrix_mut(first, first, own.nrows(), own.ncols()).copy_from(own);
            if layout.is_free() {
                jacobian[(0, 0)] = 1.0;
                (0..layout.n).for_each(|i| jacobian[(1 + i, 0)] = derivatives.dynamics(layout, knot, i, 0));
            }
            if matrix.has_elastic_gaps {
                (0..layout.n).for_each(|i| jacobian[(first + i, layout.variables() + i)] = 1.0);
            }
        }
    }

    /// The forward pass. The change in a gap's multiplier is the slope of the value function.
    fn follow(&mut self, matrix: Matrix<'_>) {
        let Matrix { layout, derivatives, .. } = matrix;
        let (model, states) = (&self.models[usize::from(matrix.has_elastic_gaps)], layout.first_control());
        refill(&mut self.changes, layout.equations(), 0.0);
        refill(&mut self.variables, states + model.control_dim(), 0.0);
        refill(&mut self.next, states, 0.0);
        if layout.is_free() {
            self.next[0] = -self.value.gradient(0)[0] / self.value.hessian(0)[(0, 0)];
        }
        for knot in 0..layout.horizon {
            let (of_state, of_control) = self.variables.split_at_mut(states);
            of_state.copy_from_slice(&self.next);
            of_control.copy_from_slice(self.riccati.feedforward.vector(knot));
            self.riccati.gains.add_feedback(knot, of_state, of_control);
            self.step.vector_mut(knot).copy_from_slice(&self.variables[..layout.variables()]);
            model.advance(knot, &self.variables, &mut self.next);
            for (i, equation) in (layout.first_state..).zip(layout.gap(knot)) {
                self.changes[equation] =
                    self.value.gradient(knot + 1)[i] + dot(self.value.column(knot + 1, i), &self.next);
            }
        }
        let (of_state, of_control) = self.step.vector_mut(layout.horizon).split_at_mut(states);
        of_state.copy_from_slice(&self.next);
        of_control.fill(0.0);
        for (equation, side) in layout.numbered_sides() {
            let change = side.sign * derivatives.row_change(side.row, self.step.vector(layout.rows[side.row].knot));
            self.changes[equation] = (change + self.offsets[equation]) / self.compliances[equation];
        }
    }
}
