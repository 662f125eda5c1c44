//! Feasibility restoration, for where the line search finds no step, or only short ones.
//!
//! The same iteration then minimises the sum of the squared residuals, within the bounds of the variables. It ends at a point
//! that the filter accepts, or else at one whose violation no step can lessen. Wächter and Biegler (2006, section 3.3) minimise
//! the residuals' sizes. Their squares spread a gap over the whole motion, where the sizes would leave it at one knot and stop there.

use ocp_core::{Result, Scratch};
use ocp_linalg::Blocks;

use super::filter::Filter;
use super::layout::{Layout, make_room};
use super::point::{Point, Program};
use super::state::{self, State};

/// It must leave no more than this share of the violation.
const REDUCTION: f64 = 0.3;
/// At this share, the filter's old entries no longer stand in its way.
const AMPLE_REDUCTION: f64 = 1e-4;
/// The first weight of its barrier, in scaled units.
const FIRST_WEIGHT: f64 = 0.1;
/// The share of each scale by which it shakes its first point. At a symmetric one, a violated row may have no slope.
const SHAKE: f64 = 1e-3;

/// What is kept of the problem itself in the meantime.
#[derive(Clone, Debug, Default)]
pub(super) struct Restoration {
    filter: Filter,
    barrier: f64,
    violation: f64,
    residuals: Vec<f64>,
    shake: Blocks,
    shaken: Point,
}

impl Restoration {
    pub fn reserve(&mut self, program: Program<'_>, point: &Point) {
        self.filter.start(0.0);
        make_room(&mut self.residuals, program.layout.equations());
        self.shake.reshape(program.layout.horizon + 1, program.layout.variables(), 1);
        self.shaken.copy_from(point);
    }

    /// Sets the problem's filter aside, and makes the state one of the restoration problem. It moves the point.
    pub fn enter(
        &mut self,
        program: Program<'_>,
        state: &mut State,
        filter: &mut Filter,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let layout = program.layout;
        state::residuals(layout, &state.point, &state.slacks, &mut self.residuals);
        let here = state.measures(layout, &state.point, &state.slacks, &self.residuals);
        filter.add(here);
        std::mem::swap(filter, &mut self.filter);
        filter.start(0.0);
        (self.barrier, self.violation) = (state.barrier, here.violation);

        // Spread evenly, the violation costs about one unit at each knot.
        let elasticity = here.violation / layout.horizon as f64;
        self.shake(program, state, SHAKE * here.violation.min(1.0), scratch)?;
        (state.elasticity, state.barrier) = (Some(elasticity), FIRST_WEIGHT * state.scales.cost);
        for (slack, equation) in state.slacks.iter_mut().zip(layout.inequalities()) {
            let (room, scale) = (-state.point.equations[equation], state.scales.equations[equation]);
            let least = if layout.is_simple(equation) { f64::EPSILON } else { elasticity * FIRST_WEIGHT.sqrt() };
            let most = layout.slot_of(equation).map_or(f64::INFINITY, |_| 0.5 * layout.pairs.far());
            *slack = room.max((least * scale).min(most));
        }
        state.center_duals(layout);
        Ok(())
    }

    /// Moves every state and control a little, the same way at every solve, and takes the variables off their bounds.
    fn shake(&mut self, program: Program<'_>, state: &mut State, share: f64, scratch: &mut Scratch) -> Result<()> {
        let layout = program.layout;
        self.shake.clear();
        for knot in 0..=layout.horizon {
            for j in layout.movable(knot) {
                let phase = (j + 1) as f64 * (1.0 + 5.0 * knot as f64 / layout.horizon as f64);
                self.shake.vector_mut(knot)[j] = share * state.scales.variables[j] * phase.sin();
            }
        }
        self.shaken.place_along(program, &state.point, &self.shake, 1.0, scratch);
        self.shaken.push_inside(layout, |equation, _| share * state.scales.equations[equation]);
        if self.shaken.is_finite(program, scratch)? {
            std::mem::swap(&mut state.point, &mut self.shaken);
        }
        Ok(())
    }

    /// Whether the iterate would do for the problem itself.
    pub fn has_succeeded(&mut self, layout: &Layout, state: &State) -> bool {
        state::residuals(layout, &state.point, &state.slacks, &mut self.residuals);
        let here = state.own_measures(layout, &state.point, &state.slacks, &self.residuals, self.barrier);
        here.violation <= REDUCTION * self.violation
            && (self.filter.allows(here) || here.violation <= AMPLE_REDUCTION * self.violation)
    }

    /// Goes back to the problem itself, with duals on the central path.
    pub fn leave(&mut self, layout: &Layout, state: &mut State, filter: &mut Filter) {
        state::residuals(layout, &state.point, &state.slacks, &mut self.residuals);
        std::mem::swap(filter, &mut self.filter);
        if !filter.allows(state.own_measures(layout, &state.point, &state.slacks, &self.residuals, self.barrier)) {
            filter.clear();
        }
        (state.elasticity, state.barrier) = (None, self.barrier);
        state.center_duals(layout);
    }
}
