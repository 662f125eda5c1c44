//! The first iterate: well inside the bounds for a rough guess, and where it is for one that is nearly optimal.

use ocp_core::{Result, Scratch, Trajectory, Window};
use ocp_linalg::{add_scaled, max_abs, padded};

use super::barrier::FIRST_WEIGHT;
use super::derivatives::Derivatives;
use super::direction::{LEAST_COMPLIANCE, regularize_rows};
use super::kkt::{Kkt, Matrix};
use super::layout::{Layout, Side, Source, refill};
use super::optimality::largest_slope;
use super::point::{Point, Program};
use super::state::State;

/// A cold start is this share of the width between two bounds inside each.
const PUSH: f64 = 1e-2;
/// Its slacks are at least this share of their rows' scales, so that the first steps can cross a bound.
const LEAST_SLACK: f64 = 0.1;
/// An estimate of the multipliers that is larger than this, in scaled units, says more of the guess than of the optimum.
const LARGEST_ESTIMATE: f64 = 1e3;
/// A guess is nearly optimal if it is this near to feasible, and to stationary, in scaled units.
const WARM_VIOLATION: f64 = 1e-5;
const WARM_SLOPE: f64 = 1e-2;
const LEAST_WARM_WEIGHT: f64 = 1e-9;
/// Rounds of the search for multipliers of the right signs.
const WARM_ROUNDS: usize = 20;

/// The room for a cold start, before there are scales.
pub(super) fn cold_room(layout: &Layout, side: &Side) -> f64 {
    match layout.rows[side.row].source {
        Source::TimeStep => PUSH * side.bound,
        _ if side.width.is_finite() => PUSH * side.width,
        _ => PUSH * side.bound.abs().max(1.0),
    }
}

/// Gives each inequality a slack of at least `least`.
fn make_slacks(layout: &Layout, state: &mut State, least: impl Fn(&State, usize) -> f64) {
    state.slacks.clear();
    for (equation, side) in layout.numbered_sides().filter(|(_, side)| !side.is_equality()) {
        let room = -state.point.equations[equation];
        let most =
            if layout.slot_of(equation).is_some() { LEAST_SLACK * layout.pairs.far() } else { PUSH * side.width };
        let value = if side.is_simple { room } else { room.max(least(state, equation).min(most)) };
        let value = value.max(f64::EPSILON * state.scales.equations[equation]);
        state.slacks.push(value);
    }
}

/// The point must be inside its bounds, with its derivatives and scales.
pub(super) fn cold(program: Program<'_>, state: &mut State, derivatives: &Derivatives, kkt: &mut Kkt) -> Result<()> {
    let layout = program.layout;
    state.barrier = FIRST_WEIGHT * state.scales.cost;
    make_slacks(layout, state, |state, equation| LEAST_SLACK * state.scales.equations[equation]);
    state.center_duals(layout);
    estimate_multipliers(layout, state, derivatives, kkt)
}

/// Sets those of the gaps and equalities by least squares, given the others.
pub(super) fn estimate_multipliers(
    layout: &Layout,
    state: &mut State,
    derivatives: &Derivatives,
    kkt: &mut Kkt,
) -> Result<()> {
    regularize_rows(layout, state, LEAST_COMPLIANCE.sqrt(), &mut kkt.compliances);
    kkt.compliances[layout.inequalities()].fill(f64::INFINITY);
    if least_squares(layout, state, derivatives, kkt)? {
        let sizes = kkt
            .changes
            .iter()
            .zip(&state.multipliers)
            .zip(&state.scales.equations)
            .map(|((change, y), scale)| (y + change).abs() * scale);
        if sizes.fold(0.0, f64::max) <= LARGEST_ESTIMATE.max(state.largest_multiplier()) * state.scales.cost {
            add_scaled(&mut state.multipliers, 1.0, &kkt.changes);
        }
    }
    Ok(())
}

/// Leaves in `kkt` the change in the multipliers that best cancels the Lagrangian's gradient, against its compliances.
fn least_squares(layout: &Layout, state: &State, derivatives: &Derivatives, kkt: &mut Kkt) -> Result<bool> {
    lagrangian_gradient(layout, state, derivatives, kkt);
    refill(&mut kkt.offsets, layout.equations(), 0.0);
    kkt.solve(Matrix::least_norm(layout, derivatives, &state.scales))
}

fn lagrangian_gradient(layout: &Layout, state: &State, derivatives: &Derivatives, kkt: &mut Kkt) {
    derivatives.lagrangian_gradient(layout, &state.multipliers, true, &mut kkt.gradient);
}

/// Whether a path may be near enough to obeying the dynamics for a warm start, in any scale.
pub(super) fn has_small_gaps(window: &Window<'_>, path: &Trajectory, scratch: &mut Scratch) -> Result<bool> {
    let space = window.problem().space();
    let (mut next, mut gap) = (path.state(0).to_vec(), vec![0.0; space.tangent_dim()]);
    let allowed = WARM_VIOLATION * path.states().map(max_abs).fold(1.0, f64::max);
    let are_small = (0..path.horizon()).all(|knot| {
        window.step(knot, path.state(knot), path.control(knot), &mut next, scratch);
        space.difference(path.state(knot + 1), &next, &mut gap);
        max_abs(&gap) <= allowed
    });
    scratch.take_failure().map(|()| are_small)
}

