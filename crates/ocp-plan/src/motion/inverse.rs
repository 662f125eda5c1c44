//! The postures of a request: finding one for a target, and saying what is wrong with one.

use std::sync::Arc;

use ocp_core::{Knot, Problem, Scratch, Violation};

use super::statement::Statement;
use crate::Cause;
use crate::descent::{Descent, REACHED, Wish};
use crate::failure::Result;
use crate::task::LinkError;

pub(super) struct Inverse<'a> {
    statement: &'a Statement,
    descent: Descent,
    scratch: Scratch,
    no_jerk: Vec<f64>,
}

impl<'a> Inverse<'a> {
    pub fn new(statement: &'a Statement) -> Self {
        let no_jerk = vec![0.0; statement.joints()];
        let ranges = statement.limits.ranges[..statement.joints()].to_vec();
        let descent = Descent::new(statement.space.clone(), statement.at_rest(&no_jerk), ranges);
        Self { statement, descent, scratch: Scratch::new(), no_jerk }
    }

    /// Moves the positions toward a wish. Returns whether they meet its targets.
    pub fn descend(&mut self, positions: &mut [f64], wish: Wish<'_>) -> Result<bool> {
        Ok(self.descent.descend(positions, wish)?.of_targets < REACHED)
    }

    /// As [`descend`](Self::descend), within the path limits and the margin as far as the targets allow.
    pub fn descend_clear(&mut self, positions: &mut [f64], errors: &[LinkError], problem: &Problem) -> Result<bool> {
        self.descend(positions, Wish { errors, limits: &self.statement.path_limits, avoids: Some(problem) })?;
        self.descend(positions, Wish { errors, ..Wish::default() })
    }

    /// The most by which a state breaks a limit on the joints or on the path.
    pub fn limit_violation(&mut self, state: &[f64]) -> Result<Option<Violation>> {
        let (limits, mut rows) = (&self.statement.full_limits, Vec::new());
        for ((value, [lower, upper]), name) in state.iter().zip(&limits.ranges).zip(&limits.names) {
            rows.push((name.clone(), (lower - value).max(value - upper)));
        }
        Ok([self.worst(rows)?, self.path_violation(state)?].into_iter().flatten().next())
    }

    pub fn path_violation(&mut self, state: &[f64]) -> Result<Option<Violation>> {
        let (at, mut rows) = (Knot::new(&*self.statement.space, state, &self.no_jerk), Vec::new());
        for limit in &self.statement.path_limits {
            let mut values = vec![0.0; limit.residual.dim()];
            limit.residual.evaluate(&at, &mut values, &mut self.scratch);
            let excesses = values.iter().enumerate().map(|(row, value)| limit.bounds.excess(row, *value).abs());
            rows.extend(limit.names.iter().cloned().zip(excesses));
        }
        self.worst(rows)
    }

    /// The most by which a state is within the margin of a problem.
    pub fn margin_violation(&mut self, state: &[f64], problem: &Problem) -> Result<Option<Violation>> {
        let (window, mut rows) = (problem.window(), Vec::new());
        let at = window.knot(1, state, &[]);
        for clearance in window.clearances(&at) {
            clearance.each_pair(0.0, &mut self.scratch, |pair, _| rows.push((pair.name().clone(), -pair.value())));
        }
        self.worst(rows)
    }

    fn worst(&mut self, rows: Vec<(Arc<str>, f64)>) -> Result<Option<Violation>> {
        self.scratch.take_failure()?;
        let tolerance = self.statement.request.options.solver.constraint_tolerance;
        let worst = rows.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, amount)| *amount > tolerance);
        Ok(worst.map(|(name, amount)| Violation::new(name, 0, amount)))
    }

    /// Why no motion can end in a state, if none can, and by how much it fails.
    pub fn objection(&mut self, state: &[f64], problem: &Problem) -> Result<Option<(f64, Objection)>> {
        if let Some(violation) = self.limit_violation(state)? {
            return Ok(Some((violation.amount, Objection::Limit(violation))));
        }
        let violation = self.margin_violation(state, problem)?;
        Ok(violation.map(|worst| (worst.amount, Objection::Margin(worst, state.to_vec(), Box::new(problem.clone())))))
    }
}

/// What is wrong with a posture. Only the one that a user is told of is worth an exact check.
pub(super) enum Objection {
    Limit(Violation),
    Margin(Violation, Vec<f64>, Box<Problem>),
    Other(Cause),
}

impl Objection {
    pub fn into_cause(self) -> Result<Cause> {
        Ok(match self {
            Self::Limit(violation) => Cause::OutsideLimit { violation },
            Self::Other(cause) => cause,
            Self::Margin(violation, state, problem) => {
                match problem.avoidances()[0].body.collision(&problem.window(), 0, [&state[..]])? {
                    Some(approach) => Cause::InCollision { end: "goal", approach: Box::new(approach) },
                    None => Cause::WithinMargin { violation },
                }
            }
        })
    }
}
