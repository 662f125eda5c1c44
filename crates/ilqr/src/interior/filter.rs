//! The filter, and when it accepts a step (Wächter and Biegler, 2006, section 2.3). The constants are theirs, but for the
//! largest violation: in our scaled units, a violation of 1 is a gap as large as the whole motion.

use super::state::Measures;

const VIOLATION_MARGIN: f64 = 1e-5;
const OBJECTIVE_MARGIN: f64 = 1e-8;
const ARMIJO: f64 = 1e-8;
/// The exponents of the switching condition.
const VIOLATION_POWER: f64 = 1.1;
const SLOPE_POWER: f64 = 2.3;
/// Against the first violation: one that is small, and the largest that a step may have.
const SMALL_VIOLATION: f64 = 1e-4;
const MOST_VIOLATION: f64 = 3.0;
const SAFETY: f64 = 0.05;
/// The relative error of an objective.
const ROUNDING: f64 = 10.0 * f64::EPSILON;
/// The oldest entry makes room past this many, so that an iteration never allocates.
const CAPACITY: usize = 256;

#[derive(Clone, Debug, Default)]
pub(super) struct Filter {
    entries: Vec<Measures>,
    /// The violation at the start, or 1 if that is more.
    first_violation: f64,
}

/// Where a line search starts.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub measures: Measures,
    /// The objective's derivative along the direction.
    pub slope: f64,
}

impl Filter {
    pub fn start(&mut self, violation: f64) {
        self.first_violation = violation.max(1.0);
        self.clear();
        self.entries.reserve(CAPACITY);
    }

    /// For a new barrier problem.
    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// Forbids all that is no better than a point, by the margins.
    pub fn add(&mut self, point: Measures) {
        let corner = corner(point);
        self.entries.retain(|old| old.violation < corner.violation || old.objective < corner.objective);
        if self.entries.len() == CAPACITY {
            self.entries.remove(0);
        }
        self.entries.push(corner);
    }

    pub fn allows(&self, trial: Measures) -> bool {
        trial.violation <= MOST_VIOLATION * self.first_violation
            && self.entries.iter().all(|entry| beats(trial, *entry))
    }

    /// Whether a step of this length is good enough. If it is, and is no Armijo step, its origin joins the filter.
    pub fn accepts(&mut self, origin: Origin, length: f64, trial: Measures) -> bool {
        let Origin { measures, slope } = origin;
        let switches = slope < 0.0 && length * (-slope).powf(SLOPE_POWER) > measures.violation.powf(VIOLATION_POWER);
        let is_armijo =
            trial.objective - measures.objective <= ARMIJO * length * slope + ROUNDING * measures.objective.abs();
        let is_better =
            if switches && self.is_small(measures.violation) { is_armijo } else { beats(trial, corner(measures)) };
        let is_accepted = is_better && self.allows(trial);
        if is_accepted && !(switches && is_armijo) {
            self.add(measures);
        }
        is_accepted
    }

    /// Below this length, the linear model says that no step will be accepted.
    pub fn shortest_length(&self, Origin { measures: Measures { violation, .. }, slope }: Origin) -> f64 {
        let mut length = VIOLATION_MARGIN;
        if slope < 0.0 {
            length = length.min(OBJECTIVE_MARGIN * violation / -slope);
            if self.is_small(violation) {
                length = length.min(violation.powf(VIOLATION_POWER) / (-slope).powf(SLOPE_POWER));
            }
        }
        (SAFETY * length).max(f64::EPSILON)
    }

    fn is_small(&self, violation: f64) -> bool {
        violation <= SMALL_VIOLATION * self.first_violation
    }
}

fn corner(Measures { violation, objective }: Measures) -> Measures {
    Measures { violation: (1.0 - VIOLATION_MARGIN) * violation, objective: objective - OBJECTIVE_MARGIN * violation }
}

fn beats(trial: Measures, corner: Measures) -> bool {
    trial.violation < corner.violation || trial.objective <= corner.objective + ROUNDING * corner.objective.abs()
}