/// Whether a point obeys the dynamics and the constraints, near enough for a warm start. `scale` is that of an equation.
pub(super) fn is_nearly_feasible(layout: &Layout, point: &Point, scale: impl Fn(usize) -> f64) -> bool {
    let gaps = (0..layout.first_side()).map(|equation| (equation, true));
    let sides = layout.numbered_sides().map(|(equation, side)| (equation, side.is_equality()));
    gaps.chain(sides).all(|(equation, is_equality)| {
        let value = point.equations[equation];
        (if is_equality { value.abs() } else { value }) <= WARM_VIOLATION * scale(equation)
    })
}

/// The largest slope that multipliers of the right signs leave at a feasible point, if it is that of a near optimum. They are
/// then the state's. A row with room gets a multiplier only at a cost, so that they are nearly complementary.
///
/// This is nonnegative least squares, by a primal-dual active set (Hintermüller, Ito and Kunisch, 2002).
pub(super) fn near_optimum(
    program: Program<'_>,
    state: &mut State,
    derivatives: &Derivatives,
    kkt: &mut Kkt,
) -> Result<Option<f64>> {
    let layout = program.layout;
    if !is_nearly_feasible(layout, &state.point, |equation| state.scales.equations[equation]) {
        return Ok(None);
    }
    refill(&mut state.multipliers, layout.equations(), 0.0);
    regularize_rows(layout, state, LEAST_COMPLIANCE, &mut kkt.compliances);
    let compliance = |state: &State, equation: usize| {
        let least = WARM_VIOLATION * state.scales.equations[equation];
        (-state.point.equations[equation]).max(least).powi(2) / state.scales.cost
    };
    for (equation, side) in layout.numbered_sides() {
        if let Source::Constraint(place, _) = layout.rows[side.row].source {
            let given = side.sign * program.multipliers.at(layout.rows[side.row].knot)[place];
            state.multipliers[equation] = if side.is_equality() { given } else { given.max(0.0) };
        }
        if !side.is_equality() {
            kkt.compliances[equation] = compliance(state, equation);
        }
    }
    for round in 0..WARM_ROUNDS {
        if !least_squares(layout, state, derivatives, kkt)? {
            return Ok(None);
        }
        add_scaled(&mut state.multipliers, 1.0, &kkt.changes);
        lagrangian_gradient(layout, state, derivatives, kkt);
        // The first round allows any signs, so no later one does better.
        if round == 0 && largest_slope(layout, state, &kkt.gradient) > WARM_SLOPE {
            return Ok(None);
        }
        let mut slackness = 0f64;
        for (equation, side) in layout.numbered_sides().filter(|(_, side)| !side.is_equality()) {
            if state.multipliers[equation] < 0.0 {
                (state.multipliers[equation], kkt.compliances[equation]) = (0.0, f64::INFINITY);
            } else if derivatives.side_change(side, kkt.step.all(), padded(layout.variables())) > 0.0 {
                kkt.compliances[equation] = compliance(state, equation);
            }
            slackness = slackness.max(state.multipliers[equation] * spare_room(state, equation) / state.scales.cost);
        }
        lagrangian_gradient(layout, state, derivatives, kkt);
        let error = largest_slope(layout, state, &kkt.gradient).max(slackness);
        if error <= WARM_SLOPE {
            return Ok(Some(error));
        }
        // What a row with room took under the wrong active set must not stay with it.
        for (equation, _) in layout.numbered_sides().filter(|(_, side)| !side.is_equality()) {
            if spare_room(state, equation) > 0.0 {
                state.multipliers[equation] = 0.0;
            }
        }
    }
    Ok(None)
}

/// What a side has beyond the room at which it counts as active. Rows that pin each other have multipliers of any size.
fn spare_room(state: &State, equation: usize) -> f64 {
    -state.point.equations[equation] - WARM_VIOLATION * state.scales.equations[equation]
}

/// Puts a [near optimum](near_optimum) on the central path of a weight as small as its error allows.
pub(super) fn warm(program: Program<'_>, state: &mut State, error: f64, scratch: &mut Scratch) -> Result<()> {
    let layout = program.layout;
    let weight = (error * error).max(LEAST_WARM_WEIGHT);
    state.barrier = weight * state.scales.cost;
    let room = |state: &State, equation: usize| {
        (state.barrier / state.multipliers[equation]).min(weight.sqrt() * state.scales.equations[equation])
    };
    let mut point = std::mem::take(&mut state.point);
    point.push_inside(layout, |equation, _| room(state, equation));
    state.point = point;
    state.point.evaluate(program, scratch)?;
    make_slacks(layout, state, room);
    state.duals.clear();
    for (slack, multiplier) in state.slacks.iter().zip(&mut state.multipliers[layout.inequalities()]) {
        *multiplier = multiplier.max(state.barrier / slack);
        state.duals.push(*multiplier);
    }
    Ok(())
}
