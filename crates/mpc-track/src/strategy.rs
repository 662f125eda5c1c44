//! The ways to track a plan.

use ocp_core::Error;

/// What a tracker minimises at each tick. The first four are Lembono and Calinon's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// No solve: the plan's own policy, `u = u* + K dx`. It sees no obstacle and no constraint but the control bounds.
    Feedback,
    /// The distance from the plan, with one fixed weight.
    Mean,
    /// The distance from the plan, weighted by the precision of each knot's marginal.
    Marginal,
    /// The distance from the distribution conditioned on the measured state, weighted by its precisions.
    Conditional,
    /// The plan's own costs, ending in its quadratic cost-to-go. Recommended. That tail is a local model, and knows
    /// nothing of changes beyond the short horizon, unless it is [refreshed](crate::Options::refresh).
    Value,
    /// The whole remaining problem. The yardstick: its tick grows with the plan's horizon.
    Replan,
}

impl Strategy {
    /// Every strategy, the paper's first.
    pub const ALL: &[Self] =
        &[Self::Feedback, Self::Mean, Self::Marginal, Self::Conditional, Self::Value, Self::Replan];

    /// Its name in files and tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Feedback => "feedback",
            Self::Mean => "mean",
            Self::Marginal => "marginal",
            Self::Conditional => "conditional",
            Self::Value => "value",
            Self::Replan => "replan",
        }
    }
}

impl std::fmt::Display for Strategy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

impl std::str::FromStr for Strategy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let remedy = "there is none; use feedback, mean, marginal, conditional, value or replan";
        let found = Self::ALL.iter().copied().find(|strategy| strategy.name() == name);
        found.ok_or_else(|| Error::invalid(format!("the tracker `{name}`"), remedy))
    }
}
