//! How near a step comes to an obstacle or a limit.

use ocp_core::{ConstraintRows, Knot, Scratch, Window};
use ocp_linalg::max_abs;

use crate::setup::Setup;
use crate::structure::Structure;

/// The share of a hard margin that a motion may lose. The rest is for the errors of the model.
const MARGIN_SHARE: f64 = 0.5;
/// In metres. A soft cost trades its margin for the task, so only touching counts.
const TOUCH: f64 = 1e-3;
/// A limit is broken when it is further off than these errors could make it: of a position in metres or radians, of a speed
/// in those per second, and of a control as a share of its size.
const POSITION_ERROR: f64 = 0.005;
const SPEED_ERROR: f64 = 0.04;
const CONTROL_ERROR: f64 = 0.02;
/// Or further than this share of its range.
const RANGE_SHARE: f64 = 0.015;
/// In units of what is tolerated: 1 rad/s past a speed limit.
pub(super) const WILD: f64 = 25.0;

/// Each is in units of what is tolerated, so above 1 is a breach.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hazard {
    /// From what stands still, and from the robot itself.
    pub still: f64,
    pub limits: f64,
    pub moving: f64,
}

impl Hazard {
    pub const TOLERATED: Self = Self { still: 1.0, limits: 1.0, moving: 1.0 };

    pub fn max(self, other: Self) -> Self {
        Self {
            still: self.still.max(other.still),
            limits: self.limits.max(other.limits),
            moving: self.moving.max(other.moving),
        }
    }

    /// The worse of the two kinds that come first, as a share of what is allowed.
    pub fn over(self, allowed: Self) -> f64 {
        (self.still / allowed.still).max(self.limits / allowed.limits)
    }

    /// Whether a limit is broken so far that no few iterations would mend the motion.
    pub fn is_wild(self, allowed: Self) -> bool {
        self.limits > WILD * allowed.limits
    }

    /// At position `k` of a window on the problem's limits, and on the step from there if there is a control.
    pub fn at(
        setup: &Setup,
        window: &Window<'_>,
        k: usize,
        [state, control]: [&[f64]; 2],
        scratch: &mut Scratch,
    ) -> Self {
        let (at, mut hazard) = (window.knot(k, state, control), Self::default());
        let has_hard_margin = setup.has_hard_margin();
        for avoidance in setup.problem.avoidances() {
            if avoidance.rows.is_some() != has_hard_margin || !avoidance.knots.contains(&at.index) {
                continue;
            }
            let (margin, tolerated) = if has_hard_margin { (avoidance.margin, MARGIN_SHARE) } else { (TOUCH, 1.0) };
            let [still, moving] = avoidance.body.intrusion(&at, margin, scratch).map(|share| share / tolerated);
            hazard = hazard.max(Self { still, moving, limits: 0.0 });
        }
        window.each_constraint(&at, scratch, |rows, scratch| {
            hazard.limits = hazard.limits.max(worst_row(&rows, &at, &setup.structure, scratch));
        });
        hazard
    }
}

fn worst_row(rows: &ConstraintRows<'_>, at: &Knot<'_>, structure: &Structure, scratch: &mut Scratch) -> f64 {
    let (bounds, mut worst) = (rows.bounds(), 0f64);
    if bounds.contains(rows.values) {
        return worst;
    }
    let error_of = |variable: usize| match structure.is_velocity.get(variable) {
        Some(true) => SPEED_ERROR * structure.unit[variable],
        Some(false) => POSITION_ERROR * structure.unit[variable],
        None => CONTROL_ERROR * at.control[variable - structure.unit.len()].abs(),
    };
    let mut weigh = |row: usize, by_errors: f64| {
        let tolerance = by_errors.min(RANGE_SHARE * (bounds.upper()[row] - bounds.lower()[row]));
        let excess = bounds.excess(row, rows.values[row]).abs();
        if excess != 0.0 {
            worst = worst.max(if excess.is_nan() { f64::INFINITY } else { excess / tolerance });
        }
    };
    if rows.reads_outputs() {
        // Their gradient would take a linearisation. Outputs are forces, and err as controls do.
        (0..rows.values.len()).for_each(|row| weigh(row, CONTROL_ERROR * max_abs(rows.values)));
    } else {
        rows.each_gradient(scratch, |row, gradient| {
            weigh(row, gradient.iter().enumerate().map(|(i, slope)| slope.abs() * error_of(i)).sum());
        });
    }
    worst
}

/// Of a limit on one speed, as [`worst_row`] finds it.
pub(super) fn speed_tolerance(unit: f64, range: f64) -> f64 {
    (SPEED_ERROR * unit).min(RANGE_SHARE * range)
}
