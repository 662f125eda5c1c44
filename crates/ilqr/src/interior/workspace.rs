//! The memory of all the steps, and what a solve carries from iteration to iteration.

use ocp_core::{Multipliers, Result, Scratch, Window};
use ocp_linalg::Blocks;

use super::barrier::{Progress, Retreats};
use super::curvature::Curvature;
use super::derivatives::Derivatives;
use super::filter::Filter;
use super::inertia::Inertia;
use super::kkt::Kkt;
use super::layout::Layout;
use super::line_search::LineSearch;
use super::optimality::Errors;
use super::point::Program;
use super::restoration::Restoration;
use super::state::{self, State};
use super::trust::TrustRegion;

/// The [`Program`] of a workspace and a window. A method would borrow the whole workspace.
macro_rules! program {
    ($work:expr, $window:expr) => {
        Program {
            window: $window,
            layout: &$work.layout,
            multipliers: &$work.given,
            allowance: $work.allowance.as_ref(),
        }
    };
}
pub(super) use program;

#[derive(Clone, Default)]
pub(super) struct Workspace {
    pub layout: Layout,
    pub state: State,
    /// The guess's multipliers, and by how much each row may be broken.
    pub given: Multipliers,
    pub allowance: Option<Multipliers>,
    pub derivatives: Derivatives,
    pub curvature: Curvature,
    pub kkt: Kkt,
    pub filter: Filter,
    pub line_search: LineSearch,
    pub restoration: Restoration,
    pub history: History,
    pub retreats: Retreats,
    /// At the iterate: the gradient of the Lagrangian, and each equation with its slack.
    pub gradient: Blocks,
    pub residuals: Vec<f64>,
    pub scratch: Scratch,
}

/// It starts afresh on the way into restoration, and on the way out.
#[derive(Clone, Copy, Default)]
pub(super) struct History {
    pub inertia: Inertia,
    pub trust: TrustRegion,
    pub progress: Progress,
    /// Line searches in a row that found no step, only a short one, and only one that is lost in rounding.
    pub failures: usize,
    pub short_steps: usize,
    pub tiny_steps: usize,
}

impl Workspace {
    /// Starts the filter and takes all memory, once there is a first iterate.
    pub fn begin(&mut self, window: &Window<'_>) {
        self.history = History::default();
        self.retreats = Retreats::default();
        self.curvature.restart(&self.layout);
        self.measure();
        self.restart_filter();
        self.line_search.reserve(&self.layout, &self.state.point);
        self.restoration.reserve(program!(self, window), &self.state.point);
    }

    /// For a new barrier problem. The residuals must be the iterate's.
    pub fn restart_filter(&mut self) {
        self.filter.start(self.state.violation(&self.residuals));
        self.history.progress = Progress::default();
    }

    /// The models' values and derivatives at the point.
    pub fn evaluate(&mut self, window: &Window<'_>) -> Result<()> {
        self.state.point.evaluate(program!(self, window), &mut self.scratch)?;
        self.differentiate(window)
    }

    pub fn differentiate(&mut self, window: &Window<'_>) -> Result<()> {
        let State { point, multipliers, .. } = &self.state;
        self.derivatives.evaluate(program!(self, window), point, multipliers, &mut self.scratch)
    }

    /// The barrier's weight gets no larger, in the cost's own units or in scaled ones.
    pub fn rescale(&mut self, window: &Window<'_>) {
        let weight = self.state.scaled_barrier();
        self.state.scales.update(program!(self, window), &self.state.point, &self.derivatives, &mut self.scratch);
        self.state.barrier = self.state.barrier.min(weight * self.state.scales.cost);
    }

    /// Finds the gradients and the residuals at the iterate, and how far they are from those of an optimum.
    pub fn measure(&mut self) -> Errors {
        let (layout, state) = (&self.layout, &self.state);
        self.derivatives.lagrangian_gradient(layout, &state.multipliers, !state.is_restoring(), &mut self.gradient);
        state::residuals(layout, &state.point, &state.slacks, &mut self.residuals);
        Errors::new(layout, state, &self.gradient, &self.residuals)
    }
}
