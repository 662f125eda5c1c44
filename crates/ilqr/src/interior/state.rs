//! The primal-dual iterate, and the barrier problem that it is an iterate of.

use ocp_linalg::{LINE, add_scaled, largest_of, sum_of};

use super::layout::{Layout, refill};
use super::point::Point;
use super::scaling::Scales;

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    pub point: Point,
    /// For each inequality: its room, which the barrier keeps above zero, and the multiplier of that bound.
    pub slacks: Vec<f64>,
    pub duals: Vec<f64>,
    /// One for each equation.
    pub multipliers: Vec<f64>,
    /// The weight of the barrier, which the papers call μ, in the cost's own units.
    pub barrier: f64,
    pub scales: Scales,
    /// In restoration the equations are springs, whose energy is the objective. This is the scaled residual that then costs
    /// half a unit.
    pub elasticity: Option<f64>,
}

/// What the filter compares, in scaled units.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measures {
    /// The sum of the equations' residuals: θ in the papers.
    pub violation: f64,
    /// The barrier problem's objective: φ.
    pub objective: f64,
}

/// Writes each equation's value, with its slack.
pub(super) fn residuals(layout: &Layout, point: &Point, slacks: &[f64], residuals: &mut Vec<f64>) {
    residuals.clone_from(&point.equations);
    add_scaled(&mut residuals[layout.inequalities()], 1.0, slacks);
}

impl State {
    pub fn is_restoring(&self) -> bool {
        self.elasticity.is_some()
    }

    /// The weight of the barrier in scaled units.
    pub fn scaled_barrier(&self) -> f64 {
        self.barrier / self.scales.cost
    }

    /// Puts each dual on the central path. Its equation's multiplier is the same, and all others are zero.
    pub fn center_duals(&mut self, layout: &Layout) {
        self.duals.clear();
        self.duals.extend(self.slacks.iter().map(|slack| self.barrier / slack));
        refill(&mut self.multipliers, layout.equations(), 0.0);
        self.multipliers[layout.inequalities()].copy_from_slice(&self.duals);
    }

    /// Whether a side's bound holds it, going by which of its slack and its dual is nearer to zero. An equality's does.
    pub fn is_active(&self, layout: &Layout, equation: usize) -> bool {
        let (side, scale) = (equation - layout.first_side(), self.scales.equations[equation]);
        side >= self.slacks.len() || self.duals[side] * scale / self.scales.cost > self.slacks[side] / scale
    }

    /// The sum of the sizes of some residuals, in scaled units.
    pub fn violation(&self, residuals: &[f64]) -> f64 {
        sum_of([residuals, &self.scales.equations], |[residual, scale]| residual.abs() / scale)
    }

    /// In scaled units.
    pub fn largest_multiplier(&self) -> f64 {
        largest_of([&self.multipliers, &self.scales.equations], |[y, scale]| y.abs() * scale) / self.scales.cost
    }

    /// The residual of an equation for each unit of its multiplier, in restoration. A bound on a variable never gives.
    pub fn spring(&self, layout: &Layout, equation: usize) -> f64 {
        let elasticity = self.elasticity.unwrap_or(0.0) * layout.may_give[equation];
        (elasticity * self.scales.equations[equation]).powi(2) / self.scales.cost
    }

    /// The energy of the springs, in scaled units.
    pub fn energy(&self, residuals: &[f64]) -> f64 {
        let Some(elasticity) = self.elasticity else { return 0.0 };
        sum_of([residuals, &self.scales.equations], |[residual, scale]| 0.5 * (residual / (scale * elasticity)).powi(2))
    }

    /// Of any point and slacks, in this barrier problem. Restoration has no constraints, and so no violation.
    pub fn measures(&self, layout: &Layout, point: &Point, slacks: &[f64], residuals: &[f64]) -> Measures {
        if self.is_restoring() {
            let objective = self.energy(residuals) + self.barrier_terms(layout, slacks, self.barrier);
            return Measures { violation: 0.0, objective };
        }
        self.own_measures(layout, point, slacks, residuals, self.barrier)
    }

    /// The same in the problem itself, with some weight of the barrier.
    pub fn own_measures(
        &self,
        layout: &Layout,
        point: &Point,
        slacks: &[f64],
        residuals: &[f64],
        barrier: f64,
    ) -> Measures {
        let objective = point.objective() / self.scales.cost + self.barrier_terms(layout, slacks, barrier);
        Measures { violation: self.violation(residuals), objective }
    }

    /// One logarithm serves several slacks, wherever their product can be represented.
    fn barrier_terms(&self, layout: &Layout, slacks: &[f64], barrier: f64) -> f64 {
        let of_group = |(slacks, scales): (&[f64], &[f64])| {
            let product = slacks.iter().product::<f64>() / scales.iter().product::<f64>();
            if product.is_normal() {
                return product.ln();
            }
            slacks.iter().zip(scales).map(|(slack, scale)| (slack / scale).ln()).sum()
        };
        let groups = slacks.chunks(LINE).zip(self.scales.equations[layout.inequalities()].chunks(LINE));
        -barrier / self.scales.cost * groups.map(of_group).sum::<f64>()
    }
}
