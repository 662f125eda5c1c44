//! The solver's settings.

use std::time::Duration;

use ocp_core::Result;
use ocp_core::validate::ensure_positive;

use crate::{Backend, Cancel};

/// The method of an [`Optimizer`](crate::Optimizer).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// iLQR where the costs are a good model of the problem, and the interior-point method where they are not, or where
    /// iLQR fails. The manual's page on the solver has the rule.
    #[default]
    Auto,
    /// [`Ilqr`](crate::Ilqr) alone.
    Ilqr,
    /// [`InteriorPoint`](crate::InteriorPoint) alone.
    InteriorPoint,
}

impl Method {
    /// Each with its name in scenarios, Python and the command.
    pub const NAMED: &[(&str, Self)] =
        &[("auto", Self::Auto), ("ilqr", Self::Ilqr), ("interior-point", Self::InteriorPoint)];
}

/// Settings of a solver. Start from the default, and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The most iterations of a solve. The default, 1000, leaves room for constraints; without them a solve takes
    /// tens. `refine` takes its limit from its budget instead.
    pub max_iterations: usize,
    /// It has converged when a step would lower the cost by less than this share. The default is 1e-10. Each factor of
    /// 100 gives one more digit in the controls, for a few more iterations.
    pub tolerance: f64,
    /// The largest violation of a converged plan, in each constraint's own units. The default is 1e-7. A looser one
    /// saves iterations, and leaves the distribution wider across the constraints.
    pub constraint_tolerance: f64,
    /// For iLQR, the first weight on a violation. The default is 10, times [`cost_unit`](ocp_core::Problem::cost_unit). A lower one lets the plan pass through a constraint on its
    /// way to a better optimum; a higher one takes fewer iterations and stays nearer the guess.
    pub initial_penalty: f64,
    /// For iLQR, the weight at which a constraint that still fails is called infeasible. The default is 1e10, in the same unit. Much more makes the
    /// backward pass ill-conditioned.
    pub max_penalty: f64,
    /// The code of the backward pass. The default is the fastest.
    pub backend: Backend,
    /// The method of an [`Optimizer`](crate::Optimizer). By default it chooses.
    pub method: Method,
    /// The longest that a whole solve may take, after which it stops with [`Stop::Deadline`](ocp_core::Stop::Deadline). In a
    /// planner it is for the whole request. None by default.
    pub time_limit: Option<Duration>,
    /// A way to stop a solve from another thread, or within an iteration. None by default.
    pub cancel: Cancel,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_iterations: 1000,
            tolerance: 1e-10,
            constraint_tolerance: 1e-7,
            initial_penalty: 10.0,
            max_penalty: 1e10,
            backend: Backend::Auto,
            method: Method::Auto,
            time_limit: None,
            cancel: Cancel::default(),
        }
    }
}

impl Options {
    /// The first penalty and the largest. A default goes with the problem's unit of cost, and any other value is as given.
    pub(crate) fn penalties(&self, unit: f64) -> [f64; 2] {
        let (given, default) = ([self.initial_penalty, self.max_penalty], Self::default());
        let scaled = |i: usize, default: f64| if given[i] == default { default * unit } else { given[i] };
        [scaled(0, default.initial_penalty), scaled(1, default.max_penalty)]
    }

    pub(crate) fn validate(&self) -> Result<()> {
        ensure_positive("the tolerance", self.tolerance)?;
        ensure_positive("the constraint tolerance", self.constraint_tolerance)?;
        ensure_positive("the initial penalty", self.initial_penalty)?;
        ensure_positive("the largest penalty", self.max_penalty)
    }
}
