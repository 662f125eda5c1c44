//! Hard limits.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::Clearance;
use crate::validate::ensure_len;
use crate::{Body, Bounds, Knot, Residual, Result, Scratch, StateSpace};

/// Named bounds on a [`Residual`].
#[derive(Clone)]
pub struct Constraint {
    pub(crate) name: Arc<str>,
    pub(crate) row_names: Vec<Arc<str>>,
    pub(crate) residual: Arc<dyn Residual>,
    pub(crate) bounds: Bounds,
    /// A clearance has rows of its own kind, and an empty residual.
    pub(crate) clearance: Option<Clearance>,
    /// The rows that are angles, each with the middle of its bounds.
    angles: Vec<(usize, f64)>,
}

impl Constraint {
    /// `lower <= residual <= upper`. Use an infinite bound for a one-sided limit.
    pub fn between(
        name: &str,
        residual: impl Residual,
        lower: impl Into<Vec<f64>>,
        upper: impl Into<Vec<f64>>,
    ) -> Self {
        let name: Arc<str> = name.into();
        Self {
            row_names: vec![name.clone(); residual.dim()],
            name,
            residual: Arc::new(residual),
            bounds: Bounds::new(lower, upper),
            clearance: None,
            angles: Vec::new(),
        }
    }

    /// `residual = target`.
    pub fn equal(name: &str, residual: impl Residual, target: impl Into<Vec<f64>>) -> Self {
        let target = target.into();
        Self::between(name, residual, target.clone(), target)
    }

    /// Keeps `margin` metres between the body and every obstacle that the problem's set holds, now or later. It holds over
    /// the whole step from each of its knots, where the motion may intrude into the margin by 0.2 mm, and by at most half.
    pub fn clearance(body: Body, margin: f64) -> Self {
        Self { clearance: Some(Clearance::new(body, margin)), ..Self::between("clearance", NoRows, [], []) }
    }

    /// Its residual, its bounds and the names of its rows. None for a clearance.
    #[doc(hidden)]
    #[allow(clippy::type_complexity, reason = "an alias would be one more public name")]
    pub fn parts(&self) -> Option<(&Arc<dyn Residual>, &Bounds, &[Arc<str>])> {
        self.clearance.is_none().then_some((&self.residual, &self.bounds, &self.row_names))
    }

    /// How many multipliers it has at each knot.
    pub(crate) fn rows(&self) -> usize {
        self.clearance.as_ref().map_or(self.row_names.len(), Clearance::rows)
    }

    /// The rows whose bounds are equal.
    pub(crate) fn equalities(&self) -> impl Iterator<Item = usize> {
        (0..self.row_names.len()).filter(|row| self.bounds.lower()[*row] == self.bounds.upper()[*row])
    }

    /// Whether each row is one of the state's numbers, as it stands.
    pub(crate) fn is_on_coordinates(&self) -> bool {
        self.residual.coordinates().is_some() && self.angles.is_empty()
    }

    /// Notes the rows that are angles within less than a turn. The constraint must be valid.
    pub(crate) fn find_angles(&mut self, space: &dyn StateSpace) {
        let ranges = self.bounds.lower().iter().zip(self.bounds.upper()).enumerate();
        let arcs = ranges.filter(|(row, (lower, upper))| *upper - *lower < TAU && self.residual.is_angle(*row, space));
        self.angles = arcs.map(|(row, (lower, upper))| (row, 0.5 * (lower + upper))).collect();
    }

    /// The residual's value, with each angle turned to be nearest to its bounds.
    #[inline]
    pub(crate) fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.residual.evaluate(at, value, scratch);
        for &(row, middle) in &self.angles {
            value[row] -= TAU * ((value[row] - middle) / TAU).round();
        }
    }

    /// Names each row, so that a violation says which joint or axis it is.
    #[must_use]
    pub fn row_names(mut self, names: impl IntoIterator<Item = impl std::fmt::Display>) -> Self {
        self.row_names = names.into_iter().map(|row| format!("{} ({row})", self.name).into()).collect();
        self
    }

    pub(crate) fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> Result<()> {
        self.residual.validate(space, control_dim)?;
        ensure_len("the list of row names", self.row_names.len(), self.residual.dim())?;
        if let Some(clearance) = &self.clearance {
            clearance.validate(space, control_dim)?;
        }
        self.bounds.validate(self.residual.dim())
    }
}

struct NoRows;

impl Residual for NoRows {
    fn dim(&self) -> usize {
        0
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, _: &Knot<'_>, _: &mut [f64], _: &mut Scratch) {}
}

/// Where a trajectory is furthest outside a constraint.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint's name, with its row's if it has one.
    pub constraint: Arc<str>,
    /// The knot, in the problem's numbering.
    pub knot: usize,
    /// How far outside, in the constraint's units.
    pub amount: f64,
}

impl Violation {
    /// A record, for a solver or a file reader to fill in.
    pub fn new(constraint: impl Into<Arc<str>>, knot: usize, amount: f64) -> Self {
        Self { constraint: constraint.into(), knot, amount }
    }

    /// Whether it is that of a [clearance](Constraint::clearance), going by its name.
    #[doc(hidden)]
    pub fn is_of_clearance(&self) -> bool {
        self.constraint.starts_with("clearance (")
    }
}

impl std::fmt::Display for Violation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} by {:.2e} at knot {}", self.constraint, self.amount, self.knot)
    }
}
