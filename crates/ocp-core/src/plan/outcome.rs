//! How a solve ended.

use crate::{Error, Violation};

/// Why a solver stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// No solver has run: the plan is a guess.
    #[default]
    Unsolved,
    /// The plan obeys the dynamics and meets every constraint that its start allows, and the cost has no slope left. That is a local optimum,
    /// or a saddle point if the problem and the guess are exactly symmetric.
    Converged,
    /// It used all its iterations.
    IterationLimit,
    /// Time ran out, or the next iteration would not have fitted.
    Deadline,
    /// No step lowers the cost. The usual cause is a wrong derivative or a cost with a kink.
    Stalled,
    /// A constraint could not be met from this guess. [`Outcome::violation`] says which, and [`Outcome::conflicts`] why.
    Infeasible,
    /// The observer asked to stop.
    Interrupted,
    /// It obeys the dynamics and meets every constraint, and is not meant to be an optimum: a demonstration.
    Feasible,
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Unsolved => "unsolved",
            Self::Converged => "converged",
            Self::IterationLimit => "iteration limit",
            Self::Deadline => "deadline",
            Self::Stalled => "stalled",
            Self::Infeasible => "infeasible",
            Self::Interrupted => "interrupted",
            Self::Feasible => "feasible",
        })
    }
}

impl std::str::FromStr for Stop {
    type Err = Error;

    /// Reads what `Display` writes.
    fn from_str(name: &str) -> Result<Self, Error> {
        use Stop::{Converged, Deadline, Feasible, Infeasible, Interrupted, IterationLimit, Stalled, Unsolved};
        let all = [Unsolved, Converged, IterationLimit, Deadline, Stalled, Infeasible, Interrupted, Feasible];
        let found = all.into_iter().find(|stop| stop.to_string() == name);
        found.ok_or(Error::invalid("its `stop`", "it is not a known reason"))
    }
}

/// How a solve ended.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it stopped.
    pub stop: Stop,
    /// Iterations made. The pass that confirms convergence counts as one.
    pub iterations: usize,
    /// The cost of the trajectory, without the constraints' terms.
    pub cost: f64,
    /// The most by which a state differs from where the dynamics lead; infinite for a guess of states. While it is not
    /// zero, a solver starts from the plan's states. At zero, it rolls the plan's policy out.
    pub gap: f64,
    /// The largest violation of a constraint, however small.
    pub violation: Option<Violation>,
    /// What the start made unavoidable. A converged plan breaks nothing else.
    pub recovery: Option<Recovery>,
    /// Of an infeasible plan: the constraints and bounds that cannot hold together, each with its knots, the most telling
    /// first. Empty if the solver cannot tell.
    pub conflicts: Vec<String>,
}

impl Outcome {
    /// The conflicts as a sentence. None if there are none.
    pub fn describe_conflicts(&self) -> Option<String> {
        Some(match self.conflicts.as_slice() {
            [] => return None,
            [only] => format!("no motion from the start keeps {only}"),
            all => format!("these cannot hold together: {}", all.join("; ")),
        })
    }
}

/// How a plan comes back from a start that is outside a limit, or that moves too fast to stay within it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recovery {
    /// The furthest that it is outside.
    pub violation: Violation,
    /// The knot from which every limit holds.
    pub knot: usize,
}

impl Recovery {
    /// A record, for a solver or a file reader to fill in.
    pub fn new(violation: Violation, knot: usize) -> Self {
        Self { violation, knot }
    }
}

impl std::fmt::Display for Recovery {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { violation: Violation { constraint, amount, knot: worst }, knot } = self;
        match worst {
            0 => write!(f, "the start is outside {constraint} by {amount:.2e}")?,
            _ => write!(
                f,
                "no control can keep the start within {constraint}: it is outside by {amount:.2e} at knot {worst}"
            )?,
        }
        write!(f, "; the plan is back within every limit from knot {knot} on")
    }
}
