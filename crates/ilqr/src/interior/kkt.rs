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
use ocp_linalg::{Blocks, add_outer_product, dot, padded, vectorized, write_each};

use super::derivatives::Derivatives;
use super::layout::{Gradient, Layout, make_room, refill};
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
    /// For each side.
    stiffnesses: Vec<f64>,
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
        make_room(&mut self.variables, 2 * padded(layout.variables() + layout.n));
    }

    /// False if the Hessian is not positive definite on the steps that the equations allow.
    pub fn solve(&mut self, matrix: Matrix<'_>) -> Result<bool> {
        self.write_model(matrix);
        self.fold_sides(matrix);
        match self.riccati.update(&self.models[usize::from(matrix.has_elastic_gaps)], &mut self.value) {
            Err(Error::Improper { .. } | Error::Diverged { .. }) => return Ok(false),
            result => result?,
        };
        let is_convex_in_time = !matrix.layout.is_free() || self.value.hessian(0)[(0, 0)] > 0.0;
        if is_convex_in_time {
            vectorized(
                #[inline(always)]
                || {
                    self.follow(matrix.layout, matrix.has_elastic_gaps);
                    self.find_changes(matrix.layout, matrix.derivatives);
                },
            );
        }
        Ok(is_convex_in_time)
    }

    /// Writes all of the model but the rows.
    fn write_model(&mut self, matrix: Matrix<'_>) {
        let Matrix { layout, derivatives, scales, .. } = matrix;
        let [jacobians, hessians, gradients, gaps] = self.models[usize::from(matrix.has_elastic_gaps)].storage_mut();
        copy_into_corners(&derivatives.steps.jacobians, jacobians);
        copy_into_corners(&self.gradient, gradients);
        match matrix.hessians {
            Some(own) => copy_into_corners(own, hessians),
            None => hessians.clear(),
        }
        let (stride, size) = (padded(hessians.shape().0), hessians.raw(0).len());
        for (j, scale) in scales.variables.iter().enumerate().filter(|_| matrix.shift > 0.0) {
            let shift = matrix.shift * scales.cost / (scale * scale);
            let knots = layout.horizon + usize::from(j < layout.first_control());
            hessians.all_mut().chunks_exact_mut(size).take(knots).for_each(|all| all[j * (stride + 1)] += shift);
        }
        let offsets = self.offsets.chunks_exact(layout.n);
        for (gap, offsets) in gaps.all_mut().chunks_exact_mut(padded(layout.first_control())).zip(offsets) {
            gap[..layout.first_state].fill(0.0);
            gap[layout.first_state..][..layout.n].copy_from_slice(offsets);
        }
        for knot in (0..layout.horizon).filter(|_| matrix.has_elastic_gaps) {
            for (i, equation) in layout.gap(knot).enumerate() {
                let virtual_control = layout.variables() + i;
                jacobians.mat_mut(knot)[(virtual_control, layout.first_state + i)] = 1.0;
                hessians.mat_mut(knot)[(virtual_control, virtual_control)] = self.compliances[equation].recip();
            }
        }
    }

    /// Adds each side to its knot, as a spring.
    fn fold_sides(&mut self, matrix: Matrix<'_>) {
        let Matrix { layout, derivatives, .. } = matrix;
        let [_, hessians, gradients, _] = self.models[usize::from(matrix.has_elastic_gaps)].storage_mut();
        let (stride, size) = (padded(hessians.shape().0), hessians.raw(0).len());
        let (hessians, gradients) = (hessians.all_mut(), gradients.all_mut());
        self.stiffnesses.resize(layout.sides.len(), 0.0);
        write_each(&mut self.stiffnesses, [&self.compliances[layout.first_side()..]], |[given]| given.recip());
        let springs = self.stiffnesses.iter().zip(&self.offsets[layout.first_side()..]);
        for (side, (&stiffness, offset)) in layout.sides.iter().zip(springs) {
            derivatives.add_side(side, stiffness * offset, gradients, stride);
            match side.gradient {
                Gradient::Unit(variable) => hessians[side.knot * size + variable * (stride + 1)] += stiffness,
                stored => {
                    let (first, row) = derivatives.row(stored);
                    if !row.is_empty() && stiffness > 0.0 {
                        add_outer_product(&mut hessians[side.knot * size..][..size], stride, first, stiffness, row);
                    }
                }
            }
        }
    }

    /// The forward pass.
    #[inline(always)]
    fn follow(&mut self, layout: &Layout, has_elastic_gaps: bool) {
        let (model, states) = (&self.models[usize::from(has_elastic_gaps)], layout.first_control());
        let (stride, size) = (padded(states + model.control_dim()), layout.variables());
        refill(&mut self.variables, 2 * stride, 0.0);
        let (mut now, mut next) = self.variables.split_at_mut(stride);
        if layout.is_free() {
            now[0] = -self.value.gradient(0)[0] / self.value.hessian(0)[(0, 0)];
        }
        for knot in 0..layout.horizon {
            let (of_state, of_control) = now.split_at_mut(states);
            let gains = self.riccati.gains.blocks().raw(knot).chunks_exact(padded(states));
            for ((change, own), gain) in of_control.iter_mut().zip(self.riccati.feedforward.vector(knot)).zip(gains) {
                *change = own + dot(gain, of_state);
            }
            let (gradients, gap) = (model.padded(knot)[0].chunks_exact(stride), model.gap(knot).unwrap_or_default());
            for ((change, gap), gradient) in next.iter_mut().zip(gap).zip(gradients) {
                *change = gap + dot(gradient, &now[..states + model.control_dim()]);
            }
            self.step.vector_mut(knot).copy_from_slice(&now[..size]);
            (now, next) = (next, now);
        }
        let (of_state, of_control) = self.step.vector_mut(layout.horizon).split_at_mut(states);
        of_state.copy_from_slice(&now[..states]);
        of_control.fill(0.0);
    }

    /// The change in a gap's multiplier is the slope of the value function, and that in a side's is the force of its spring.
    #[inline(always)]
    fn find_changes(&mut self, layout: &Layout, derivatives: &Derivatives) {
        let (states, stride) = (layout.first_control(), padded(layout.variables()));
        self.changes.resize(layout.equations(), 0.0);
        let (of_gaps, of_sides) = self.changes.split_at_mut(layout.first_side());
        let slope = &mut self.variables[..padded(states)];
        for (knot, changes) in (1..).zip(of_gaps.chunks_exact_mut(layout.n)) {
            self.value.write_slope(knot, &self.step.vector(knot)[..states], slope);
            changes.copy_from_slice(&slope[layout.first_state..states]);
        }
        let (step, springs) = (self.step.all(), self.stiffnesses.iter().zip(&self.offsets[layout.first_side()..]));
        for ((change, side), (stiffness, offset)) in of_sides.iter_mut().zip(&layout.sides).zip(springs) {
            *change = stiffness * (derivatives.side_change(side, step, stride) + offset);
        }
    }
}

/// Copies each matrix into the top left of one that may be larger, and zeroes the rest of that.
fn copy_into_corners(from: &Blocks, to: &mut Blocks) {
    if from.shape() == to.shape() {
        return to.copy_from(0, from, 0, from.count());
    }
    let (rows, columns) = from.shape();
    to.clear();
    (0..from.count()).for_each(|i| to.mat_mut(i).submatrix_mut(0, 0, rows, columns).copy_from(from.mat(i)));
}
