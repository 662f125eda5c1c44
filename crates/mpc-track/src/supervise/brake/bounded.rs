//! The least of a small quadratic, within bounds.

use ocp_core::Bounds;
use ocp_linalg::{add_scaled, all_finite};

use crate::small::Rows;

/// To clip each control by itself would not do. The others count on it, and on a light joint a little too much is a lot.
#[derive(Clone)]
pub(super) struct BoundedQuadratic {
    hessian: Rows,
    /// That of the Hessian, and of its part for the controls that are not at a bound.
    factor: Rows,
    reduced: Rows,
    is_convex: bool,
    /// For a control at a bound, the change that takes it there.
    held: Vec<Option<f64>>,
    change: Vec<f64>,
}

impl BoundedQuadratic {
    pub fn new(size: usize) -> Self {
        let square = Rows::zeros(size, size);
        Self {
            hessian: square.clone(),
            factor: square.clone(),
            reduced: square,
            is_convex: false,
            held: vec![None; size],
            change: vec![0.0; size],
        }
    }

    /// From its lower triangle.
    pub fn set_hessian(&mut self, entry: impl Fn(usize, usize) -> f64) {
        for i in 0..self.change.len() {
            for j in 0..=i {
                let value = entry(i, j);
                self.hessian.row_mut(i)[j] = value;
                self.hessian.row_mut(j)[i] = value;
            }
        }
        self.factor.numbers_mut().copy_from_slice(self.hessian.numbers());
        self.is_convex = self.factor.factor(self.change.len());
    }

    /// Takes a Newton step from a control. While that leaves the bounds, it holds the control that is furthest out, and solves
    /// again for the rest. False, with the control unchanged, if there is no finite step.
    pub fn descend(&mut self, gradient: &[f64], bounds: Option<&Bounds>, control: &mut [f64]) -> bool {
        self.held.fill(None);
        self.change.iter_mut().zip(gradient).for_each(|(change, slope)| *change = -slope);
        self.factor.solve(&mut self.change);
        while let Some((furthest, excess)) = bounds.and_then(|bounds| self.furthest_out(bounds, control)) {
            self.held[furthest] = Some(self.change[furthest] - excess);
            if !self.solve_for_the_rest(gradient) {
                return false;
            }
        }
        let is_usable = self.is_convex && all_finite(&self.change);
        if is_usable {
            add_scaled(control, 1.0, &self.change);
            bounds.inspect(|bounds| bounds.clamp(control));
        }
        is_usable
    }

    fn furthest_out(&self, bounds: &Bounds, control: &[f64]) -> Option<(usize, f64)> {
        let free = (0..control.len()).filter(|i| self.held[*i].is_none());
        let outside =
            free.map(|i| (i, bounds.excess(i, control[i] + self.change[i]))).filter(|(_, excess)| *excess != 0.0);
        outside.max_by(|one, other| one.1.abs().total_cmp(&other.1.abs()))
    }

    fn solve_for_the_rest(&mut self, gradient: &[f64]) -> bool {
        for (i, own) in self.held.iter().enumerate() {
            self.change[i] = own.unwrap_or(-gradient[i]);
            for (j, other) in self.held.iter().enumerate() {
                let entry = self.hessian.row(i)[j];
                self.reduced.row_mut(i)[j] = if own.is_none() && other.is_none() { entry } else { f64::from(i == j) };
                if let (None, Some(change)) = (own, other) {
                    self.change[i] -= entry * change;
                }
            }
        }
        let is_convex = self.reduced.factor(gradient.len());
        self.reduced.solve(&mut self.change);
        is_convex
    }
}
