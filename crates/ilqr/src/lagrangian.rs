//! The augmented Lagrangian of a window's constraints.
//!
//! A row with value `c`, multiplier `λ` and penalty `ρ` adds `ρ/2 · excess(c + λ/ρ)²` to the cost. One signed
//! multiplier serves equalities and both sides of an inequality.

use ocp_core::{
    ClearancePair, ClearanceRows, ConstraintRows, Expansion, Knot, LqModel, Multipliers, Scratch, Trajectory, Window,
};
use ocp_linalg::dot;

/// How far from a clearance's margin its barrier acts, in metres. Looking further costs more than it saves.
const FURTHEST_BARRIER: f64 = 0.02;

/// The curvature of a logarithmic barrier, on rows that are inactive but near their bounds. It lets a step foresee them.
/// The barrier's slope is left out, so the optimum stays where it is.
#[derive(Clone, Copy, Default)]
pub(crate) struct BarrierCurvature {
    pub weight: f64,
    pub reach: f64,
}

impl BarrierCurvature {
    /// For a row with this much room. It is at most the penalty, which the row would have if it were active.
    #[inline]
    fn at(self, room: f64, penalty: f64) -> Option<f64> {
        (room < self.reach).then(|| (self.weight / (room * room)).min(penalty))
    }
}

#[inline]
fn is_constrained(window: &Window<'_>, by: &Multipliers) -> bool {
    by.penalty > 0.0 && window.problem().constraint_rows() > 0
}

/// What the constraints add to the cost at position `k`. `control` is empty at the last knot.
#[inline]
pub(crate) fn penalty(
    window: &Window<'_>,
    k: usize,
    state: &[f64],
    control: &[f64],
    by: &Multipliers,
    scratch: &mut Scratch,
) -> f64 {
    if is_constrained(window, by) { penalty_at(window, k, &window.knot(k, state, control), by, scratch) } else { 0.0 }
}

/// Writes the state after position `k`, and returns the cost and the penalty there.
pub(crate) fn advance(
    window: &Window<'_>,
    k: usize,
    state: &[f64],
    control: &[f64],
    next: &mut [f64],
    by: &Multipliers,
    scratch: &mut Scratch,
) -> (f64, f64) {
    window.step_with(k, state, control, next, scratch, |at, scratch| {
        if is_constrained(window, by) { penalty_at(window, k, at, by, scratch) } else { 0.0 }
    })
}

fn penalty_at(window: &Window<'_>, k: usize, at: &Knot<'_>, by: &Multipliers, scratch: &mut Scratch) -> f64 {
    let mut squares = 0.0;
    window.each_constraint(at, scratch, |mut rows, _| {
        replace_by_excess(&mut rows, by.at(k), by.penalty);
        squares += dot(rows.values, rows.values);
    });
    let mut total = 0.5 * by.penalty * squares + window.linear_term(at, by, scratch);
    for clearance in window.clearances(at) {
        let mut squares = 0.0;
        clearance.each_pair(active_reach(clearance, by), scratch, |pair, _| {
            squares += pair_excess(pair.value(), pair.multiplier(by), by.penalty).powi(2);
        });
        total += 0.5 * by.penalty * squares;
    }
    total
}

/// Writes the Gauss-Newton model of the augmented Lagrangian about a trajectory, with no gaps.
pub(crate) fn linearize(
    window: &Window<'_>,
    trajectory: &Trajectory,
    by: &Multipliers,
    barrier: BarrierCurvature,
    model: &mut LqModel,
    scratch: &mut Scratch,
) {
    if !is_constrained(window, by) {
        return window.linearize_with(trajectory, model, scratch, &mut |_, _, _| {});
    }
    let mut k = 0;
    window.linearize_with(trajectory, model, scratch, &mut |at, sum, scratch| {
        window.clearances(at).for_each(|clearance| expand_clearance(clearance, by, barrier, sum, scratch));
        window.expand_linear_term(at, by, sum, scratch);
        window.each_constraint(at, scratch, |rows, scratch| {
            expand_rows(&rows, by.at(k), by.penalty, barrier, sum, scratch)
        });
        k += 1;
    });
}

