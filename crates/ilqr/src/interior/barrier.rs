//! When and how the barrier's weight falls: the monotone rule of Fiacco and McCormick, in the form of Wächter and
//! Biegler (2006, equation 7).

use super::optimality::Errors;

/// A barrier problem is solved when its error is this many times the weight.
const SOLVED: f64 = 10.0;
/// Newton's method has taken hold after a whole step with no shift, so the next one can follow the central path from further off.
const SOLVED_AFTER_NEWTON: f64 = 100.0;
/// Theirs is 0.2. This and the rule above take a tenth fewer iterations on the textbook problems of the tests.
const LINEAR_FALL: f64 = 0.1;
const SUPERLINEAR_FALL: f64 = 1.5;
/// The weight at a cold start, in scaled units.
pub(super) const FIRST_WEIGHT: f64 = 0.1;

/// An error that is below this, and no longer falls, is the noise of the models. IPOPT calls such a level acceptable.
const ACCEPTABLE: f64 = 1e-3;
/// It no longer falls if so many iterations have not taken it to this share.
const PATIENCE: usize = 5;
const STALLED: usize = 25;
const PROGRESS: f64 = 0.7;

/// Follows the errors of one barrier problem.
#[derive(Clone, Copy, Debug)]
pub(super) struct Progress {
    least_error: f64,
    idle_iterations: usize,
    /// Whether the last step was a whole one with no shift.
    pub took_newton_step: bool,
}

impl Default for Progress {
    fn default() -> Self {
        Self { least_error: f64::INFINITY, idle_iterations: 0, took_newton_step: false }
    }
}

impl Progress {
    pub fn note(&mut self, errors: Errors) {
        if errors.largest() < PROGRESS * self.least_error {
            (self.least_error, self.idle_iterations) = (errors.largest(), 0);
        } else {
            self.idle_iterations += 1;
        }
    }

    pub fn is_slow(&self) -> bool {
        self.idle_iterations > 0
    }

    pub fn has_stalled(&self) -> bool {
        self.idle_iterations >= STALLED
    }

    /// `weight` is scaled. No problem is solved further than `tolerance`, and only one that `has_successor` less far than usual.
    pub fn is_solved(&self, errors: Errors, weight: f64, tolerance: f64, has_successor: bool) -> bool {
        let enough = weight * if has_successor && self.took_newton_step { SOLVED_AFTER_NEWTON } else { SOLVED };
        let is_stationary = errors.stationarity.max(errors.feasibility) <= enough.max(tolerance);
        let is_idle = self.idle_iterations >= PATIENCE;
        // Gaps that are each small can still add up to a motion that is far from the true one, so those get some more steps.
        let has_closed = errors.violation <= enough.max(ACCEPTABLE) || is_idle;
        (is_stationary && errors.centrality <= enough && has_closed) || (is_acceptable(errors) && is_idle)
    }
}

/// A weight that has fallen too soon jams the steps against the bounds, so it may rise again, as in the adaptive rules of Nocedal,
/// Wächter and Waltz (2009).
#[derive(Clone, Copy, Debug)]
pub(super) struct Retreats {
    /// Each retreat is to a lower weight than the last, so they come to an end.
    ceiling: f64,
}

impl Default for Retreats {
    fn default() -> Self {
        Self { ceiling: FIRST_WEIGHT }
    }
}

impl Retreats {
    /// For an iterate that is stuck, the scaled weight that suits its errors. None if that is not much more than its own, or
    /// if the constraints are what holds it up.
    pub fn raise(&mut self, weight: f64, errors: Errors) -> Option<f64> {
        let raised = (errors.largest() / SOLVED_AFTER_NEWTON).min(self.ceiling);
        if LINEAR_FALL * raised < weight || errors.feasibility > raised || is_acceptable(errors) {
            return None;
        }
        self.ceiling = LINEAR_FALL * raised;
        Some(raised)
    }
}

pub(super) fn is_acceptable(errors: Errors) -> bool {
    errors.stationarity.max(errors.centrality) <= ACCEPTABLE && errors.feasibility <= ACCEPTABLE * ACCEPTABLE
}

/// The next weight, in scaled units.
pub(super) fn lowered(weight: f64) -> f64 {
    (LINEAR_FALL * weight).min(weight.powf(SUPERLINEAR_FALL))
}
