//! The primal-dual iterate, and the barrier problem that it is an iterate of.

use ocp_linalg::Blocks;

use super::derivatives::Derivatives;
use super::layout::{Layout, refill};
use super::point::Point;
use super::scaling::Scales;

/// The room of an inequality, which the barrier keeps above zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slack {
    pub value: f64,
    /// The multiplier of its bound at zero.
    pub dual: f64,
    /// The equation that it is added to.
    pub equation: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    pub point: Point,
    pub slacks: Vec<Slack>,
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
pub(super) fn residuals(point: &Point, slacks: &[Slack], residuals: &mut Vec<f64>) {
    residuals.clone_from(&point.equations);
    for slack in slacks {
        residuals[slack.equation] += slack.value;
    }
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
    pub fn center_duals(&mut self) {
        refill(&mut self.multipliers, self.point.equations.len(), 0.0);
        for slack in &mut self.slacks {
            slack.dual = self.barrier / slack.value;
            self.multipliers[slack.equation] = slack.dual;
        }
    }

    /// Whether a slack's bound holds it, going by which of the two is nearer to zero.
    pub fn is_active(&self, slack: &Slack) -> bool {
        let scale = self.scales.equations[slack.equation];
        slack.dual * scale / self.scales.cost > slack.value / scale
    }

    /// The size of each of some residuals, in scaled units.
    pub fn scaled<'a>(&'a self, residuals: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        residuals.iter().zip(&self.scales.equations).map(|(residual, scale)| residual.abs() / scale)
    }

    /// The size of each multiplier, in scaled units.
    pub fn scaled_multipliers(&self) -> impl Iterator<Item = f64> {
        let sizes =
            self.multipliers.iter().zip(&self.scales.equations).map(|(multiplier, scale)| multiplier.abs() * scale);
        sizes.map(|size| size / self.scales.cost)
    }

    /// The residual of an equation for each unit of its multiplier, in restoration. A bound on a variable never gives.
    pub fn spring(&self, layout: &Layout, equation: usize) -> f64 {
        let elasticity = self.elasticity.filter(|_| !layout.is_simple(equation)).unwrap_or(0.0);
        (elasticity * self.scales.equations[equation]).powi(2) / self.scales.cost
    }

    /// The energy of the springs, in scaled units.
    pub fn energy(&self, residuals: &[f64]) -> f64 {
        self.elasticity
            .map_or(0.0, |elasticity| self.scaled(residuals).map(|size| 0.5 * (size / elasticity).powi(2)).sum())
    }

    /// Of any point and slacks, in this barrier problem. Restoration has no constraints, and so no violation.
    pub fn measures(&self, point: &Point, slacks: &[Slack], residuals: &[f64]) -> Measures {
        if self.is_restoring() {
            return Measures {
                violation: 0.0,
                objective: self.energy(residuals) + self.barrier_terms(slacks, self.barrier),
            };
        }
        self.own_measures(point, slacks, residuals, self.barrier)
    }

    /// The same in the problem itself, with some weight of the barrier.
    pub fn own_measures(&self, point: &Point, slacks: &[Slack], residuals: &[f64], barrier: f64) -> Measures {
        let objective = point.objective() / self.scales.cost + self.barrier_terms(slacks, barrier);
        Measures { violation: self.scaled(residuals).sum(), objective }
    }

    fn barrier_terms(&self, slacks: &[Slack], barrier: f64) -> f64 {
        let logarithms = slacks.iter().map(|slack| (slack.value / self.scales.equations[slack.equation]).ln());
        -barrier / self.scales.cost * logarithms.sum::<f64>()
    }

    /// Writes the gradient of the objective, which restoration leaves out.
    pub fn objective_gradient(&self, layout: &Layout, derivatives: &Derivatives, gradient: &mut Blocks) {
        derivatives.objective_gradient(layout, gradient);
        if self.is_restoring() {
            gradient.clear();
        }
    }
}
