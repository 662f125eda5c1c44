//! From an iterate to a plan: controls exactly on their bounds, states that they lead to, and multipliers of active rows alone.

use ocp_core::{ClearancePair, Gains, Plan, Result, Scratch};
use ocp_linalg::{all_finite, dot, max_abs};

use super::layout::{Layout, Side, Source, refill};
use super::pairs;
use super::point::{Point, Program};
use super::state::State;

/// A variable that an active bound holds is put on it, from this share of its scale away.
const SNAP: f64 = 1e-6;
/// Across an active row, a plan's model is this many times as stiff as a knot's cost, in scaled units.
const STIFFNESS: f64 = 1e7;

/// The largest violation of a side, in its own units.
pub(super) fn worst_side(layout: &Layout, point: &Point) -> f64 {
    let violation = |(equation, side): (usize, &Side)| {
        if side.is_equality() { point.equations[equation].abs() } else { point.equations[equation] }
    };
    layout.numbered_sides().map(violation).fold(0.0, f64::max)
}

/// Writes the rollout of the iterate's controls, under the feedback of the last Riccati pass. False if it diverges.
pub(super) fn roll_out(
    program: Program<'_>,
    state: &State,
    gains: Option<&Gains>,
    snaps: bool,
    rollout: &mut Point,
    scratch: &mut Scratch,
) -> Result<bool> {
    let layout = program.layout;
    rollout.place_at(&state.point);
    let is_held = |(equation, slack): &(usize, &f64)| {
        snaps && **slack <= SNAP * state.scales.equations[*equation] && state.is_active(layout, *equation)
    };
    let held = layout.inequalities().zip(&state.slacks).filter(is_held);
    let mut held = held.map(|(equation, _)| &layout.sides[equation - layout.first_side()]);
    if let Some(side) = held.clone().find(|side| matches!(layout.rows[side.row].source, Source::TimeStep)) {
        rollout.time_step = side.bound;
    }
    let (window, mut next_held) = (program.window_at(rollout.time_step), held.next());
    for knot in 0..layout.horizon {
        let (here, control, next) = rollout.path.step_mut(knot);
        scratch.with_buffer(layout.n, |deviation, _| {
            window.problem().space().difference(state.point.path.state(knot), here, deviation);
            for (u, gain) in control.iter_mut().zip(gains.iter().flat_map(|gains| gains.blocks().block(knot).columns()))
            {
                *u += dot(&gain[layout.first_state..][..layout.n], deviation);
            }
        });
        while let Some(side) = next_held.filter(|side| side.knot == knot) {
            if let Source::Control(i) = layout.rows[side.row].source {
                control[i] = side.bound;
            }
            next_held = held.next();
        }
        window.control_bounds().inspect(|bounds| bounds.clamp(control));
        window.step(knot, here, control, next, scratch);
        scratch.take_failure()?;
        if !all_finite(next) {
            return Ok(false);
        }
    }
    rollout.is_finite(program, scratch)
}

/// Gives the plan a point. `is_rollout` says that it has no gaps but for rounding.
pub(super) fn write_point(layout: &Layout, point: &Point, is_rollout: bool, plan: &mut Plan) {
    plan.trajectory.copy_from(&point.path);
    plan.time_step = point.time_step;
    plan.outcome.cost = point.cost;
    plan.outcome.gap = if is_rollout { 0.0 } else { max_abs(&point.equations[..layout.first_side()]) };
}

/// Gives the plan the multipliers of the active rows, and their stiffness. Those of restoration mean nothing for the cost.
/// `of_rows` is memory for one number a row.
pub(super) fn write_multipliers(
    program: Program<'_>,
    state: &State,
    plan: &mut Plan,
    of_rows: &mut Vec<f64>,
    scratch: &mut Scratch,
) {
    let (layout, multipliers) = (program.layout, &mut plan.multipliers);
    let sides = (layout.first_side()..layout.equations()).filter(|_| !state.is_restoring());
    let active = sides.filter(|equation| state.is_active(layout, *equation) && !layout.is_simple(*equation));
    let (mut finest, mut coarsest) = (f64::INFINITY, 0f64);
    refill(of_rows, layout.rows.len(), 0.0);
    for equation in active {
        let side = &layout.sides[equation - layout.first_side()];
        of_rows[side.row] += side.sign * state.multipliers[equation];
        finest = finest.min(state.scales.equations[equation]);
        coarsest = coarsest.max(state.scales.equations[equation]);
    }
    for (row, multiplier) in layout.rows.iter().zip(&*of_rows) {
        if let Source::Constraint(place, _) = row.source {
            multipliers.at_mut(row.knot)[place] = *multiplier;
        }
    }
    let window = program.window_at(state.point.time_step);
    for knot in 0..=layout.horizon {
        let at = window.knot_of(&state.point.path, knot);
        let (rows, slots) = layout.slots_at(knot);
        for (number, clearance) in window.clearances(&at).enumerate() {
            let slot_of =
                |pair: &ClearancePair<'_>| pairs::find(&state.point.slots[slots.clone()], (number, pair.number()));
            let multiplier = |pair: &ClearancePair<'_>, _| slot_of(pair).map_or(0.0, |slot| of_rows[rows.start + slot]);
            clearance.set_multipliers(multipliers, layout.pairs.far(), scratch, multiplier);
        }
    }
    // One number serves rows of all scales, so it is for their geometric middle.
    let square = if coarsest > 0.0 { finest * coarsest } else { 1.0 };
    if !multipliers.at(0).is_empty() {
        multipliers.penalty = STIFFNESS * state.scales.cost / square;
    }
}
