//! How to plan.

use std::sync::Arc;

use ocp_core::{Bounds, Plan, Problem};

use crate::Goal;

/// A way to get a plan for the solver to start from. The solver is local, so each finds optima that the others miss.
#[derive(Clone)]
#[non_exhaustive]
pub enum Guess {
    /// The robot stays at its start.
    Rest,
    /// A straight line through the state space to the goal, which for a link is the nearest solution of the inverse
    /// kinematics.
    Line,
    /// Straight lines to each of the other solutions in turn, up to eight.
    OtherPostures,
    /// A clear path from RRT-Connect, of which it tries up to three. After another guess, it searches only if the straight
    /// line or the best plan so far touches something.
    Search,
    /// The postures that follow a scenario's path of poses.
    #[doc(hidden)]
    Path,
    /// Your own, such as an earlier plan of the same duration. It is made only when its turn comes.
    #[allow(clippy::type_complexity, reason = "an alias would be one more public name")]
    Given(Arc<dyn Fn(&Problem) -> ocp_core::Result<Plan> + Send + Sync>),
}

impl Guess {
    /// A [`Guess::Given`].
    pub fn given(make: impl Fn(&Problem) -> ocp_core::Result<Plan> + Send + Sync + 'static) -> Self {
        Self::Given(Arc::new(make))
    }

    /// `rest`, `line`, `other postures`, `search` or `given`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Rest => "rest",
            Self::Line => "line",
            Self::OtherPostures => "other postures",
            Self::Search => "search",
            Self::Path => "path",
            Self::Given(_) => "given",
        }
    }
}

impl std::fmt::Display for Guess {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

impl std::fmt::Debug for Guess {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// A planner's settings. Start from the default, and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Rounds of guesses. The planner solves from every guess of a round, keeps the best plan, and goes on to the next round
    /// only if that has a fault.
    ///
    /// With none, the default, the planner chooses. For a request that is line, other postures, search and rest, but among
    /// clutter it searches first. The manual's page on the planner has the rule.
    pub guesses: Vec<Vec<Guess>>,
    /// The solver's settings, for each guess.
    pub solver: ilqr::Options,
    /// Gives the best plan even if it has faults or its goal is out of reach, for a look at it. False by default. An end in
    /// a collision that hard avoidance forbids, and a goal with no path, still fail.
    pub best_effort: bool,
    /// How deep the start may be in an obstacle, in metres. The plan then backs out. The default is 0; a measured start
    /// needs a few millimetres.
    pub start_overlap: f64,
    /// Bounds on the state within which a search stays, for a problem of your own that has such a constraint. None by
    /// default. A request's own limits take their place.
    pub search_bounds: Option<Bounds>,
    /// Whether a plan that only misses its goal is kept with no search, as where the caller has chosen its local optimum.
    #[doc(hidden)]
    pub keeps_miss: bool,
    /// Whether a problem of the caller's has its whole goal as a constraint, so that one within the margin can be refused.
    #[doc(hidden)]
    pub has_exact_goal: bool,
    /// Where a cost of the problem leads the links, at each knot after the first. Empty for none.
    #[doc(hidden)]
    pub path: Vec<Goal>,
    /// The weight of the goal's links, in a problem that has a linear terminal term for each.
    #[doc(hidden)]
    pub link_weight: Option<f64>,
}