#[inline]
fn expand_rows(
    rows: &ConstraintRows<'_>,
    multipliers: &[f64],
    penalty: f64,
    barrier: BarrierCurvature,
    sum: &mut Expansion<'_>,
    scratch: &mut Scratch,
) {
    let (bounds, multipliers) = (rows.bounds(), &multipliers[rows.rows()]);
    let (lower, upper) = (bounds.lower(), bounds.upper());
    // The slope and the curvature of each row that has either.
    let terms = |row: usize| {
        let shifted = rows.values[row] + multipliers[row] * penalty.recip();
        let excess = bounds.excess(row, shifted);
        if excess != 0.0 || lower[row] == upper[row] {
            return Some((penalty * excess, penalty));
        }
        let room = (shifted - lower[row]).min(upper[row] - shifted);
        barrier.at(room, penalty).map(|curvature| (0.0, curvature))
    };
    if (0..multipliers.len()).any(|row| terms(row).is_some()) {
        rows.each_gradient(scratch, |row, gradient| {
            if let Some((slope, curvature)) = terms(row) {
                sum.add_row(gradient, slope, curvature);
            }
        });
    }
}

fn expand_clearance(
    clearance: ClearanceRows<'_>,
    by: &Multipliers,
    barrier: BarrierCurvature,
    sum: &mut Expansion<'_>,
    scratch: &mut Scratch,
) {
    let reach = active_reach(clearance, by).max(barrier.reach.min(FURTHEST_BARRIER));
    clearance.each_pair(reach, scratch, |mut pair, scratch| {
        let multiplier = pair.multiplier(by);
        let excess = pair_excess(pair.value(), multiplier, by.penalty);
        if excess != 0.0 {
            sum.add_row(pair.gradient(scratch), by.penalty * excess, by.penalty);
        } else if !pair.is_redundant()
            && let Some(curvature) = barrier.at(pair.value() + multiplier / by.penalty, by.penalty)
        {
            sum.add_row(pair.gradient(scratch), 0.0, curvature);
        }
    });
}

/// Takes the multipliers' step, and returns how far the trajectory is from meeting the constraints that it can move: the
/// largest violation, or the largest slack of a row that still has a multiplier.
pub fn update_multipliers(
    window: &Window<'_>,
    trajectory: &Trajectory,
    into: &mut Multipliers,
    scratch: &mut Scratch,
) -> f64 {
    let (penalty, mut largest) = (into.penalty, 0.0f64);
    if penalty == 0.0 {
        return largest;
    }
    for k in 0..=window.horizon() {
        let control = if k < window.horizon() { trajectory.control(k) } else { &[] };
        let at = window.knot(k, trajectory.state(k), control);
        for clearance in window.clearances(&at) {
            let update =
                |pair: &ClearancePair<'_>, multiplier| penalty * pair_excess(pair.value(), multiplier, penalty);
            let change = clearance.set_multipliers(into, active_reach(clearance, into), scratch, update);
            largest = largest.max(change / penalty);
        }
        window.each_constraint(&at, scratch, |mut rows, _| {
            replace_by_excess(&mut rows, into.at(k), penalty);
            for (multiplier, excess) in into.at_mut(k)[rows.rows()].iter_mut().zip(&*rows.values) {
                largest = largest.max((excess - *multiplier / penalty).abs());
                *multiplier = penalty * excess;
            }
        });
    }
    largest
}

/// Replaces each value `c` by `excess(c + λ/ρ)`. `multipliers` are all those of the knot.
#[inline]
fn replace_by_excess(rows: &mut ConstraintRows<'_>, multipliers: &[f64], penalty: f64) {
    let (bounds, multipliers, scale) = (rows.bounds(), &multipliers[rows.rows()], penalty.recip());
    for (row, (value, multiplier)) in rows.values.iter_mut().zip(multipliers).enumerate() {
        *value = bounds.excess(row, *value + multiplier * scale);
    }
}

#[inline]
fn pair_excess(value: f64, multiplier: f64, penalty: f64) -> f64 {
    (value + multiplier / penalty).clamp(f64::NEG_INFINITY, 0.0)
}

/// A multiplier keeps its row active until the row has this much room.
#[inline]
fn active_reach(clearance: ClearanceRows<'_>, by: &Multipliers) -> f64 {
    clearance.largest_multiplier(by) / by.penalty
}
