//! Why a problem is infeasible. At a least violation, the sides that have a multiplier are those that stand in each other's way.

use std::ops::RangeInclusive;

use super::layout::{Layout, Side, Source};
use super::state::State;

/// A constraint is named if its multipliers are this share of the strongest's.
const TELLING: f64 = 1e-3;
const MOST_NAMED: usize = 6;

struct Conflict {
    name: String,
    /// None for the duration.
    knots: Option<RangeInclusive<usize>>,
    weight: f64,
}

/// Each with its knots, the strongest first. The state is that at which restoration ended.
pub(super) fn find(layout: &Layout, state: &State, first_knot: usize) -> Vec<String> {
    let weight_of = |equation: usize| state.multipliers[equation].abs() * state.scales.equations[equation];
    let strongest = layout.numbered_sides().map(|(equation, _)| weight_of(equation)).fold(0.0, f64::max);
    let least = TELLING * strongest / layout.horizon as f64;
    let mut conflicts: Vec<Conflict> = Vec::new();
    for (equation, side) in layout.numbered_sides().filter(|(equation, _)| weight_of(*equation) > least) {
        let (Some(name), row) = (name(layout, state, equation, side), &layout.rows[side.row]) else { continue };
        let (knot, weight) = (first_knot + row.knot, weight_of(equation));
        match conflicts.iter_mut().find(|conflict| conflict.name == name) {
            Some(conflict) => {
                conflict.knots = conflict.knots.take().map(|knots| knot.min(*knots.start())..=knot.max(*knots.end()));
                conflict.weight += weight;
            }
            None => {
                let knots = (!matches!(row.source, Source::TimeStep)).then_some(knot..=knot);
                conflicts.push(Conflict { name, knots, weight });
            }
        }
    }
    conflicts.retain(|conflict| conflict.weight >= TELLING * strongest);
    conflicts.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    conflicts.iter().take(MOST_NAMED).map(Conflict::describe).collect()
}

/// None for an empty slot.
fn name(layout: &Layout, state: &State, equation: usize, side: &Side) -> Option<String> {
    Some(match &layout.rows[side.row].source {
        Source::Constraint(_, name) => name.to_string(),
        Source::Control(control) => format!("the bounds of control {control}"),
        Source::TimeStep if side.sign > 0.0 => "the longest duration".into(),
        Source::TimeStep => "the shortest duration".into(),
        Source::Slot => state.point.slots[layout.slot_of(equation)?].pair.as_ref()?.1.to_string(),
    })
}

impl Conflict {
    fn describe(&self) -> String {
        match &self.knots {
            None => self.name.clone(),
            Some(knots) if knots.start() == knots.end() => format!("{} at knot {}", self.name, knots.start()),
            Some(knots) => format!("{} from knot {} to {}", self.name, knots.start(), knots.end()),
        }
    }
}
