//! The terms of a problem, knot by knot.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::traits::Clearance;
use crate::{Body, Bounds, Constraint, Cost, Cycle, Diagonal, Dynamics, Residual, StateSpace};

/// A cost with its properties, asked once.
pub(crate) struct Term {
    pub cost: Arc<dyn Cost>,
    pub uses_control: bool,
    pub protective: bool,
}

/// What applies at a run of knots.
#[derive(Default)]
pub(crate) struct Stage {
    pub costs: Vec<Term>,
    /// Their sum, if it is that simple.
    pub diagonal: Option<Diagonal>,
    /// Each with the index of its first multiplier.
    pub constraints: Vec<(usize, Arc<Constraint>)>,
    pub clearances: Vec<(usize, Clearance)>,
    pub linear_terms: Vec<(usize, Arc<dyn Residual>)>,
    pub costs_read_outputs: bool,
    pub constraints_read_outputs: bool,
}

/// The terms as they were given, with their knots. The robot's own constraints are among them.
#[derive(Clone, Default)]
pub(crate) struct Terms {
    pub costs: Vec<(Range<usize>, Arc<dyn Cost>)>,
    pub constraints: Vec<(Range<usize>, Constraint)>,
    pub linear_terms: Vec<Arc<dyn Residual>>,
    pub control_rate: Option<Vec<f64>>,
}

/// The part of a problem that its copies share.
pub(crate) struct Definition {
    pub dynamics: Arc<dyn Dynamics>,
    pub space: Arc<dyn StateSpace>,
    /// Those of the space. Empty for none.
    pub plain_ranges: Vec<f64>,
    pub control_dim: usize,
    pub output_dim: usize,
    pub time_step: f64,
    /// Whether that is not the step that the models were made for, so that knots must tell them.
    pub sets_time_step: bool,
    pub free_duration: Option<(f64, f64)>,
    pub terms: Terms,
    pub control_bounds: Option<Bounds>,
    pub constraint_rows: usize,
    /// The last of those.
    pub linear_term_rows: usize,
    pub avoidances: Vec<Avoidance>,
    pub mechanics: Option<crate::Mechanics>,
    pub cycle: Option<Arc<dyn Cycle>>,
    pub cost_unit: OnceLock<f64>,
    pub batched: BatchedTerms,
    /// One for each knot.
    pub stages: Vec<Arc<Stage>>,
}

pub(crate) enum BatchedTerm {
    Cost(Arc<dyn Cost>),
    Constraint(Arc<dyn Residual>),
}

/// Each with the knots at which it applies.
pub(crate) type BatchedTerms = Vec<(Range<usize>, BatchedTerm)>;

/// A term of a problem that keeps a body from the obstacles, or from itself.
#[derive(Clone)]
#[non_exhaustive]
pub struct Avoidance {
    /// The robot's spheres.
    pub body: Body,
    /// In metres.
    pub margin: f64,
    /// The knots at which it applies, as the models count them.
    pub knots: Range<usize>,
    /// Its rows among the multipliers if it is a constraint, and None if it is a cost.
    pub rows: Option<Range<usize>>,
}

/// Under a free duration, the time of a later tick would change with the step.
pub(super) fn ensure_start_has_a_time(free_duration: Option<(f64, f64)>, start_tick: usize) -> crate::Result<()> {
    if free_duration.is_none() || start_tick == 0 {
        return Ok(());
    }
    let remedy =
        "keep a plan's step with `fixed_for(plan)`, or choose a new duration from tick 0 and the present state";
    Err(crate::Error::invalid(
        format!("a free duration cannot start at tick {start_tick}, which has no time yet"),
        remedy,
    ))
}
